//! Methods that find placements.

pub(crate) mod anneal;
pub(crate) mod exchange;
pub(crate) mod greedy;
pub(crate) mod layout;
pub(crate) mod neighbourhoods;
pub(crate) mod packing;
pub(crate) mod per_cache;
mod region;
