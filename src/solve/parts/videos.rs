//! The part that grows the videos' trees, which prove the per-video and joint bounds.

use super::checks::ProofChecks;
use super::{Known, certified, saved};
use crate::bound::Trees;
use crate::run::{BoundKind, Run};
use crate::solve::scheduler::{Outlook, Pace, Part, Report};

/// Trees that have had less than this share of the run are cheap to restart.
const YOUNG: f64 = 0.3;
/// The shares of the trees' excess that new prices must gain, for young trees and for old ones.
const WORTH_RESTARTING: (f64, f64) = (0.03, 0.25);
/// Trees wait for no better prices once the run is this many times as old as when they were begun.
const OVERDUE: f64 = 1.6;
/// The blend for trees that remove nothing.
const HIGHEST_BLEND: f64 = 0.9;
/// Trees are restarted once the blend that suits them is this much higher than their own.
const REBLEND: f64 = 0.4;
/// Trees that a restart replaces are checked first if they have grown for this many times as long as that takes.
const WORTH_CHECKING: f64 = 5.0;
/// No restart is for fewer points than this.
const LEAST_POINTS: f64 = 0.05;
/// Young trees wait while the prices may be off by more than this share of the gap.
const WORTH_WAITING: f64 = 0.01;
/// New trees that are still behind the old ones are expected to gain this share of their excess.
const CATCHING_UP: f64 = 0.3;

#[derive(Debug)]
pub(crate) struct PerVideoBound {
    checks: ProofChecks,
    /// When the trees were begun, how long their roots took, and how long they have had in all.
    begun: f64,
    root_time: f64,
    age: f64,
    is_spent: bool,
    /// How far their charges are [blended](crate::bound::Joint::blended).
    blend: f64,
    /// The estimate when they were begun. Until that changes, a restart would give the same trees.
    estimate: f64,
}

/// What to do with the trees next.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Next {
    WaitForPrices,
    Restart,
    Grow,
}

impl PerVideoBound {
    pub fn new(run: &Run<'_>) -> Self {
        let checks = ProofChecks::new(run);
        Self { checks, begun: 0.0, root_time: 0.0, age: 0.0, is_spent: false, blend: 0.0, estimate: 0.0 }
    }

    /// The blend that suits new trees: the share of their roots' excess that the present ones have left. It is of
    /// use only where the per-cache bound is below those roots.
    fn best_blend(&self, run: &Run<'_>, known: &Known) -> f64 {
        match (&known.trees, &known.per_cache, known.leading_joint(run)) {
            // Roots alone say nothing of how far trees get.
            (Some(_), Some(_), Some(_)) if self.age <= self.root_time => self.blend,
            (Some(trees), Some(per_cache), Some(_)) if self.blend > 0.0 || per_cache.value() < trees.root_value() => {
                let removed = (trees.root_value() - trees.value()).max(0.0);
                HIGHEST_BLEND * trees.excess() / (trees.excess() + removed).max(1.0)
            }
            _ => 0.0,
        }
    }

    fn restart(&mut self, run: &Run<'_>, known: &mut Known) {
        let is_grown = self.age > self.root_time + WORTH_CHECKING * self.checks.seconds;
        if known.trees.as_ref().is_some_and(|old| is_grown || self.checks.is_due(run, old.value())) {
            self.submit(run, known);
        }
        (self.blend, self.begun, self.root_time, self.age) = (self.best_blend(run, known), run.clock.now(), 0.0, 0.0);
        self.estimate = known.floor(run).0;
        let copy_costs = match (known.leading_joint(run), &known.per_cache) {
            (Some(joint), Some(per_cache)) if self.blend > 0.0 => {
                (joint.blended(run, per_cache.multipliers(), self.blend as f32), joint.sets())
            }
            (Some(joint), _) => (joint.copy_costs(), joint.sets()),
            (None, _) => known.pricing.copy_costs(run.network()),
        };
        known.trees = Some(Trees::new(run, run.network(), copy_costs, known.trees.take()));
    }

