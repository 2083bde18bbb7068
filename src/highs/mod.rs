//! The only code that touches good_lp, highs and highs-sys.
//!
//! HiGHS ignores its time limit and its interrupt callback in several phases, and aborts when
//! memory runs out. So every solve runs in a child process that can be killed.

mod child;
pub(crate) mod memory;
mod process;

use crate::model::Program;
use crate::run::Clock;
use std::ops::ControlFlow;

/// One solve of one program.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Job<'a> {
    pub program: &'a Program,
    /// A feasible value for every variable.
    pub start: &'a [f64],
    /// When the solve must end, on the run's clock.
    pub until: f64,
    /// Under a work limit, the seconds of work that the solve may use.
    pub work: f64,
    pub threads: usize,
    pub purpose: Purpose,
}

/// What HiGHS's options are set for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// A whole model whose start may be poor.
    Explore,
    /// A small model whose start is optimal or nearly so.
    Improve,
    /// The duals of the LP relaxation. It takes no start.
    Relax,
}

/// What HiGHS reports as it goes. The caller checks it before believing it.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Event {
    /// A value for every variable.
    Solution(Vec<f64>),
    /// No solution saves more than this.
    Bound(u64),
    /// What one more unit of each row's limit would save in the LP relaxation.
    Duals(Vec<f64>),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Ending {
    Optimal,
    /// A limit was reached, or the caller had seen enough.
    Stopped,
    Failed(String),
}

/// Solves a program. Returns how that ended, and the work in ticks, which the clock has counted.
pub(crate) fn solve(job: Job<'_>, clock: &Clock, mut on_event: impl FnMut(Event) -> ControlFlow<()>) -> (Ending, u64) {
    if job.program.columns.is_empty() {
        // HiGHS calls an empty model an error.
        let _ = on_event(if job.purpose == Purpose::Relax { Event::Duals(Vec::new()) } else { Event::Bound(0) });
        return (Ending::Optimal, 0);
    }
    let limit = match clock.counts_work() {
        true => child::Limit::Ticks((job.work * 1e9) as u64),
        false => child::Limit::Seconds(job.until.min(clock.end()) - clock.now()),
    };
    let mut ending = (Ending::Stopped, 0);
    let supervised = process::supervise(
        |pipe| child::solve(job, limit, pipe),
        || clock.cut(job.until),
        |frame| match child::Message::decode(frame, job.program) {
            Some(child::Message::Event(event)) => on_event(event),
            Some(child::Message::End(how, ticks)) => {
                ending = (how, ticks);
                ControlFlow::Break(())
            }
            None => {
                ending.0 = Ending::Failed("it sent a garbled message".into());
                ControlFlow::Break(())
            }
        },
    );
    if let Err(cause) = supervised {
        ending.0 = Ending::Failed(cause);
    }
    ending.1 += child::SETUP_TICKS;
    clock.tick(ending.1);
    ending
}
