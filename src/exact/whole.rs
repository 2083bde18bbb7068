//! HiGHS on a model that holds an optimal placement, so that its bound is the instance's.

use crate::highs::{self, Ending, Event, Job, Purpose};
use crate::model::{Formulation, Program};
use crate::problem::Placement;
use crate::run::Run;
use std::ops::ControlFlow;

/// The model of what is left to decide beside some fixed copies, which save `base`.
#[derive(Debug)]
pub(crate) struct Part {
    pub program: Program,
    pub fixed: Placement,
    pub base: u64,
}

pub(crate) fn whole_model(run: &Run<'_>, formulation: Formulation, until: f64) -> Ending {
    if run.over(until) {
        return Ending::Stopped;
    }
    let (program, fixed) = (Program::whole(run.instance, formulation), Placement::empty(run.instance));
    hand_over(run, &Part { program, fixed, base: 0 }, Purpose::Explore, until)
}

/// Starts HiGHS from the best placement so far, and offers its placements and bounds.
pub(crate) fn hand_over(run: &Run<'_>, part: &Part, purpose: Purpose, until: f64) -> Ending {
    let (program, best) = (&part.program, run.best().placement);
    let start = program.encode(|video, cache| best.holds(cache, video));
    let job = Job { program, start: &start, until, work: until - run.clock.now(), threads: run.threads, purpose };
    let (ending, _) = highs::solve(job, run, |event| {
        match event {
            Event::Bound(saved) => run.offer_bound(part.base.saturating_add(saved), "HiGHS"),
            Event::Duals(_) => {}
            Event::Solution(values) => {
                let placement =
                    Placement::from_copies(run.instance, part.fixed.copies().chain(program.decode(&values)));
                // Within its tolerances, HiGHS may overfill a large cache.
                if run.instance.saved(&placement).is_ok() {
                    run.offer(placement, "HiGHS");
                }
            }
        }
        if run.closed() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    if let Ending::Failed(cause) = &ending {
        log::warn!("HiGHS failed, so the result is the best found without it: {cause}");
    }
    ending
}
