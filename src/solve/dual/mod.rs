//! The dual stage: the Lagrange multipliers of the three relaxations.
//!
//! The prices come first. The roots of the videos' trees turn them into multipliers for the demands, which the
//! per-cache relaxation starts from. The joint relaxation starts from prices that have settled.

mod joint;
mod per_cache;

use super::rounds::Round;
use super::shares::{Ready, Shares};
use crate::bound::{Forest, PriceMaster};
use crate::run::{BoundKind, Incumbent, Run};
use joint::JointStage;
use per_cache::PerCacheStage;

struct Parameters {
    /// The prices are *rough* once their likely error is at most these shares of the estimate and of the gap, or after
    /// this many steps.
    rough_of_estimate: f64,
    rough_of_gap: f64,
    rough_steps: usize,
    /// They have converged once it is this share of the gap.
    converged: f64,
    /// They take this share of a round. Until they are rough they take all of it, or `share_of_last` of the last.
    share: f64,
    share_of_last: f64,
    /// A step on them is worth taking only if this many would fit in the time that could use it.
    steps_ahead: f64,
    /// The estimate can be too low, so it never hides this share of the gap.
    least_duality_gap: f64,
    /// The share of their excess that the videos' trees are taken to keep.
    excess_kept: f64,
    /// The LP is tight while its gap is at most this many times the narrowest.
    tight_lp: f64,
}

const PARAMETERS: Parameters = Parameters {
    rough_of_estimate: 0.01,
    rough_of_gap: 0.05,
    rough_steps: 30,
    converged: 0.02,
    share: 0.15,
    share_of_last: 0.5,
    steps_ahead: 10.0,
    least_duality_gap: 0.1,
    excess_kept: 0.4,
    tight_lp: 1.5,
};

/// What the videos' trees have shown.
#[derive(Debug)]
pub(super) struct Roots {
    /// One for each demand and then for each row, and their bound, which is near that of the LP.
    pub multipliers: Vec<f32>,
    pub value: f64,
    /// The trees' bound, which may not be certified yet, and how far it could still fall.
    pub bound: f64,
    pub excess: f64,
}

#[derive(Debug)]
pub(super) struct Dual {
    /// The multipliers of the capacity rows.
    pub prices: PriceMaster,
    pub price_steps: usize,
    /// The seconds of the quickest of those, which is about one local search for every video.
    pub search_time: f64,
    /// Whether the prices are near enough to their best to guide anything.
    pub are_prices_rough: bool,
    pub roots: Option<Roots>,
    per_cache: PerCacheStage,
    joint: JointStage,
    pub tolerance: f64,
}

impl Dual {
    pub fn new(run: &Run<'_>, guess: Vec<f32>, tolerance: f64) -> Self {
        let (per_cache, joint) = (PerCacheStage::new(run), JointStage::new(run.problem.instance));
        Self {
            prices: PriceMaster::new(run, guess),
            price_steps: 0,
            search_time: 0.0,
            are_prices_rough: false,
            roots: None,
            per_cache,
            joint,
            tolerance,
        }
    }

    /// Better prices lower the bound by at most their error, so that need only be small beside the gap.
    pub fn have_prices_converged(&self, run: &Run<'_>) -> bool {
        /// Prices are given up once another bound is this many of their errors below their estimate.
        const OUTDONE: f64 = 4.0;
        let (estimate, error) = (self.prices.estimate(), self.prices.likely_error());
        let bound = self.roots.as_ref().map_or(estimate, |roots| roots.bound);
        let gap = run.incumbent.open_gap().min(bound - run.incumbent.saved());
        let is_outdone = self.roots.is_some() && estimate - OUTDONE * error > run.incumbent.certified();
        error <= self.negligible(&run.incumbent, PARAMETERS.converged * gap) || is_outdone || self.refutes(run)
    }

    /// Whether the prices are well past showing that there is no placement. Beyond that they only grow.
    fn refutes(&self, run: &Run<'_>) -> bool {
        self.prices.has_searched()
            && self.prices.estimate() < -(run.problem.instance.ceiling() as f64) - run.problem.instance.point()
    }

    /// The gain that is not worth working for. A share of the gap means something only beside a good placement.
    fn negligible(&self, incumbent: &Incumbent<'_>, of_gap: f64) -> f64 {
        self.tolerance.max(if incumbent.seeks_placements() { of_gap } else { 0.0 })
    }

    fn is_step_affordable(&self, seconds: f64) -> bool {
        PARAMETERS.steps_ahead * self.prices.step_time() < seconds
    }

    pub fn improve_prices(&mut self, run: &Run<'_>, round: Round) {
        if self.are_prices_rough && !self.is_step_affordable(round.deadline - run.budget.now()) {
            return;
        }
        let until = run.budget.share_until(PARAMETERS.share, round.end);
        let until_rough =
            if round.is_last { run.budget.share_until(PARAMETERS.share_of_last, round.end) } else { round.end };
        self.step_prices(run, until_rough, until);
    }

