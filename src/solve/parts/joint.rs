//! The part that tunes the joint bound's charges. The videos' trees prove the bound.

use super::trend::Trend;
use super::{Known, SLOW_START, certified, saved};
use crate::bound::{Joint, MOST_COPIES, Trees};
use crate::run::{BoundKind, Run, Share};
use crate::solve::scheduler::{Outlook, Pace, Part, Report};

/// The prices must be this near their best, as a share of their distance from the best placement.
const SETTLED_PRICES: f64 = 0.1;
/// They count as settled in any case once they are within this many points.
const SETTLED_POINTS: f64 = 0.1;
/// The memory that a useful copy takes.
const COPY_BYTES: f64 = 24.0;
/// Until one has been timed, a step takes these seconds for each pair and for each copy.
const STEP_TIME: (f64, f64) = (2e-9, 1.5e-7);

#[derive(Debug)]
pub(crate) struct Charges {
    is_possible: bool,
    trend: Trend,
    /// The estimate first rises, as the charges overshoot. These are its peak, and its lowest value since.
    peak: f64,
    lowest: f64,
    step_time: f64,
}

impl Charges {
    pub fn new(run: &Run<'_>) -> Self {
        let copies = Joint::size(run.instance);
        Self {
            is_possible: copies <= MOST_COPIES
                && COPY_BYTES * copies as f64 <= run.allowance(Share::Charges)
                && run.allows_version_2()
                && run.wants(BoundKind::Joint)
                && !run.precertified,
            trend: Trend::default(),
            peak: 0.0,
            lowest: 0.0,
            step_time: STEP_TIME.0 * run.instance.pair_count() as f64 + STEP_TIME.1 * copies as f64,
        }
    }
}

impl Part<Known> for Charges {
    fn name(&self) -> &'static str {
        "charges"
    }

    fn pace(&self) -> Pace {
        Pace::Steady
    }

    fn outlook(&self, run: &Run<'_>, known: &Known) -> Option<Outlook> {
        let (top, is_asked_for) = (known.floor(run).0.min(certified(run)), !run.wants(BoundKind::PerVideo));
        let is_ready = known.trees.as_ref().is_some_and(Trees::have_roots)
            && known.pricing.likely_error()
                <= (SETTLED_PRICES * (top - saved(run))).max(SETTLED_POINTS * run.instance.point());
        let lowest = |joint: &Joint| self.trend.floor().min(joint.estimate() - joint.likely_error());
        let headroom = match &known.joint {
            // No tree would use them.
            Some(joint) if lowest(joint) >= known.lead_of_charges(run) => return None,
            Some(joint) => (top - saved(run).max(self.trend.floor())).max(joint.likely_error().min(top - saved(run))),
            None if is_ready && is_asked_for => certified(run),
            None if is_ready => top - saved(run),
            None => return None,
        };
        let is_unsettled = known.joint.as_ref().is_some_and(|joint| joint.likely_error() > top - saved(run));
        self.is_possible.then_some(Outlook {
            optimism: if is_unsettled { SLOW_START } else { 1.0 },
            is_fresh: is_asked_for && known.joint.is_none(),
            ..Outlook::new(headroom, self.step_time)
        })
    }

    fn work(&mut self, run: &Run<'_>, known: &mut Known, until: f64) -> Report {
        let (began, rival) = (run.clock.now(), known.estimate().min(certified(run)));
        let joint = known.joint.get_or_insert_with(|| Joint::new(run, &known.pricing));
        // Sets that the trees have found may have shown the last estimates too low.
        self.lowest = self.lowest.max(joint.estimate() - joint.likely_error());
        loop {
            let step = run.clock.now();
            joint.advance(run);
            (self.step_time, self.lowest) = (run.clock.now() - step, self.lowest.min(joint.estimate()));
            if joint.estimate() > self.peak {
                (self.peak, self.lowest, self.trend) = (joint.estimate(), joint.estimate(), Trend::default());
                self.trend.note(0.0, self.peak, rival);
            }
            if run.clock.past(until - 0.5 * self.step_time) {
                break;
            }
        }
        let [estimate, error] = [joint.estimate(), joint.likely_error()].map(|saved| saved / run.instance.point());
        log::debug!("the charges suggest {estimate:.1}, within {error:.1}");
        Report::Gained(self.trend.note(run.clock.now() - began, self.lowest, rival))
    }
}
