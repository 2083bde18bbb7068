//! The methods. Each starts after the greedy placement, from the greedy's guess at the prices.

use super::parts::{self, Known, Parts};
use super::scheduler::{Goal, Scheduler};
use crate::bound::{certify_lone_caches, solve_lp};
use crate::exact::{Groups, whole_model};
use crate::highs::Ending;
use crate::model::Formulation;
use crate::run::{Aim, BoundKind, Run};
use crate::search::per_cache::{Tally, sweep};

/// What a method leaves beside the run's best placement and bound.
#[derive(Debug)]
pub(crate) struct Outcome {
    pub prices: Vec<f32>,
    /// What the per-video bound would be if its trees closed.
    pub estimate: Option<f64>,
    /// The method came to its own end, rather than to a limit.
    pub finished: bool,
    pub tally: Option<Tally>,
}

impl Outcome {
    fn new(run: &Run<'_>, known: &Known, finished: bool) -> Self {
        Self {
            prices: known.pricing.prices().to_vec(),
            estimate: known.pricing.has_searched().then(|| known.floor(run).0),
            finished,
            tally: None,
        }
    }

    /// The outcome of a method that ended before the prices were tuned.
    fn unpriced(guess: Vec<f32>) -> Self {
        Self { prices: guess, estimate: None, finished: true, tally: None }
    }
}

/// The share of a bound that is worth proving beside HiGHS or the greedy, and when the bound is the aim.
const BESIDE_A_METHOD: f64 = 2e-5;
const AS_THE_AIM: f64 = 1e-6;

/// The prices, and the relaxations that need no HiGHS.
fn bounds<'a>(run: &Run<'_>) -> Parts<'a> {
    let mut parts: Parts<'a> = vec![Box::new(parts::Prices), Box::new(parts::PerVideoBound::new(run))];
    parts.push(Box::new(parts::Charges::new(run)));
    if run.wants(BoundKind::PerCache) {
        parts.push(Box::new(parts::PerCacheBound::new(run)));
    }
    parts
}

fn annealings<'a>() -> Parts<'a> {
    vec![Box::new(parts::Annealing::default()), Box::new(parts::Exchanges::default())]
}

/// Runs the parts until the gap is closed, with a certificate, or time is up.
fn narrow_the_gap(scheduler: &mut Scheduler<'_, Known>, run: &Run<'_>) -> bool {
    scheduler.run(Goal { until: f64::INFINITY, tolerance: 0.02 * run.instance.point(), reached: &|| run.is_done() })
}

/// Proves bounds until less than `tolerance` of the score is left to gain.
fn prove(run: &Run<'_>, prices: Vec<f32>, tolerance: f64, until: f64) -> Outcome {
    let mut parts = if certify_lone_caches(run) { vec![Box::new(parts::Prices) as _] } else { bounds(run) };
    if run.aim == Aim::Certificate(None) {
        parts.push(Box::new(parts::LpBound::new(run)));
    }
    let mut scheduler = Scheduler::new(run, Known::new(run, prices, Groups::new(run.instance)), parts);
    let tolerance = (tolerance * run.best().saved as f64).max(0.05 * run.instance.point());
    let goal = Goal { until, tolerance, reached: &|| run.closed() };
    let finished = scheduler.run(goal);
    if finished && run.aim == Aim::Certificate(None) && run.allows_version_2() && scheduler.known.can_branch(run) {
        return branch_on(run, scheduler.known, goal);
    }
    Outcome::new(run, &scheduler.known, finished)
}

/// Once the relaxations have converged, gives branch and bound a trial, and all the time left if it passes them.
/// It needs good placements to fix copies against.
fn branch_on(run: &Run<'_>, known: Known, goal: Goal<'_>) -> Outcome {
    /// The trial takes this many seconds, and this share of the time so far.
    const TRIAL: (f64, f64) = (1.0, 0.25);
    let mut parts = annealings();
    parts.push(Box::new(parts::OnNeighbourhoods::trees(run)));
    parts.push(Box::new(parts::BranchAndBound::new(run)));
    let mut scheduler = Scheduler::new(run, known, parts);
    scheduler.run(Goal { until: TRIAL.0 + (1.0 + TRIAL.1) * run.clock.now(), ..goal });
    let finished = run.best().relaxation != BoundKind::Tree || scheduler.run(goal);
    Outcome::new(run, &scheduler.known, finished)
}

