//! The prices, and the parts that prove certified bounds.

use super::deliveries::Deliveries;
use super::trend::Trend;
use super::{Known, certified, saved};
use crate::bound::{PerCache, Trees, solve_lp};
use crate::highs::Ending;
use crate::model::{Formulation, Size};
use crate::run::{BoundKind, Run};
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

/// Trees are first planted once the prices are likely to be within this share of their best bound.
const ROUGH_PRICES: f64 = 0.01;
/// Trees that have had less than this share of the run are cheap to plant again.
const YOUNG: f64 = 0.3;
/// The shares of the trees' excess that new prices must gain, for young trees and for old ones.
const WORTH_REPLANTING: (f64, f64) = (0.03, 0.25);
/// Trees wait for no better prices once the run is this many times as old as when they were begun.
const OVERDUE: f64 = 1.6;

#[derive(Debug)]
pub(crate) struct PerVideoBound {
    deliveries: Deliveries,
    /// When the trees were begun, how long their roots took, and how long they have had in all.
    begun: f64,
    planting: f64,
    age: f64,
    is_spent: bool,
}

/// What to do with the trees next.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Next {
    WaitForPrices,
    Plant,
    Grow,
}

impl PerVideoBound {
    pub fn new(run: &Run<'_>) -> Self {
        Self { deliveries: Deliveries::new(run), begun: 0.0, planting: 0.0, age: 0.0, is_spent: false }
    }

    /// The roots find better sets, which move the prices, which outdate the trees. So young trees wait
    /// for that, and prices that are still on their way get new trees only now and then.
    fn next(&self, run: &Run<'_>, known: &Known) -> Next {
        let (now, (estimate, error)) = (run.clock.now(), known.floor(run));
        let Some(trees) = &known.trees else {
            return if error < ROUGH_PRICES * estimate { Next::Plant } else { Next::WaitForPrices };
        };
        let is_young = self.age < YOUNG * now;
        let share = if is_young { WORTH_REPLANTING.0 } else { WORTH_REPLANTING.1 };
        let enough = (share * trees.excess()).max(0.05 * run.instance.point());
        let gain = trees.value() - trees.excess() - estimate;
        let is_overdue = now > OVERDUE * self.begun;
        match () {
            () if !trees.are_planted() => Next::Grow,
            () if !run.wants(trees.kind()) && known.leading_joint(run).is_some() => Next::Plant,
            () if gain > enough && (error < 0.5 * gain || is_overdue) => Next::Plant,
            () if is_young && error > enough.max(0.01 * (certified(run) - saved(run))) && !is_overdue => {
                Next::WaitForPrices
            }
            () => Next::Grow,
        }
    }
}

