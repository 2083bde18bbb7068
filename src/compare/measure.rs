//! The course of a comparison: moves for the user's entries, then our own answers as the reference.

use super::{Comparison, Judged, advise};
use crate::error::Result;
use crate::kernel::knapsack::Halt;
use crate::problem::Instance;
use crate::solve::{Options, Solution, Status, on_threads, quick_greedy};
use std::sync::Arc;
use std::time::Instant;

/// The entries' moves may take this share of the time limit, and those of our own this long after it.
const MOVES_SHARE: f64 = 0.5;
const OWN_MOVES_SECONDS: f64 = 0.15;

/// Ranks the entries beside our own, with the time counted from `began`. `search` is the solve, which the caller watches.
pub(crate) fn measure(
    began: Instant,
    instance: &Instance,
    mut entries: Vec<Judged>,
    options: &Options,
    search: impl FnOnce(Options) -> Result<Solution>,
) -> Result<(Comparison, Solution)> {
    entries.iter().for_each(Judged::warn);
    let advise = |entries: &mut [Judged], bound, until| {
        // A limit of zero asks for no search, and for all the rest.
        let (stop, is_timed) = (options.stop.clone(), options.seconds() > 0.0);
        let halt = Halt(Arc::new(move || stop.is_stopped() || (is_timed && began.elapsed().as_secs_f64() > until)));
        on_threads(options.thread_count(), || advise(instance, entries, bound, &halt))
    };
    let hurried = advise(&mut entries, u64::MAX, MOVES_SHARE * options.seconds())?;
    if hurried > 0 {
        log::warn!("time ran out while looking for moves, so {hurried} of the entries may lack some");
    }
    let theirs = entries.len();

    let mut solution = quick_greedy(began, instance, options)?;
    entries.push(Judged::own(instance, "cachemip greedy", solution.placement.clone()));
    if options.seconds() > 0.0 {
        if !matches!(solution.status, Status::TimeLimit | Status::Interrupted) {
            solution = search(options.clone().start(solution.placement))?;
        }
        entries.push(Judged::own(instance, "cachemip best", solution.placement.clone()));
    }
    advise(&mut entries[theirs..], solution.bound, options.seconds() + OWN_MOVES_SECONDS)?;
    Ok((Comparison::new(instance, entries, &solution), solution))
}