pub(super) fn auto(run: &Run<'_>, prices: Vec<f32>) -> Outcome {
    let mut groups = Groups::new(run.instance);
    groups.pool(run, run.share(0.2));
    certify_lone_caches(run);
    if run.closed() && !run.is_done() {
        groups.proofs(run.instance).into_iter().for_each(|proof| run.offer_proof(proof, BoundKind::Tree));
    }
    if run.best().score == run.best().certificate.bound() {
        return Outcome::unpriced(prices);
    }
    let mut parts = bounds(run);
    parts.push(Box::new(parts::BranchAndBound::new(run)));
    parts.push(Box::new(parts::BinPacking));
    parts.push(Box::new(parts::KnapsacksByPrice::new(run)));
    parts.push(Box::new(parts::LpBound::new(run)));
    parts.push(Box::new(parts::BeliefPropagation::new(run)));
    parts.extend(annealings());
    parts.push(Box::new(parts::OnNeighbourhoods::trees(run)));
    // These overrun their slices, and only a process can be stopped.
    if run.workers.is_some() {
        parts.push(Box::new(parts::OnNeighbourhoods::highs(run)));
        parts.push(Box::new(parts::HighsOnCore::default()));
    }
    let mut scheduler = Scheduler::new(run, Known::new(run, prices, groups), parts);
    narrow_the_gap(&mut scheduler, run);

    // Version 1 cannot certify every optimum, and its bound gets only a little longer to settle.
    let best = run.best();
    if best.score == best.bound() && !run.allows_version_2() {
        let tolerance = 0.02 * (best.certificate.bound() - best.score) as f64 * run.instance.point();
        let reached = &|| run.best().certificate.bound() == best.score;
        scheduler.run(Goal { until: 1.5 * run.clock.now() + 0.3, tolerance, reached });
    }
    Outcome::new(run, &scheduler.known, false)
}

pub(super) fn anneal(run: &Run<'_>, prices: Vec<f32>) -> Outcome {
    certify_lone_caches(run);
    let parts = bounds(run).into_iter().chain(annealings()).collect();
    let mut scheduler = Scheduler::new(run, Known::new(run, prices, Groups::new(run.instance)), parts);
    narrow_the_gap(&mut scheduler, run);
    Outcome::new(run, &scheduler.known, false)
}

pub(super) fn bound(run: &Run<'_>, prices: Vec<f32>, only: Option<BoundKind>) -> Outcome {
    match only {
        Some(BoundKind::Pooled) => return Outcome::unpriced(prices),
        Some(BoundKind::Lp) => {
            return Outcome { finished: solve_lp(run, run.share(1.0)) != Ending::Stopped, ..Outcome::unpriced(prices) };
        }
        _ => {}
    }
    // Where a placement meets the pooled bound, nothing is left to prove.
    Groups::new(run.instance).pool(run, run.share(0.1));
    if run.closed() || certify_lone_caches(run) {
        return Outcome::unpriced(prices);
    }
    prove(run, prices, AS_THE_AIM, f64::INFINITY)
}

pub(super) fn greedy(run: &Run<'_>, prices: Vec<f32>) -> Outcome {
    /// Up to this many pairs, the bounds take no time that anyone would notice.
    const QUICK_PAIRS: u64 = 20_000;
    if run.instance.pair_count() > QUICK_PAIRS {
        return Outcome::unpriced(prices);
    }
    Outcome { finished: true, ..prove(run, prices, BESIDE_A_METHOD, run.clock.now() + 0.3) }
}

pub(super) fn per_cache(run: &Run<'_>, prices: Vec<f32>) -> Outcome {
    let until = run.share(0.8);
    let tally = sweep(run, until);
    let finished = !run.clock.past(until);
    Outcome { tally: Some(tally), finished, ..prove(run, prices, BESIDE_A_METHOD, run.share(0.98)) }
}

pub(super) fn exact(run: &Run<'_>, prices: Vec<f32>, formulation: Formulation) -> Outcome {
    let outcome = prove(run, prices, BESIDE_A_METHOD, run.share(0.1));
    Outcome { finished: whole_model(run, formulation, run.share(1.0)) != Ending::Stopped, ..outcome }
}
