//! When a part hands its proof to the checker.

use super::{certified, saved};
use crate::certificate::Body;
use crate::run::{BoundKind, Run};

/// Between rounds, checks take about one part in this many of the time, for a proof that halves the gap.
const RARITY: f64 = 20.0;
/// They are more frequent or rarer in proportion to what the proof closes, by a factor in this range.
const URGENCY: (f64, f64) = (0.01, 2.0);
/// Until one has been timed, a check takes these seconds for each pair and for each multiplier.
const CHECK_TIME: (f64, f64) = (4e-10, 2e-8);
/// A value in floating point may be this many points too high.
const ROUNDING: f64 = 0.1;

#[derive(Debug)]
pub(super) struct ProofChecks {
    /// The value of the last proof, how long it took to check, and when that was.
    pub value: f64,
    pub seconds: f64,
    last: f64,
    /// The size of proof that `seconds` is for.
    size: f64,
}

impl ProofChecks {
    /// For proofs whose size is their number of multipliers.
    pub fn new(run: &Run<'_>) -> Self {
        let size = run.instance.demands().len().max(1) as f64;
        Self::at(run, CHECK_TIME.0 * run.instance.pair_count() as f64 + CHECK_TIME.1 * size, size)
    }

    /// For proofs that take this long to check at this size.
    pub fn at(run: &Run<'_>, seconds: f64, size: f64) -> Self {
        Self { value: f64::INFINITY, seconds, last: run.clock.now(), size }
    }

    /// Notes the size of the next proof.
    pub fn resize(&mut self, size: f64) {
        self.seconds *= size / std::mem::replace(&mut self.size, size);
    }

    /// Whether a proof of this value should not wait for the end of the round.
    pub fn is_due(&self, run: &Run<'_>, value: f64) -> bool {
        let gap = certified(run) - saved(run);
        let worth = (certified(run) - value) / gap;
        run.clock.now() - self.last > RARITY * self.seconds / (2.0 * worth).clamp(URGENCY.0, URGENCY.1)
            || run.would_close(value)
    }

    /// Whether a proof of this value would lower the certified bound.
    pub fn is_news(&self, run: &Run<'_>, value: f64) -> bool {
        value < self.value && value < certified(run) - run.instance.point() && !run.precertified
    }

    pub fn submit(&mut self, run: &Run<'_>, (value, kind): (f64, BoundKind), proofs: impl FnOnce() -> Vec<Body>) {
        let began = run.clock.now();
        let slack = if kind == BoundKind::Tree { 0.0 } else { ROUNDING * run.instance.point() };
        if value < self.value && self.is_news(run, value - slack) && run.wants(kind) {
            proofs().into_iter().for_each(|proof| run.offer_proof(proof, kind));
            (self.value, self.seconds, self.last) = (value, run.clock.now() - began, run.clock.now());
        }
    }
}
