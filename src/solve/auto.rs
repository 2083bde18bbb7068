//! The default method.

use super::methods::{BESIDE_SEARCH, Outcome, prove};
use crate::exact::Groups;
use crate::run::Run;
use crate::search::anneal::anneal;
use crate::search::neighbourhoods::{Guide, Neighbourhoods};
use crate::knob;

pub(super) fn auto(run: &Run<'_>, prices: Vec<f32>) -> Outcome {
    let mut groups = Groups::new(run.instance);
    groups.pool(run, run.share(0.2));
    let bounds = prove(run, prices, BESIDE_SEARCH, knob!("BSHARE", 0.25));
    let guide = Guide { prices: bounds.market.prices().to_vec(), favourites: bounds.favourites(run.instance) };
    let mut neighbourhoods = Neighbourhoods::new(run);
    if knob!("XCH", 0.0) > 0.0 {
        let mut copies = bounds.promising_copies(run);
        if knob!("XALL", 0.0) > 0.0 { copies = crate::bound::per_cache::widen(run.instance, copies); }
        let exchange = crate::search::exchange::Exchange::new(crate::problem::subproblem::Subproblem::fresh(run.instance, copies));
        let worth = run.best().saved as f64 / run.best().placement.copies().count() as f64;
        let loss = (bounds.market.estimate() - bounds.market.greedy_saved) / run.best().placement.copies().count() as f64;
        log::debug!("worth {worth:.0} loss {loss:.0}");
        exchange.anneal(run, (knob!("X0", 0.3) * loss, knob!("X1", 0.02) * loss), run.clock.now() + knob!("XCH", 0.0));
        return Outcome::new(&bounds, false);
    }
    if groups.are_small() && knob!("SMALL", 1.0) > 0.0 && let Some(multipliers) = bounds.multipliers() {
        let mut slice = knob!("SLICE", 0.02);
        while !run.over(f64::INFINITY) {
            anneal(run, &bounds.market, (run.clock.now() + slice * knob!("ASH", 0.3)).min(run.clock.end()));
            groups.branch(run, multipliers, run.clock.now() + slice);
            slice *= 2.0;
        }
    }
    anneal(run, &bounds.market, run.share(knob!("ASHARE", 0.8)));
    neighbourhoods.search(run, &guide, run.share(1.0));
    Outcome::new(&bounds, false)
}