    /// The roots find better sets, which move the prices, which outdate the trees. So young trees wait
    /// for that, and prices that are still on their way get new trees only now and then.
    fn next(&self, run: &Run<'_>, known: &Known) -> Next {
        let (now, (estimate, error)) = (run.clock.now(), known.floor(run));
        let Some(trees) = &known.trees else {
            return if known.awaits_first_prices() { Next::WaitForPrices } else { Next::Restart };
        };
        let is_young = self.age < YOUNG * now;
        let share = if is_young { WORTH_RESTARTING.0 } else { WORTH_RESTARTING.1 };
        // Trees that could not pass the best bound even if they closed have nothing to lose.
        let at_stake = if trees.value() - trees.excess() < certified(run) || estimate >= certified(run) {
            trees.excess()
        } else {
            0.0
        };
        let enough = (share.max(self.blend) * at_stake).max(LEAST_POINTS * run.instance.point());
        let gain = trees.value() - trees.excess() - estimate;
        let is_overdue = now > OVERDUE * self.begun;
        match () {
            () if !trees.have_roots() => Next::Grow,
            () if !run.wants(trees.kind()) && known.leading_joint(run).is_some() => Next::Restart,
            () if gain > enough && estimate != self.estimate && (error < 0.5 * gain || is_overdue) => Next::Restart,
            () if self.best_blend(run, known) > self.blend + REBLEND && self.age > 2.0 * self.root_time => {
                Next::Restart
            }
            // Charges may get no more time, as the sets that the trees find undo their gains.
            () if known.leading_joint(run).is_some() => Next::Grow,
            () if is_young && error > enough.max(WORTH_WAITING * (certified(run) - saved(run))) && !is_overdue => {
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
            (Next::Grow, Some(trees)) if trees.have_roots() && !run.wants(trees.kind()) => None,
            (_, Some(trees))
                if trees.have_roots() && !run.wants(BoundKind::PerVideo) && !run.wants(BoundKind::Joint) =>
            {
                None
            }
            (Next::Restart, Some(trees)) if !run.wants(trees.kind()) => fresh(certified(run) - saved(run), 0.0),
            (Next::Restart, Some(trees)) => {
                fresh(certified(run).min(trees.value()) - known.floor(run).0, self.root_time)
            }
            // The other bounds wait for the roots, so the whole gap is at stake, however little they gain themselves.
            (Next::Grow, Some(trees)) if !trees.have_roots() => {
                fresh(trees.excess().max(certified(run) - saved(run)), 0.0)
            }
            (Next::Grow, Some(trees)) => {
                let headroom = certified(run).min(trees.value()) - (trees.value() - trees.excess());
                (!self.is_spent).then_some(Outlook::new(headroom, 0.0))
            }
        }
    }

    fn work(&mut self, run: &Run<'_>, known: &mut Known, until: f64) -> Report {
        if self.next(run, known) == Next::Restart {
            self.restart(run, known);
        }
        let Some(trees) = &mut known.trees else { return Report::Gained(0.0) };
        let (began, had_roots, before) = (run.clock.now(), trees.have_roots(), trees.value());
        self.is_spent = false;
        while !self.is_spent && !run.clock.past(until) && trees.have_roots() == had_roots {
            self.is_spent = !trees.grow(run, until);
        }
        self.age += run.clock.now() - began;
        if !had_roots {
            self.root_time = self.age;
        }
        // Roots gain against the cheap leaves, which says nothing of what more work will gain.
        let (floor, seconds) = (trees.value() - trees.excess(), run.clock.now() - began);
        let gain = match trees.value() < certified(run).min(self.checks.value) {
            true if had_roots => before.min(self.checks.value) - trees.value(),
            _ => CATCHING_UP * (certified(run).min(trees.value()) - floor) * seconds / self.age,
        };
        let [value, excess] = [trees.value(), trees.excess()].map(|saved| saved / run.instance.point());
        log::debug!("the {} is {value:.1}, of which more nodes could remove {excess:.1}", trees.kind().source());
        let found = match &mut known.joint {
            Some(joint) if trees.kind() == BoundKind::Joint => joint.learn(trees.sets()),
            _ => known.pricing.learn(run, trees.sets()),
        };
        self.checks.resize((run.instance.demands().len() + trees.size()) as f64);
        if trees.have_roots() && self.checks.is_due(run, trees.value()) {
            self.submit(run, known);
        }
        // Better sets are worth about as much to the searches.
        Report::Gained(gain + found)
    }

    fn check_time(&self, _: &Run<'_>, known: &Known) -> f64 {
        if known.trees.is_some() { self.checks.seconds } else { 0.0 }
    }

    fn submit(&mut self, run: &Run<'_>, known: &mut Known) {
        if let Some(trees) = &known.trees {
            self.checks.submit(run, (trees.value(), trees.kind()), || vec![trees.proof(run)]);
        }
    }
}
