//! The single methods. Each starts after the greedy placement, from the greedy's guess at the prices.

use super::annealing::Annealing;
use crate::bound::{Bounds, certify_lone_caches};
use crate::exact::{Groups, whole_model};
use crate::highs::Ending;
use crate::model::Formulation;
use crate::run::Run;
use crate::search::per_cache::{Tally, sweep};

/// What a method leaves beside the run's best placement and bound.
#[derive(Debug)]
pub(crate) struct Outcome {
    pub prices: Vec<f32>,
    /// The method came to its own end, rather than to a limit.
    pub finished: bool,
    pub tally: Option<Tally>,
}

impl Outcome {
    pub fn new(bounds: &Bounds, finished: bool) -> Self {
        Self { prices: bounds.pricing.prices().to_vec(), finished, tally: None }
    }

    /// The outcome of a method that ended before the prices were tuned.
    pub fn unpriced(guess: Vec<f32>) -> Self {
        Self { prices: guess, finished: true, tally: None }
    }
}

/// The share of a bound that is worth proving beside a search, and when the bound is the aim.
pub(super) const BESIDE_SEARCH: f64 = 2e-5;
const AS_THE_AIM: f64 = 1e-6;

/// Tunes the prices and proves bounds, in at most `share` of the time left.
pub(super) fn prove(run: &Run<'_>, prices: Vec<f32>, tolerance: f64, share: f64) -> Bounds {
    let until = run.share(share);
    let exact = certify_lone_caches(run);
    let mut bounds = Bounds::new(run, prices, tolerance.max(1e-5), run.share(0.4 * share));
    if !exact {
        bounds.tighten(run, tolerance, until);
    }
    bounds
}

pub(super) fn bound(run: &Run<'_>, prices: Vec<f32>) -> Outcome {
    // Where a placement meets the pooled bound, nothing is left to prove.
    Groups::new(run.instance).pool(run, run.share(0.1));
    let certified = || run.best().certificate.bound == run.best().score;
    if certified() || certify_lone_caches(run) {
        return Outcome::unpriced(prices);
    }
    let bounds = prove(run, prices, AS_THE_AIM, 1.0);
    Outcome::new(&bounds, bounds.has_time_left(run))
}

pub(super) fn greedy(run: &Run<'_>, prices: Vec<f32>) -> Outcome {
    /// Up to this many pairs, the bounds take no time that anyone would notice.
    const QUICK_PAIRS: u64 = 20_000;
    if run.instance.pair_count() > QUICK_PAIRS {
        return Outcome::unpriced(prices);
    }
    Outcome::new(&prove(run, prices, BESIDE_SEARCH, (0.3 / run.clock.left()).min(1.0)), true)
}

pub(super) fn per_cache(run: &Run<'_>, prices: Vec<f32>) -> Outcome {
    let until = run.share(0.8);
    let tally = sweep(run, until);
    let finished = !run.clock.past(until);
    let bounds = prove(run, prices, BESIDE_SEARCH, 0.98);
    Outcome { tally: Some(tally), ..Outcome::new(&bounds, finished) }
}

pub(super) fn anneal(run: &Run<'_>, prices: Vec<f32>) -> Outcome {
    let bounds = prove(run, prices, BESIDE_SEARCH, 0.25);
    let mut annealing = Annealing::new(run, &bounds);
    annealing.warm_up(run, &bounds);
    annealing.search(run, &bounds, run.share(1.0));
    Outcome::new(&bounds, false)
}

pub(super) fn exact(run: &Run<'_>, prices: Vec<f32>, formulation: Formulation) -> Outcome {
    let bounds = prove(run, prices, BESIDE_SEARCH, 0.1);
    let ending = whole_model(run, formulation, run.share(1.0));
    Outcome::new(&bounds, ending != Ending::Stopped)
}
