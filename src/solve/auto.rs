//! The default method: bounds, searches and HiGHS share the time, the prices and the best placement.

use super::annealing::Annealing;
use super::methods::{BESIDE_SEARCH, Outcome, prove};
use crate::bound::{Bounds, FEW_PAIRS, certify_lone_caches};
use crate::exact::{Core, Groups};
use crate::highs::Ending;
use crate::run::Run;
use crate::search::neighbourhoods::{Guide, Neighbourhoods};

pub(super) fn auto(run: &Run<'_>, prices: Vec<f32>) -> Outcome {
    let mut groups = Groups::new(run.instance);
    groups.pool(run, run.share(0.2));
    if run.closed() {
        certify_lone_caches(run);
        return Outcome::unpriced(prices);
    }
    // However long the run, the first good answer should not wait long for the first proof.
    let pairs = run.instance.pair_count() as f64;
    let (share, seconds) = if pairs <= FEW_PAIRS as f64 { (0.05, 3.0) } else { (0.2, 12.0 + 1e-7 * pairs) };
    let mut bounds = prove(run, prices, BESIDE_SEARCH, f64::min(share, seconds / run.clock.left()));
    if groups.are_small() {
        close_in(run, &mut bounds, &mut groups);
    } else {
        search_at_length(run, &mut bounds, &mut groups);
    }
    Outcome::new(&bounds, false)
}

/// Searches and proofs take turns that double in length, so that an easy instance ends early.
/// While a proof looks within reach, it gets most of each turn.
fn close_in(run: &Run<'_>, bounds: &mut Bounds, groups: &mut Groups) {
    let mut annealing = Annealing::new(run, bounds);
    let mut neighbourhoods = Neighbourhoods::new(run);
    let mut turn = 0.02 + 4e-6 * run.instance.pair_count() as f64;
    let (mut within_reach, mut highs_works) = (true, true);
    while !run.over(f64::INFINITY) {
        if 2.0 * turn > run.clock.left() {
            turn = run.clock.left();
        }
        let (began, before) = (run.clock.now(), run.best().bound());
        let part = |share: f64| run.clock.now() + share * turn;
        annealing.search(run, bounds, part(if within_reach { 0.12 } else { 0.45 }));
        if !within_reach && turn >= 1.0 {
            bounds.tighten(run, BESIDE_SEARCH, part(0.1));
            neighbourhoods.search(run, &guide(run, bounds), part(0.15));
        }
        // Our tree rests on the per-cache bound. Where that is the weaker one, HiGHS's cuts do better.
        let for_highs = highs_works && turn > 0.1 && bounds.per_video_leads() && !groups.lead(run) && !run.closed();
        if for_highs {
            let ending = Core::new(run, bounds.pricing.prices()).solve(run, began + 0.95 * turn);
            highs_works = !matches!(ending, Ending::Failed(_));
        }
        groups.branch(run, &bounds.multipliers(run), began + turn);
        // A turn that found nothing to do must still bring a work limit closer.
        run.clock.tick(1000);

        // The bound falls by about the same amount each time that the search doubles.
        let (best, doublings) = (run.best(), (run.clock.left() / turn).max(2.0).log2());
        let reach = 2.0 * doublings * before.saturating_sub(best.bound()) as f64;
        within_reach = turn < 0.05 || reach >= (best.bound() - best.score) as f64;
        // HiGHS starts afresh in each turn, so it gets fewer and longer ones.
        turn *= if for_highs { 4.0 } else { 2.0 };
    }
}

/// A short search shows where the gap is. Then the bound gets more time if much of the gap is its
/// own, and the rest goes to one long annealing and a polish.
fn search_at_length(run: &Run<'_>, bounds: &mut Bounds, groups: &mut Groups) {
    let mut annealing = Annealing::new(run, bounds);
    annealing.warm_up(run, bounds);

    let best = run.best();
    let gap = (best.bound() - best.score) as f64 * run.instance.point();
    let share = (bounds.promise() / gap.max(1.0)).min(0.65);
    if share > 0.05 {
        bounds.tighten(run, BESIDE_SEARCH, run.share(share));
    }
    if groups.any_small() {
        groups.branch(run, &bounds.multipliers(run), run.share(0.05));
    }
    annealing.search(run, bounds, run.share(0.96));
    Neighbourhoods::new(run).search(run, &guide(run, bounds), run.share(1.0));
    // If HiGHS has failed, time is left.
    annealing.search(run, bounds, run.share(1.0));
}

fn guide(run: &Run<'_>, bounds: &Bounds) -> Guide {
    Guide { prices: bounds.pricing.prices().to_vec(), favourites: bounds.favourites(run.instance) }
}
