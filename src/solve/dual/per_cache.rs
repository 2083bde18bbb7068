//! When the per-cache relaxation is worth its turn, and that turn.

use super::Dual;
use crate::bound::PerCache;
use crate::run::{BoundKind, Run, Technique};
use crate::solve::checks::Checks;
use crate::solve::durations;
use crate::solve::shares::{Ready, Shares};
use crate::solve::trend::Trend;

struct Parameters {
    /// Its bound falls only once the master has left its start. So its first turn has at least this many steps, and it
    /// is judged only after `judged_after`.
    first_steps: f64,
    judged_after: usize,
    /// It has converged once it can fall by at most this share of its gap,
    converged: f64,
    /// or once it has had this many steps, and its last doubling of time gained less than this share of the tolerance.
    stalled_steps: usize,
    stalled_fall: f64,
    /// It is the LP's bound, less what the caches lose by holding whole videos. Until that is known, it is taken to be
    /// at most this many times the duality gap of the prices.
    most_gain: f64,
    /// The master stores something for each demand of each copy on its shortlists, and no more than this.
    most_pairs: usize,
}

const PARAMETERS: Parameters = Parameters {
    first_steps: 3.0,
    judged_after: 6,
    converged: 0.02,
    stalled_steps: 20,
    stalled_fall: 0.2,
    most_gain: 1.5,
    most_pairs: 4_000_000,
};

#[derive(Debug)]
pub(super) struct PerCacheStage {
    relaxation: Option<PerCache>,
    trend: Trend,
    checks: Checks,
    step_time: f64,
}

impl PerCacheStage {
    pub fn new(run: &Run<'_>) -> Self {
        let step_time = durations::per_cache_step(run.problem.instance);
        Self { relaxation: None, trend: Trend::default(), checks: Checks::of_multipliers(run), step_time }
    }
}

impl Dual {
    pub fn per_cache(&self) -> Option<&PerCache> {
        self.per_cache.relaxation.as_ref()
    }

    /// How long one [`PerCache::advance`] takes.
    pub fn per_cache_step_time(&self) -> f64 {
        self.per_cache.step_time
    }

    pub fn per_cache_ready(&self, run: &Run<'_>) -> Option<Ready> {
        // Its master starts from a placement.
        let headroom = self.per_cache_headroom(run).filter(|_| run.incumbent.best().has_placement)?;
        let (steps, is_open) = match self.per_cache() {
            None => {
                let instance = run.problem.instance;
                let placed: usize =
                    run.incumbent.best().placement.copies().map(|(video, _)| instance.demands_of(video).len()).sum();
                let pairs = (instance.pair_count() as usize).min(2 * placed) + instance.demands().len();
                (
                    PARAMETERS.first_steps,
                    headroom > self.tolerance && pairs <= run.budget.most_pairs(PARAMETERS.most_pairs),
                )
            }
            Some(bound) => {
                let trend = &self.per_cache.trend;
                let negligible =
                    self.negligible(&run.incumbent, PARAMETERS.converged * (bound.value() - run.incumbent.saved()));
                let has_stalled =
                    trend.len() >= PARAMETERS.stalled_steps && trend.fall() <= PARAMETERS.stalled_fall * self.tolerance;
                (1.0, (bound.value() - bound.floor()).min(headroom) > negligible && !has_stalled)
            }
        };
        let is_fresh = self.per_cache.trend.len() < PARAMETERS.judged_after
            && self.per_cache.trend.value() > run.incumbent.certified();
        is_open
            .then(|| Ready { is_fresh, ..Ready::new(Technique::PerCache, headroom, steps * self.per_cache.step_time) })
    }

    /// How far it could fall below where the trees are likely to end, or lower those by a blend. It needs their roots.
    fn per_cache_headroom(&self, run: &Run<'_>) -> Option<f64> {
        let (roots, estimate) = (self.roots.as_ref()?, self.prices.estimate());
        if !run.uses(Technique::PerVideo) {
            return Some(run.incumbent.open_gap());
        }
        let floor = (roots.value - PARAMETERS.most_gain * (estimate - run.incumbent.saved()).max(0.0))
            .max(run.incumbent.saved());
        let floor = self.per_cache().map_or(floor, |bound| floor.max(bound.floor()));
        let error = self.per_cache().map_or(f64::INFINITY, |bound| bound.value() - bound.floor());
        let by_blend =
            self.leading_joint(run).map_or(0.0, |joint| (estimate - joint.estimate()).min(roots.excess).min(error));
        let trees = self.likely_bound(run) + self.prices.likely_error();
        Some((run.incumbent.certified().min(trees) - floor).max(by_blend))
    }

    pub(super) fn improve_per_cache(&mut self, run: &Run<'_>, shares: &mut Shares) {
        let (Some(until), Some(roots)) = (shares.turn(run, Technique::PerCache), &self.roots) else { return };
        self.per_cache.relaxation.get_or_insert_with(|| PerCache::new(run, self.prices.prices(), &roots.multipliers));
        let (mut value, mut floor) = (f64::INFINITY, 0.0);
        while let PerCacheStage { relaxation: Some(bound), trend, step_time, .. } = &mut self.per_cache {
            let began = run.budget.now();
            bound.advance(run.problem.instance, run.budget, until);
            (value, floor, *step_time) = (bound.value(), bound.floor(), run.budget.now() - began);
            trend.note(*step_time, value);
            if run.budget.has_reached(until - 0.5 * *step_time)
                || run.incumbent.would_close(value)
                || self.per_cache_ready(run).is_none()
            {
                break;
            }
        }
        log::debug!(
            "the per-cache bound is {:.1}, and cannot pass {:.1}",
            run.problem.points(value),
            run.problem.points(floor)
        );
        if shares.round.is_last || self.per_cache.checks.is_due(run, value, run.problem.instance.demands().len()) {
            self.submit(run);
        }
        shares.report(
            &run.problem,
            Technique::PerCache,
            self.per_cache.trend.fall(),
            value - run.incumbent.certified(),
        );
    }

    /// Has the per-cache bound checked, if it is better than the certificate.
    pub fn submit(&mut self, run: &Run<'_>) {
        if let Some(bound) = &self.per_cache.relaxation {
            let (claim, size) = ((bound.value(), BoundKind::PerCache), run.problem.instance.demands().len());
            self.per_cache.checks.submit(run, claim, size, || vec![bound.proof(run.problem.instance)]);
        }
    }
}
