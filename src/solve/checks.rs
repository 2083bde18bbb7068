//! When a proof goes to the checker, and how long that will take.

use super::durations;
use crate::certificate::Body;
use crate::run::{BoundKind, Run};

/// Before the last round, a proof is checked only if the work since the last check took this many times as long.
const RARITY: f64 = 4.0;
/// Such a check must also take at most this share of the time left, as a better proof will be checked at the end.
const MOST_OF_REST: f64 = 0.05;

#[derive(Debug)]
pub(super) struct Checks {
    /// The value of the last proof that was checked, and when that was.
    value: f64,
    checked_at: f64,
    /// The seconds that a check takes for each unit of a proof's size.
    pace: f64,
}

impl Checks {
    /// For proofs whose size is their number of multipliers.
    pub fn of_multipliers(run: &Run<'_>) -> Self {
        Self::new(run.budget.in_parallel(durations::multiplier_check(run.problem.instance)))
    }

    pub fn new(pace: f64) -> Self {
        Self { value: f64::INFINITY, checked_at: 0.0, pace }
    }

    pub fn seconds(&self, size: usize) -> f64 {
        self.pace * size as f64
    }

    /// Whether a proof should be checked now, and not after more work.
    pub fn is_due(&self, run: &Run<'_>, value: f64, size: usize) -> bool {
        let (seconds, since) = (self.seconds(size), run.budget.now() - self.checked_at);
        (since > RARITY * seconds && seconds < MOST_OF_REST * run.budget.left()) || run.incumbent.would_close(value)
    }

    /// Whether a proof of this value would lower the certified bound.
    fn is_news(&self, run: &Run<'_>, value: f64, kind: BoundKind) -> bool {
        /// A value in floating point may be this many points too high.
        const ROUNDING: f64 = 0.1;
        let margin = if kind == BoundKind::Tree { 1.0 } else { 1.0 - ROUNDING } * run.problem.instance.point();
        value < self.value
            && value < run.incumbent.certified() - margin
            && !run.incumbent.goal.is_precertified
            && run.incumbent.wants(kind)
    }

    /// Has the proofs checked, if they are news.
    pub fn submit(
        &mut self,
        run: &Run<'_>,
        (value, kind): (f64, BoundKind),
        size: usize,
        proofs: impl FnOnce() -> Vec<Body>,
    ) {
        if self.is_news(run, value, kind) {
            let began = run.budget.now();
            proofs().into_iter().for_each(|proof| run.incumbent.offer_proof(proof, kind));
            (self.value, self.checked_at) = (value, run.budget.now());
            self.pace = (self.checked_at - began) / size.max(1) as f64;
            log::debug!("the {} was checked in {:.3} s", kind.source(), self.checked_at - began);
        }
    }
}
