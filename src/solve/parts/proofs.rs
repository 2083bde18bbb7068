//! The parts that can prove an optimum.

use super::checks::ProofChecks;
use super::trend::Trend;
use super::{Known, SLOW_START, bounded, certified, saved};
use crate::bound::Trees;
use crate::certificate::{Body, Proof, Relaxation};
use crate::exact::{Core, hand_over};
use crate::highs::memory::can_solve;
use crate::highs::{Ending, Purpose};
use crate::run::{Aim, BoundKind, Run, Share, TICKS_PER_SECOND};
use crate::solve::scheduler::{Outlook, Pace, Part, Report};

/// About how many seconds the root of a tree takes for each (demand, cache) pair.
const ROOT_TIME: f64 = 2e-6;
/// Until one has been checked, a tree's proof is expected to take this share of the work of finding it.
const CHECK_SHARE: f64 = 0.15;
/// A tree that is behind may still jump ahead, when a search finds a placement that lets it fix many copies. So it
/// could always gain this share of the gap.
const LEAST_OF_GAP: f64 = 0.5;
/// The optimism once the optimum is known, as nothing else can give that its certificate.
const ONLY_PROOF: f64 = 20.0;

#[derive(Debug)]
pub(crate) struct BranchAndBound {
    trend: Trend,
    checks: ProofChecks,
    is_spent: bool,
}

impl BranchAndBound {
    pub fn new(run: &Run<'_>) -> Self {
        Self {
            trend: Trend::default(),
            checks: ProofChecks::at(run, CHECK_SHARE * (1.0 / TICKS_PER_SECOND), 1.0),
            is_spent: false,
        }
    }

    /// The bound that the trees could have checked, if that is of use.
    fn news(&self, run: &Run<'_>, known: &Known) -> Option<f64> {
        let value = known.groups.logged_bound()? as f64;
        (run.allows_version_2() && self.checks.is_news(run, value)).then_some(value)
    }
}

impl Part<Known> for BranchAndBound {
    fn name(&self) -> &'static str {
        BoundKind::Tree.source()
    }

    fn pace(&self) -> Pace {
        Pace::Steady
    }

    fn outlook(&self, run: &Run<'_>, known: &Known) -> Option<Outlook> {
        let root_time = if known.groups.work() == 0 { ROOT_TIME * known.groups.open_pairs(run)? as f64 } else { 0.0 };
        let can_certify = run.allows_version_2() && known.groups.are_logging();
        let top = if can_certify { certified(run) } else { bounded(run) };
        let is_ready = known.trees.as_ref().is_some_and(Trees::have_roots) && !self.is_spent;
        let gap = top - saved(run);
        let headroom = (top - self.trend.floor()).clamp(LEAST_OF_GAP * gap, gap.max(LEAST_OF_GAP * gap));
        let optimism = if run.closed() { ONLY_PROOF } else { SLOW_START };
        (is_ready && !run.is_done() && (can_certify || (run.aim == Aim::Optimum && !run.closed())))
            .then_some(Outlook { optimism, ..Outlook::new(headroom, root_time) })
    }

    fn work(&mut self, run: &Run<'_>, known: &mut Known, until: f64) -> Report {
        let (began, before) = (run.clock.now(), saved(run));
        let rival = if run.allows_version_2() && known.groups.are_logging() { certified(run) } else { bounded(run) };
        self.is_spent = !known.groups.branch(run, &known.multipliers(run), until);
        let fall =
            known.groups.bound().map_or(0.0, |bound| self.trend.note(run.clock.now() - began, bound as f64, rival));
        self.checks.resize(1.0 + known.groups.logged_work() as f64);
        if self.news(run, known).is_some_and(|value| self.checks.is_due(run, value)) {
            self.submit(run, known);
        }
        Report::Gained(fall + saved(run) - before)
    }

    fn check_time(&self, run: &Run<'_>, known: &Known) -> f64 {
        self.news(run, known).map_or(0.0, |_| self.checks.seconds)
    }

    fn submit(&mut self, run: &Run<'_>, known: &mut Known) {
        if let Some(value) = self.news(run, known) {
            self.checks.submit(run, (value, BoundKind::Tree), || known.groups.proofs(run.instance));
        }
    }
}

/// The core is not looked for among more (demand, cache) pairs than this.
const MOST_PAIRS: usize = 2_000_000;
/// About how many seconds HiGHS takes to start, and for each nonzero to finish its root.
const HIGHS_TIME: (f64, f64) = (0.05, 1.5e-5);
/// The seconds for each pair that finding the core takes.
const CORE_TIME: f64 = 1e-6;
/// Where the videos' trees are not of the plain kind, new roots may take this share of the slice.
const NEW_ROOTS: f64 = 0.2;

#[derive(Debug, Default)]
pub(crate) struct HighsOnCore {
    has_failed: bool,
    /// The nonzeros of the last core, and the gap that it was for.
    last: Option<(f64, f64)>,
}

impl Part<Known> for HighsOnCore {
    fn name(&self) -> &'static str {
        "HiGHS on the core"
    }

    fn pace(&self) -> Pace {
        Pace::Schedule
    }

    fn outlook(&self, run: &Run<'_>, known: &Known) -> Option<Outlook> {
        let (pairs, gap) = (run.instance.pair_count(), bounded(run) - saved(run));
        let is_ready = known.trees.as_ref().is_some_and(Trees::have_roots)
            && pairs <= run.most_pairs(MOST_PAIRS) as u64
            && !self.has_failed;
        // A core shrinks with the gap. Finding out how far costs a pass over the pairs.
        let nonzeros = self.last.map_or(0.0, |(nonzeros, then)| nonzeros * (gap / then).min(1.0));
        let shortest = (HIGHS_TIME.0 + HIGHS_TIME.1 * nonzeros).max(CORE_TIME * pairs as f64);
        // It starts from about the per-video bound, so it has less hope the further others have passed that.
        let headroom = gap * gap / (gap + (known.estimate() - bounded(run)).max(0.0));
        // HiGHS shows nothing until its root is done, so its record understates it.
        (is_ready && !run.closed()).then_some(Outlook { headroom, shortest, optimism: SLOW_START, is_fresh: false })
    }

    fn work(&mut self, run: &Run<'_>, known: &mut Known, until: f64) -> Report {
        let before = bounded(run) - saved(run);
        let proof = match &known.trees {
            Some(trees) if trees.are_plain() => trees.proof(run),
            _ => {
                let (network, until) = (run.unpooled(), (1.0 - NEW_ROOTS) * run.clock.now() + NEW_ROOTS * until);
                let mut trees = Trees::new(run, network, known.pricing.copy_costs(network), None);
                while !trees.have_roots() && !run.clock.past(until) && trees.grow(run, until) {}
                trees.proof(run)
            }
        };
        let Body::Whole(Proof { scale, relaxation: Relaxation::PerVideo { prices, trees } }) = proof else {
            return Report::Gained(0.0);
        };
        let part = Core::new(run, scale, &prices, &trees).remainder(run);
        let nonzeros = part.program.size().nonzeros as f64;
        self.last = Some((nonzeros, before));
        let fits = can_solve(nonzeros as u64, run.allowance(Share::Passing));
        if fits && run.clock.now() + 0.5 * HIGHS_TIME.1 * nonzeros < until {
            self.has_failed = matches!(hand_over(run, &part, Purpose::Improve, until), Ending::Failed(_));
        }
        Report::Gained(before - (bounded(run) - saved(run)))
    }
}
