//! Makes a placement feasible, and fills what is left, by a knapsack for one cache at a time.

mod cores;

use super::breakout::break_out;
use super::greedy::fill;
use crate::kernel::facility::linear;
use crate::kernel::knapsack::Item;
use crate::problem::VideoId;
use crate::run::Budget;
use crate::state::{Problem, State};
use cores::cores;
use rayon::prelude::*;

struct Parameters {
    /// A cache's core has this many videos that it holds, and as many others. It has more others, to make up this many
    /// times the space that it has left.
    core: usize,
    cover: f64,
    /// A video that a cache sheds is offered to this many others.
    refuges: usize,
    /// How long after the deadline the first sweep may go on.
    grace: f64,
}

const PARAMETERS: Parameters = Parameters { core: 48, cover: 2.0, refuges: 4, grace: 0.15 };

/// Refills caches until none gains or it is time to stop. Given prices, each cache decides only its [core](cores()),
/// which saves a pass over all its (demand, cache) pairs.
///
/// A knapsack breaks no row, but need not mend one. The breakout method does that, and the greedy takes up the room that
/// is then left in the rows. Under rows the state may still end infeasible.
pub(crate) fn repair(
    problem: &Problem<'_>,
    budget: &Budget,
    state: &mut State<'_>,
    prices: Option<&[f32]>,
    until: f64,
) {
    let (instance, began) = (problem.instance, budget.now());
    let given = prices.unwrap_or_default();
    let prices = prices.filter(|_| instance.videos().len() > 4 * PARAMETERS.core);
    let (mut knapsack, mut facility) = (budget.knapsack().approximate(), problem.facility());
    // The fullest first: what they shed can then go to the caches that have room.
    let mut caches: Vec<_> = instance.useful_caches().collect();
    caches.sort_by_key(|&cache| state.free(cache));
    let overdue = budget.grace_period(PARAMETERS.grace);
    let mut cores = prices.map(|prices| cores(problem, budget, state, prices));
    let mut unchanged = 0;
    for (turn, &cache) in caches.iter().cycle().enumerate() {
        let stop = if turn < caches.len() { overdue() } else { budget.has_reached(until) };
        if stop || unchanged == caches.len() {
            break;
        }
        let before = state.saved();
        if let Some((prices, cores)) = prices.zip(cores.as_mut()) {
            let core = &mut cores[cache.index()];
            core.sort_unstable();
            core.dedup();
            let mut videos = core.clone();
            // The other caches' refills may have made its weakest videos valuable. So one that must shed weighs all.
            if state.free(cache) < 0 {
                videos.extend(state.videos(cache));
                videos.sort_unstable();
                videos.dedup();
            }
            let item = |&video: &VideoId| Item {
                id: video.0,
                size: instance.footprint(video),
                profit: state.worth(video, cache),
            };
            let items = videos.par_iter().with_min_len(1024).map(item).collect();
            let held: Vec<_> = videos.iter().copied().filter(|&video| state.holds(video, cache)).collect();
            let looked_up: usize = videos.iter().map(|&video| 5 + instance.demands_of(video).len()).sum();
            budget.tick(4 * looked_up as u64 + state.refill_among(cache, items, prices, &mut knapsack));
            for video in held.into_iter().filter(|&video| !state.holds(video, cache)) {
                cores[cache.index()].push(video);
                facility.load(video, state.copies(video).iter().copied());
                facility.scan(prices, instance.footprint(video) as f32, linear, |_| f32::MIN);
                if facility.sites.len() > PARAMETERS.refuges {
                    facility.sites.select_nth_unstable_by(PARAMETERS.refuges, |a, b| {
                        b.reduced_profit.total_cmp(&a.reduced_profit)
                    });
                }
                facility.sites.iter().take(PARAMETERS.refuges).for_each(|site| cores[site.cache.index()].push(video));
            }
            budget.tick(facility.take_work());
        } else {
            let (items, work) = state.items(cache);
            budget.tick(work + state.refill_from(cache, items, given, &mut knapsack));
        }
        unchanged = if state.saved() == before { unchanged + 1 } else { 1 };
    }
    instance.caches().for_each(|cache| state.shed(cache));
    // Without a placement a search has nothing to show, so this may take as long again as the sweeps had.
    mend_rows(budget, state, given, until + (until - began));
}

/// The breakout method, and then the greedy on the room that is left. There may be no `prices`.
pub(crate) fn mend_rows(budget: &Budget, state: &mut State<'_>, prices: &[f32], until: f64) {
    let (overdue, until) = (budget.grace_period(PARAMETERS.grace), until.max(budget.now() + PARAMETERS.grace));
    let is_late = || overdue() || budget.now() > until;
    if !state.problem.instance.rows().is_empty() && break_out(state, budget, prices, &is_late) {
        fill(state, budget, Some(prices).filter(|prices| !prices.is_empty()), &is_late, &is_late);
    }
}
