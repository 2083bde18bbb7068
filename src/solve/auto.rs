//! The default method: bounds, searches and HiGHS share the time, the prices and the best placement.

use super::annealing::Annealing;
use super::methods::{BESIDE_SEARCH, Outcome, prove};
use crate::bound::{Bounds, certify_lone_caches};
use crate::exact::Groups;
use crate::knob;
use crate::run::Run;
use crate::search::neighbourhoods::{Guide, Neighbourhoods};

pub(super) fn auto(run: &Run<'_>, prices: Vec<f32>) -> Outcome {
    if knob!("HI", 0.0) > 0.0 {
        let bounds = prove(run, prices, BESIDE_SEARCH, 0.1);
        Annealing::new(run, &bounds).search(run, &bounds, run.clock.now() + 0.05);
        super::methods::whole_model(run, crate::Formulation::Compact, run.share(1.0));
        return Outcome::new(&bounds, false);
    }
    let mut groups = Groups::new(run.instance);
    groups.pool(run, run.share(0.2));
    if run.closed() {
        certify_lone_caches(run);
        return Outcome::unpriced(prices);
    }
    let mut bounds = prove(run, prices, BESIDE_SEARCH, if groups.are_small() { 0.1 } else { 0.2 });
    if groups.are_small() {
        close_in(run, &bounds, &mut groups);
    } else {
        search_at_length(run, &mut bounds, &mut groups);
    }
    Outcome::new(&bounds, false)
}

/// Searches and branch and bound take turns that double in length, so that an easy instance ends early.
fn close_in(run: &Run<'_>, bounds: &Bounds, groups: &mut Groups) {
    let multipliers = bounds.multipliers(run);
    let mut annealing = Annealing::new(run, bounds);
    let mut neighbourhoods = Neighbourhoods::new(run);
    let mut turn = knob!("SLICE", 0.02);
    while !run.over(f64::INFINITY) {
        if 3.0 * turn > run.clock.left() {
            turn = run.clock.left();
        }
        let began = run.clock.now();
        annealing.search(run, bounds, began + knob!("ASH", 0.2) * turn);
        if turn >= knob!("HFROM", 4.0) {
            neighbourhoods.search(run, &guide(run, bounds), run.clock.now() + knob!("HSH", 0.2) * turn);
        }
        groups.branch(run, &multipliers, began + turn);
        run.clock.tick(1000);
        turn *= 2.0;
    }
}

/// A short search shows where the gap is. Then the bound gets more time if much of the gap is its
/// own, and the rest goes to one long annealing and a polish.
fn search_at_length(run: &Run<'_>, bounds: &mut Bounds, groups: &mut Groups) {
    let mut annealing = Annealing::new(run, bounds);
    annealing.search(run, bounds, run.share(0.08));

    let best = run.best();
    let gap = (best.bound() - best.score) as f64 * run.instance.point();
    let share = (bounds.promise() / gap.max(1.0)).min(0.65);
    if share > 0.05 {
        bounds.tighten(run, BESIDE_SEARCH, run.share(share));
    }
    if groups.any_small() {
        groups.branch(run, &bounds.multipliers(run), run.share(0.05));
    }
    let polish = if bounds.has_few_copies() { knob!("POLF", 0.25) } else { knob!("POL", 0.04) };
    annealing.search(run, bounds, run.share(1.0 - polish));
    Neighbourhoods::new(run).search(run, &guide(run, bounds), run.share(1.0));
    // If HiGHS has failed, time is left.
    annealing.search(run, bounds, run.share(1.0));
}

fn guide(run: &Run<'_>, bounds: &Bounds) -> Guide {
    Guide { prices: bounds.market.prices().to_vec(), favourites: bounds.favourites(run.instance) }
}