    /// Takes at least one step, unless the prices have converged.
    fn step_prices(&mut self, run: &Run<'_>, until_rough: f64, until: f64) {
        while !(run.budget.has_reached(f64::INFINITY) || self.are_prices_rough && self.have_prices_converged(run)) {
            self.prices.advance(&run.problem, run.budget);
            let step_time = self.prices.step_time();
            self.search_time = if self.price_steps == 0 { step_time } else { self.search_time.min(step_time) };
            self.price_steps += 1;
            let Parameters { rough_of_estimate, rough_of_gap, rough_steps, .. } = PARAMETERS;
            let allowed = (rough_of_estimate * self.prices.estimate())
                .min(rough_of_gap * run.incumbent.open_gap())
                .max(self.tolerance);
            self.are_prices_rough |= self.prices.likely_error() <= allowed
                || self.prices.estimate() < 0.0
                || self.price_steps >= rough_steps;
            if run
                .budget
                .has_reached(if self.are_prices_rough { until } else { until_rough } - 0.5 * self.prices.step_time())
            {
                break;
            }
        }
        let [estimate, error] =
            [self.prices.estimate(), self.prices.likely_error()].map(|saved| run.problem.points(saved));
        log::debug!("at {:.3} s, the prices suggest {estimate:.1}, within {error:.1}", run.budget.now());
    }

    /// [`Self::improve_prices`], if that is worth it for turns of this many seconds. Otherwise the master only takes in
    /// the sets that it has.
    pub fn refresh_prices(&mut self, run: &Run<'_>, round: Round, seconds: f64) {
        if self.is_step_affordable(seconds) {
            self.improve_prices(run, round);
        } else if seconds > 0.0 && !self.have_prices_converged(run) {
            self.prices.settle(&run.problem, run.budget, u64::MAX, run.budget.now() + PARAMETERS.share * seconds);
            self.price_steps += 1;
        }
    }

    pub fn ready(&self, run: &Run<'_>) -> impl Iterator<Item = Ready> + use<> {
        self.per_cache_ready(run).into_iter().chain(self.joint_ready(run))
    }

    /// Gives the per-cache and the joint relaxation their turns.
    pub fn improve_multipliers(&mut self, run: &Run<'_>, shares: &mut Shares) {
        self.improve_per_cache(run, shares);
        self.improve_joint(run, shares);
    }

    /// Takes in what the videos' trees have found.
    pub fn learn(&mut self, run: &Run<'_>, forest: &Forest) {
        match forest.kind() {
            BoundKind::Joint => self.teach_joint(run, forest),
            _ => _ = self.prices.learn(run.budget, forest.sets()),
        }
        let (bound, excess) = (forest.value(), forest.excess());
        match &mut self.roots {
            Some(roots) if forest.kind() == BoundKind::Joint => (roots.bound, roots.excess) = (bound, excess),
            roots => {
                *roots = Some(Roots {
                    multipliers: forest.root_multipliers(&run.problem),
                    value: forest.root_value(),
                    bound,
                    excess,
                })
            }
        }
    }

    /// Improves the multipliers that trees of this kind were grown at.
    pub fn answer_trees(&mut self, run: &Run<'_>, kind: BoundKind, until: f64) {
        match kind {
            BoundKind::Joint => _ = self.step_joint(run, until),
            _ => self.step_prices(run, until, until),
        }
    }

    /// The heuristic dual value: where the videos' trees would end if they closed.
    pub fn estimate(&self, run: &Run<'_>) -> f64 {
        self.leading_joint(run).map_or(self.prices.estimate(), |joint| joint.estimate())
    }

    /// The best multipliers known for the demands and the rows, and their bound.
    pub fn demand_multipliers(&self) -> Option<(&[f32], f64)> {
        let of_roots = self.roots.as_ref().map(|roots| (&roots.multipliers[..], roots.value));
        let of_caches = self.per_cache().map(|bound| (bound.multipliers(), bound.value()));
        of_caches.into_iter().chain(of_roots).min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// How far the lowest bound is above the best placement. The trees' bound counts before it has been checked, as at
    /// least one point above. This only guides the sharing of time and the searches, and is never reported.
    pub fn open_gap(&self, run: &Run<'_>) -> f64 {
        let of_trees = self.roots.as_ref().map_or(f64::INFINITY, |roots| roots.bound - run.incumbent.saved());
        run.incumbent.open_gap().min(of_trees.max(run.problem.instance.point()))
    }

    /// How far the estimate is above the best placement. The searches can gain at most that, and so can the joint
    /// bound.
    pub fn duality_gap(&self, run: &Run<'_>) -> f64 {
        let gap = self.open_gap(run);
        let least = if self.roots.is_some() { PARAMETERS.least_duality_gap * gap } else { self.prices.likely_error() };
        (self.estimate(run) - run.incumbent.saved()).max(least).min(gap).max(run.problem.instance.point())
    }

    /// Where the videos' trees are likely to end.
    pub fn likely_bound(&self, run: &Run<'_>) -> f64 {
        self.estimate(run) + PARAMETERS.excess_kept * self.roots.as_ref().map_or(0.0, |roots| roots.excess)
    }

    /// Whether the LP is about as near to the best placement as any relaxation. Only then does it guide a search well.
    pub fn is_lp_tight(&self, run: &Run<'_>) -> bool {
        let narrowest = run.incumbent.certified().min(self.likely_bound(run)) - run.incumbent.saved();
        self.roots.as_ref().is_some_and(|roots| roots.value - run.incumbent.saved() <= PARAMETERS.tight_lp * narrowest)
    }
}
