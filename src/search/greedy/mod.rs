//! The greedy placement: the copies that the rules require, and then the densest others.

mod heap;
mod lazy;
mod scanner;

pub(crate) use lazy::fill;

use super::breakout::break_out;
use crate::problem::{Instance, Placement, VideoId};
use crate::run::{Budget, GREEDY, Run};
use crate::state::{Problem, State};
use lazy::free_space;
use scanner::{Lookahead, Scanner};

/// How long after the deadline the first answer may still be worked on.
const GRACE: f64 = 0.3;
/// Required copies are spread over the caches. If they need a share p of all free space, they first get this multiple of
/// p in each cache.
const LEEWAY: f64 = 1.5;

/// Offers the greedy placement, and returns the prices of [`fill`]. The rows that the pins leave unmet are mended first,
/// for as long as there is time `until` then.
pub(crate) fn greedy(run: &Run<'_>, until: f64) -> Vec<f32> {
    let mut state = State::new(run.problem.clone(), []);
    let prices = complete(run, &mut state, until);
    if state.is_feasible() {
        run.incumbent.offer(state.placement(), GREEDY);
    }
    prices
}

/// Offers the greedy placement of the instance that the rules were added to, mended if it breaks them. That is far the
/// better one where a row lets a copy in only after another that saves little. Returns its prices if it is the best.
pub(crate) fn plain_greedy(run: &Run<'_>, plain: &Instance, until: f64) -> Option<Vec<f32>> {
    let mut state = State::new(Problem::new(plain), []);
    let prices = fill_in_time(&mut state, run.budget);
    (repair_start(run, &state.placement(), GREEDY, until) == run.incumbent.best().saved).then_some(prices)
}

/// Offers what can be made of a placement that may break a rule, and returns what that saves.
pub(crate) fn repair_start(run: &Run<'_>, start: &Placement, source: &'static str, until: f64) -> u64 {
    let mut state = run.state(start.copies());
    complete(run, &mut state, until);
    run.incumbent.offer_state(&state, source)
}

/// Mends a state and fills it. A copy that gains may also mend what the first try could not.
fn complete(run: &Run<'_>, state: &mut State<'_>, until: f64) -> Vec<f32> {
    let overdue = run.budget.grace_period(GRACE / 2.0);
    let is_late = || overdue() || run.budget.now() > until + GRACE / 2.0;
    if !state.is_feasible() {
        place_required(state, run.budget, &overdue);
        // Filling takes far longer, so this is the first answer.
        if break_out(state, run.budget, &[], &is_late) && !run.incumbent.best().has_placement {
            run.incumbent.offer(state.placement(), GREEDY);
        }
    }
    let prices = fill_in_time(state, run.budget);
    break_out(state, run.budget, &[], &is_late);
    prices
}

/// Gives each video its least copies, as far as the rules allow: where they gain most, or else where most room is left.
/// Each cache gives them only about its share of the space that they need, and keeps the rest for denser copies.
fn place_required(state: &mut State<'_>, budget: &Budget, is_over: &dyn Fn() -> bool) {
    let problem = state.problem.clone();
    let (instance, mut scanner, mut free) = (problem.instance, Scanner::new(&problem, None), free_space(state));
    let lacking = |&video: &VideoId| {
        (instance.copy_range(video).least - state.copies(video).len() as i64).max(0) as f64
            * instance.footprint(video) as f64
    };
    let needed: f64 = instance.needed_videos().iter().map(lacking).sum();
    let share = (LEEWAY * needed / free.iter().map(|&free| f64::from(free)).sum::<f64>().max(1.0)).min(1.0);
    free.iter_mut().for_each(|free| *free *= share as f32);
    for &video in instance.needed_videos().iter().take_while(|_| !is_over()) {
        while instance.count_rows(video).any(|(row, units)| units < 0 && state.room(row) < 0) {
            let roomiest = || instance.caches().filter(|&it| state.may_add(video, it)).max_by_key(|&it| state.free(it));
            let mut ahead = Lookahead { video, ..Lookahead::default() };
            scanner.find_next(state, &free, &mut ahead);
            let Some(cache) = ahead.next.map(|copy| copy.1).or_else(roomiest) else { break };
            state.add(video, cache);
            free[cache.index()] -= instance.footprint(video) as f32;
        }
    }
    budget.tick(scanner.work());
}

fn fill_in_time(state: &mut State<'_>, budget: &Budget) -> Vec<f32> {
    // If time runs out while the videos are listed, some is left to place those listed so far.
    fill(state, budget, None, &budget.grace_period(GRACE / 2.0), &budget.grace_period(GRACE))
}