impl Part<Known> for PerVideoBound {
    fn name(&self) -> &'static str {
        "trees of the videos"
    }

    fn pace(&self) -> Pace {
        Pace::Steady
    }

    fn outlook(&self, run: &Run<'_>, known: &Known) -> Option<Outlook> {
        let fresh = |headroom, shortest| Some(Outlook { is_fresh: true, ..Outlook::new(headroom, shortest) });
        match (self.next(run, known), &known.trees) {
            (Next::WaitForPrices, _) => None,
            // The first roots are needed even if they cannot lead: the per-cache bound starts from them.
            (_, None) => fresh(certified(run) - known.estimate().min(saved(run)), 0.0),
            (Next::Grow, Some(trees)) if trees.are_planted() && !run.wants(trees.kind()) => None,
            (_, Some(trees))
                if trees.are_planted() && !run.wants(BoundKind::PerVideo) && !run.wants(BoundKind::Joint) =>
            {
                None
            }
            (Next::Plant, Some(trees)) if !run.wants(trees.kind()) => fresh(certified(run) - saved(run), 0.0),
            (Next::Plant, Some(trees)) => fresh(certified(run).min(trees.value()) - known.floor(run).0, self.planting),
            (Next::Grow, Some(trees)) if !trees.are_planted() => fresh(trees.excess(), 0.0),
            (Next::Grow, Some(trees)) => {
                let headroom = certified(run).min(trees.value()) - (trees.value() - trees.excess());
                (!self.is_spent).then_some(Outlook::new(headroom, 0.0))
            }
        }
    }

    fn work(&mut self, run: &Run<'_>, known: &mut Known, until: f64) -> Report {
        if self.next(run, known) == Next::Plant {
            if known.trees.as_ref().is_some_and(|old| {
                self.age > self.planting + 5.0 * self.deliveries.seconds || self.deliveries.is_due(run, old.value())
            }) {
                self.deliver(run, known);
            }
            (self.begun, self.planting, self.age) = (run.clock.now(), 0.0, 0.0);
            let joint = known.leading_joint(run).map(|joint| (joint.tariff(), joint.sets()));
            let tariff = joint.unwrap_or_else(|| known.pricing.tariff(run.network()));
            known.trees = Some(Trees::new(run, run.network(), tariff, known.trees.take()));
        }
        let Some(trees) = &mut known.trees else { return Report::Gained(0.0) };
        let (began, was_planted, before) = (run.clock.now(), trees.are_planted(), trees.value());
        self.is_spent = false;
        while !self.is_spent && !run.clock.past(until) && trees.are_planted() == was_planted {
            self.is_spent = !trees.grow(run, until);
        }
        self.age += run.clock.now() - began;
        if !was_planted {
            self.planting = self.age;
        }
        // Roots gain against the cheap leaves, which says nothing of what more work will gain.
        // New trees that are still catching up with the old ones are expected to pass them.
        let (floor, seconds) = (trees.value() - trees.excess(), run.clock.now() - began);
        let gain = match trees.value() < certified(run).min(self.deliveries.value) {
            true if was_planted => before.min(self.deliveries.value) - trees.value(),
            _ => 0.3 * (certified(run).min(trees.value()) - floor) * seconds / self.age,
        };
        let [value, excess] = [trees.value(), trees.excess()].map(|saved| saved / run.instance.point());
        log::debug!("the {} is {value:.1}, of which more nodes could remove {excess:.1}", trees.kind().source());
        let found = match &mut known.joint {
            Some(joint) if trees.kind() == BoundKind::Joint => joint.learn(trees.sets()),
            _ => known.pricing.learn(run, trees.sets()),
        };
        self.deliveries.resize((run.instance.demands().len() + trees.size()) as f64);
        if trees.are_planted() && self.deliveries.is_due(run, trees.value()) {
            self.deliver(run, known);
        }
        // Better sets are worth about as much to the searches.
        Report::Gained(gain + found)
    }

    fn delivery_time(&self, _: &Run<'_>, known: &Known) -> f64 {
        if known.trees.is_some() { self.deliveries.seconds } else { 0.0 }
    }

    fn deliver(&mut self, run: &Run<'_>, known: &mut Known) {
        if let Some(trees) = &known.trees {
            self.deliveries.deliver(run, (trees.value(), trees.kind()), || vec![trees.proof(run)]);
        }
    }
}

#[derive(Debug)]
pub(crate) struct PerCacheBound {
    deliveries: Deliveries,
    trend: Trend,
    /// How long a round of steps takes.
    step_time: f64,
}

impl PerCacheBound {
    pub fn new(run: &Run<'_>) -> Self {
        // Two surveys of all pairs, and steps on those of the working set.
        let pairs = run.instance.pair_count() as f64;
        let step_time = 8e-9 * pairs + 5e-7 * pairs.min(1e6);
        Self { deliveries: Deliveries::new(run), trend: Trend::default(), step_time }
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
            None => known.trees.as_ref().is_some_and(Trees::are_planted),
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
        if self.deliveries.is_due(run, bound.value()) {
            self.deliver(run, known);
        }
        Report::Gained(gain)
    }

    fn delivery_time(&self, _: &Run<'_>, known: &Known) -> f64 {
        if known.per_cache.is_some() { self.deliveries.seconds } else { 0.0 }
    }

    fn deliver(&mut self, run: &Run<'_>, known: &mut Known) {
        if let Some(bound) = &known.per_cache {
            self.deliveries.deliver(run, (bound.value(), BoundKind::PerCache), || vec![bound.proof(run).into()]);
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
        Self { seconds: nonzeros.filter(|&nonzeros| nonzeros <= SMALL_LP).map(seconds) }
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
        let is_ready = known.trees.as_ref().is_some_and(Trees::are_planted) && headroom > 0.0;
        Some(Outlook::new((0.1 * headroom).max(run.instance.point()), self.seconds?)).filter(|_| is_ready)
    }

    fn work(&mut self, run: &Run<'_>, _: &mut Known, until: f64) -> Report {
        let (began, before) = (run.clock.now(), certified(run));
        self.seconds = (solve_lp(run, until) == Ending::Stopped).then_some(3.0 * (until - began));
        Report::Gained(before - certified(run))
    }
}
