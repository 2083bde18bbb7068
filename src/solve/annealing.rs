//! Picks the kind of annealing that suits the instance, by trying both where that is in doubt.

use crate::bound::Bounds;
use crate::problem::subproblem::Subproblem;
use crate::run::Run;
use crate::search::anneal::anneal;
use crate::search::exchange::Exchange;

/// A trial shorter than this many seconds does not settle which kind is better.
const CONCLUSIVE: f64 = 0.3;
/// Exchanges store something for each (demand, cache) pair of the copies that they may place.
const MOST_PAIRS: usize = 3_000_000;

#[derive(Debug)]
pub(super) enum Annealing {
    Priced,
    Exchanges(Exchange),
    Undecided(Exchange),
}

impl Annealing {
    pub fn new(run: &Run<'_>, bounds: &Bounds) -> Self {
        if !bounds.has_few_copies() || run.over(f64::INFINITY) {
            return Self::Priced;
        }
        let mut copies = bounds.promising_copies(run);
        copies.sort_unstable();
        copies.dedup();
        let pairs = |same: &[(_, _)]| {
            let demands = run.instance.demands_of(same[0].0).iter();
            demands.map(|demand| run.instance.links(demand.endpoint).len().min(same.len())).sum::<usize>()
        };
        if copies.chunk_by(|a, b| a.0 == b.0).map(pairs).sum::<usize>() > MOST_PAIRS {
            return Self::Priced;
        }
        Self::Undecided(Exchange::new(Subproblem::fresh(run.instance, copies)))
    }

    /// Short schedules, from a few seconds up to a small share of the time left. They give a good
    /// answer early, and settle the kind of annealing.
    pub fn warm_up(&mut self, run: &Run<'_>, bounds: &Bounds) {
        let longest = 0.08 * run.clock.left();
        let lengths: Vec<_> =
            std::iter::successors(Some(longest), |length| Some(length / 8.0).filter(|&l| l > 2.0)).collect();
        for length in lengths.into_iter().rev() {
            self.search(run, bounds, run.clock.now() + length);
        }
    }

    /// One whole schedule, or one of each kind while undecided.
    pub fn search(&mut self, run: &Run<'_>, bounds: &Bounds, until: f64) {
        let loss = bounds.pricing.loss_per_copy();
        let temperatures = (0.7 * loss, 0.03 * loss);
        let half = 0.5 * (until - run.clock.now());
        *self = match std::mem::replace(self, Self::Priced) {
            Self::Priced => {
                anneal(run, &bounds.pricing, until);
                Self::Priced
            }
            Self::Exchanges(exchange) => {
                exchange.anneal(run, temperatures, until);
                Self::Exchanges(exchange)
            }
            Self::Undecided(exchange) => {
                let priced = anneal(run, &bounds.pricing, until - half);
                let exchanged = exchange.anneal(run, temperatures, until);
                match (half >= CONCLUSIVE, exchanged > priced) {
                    (false, _) => Self::Undecided(exchange),
                    (true, true) => Self::Exchanges(exchange),
                    (true, false) => Self::Priced,
                }
            }
        };
    }
}
