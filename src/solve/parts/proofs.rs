//! The parts that can prove an optimum, though without a certificate.

use super::trend::Trend;
use super::{Known, bounded, saved};
use crate::bound::Trees;
use crate::certificate::{Proof, Relaxation};
use crate::exact::{Core, hand_over};
use crate::highs::{Ending, Purpose};
use crate::run::Run;
use crate::solve::scheduler::{Outlook, Pace, Part, Report};

#[derive(Debug, Default)]
pub(crate) struct BranchAndBound {
    trend: Trend,
}

impl Part<Known> for BranchAndBound {
    fn name(&self) -> &'static str {
        "branch and bound"
    }

    fn pace(&self) -> Pace {
        Pace::Steady
    }

    fn outlook(&self, run: &Run<'_>, known: &Known) -> Option<Outlook> {
        let is_ready =
            known.trees.as_ref().is_some_and(Trees::are_planted) && known.groups.any_small() && !run.closed();
        // A tree that is behind may still jump ahead, when a better placement lets it fix many copies.
        let gap = bounded(run) - saved(run);
        is_ready.then(|| Outlook::new((bounded(run) - self.trend.floor()).clamp(0.2 * gap, gap.max(0.2 * gap)), 0.0))
    }

    fn work(&mut self, run: &Run<'_>, known: &mut Known, until: f64) -> Report {
        let (began, before, rival) = (run.clock.now(), saved(run), bounded(run));
        known.groups.branch(run, &known.multipliers(run), until);
        let fall =
            known.groups.bound().map_or(0.0, |bound| self.trend.note(run.clock.now() - began, bound as f64, rival));
        Report::Gained(fall + saved(run) - before)
    }
}

/// The core is not looked for among more (demand, cache) pairs than this.
const MOST_PAIRS: u64 = 2_000_000;
/// About how many seconds HiGHS takes to start, and for each nonzero to finish its root.
const HIGHS_TIME: (f64, f64) = (0.05, 1.5e-5);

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
        let is_ready = known.trees.as_ref().is_some_and(Trees::are_planted) && pairs <= MOST_PAIRS && !self.has_failed;
        // A core shrinks with the gap. Finding out how far costs a pass over the pairs.
        let nonzeros = self.last.map_or(0.0, |(nonzeros, then)| nonzeros * (gap / then).min(1.0));
        let shortest = (HIGHS_TIME.0 + HIGHS_TIME.1 * nonzeros).max(1e-6 * pairs as f64);
        // HiGHS shows nothing until its root is done, so its record understates it.
        (is_ready && !run.closed()).then(|| Outlook { headroom: gap, shortest, patience: 4.0, is_fresh: false })
    }

    fn work(&mut self, run: &Run<'_>, known: &mut Known, until: f64) -> Report {
        let before = bounded(run) - saved(run);
        let Some(Proof { scale, relaxation: Relaxation::PerVideo { prices, trees } }) =
            known.trees.as_ref().map(|trees| trees.proof(run))
        else {
            return Report::Gained(0.0);
        };
        let part = Core::new(run, scale, &prices, &trees).remainder(run);
        let nonzeros = part.program.size().nonzeros as f64;
        self.last = Some((nonzeros, before));
        if run.clock.now() + 0.5 * HIGHS_TIME.1 * nonzeros < until {
            self.has_failed = matches!(hand_over(run, &part, Purpose::Improve, until), Ending::Failed(_));
        }
        Report::Gained(before - (bounded(run) - saved(run)))
    }
}
