//! About how many seconds each step takes, until it has been timed. The factors are measured on one core.

use crate::bound::Joint;
use crate::problem::Instance;

fn pairs(instance: &Instance) -> f64 {
    instance.pair_count() as f64
}

/// [`PerCache::advance`](crate::bound::PerCache::advance).
pub(super) fn per_cache_step(instance: &Instance) -> f64 {
    4e-9 * pairs(instance) + 1e-8 * Joint::size(instance) as f64 + 3e-5 * instance.caches().len() as f64
}

/// [`Joint::advance`].
pub(super) fn joint_step(instance: &Instance) -> f64 {
    2e-9 * pairs(instance) + 1e-7 * Joint::size(instance) as f64
}

/// One filling of all caches by the Lagrangian heuristic.
pub(super) fn lagrangian_filling(instance: &Instance) -> f64 {
    5e-9 * pairs(instance) + 8e-7 * instance.demands().len() as f64
}

/// One sweep of belief propagation. Its graph has about 8 edges for each video, but at most 7,000 for each cache, and one
/// for every 4 pairs.
pub(super) fn message_sweep(instance: &Instance) -> f64 {
    let edges = (8 * instance.videos().len()).min(7000 * instance.caches().len());
    2e-7 * (edges as f64).min(pairs(instance) / 4.0)
}

/// A pass of relax-and-fix.
pub(super) fn priced_pass(instance: &Instance) -> f64 {
    1e-7 * pairs(instance) + 5e-3 * instance.useful_caches().count() as f64
}

/// The shortest useful run of the exchanges, which take up at most `most_pairs`.
pub(super) fn exchanges(instance: &Instance, most_pairs: usize) -> f64 {
    2e-7 * pairs(instance).min(most_pairs as f64)
}

/// The same for the neighbourhoods.
pub(super) fn neighbourhoods(instance: &Instance) -> f64 {
    0.02 + 2e-9 * pairs(instance)
}

/// The root of branch and bound, for this many (demand, cache) pairs.
pub(super) fn tree_root(pairs: usize) -> f64 {
    4e-6 * pairs as f64
}

/// All that follows a run: freeing its memory, judging its placement again, and writing that and the certificate.
pub(super) fn closing(instance: &Instance) -> f64 {
    let by_rules = 1e-7 * (instance.demands().len() + instance.fixed_count()) as f64;
    5e-8 * instance.demands().len() as f64
        + 1e-6 * instance.videos().len() as f64
        + if instance.is_constrained() { by_rules } else { 0.0 }
}

/// The checker's time for one multiplier of a demand, with its links.
pub(super) fn multiplier_check(instance: &Instance) -> f64 {
    2e-8 + 6e-10 * pairs(instance) / instance.demands().len().max(1) as f64
}
