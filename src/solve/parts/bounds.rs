//! The prices, the per-cache bound and the LP.

use super::checks::ProofChecks;
use super::trend::Trend;
use super::{Known, certified, saved};
use crate::bound::{PerCache, Trees, solve_lp};
use crate::highs::Ending;
use crate::highs::memory::can_solve;
use crate::model::{Formulation, Size};
use crate::run::{BoundKind, Run, Share};
use crate::solve::scheduler::{Outlook, Pace, Part, Report};

#[derive(Debug)]
pub(crate) struct Prices;

impl Part<Known> for Prices {
    fn name(&self) -> &'static str {
        "prices"
    }

    fn pace(&self) -> Pace {
        Pace::Steady
    }

    fn outlook(&self, _: &Run<'_>, known: &Known) -> Option<Outlook> {
        Some(Outlook::new(known.pricing.likely_error().max(0.1 * known.pricing.residual()), known.pricing.step_time()))
    }

    fn work(&mut self, run: &Run<'_>, known: &mut Known, until: f64) -> Report {
        let (before, error) = (known.estimate(), known.pricing.likely_error());
        loop {
            known.pricing.advance(run);
            // Prices that are much better are news for the other parts.
            if run.clock.past(until - 0.5 * known.pricing.step_time()) || known.pricing.likely_error() <= 0.1 * error {
                return Report::Gained((before - known.estimate()).abs().min(known.pricing.likely_error()));
            }
        }
    }
}

#[derive(Debug)]
pub(crate) struct PerCacheBound {
    checks: ProofChecks,
    trend: Trend,
    /// How long a round of steps takes.
    step_time: f64,
}

impl PerCacheBound {
    pub fn new(run: &Run<'_>) -> Self {
        // Two surveys of all pairs, and steps on those of the working set.
        let pairs = run.instance.pair_count() as f64;
        let step_time = 8e-9 * pairs + 5e-7 * pairs.min(1e6);
        Self { checks: ProofChecks::new(run), trend: Trend::default(), step_time }
    }
}

impl Part<Known> for PerCacheBound {
    fn name(&self) -> &'static str {
        BoundKind::PerCache.source()
    }

    fn pace(&self) -> Pace {
        Pace::Steady
    }

    fn outlook(&self, run: &Run<'_>, known: &Known) -> Option<Outlook> {
        // It starts from the LP's bound, and whole videos cost it little more than they cost the searches.
        let lp = known.trees.as_ref().filter(|_| run.wants(BoundKind::PerVideo)).map_or(0.0, Trees::root_value);
        let floor = (lp - 1.5 * (known.estimate() - saved(run)).max(0.0)).max(saved(run)).max(self.trend.floor());
        let is_ready = match &known.per_cache {
            Some(bound) => !bound.has_converged(),
            None => known.trees.as_ref().is_some_and(Trees::have_roots),
        };
        (is_ready).then(|| Outlook::new(certified(run) - floor, self.step_time))
    }

    fn work(&mut self, run: &Run<'_>, known: &mut Known, until: f64) -> Report {
        if known.per_cache.is_none() {
            let bound = known.per_cache.insert(PerCache::new(run, known.multipliers(run)));
            self.trend.note(0.0, bound.value(), certified(run));
        }
        let Some(bound) = &mut known.per_cache else { return Report::Gained(0.0) };
        let mut gain = 0.0;
        loop {
            let began = run.clock.now();
            bound.advance(run, until + self.step_time);
            self.step_time = run.clock.now() - began;
            gain += self.trend.note(self.step_time, bound.value(), certified(run));
            let is_done =
                bound.has_converged() || self.trend.floor() > certified(run) || run.would_close(bound.value());
            if is_done || run.clock.past(until - 0.5 * self.step_time) {
                break;
            }
        }
        log::debug!("the per-cache bound is {:.1}", bound.value() / run.instance.point());
        if self.checks.is_due(run, bound.value()) {
            self.submit(run, known);
        }
        Report::Gained(gain)
    }

    fn check_time(&self, _: &Run<'_>, known: &Known) -> f64 {
        if known.per_cache.is_some() { self.checks.seconds } else { 0.0 }
    }

    fn submit(&mut self, run: &Run<'_>, known: &mut Known) {
        if let Some(bound) = &known.per_cache {
            self.checks.submit(run, (bound.value(), BoundKind::PerCache), || vec![bound.proof(run).into()]);
        }
    }
}

/// The LP relaxation of a model with more nonzeros than this takes HiGHS many seconds.
const SMALL_LP: u64 = 150_000;

#[derive(Debug)]
pub(crate) struct LpBound {
    /// How long a solve is expected to take, or none if it is done with or too large.
    seconds: Option<f64>,
}

impl LpBound {
    pub fn new(run: &Run<'_>) -> Self {
        // Merging equal endpoints seldom shrinks a model more than this, and counting passes over the pairs.
        let may_be_small = run.instance.pair_count() <= 20 * SMALL_LP && !run.precertified;
        let nonzeros = may_be_small.then(|| Size::of(run.instance, Formulation::Compact).nonzeros);
        let seconds = |nonzeros: u64| 0.015 + 0.05 * (nonzeros as f64 / 1e4).powf(1.5);
        Self {
            seconds: nonzeros
                .filter(|&nonzeros| nonzeros <= SMALL_LP && can_solve(nonzeros, run.allowance(Share::Passing)))
                .map(seconds),
        }
    }
}

impl Part<Known> for LpBound {
    fn name(&self) -> &'static str {
        BoundKind::Lp.source()
    }

    fn pace(&self) -> Pace {
        Pace::Schedule
    }

    fn outlook(&self, run: &Run<'_>, known: &Known) -> Option<Outlook> {
        // The mixtures are a solution of the LP, to within the residual. The trees' roots come near its
        // optimum by themselves, so it is likely to gain only a little of what lies between.
        let headroom = certified(run) - run.instance.point() - (known.estimate() - known.pricing.residual());
        let is_ready = known.trees.as_ref().is_some_and(Trees::have_roots) && headroom > 0.0;
        Some(Outlook::new((0.1 * headroom).max(run.instance.point()), self.seconds?)).filter(|_| is_ready)
    }

    fn work(&mut self, run: &Run<'_>, _: &mut Known, until: f64) -> Report {
        let (began, before) = (run.clock.now(), certified(run));
        self.seconds = (solve_lp(run, until) == Ending::Stopped).then_some(3.0 * (until - began));
        Report::Gained(before - certified(run))
    }
}
