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

/// The prices could gain at least this share of their residual, whatever their likely error.
const LEAST_OF_RESIDUAL: f64 = 0.1;
/// Prices whose error has fallen to this share end their slice, as that is news for the other parts.
const MUCH_BETTER: f64 = 0.1;

#[derive(Debug)]
pub(crate) struct Prices;

impl Part<Known> for Prices {
    fn name(&self) -> &'static str {
        "prices"
    }

    fn pace(&self) -> Pace {
        Pace::Steady
    }

    fn outlook(&self, run: &Run<'_>, known: &Known) -> Option<Outlook> {
        let own = known.pricing.likely_error().max(LEAST_OF_RESIDUAL * known.pricing.residual());
        let held_up = if known.awaits_first_prices() { certified(run) - saved(run) } else { 0.0 };
        Some(Outlook::new(own.max(held_up), known.pricing.step_time()))
    }

    fn work(&mut self, run: &Run<'_>, known: &mut Known, until: f64) -> Report {
        let (before, error) = (known.estimate(), known.pricing.likely_error());
        loop {
            known.pricing.advance(run);
            if run.clock.past(until - 0.5 * known.pricing.step_time())
                || known.pricing.likely_error() <= MUCH_BETTER * error
            {
                return Report::Gained((before - known.estimate()).abs().min(known.pricing.likely_error()));
            }
        }
    }
}

/// Seconds for each pair in a round's two passes over all of them, and in its steps on a working set of at most so many.
const PASS_TIME: f64 = 8e-9;
const STEPS_TIME: (f64, f64) = (5e-7, 1e6);
/// Whole videos cost the per-cache bound at most this many times what they cost the searches.
const WHOLE_VIDEOS: f64 = 1.5;

#[derive(Debug)]
pub(crate) struct PerCacheBound {
    checks: ProofChecks,
    trend: Trend,
    /// How long a round of steps takes.
    step_time: f64,
}

impl PerCacheBound {
    pub fn new(run: &Run<'_>) -> Self {
        let pairs = run.instance.pair_count() as f64;
        let step_time = PASS_TIME * pairs + STEPS_TIME.0 * pairs.min(STEPS_TIME.1);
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
        // It starts from the LP's bound.
        let lp = known.trees.as_ref().filter(|_| run.wants(BoundKind::PerVideo)).map_or(0.0, Trees::root_value);
        let floor =
            (lp - WHOLE_VIDEOS * (known.estimate() - saved(run)).max(0.0)).max(saved(run)).max(self.trend.floor());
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
/// Merging equal endpoints seldom leaves fewer than one nonzero for this many pairs.
const PAIRS_PER_NONZERO: u64 = 20;
/// HiGHS takes the first seconds to start, and the second on this many nonzeros. That grows with this power of them.
const LP_TIME: (f64, f64) = (0.015, 0.05);
const LP_SCALE: (f64, f64) = (1e4, 1.5);
/// The trees' roots come near the LP's optimum by themselves, so it is likely to gain only this share of what is between.
const LP_SHARE: f64 = 0.1;
/// A solve that ran out of time is tried again with this many times as much.
const LP_RETRY: f64 = 3.0;

#[derive(Debug)]
pub(crate) struct LpBound {
    /// How long a solve is expected to take, or none if it is done with or too large.
    seconds: Option<f64>,
}

impl LpBound {
    pub fn new(run: &Run<'_>) -> Self {
        // Counting passes over the pairs.
        let may_be_small = run.instance.pair_count() <= PAIRS_PER_NONZERO * SMALL_LP && !run.precertified;
        let nonzeros = may_be_small.then(|| Size::of(run.instance, Formulation::Compact).nonzeros);
        let seconds = |nonzeros: u64| LP_TIME.0 + LP_TIME.1 * (nonzeros as f64 / LP_SCALE.0).powf(LP_SCALE.1);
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
        // The mixtures are a solution of the LP, to within the residual.
        let headroom = certified(run) - run.instance.point() - (known.estimate() - known.pricing.residual());
        let is_ready = known.trees.as_ref().is_some_and(Trees::have_roots) && headroom > 0.0;
        Some(Outlook::new((LP_SHARE * headroom).max(run.instance.point()), self.seconds?)).filter(|_| is_ready)
    }

    fn work(&mut self, run: &Run<'_>, _: &mut Known, until: f64) -> Report {
        let (began, before) = (run.clock.now(), certified(run));
        self.seconds = (solve_lp(run, until) == Ending::Stopped).then_some(LP_RETRY * (until - began));
        Report::Gained(before - certified(run))
    }
}
