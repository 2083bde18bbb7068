//! Which copy to split a node on.

use super::node::Expansion;
use super::pseudo_costs::{PseudoCosts, Split};
use super::remainder::Remainder;
use super::tuning::Tuning;

/// This many candidates, the most promising by their pseudo-costs, get a trial of both sides.
const TRIALS: usize = 6;
/// A side whose trial shows no fall is taken to have this share of the promised one.
const LEAST_FALL: f64 = 0.03;
/// Trials are short and noisy, so the promise still counts, to this power.
const PROMISE_POWER: f64 = 0.3;
/// Added to each fall, so that a side that falls nothing does not hide the other.
const TINY: f64 = 1e-6;

/// The undecided candidate whose two children promise the largest fall in the bound, and the multipliers
/// that its trials ended on, without it and with it.
pub(super) fn choose(
    rest: &Remainder,
    tuning: &mut Tuning<'_>,
    undecided: &[usize],
    pseudo_costs: &PseudoCosts,
    expansion: &mut Expansion,
) -> (usize, Option<[Vec<f32>; 2]>) {
    let candidates = rest.problem.candidates.items();
    let mean_size = candidates.iter().map(|c| f64::from(c.size)).sum::<f64>() / candidates.len() as f64;
    let splits = |index: usize, usage: f32| {
        let candidate = rest.origins[index] as usize;
        [(false, usage), (true, 1.0 - usage)].map(|(placed, change)| Split { candidate, placed, change })
    };
    let promise = |&index: &usize| {
        let size = f64::from(candidates[index].size.max(1)) / mean_size.max(1.0);
        let falls = splits(index, tuning.usage[index]).map(|split| pseudo_costs.expect(split, size) + TINY);
        (falls[0] * falls[1], index)
    };
    let mut ranked: Vec<_> = undecided.iter().map(promise).collect();
    ranked.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    let mut best = (f64::MIN, ranked[0].1, None);
    for &(promise, index) in ranked.iter().take(TRIALS) {
        let [Some(out), Some(placed)] = [false, true].map(|side| tuning.trial(index, side, expansion.target)) else {
            continue;
        };
        expansion.observations.extend(splits(index, tuning.usage[index]).into_iter().zip([out.0, placed.0]));
        let least = LEAST_FALL * promise.sqrt() + TINY;
        let worth = (out.0 + least) * (placed.0 + least) * promise.powf(PROMISE_POWER);
        if worth > best.0 {
            best = (worth, index, Some([out.1, placed.1]));
        }
    }
    (best.1, best.2)
}
