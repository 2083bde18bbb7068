//! Certificates of upper bounds, and their checker. docs/certificates.md is the specification.
//!
//! Nothing here uses solver, search or bound code.

mod check;
mod knapsack;

pub use check::verify;
pub(crate) use check::{Failure, certify};

use crate::problem::{CacheId, VideoId};

/// A proof that no placement scores above some bound. [`verify`] checks it, and `to_string` gives
/// the file format.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Certificate {
    pub(crate) fingerprint: [u8; 32],
    pub(crate) bound: u64,
    pub(crate) proof: Proof,
}

impl Certificate {
    /// The score that the certificate claims cannot be beaten.
    pub fn bound(&self) -> u64 {
        self.bound
    }
}

/// Multipliers and prices are numerators over `scale`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Proof {
    pub scale: u64,
    pub relaxation: Relaxation,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Relaxation {
    /// One price on the capacity of all caches together.
    Pooled { price: u64 },
    /// For each wanted video in order, a multiplier for each of its demands.
    PerCache { multipliers: Vec<(VideoId, Vec<u64>)> },
    /// A price for each cache, and for each wanted video in order a tree in preorder.
    PerVideo { prices: Vec<u64>, trees: Vec<(VideoId, Vec<Node>)> },
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Node {
    /// Followed by the subtree where the cache holds the video, then the one where it does not.
    Branch(CacheId),
    /// A multiplier for each demand of the video.
    Leaf(Box<[u64]>),
}

impl Relaxation {
    pub fn multipliers(&self) -> usize {
        let in_node = |node: &Node| if let Node::Leaf(multipliers) = node { multipliers.len() } else { 0 };
        match self {
            Self::Pooled { .. } => 0,
            Self::PerCache { multipliers } => multipliers.iter().map(|(_, row)| row.len()).sum(),
            Self::PerVideo { trees, .. } => trees.iter().flat_map(|(_, tree)| tree).map(in_node).sum(),
        }
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Pooled { .. } => "pooled",
            Self::PerCache { .. } => "per-cache",
            Self::PerVideo { .. } => "per-video",
        }
    }
}
