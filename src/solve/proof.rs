//! The bound stage: the videos' trees prove the per-video or the joint bound at the multipliers of the dual stage.
//!
//! A forest holds only at the multipliers that it was begun with. So it is begun anew when those have improved by
//! enough to pay for the trees that are lost.

use super::checks::Checks;
use super::dual::Dual;
use super::rounds::Round;
use super::shares::{Ready, Shares};
use super::trend::Trend;
use crate::bound::Forest;
use crate::certificate::Body;
use crate::problem::Instance;
use crate::run::{BoundKind, Run, Technique};

struct Parameters {
    /// The first roots take about as long as this many local searches for every video.
    first_roots: f64,
    /// A forest is outdated once better multipliers would gain this share of its excess.
    outdated: f64,
    /// They must also gain its [head start](Prover::head_start). That assumes that trees get this share of the time left.
    share_of_time: f64,
    /// If they would gain the share `far_behind`, it is begun anew as soon as there is time for roots. Otherwise the
    /// new one must also get this share of the time that the old one had.
    far_behind: f64,
    regrowth: f64,
    /// A [blend](crate::bound::Joint::blended) is 0 or in this range, and changes by at least `least_change`.
    least_blend: f64,
    most_blend: f64,
    least_change: f64,
    /// A forest says how far trees get once it has had this many times the time of its roots.
    telling: f64,
    /// Trees stop for the multipliers to answer them once their sets have raised their floor by this many times their
    /// excess, if there is time for a forest that takes this many times as long.
    found: f64,
    next_forest: f64,
    /// That answer takes as long as the trees did, or this share of the time to spare.
    answer: f64,
}

const PARAMETERS: Parameters = Parameters {
    first_roots: 2.0,
    outdated: 0.05,
    share_of_time: 0.5,
    far_behind: 0.5,
    regrowth: 0.7,
    least_blend: 0.15,
    most_blend: 0.7,
    least_change: 0.25,
    telling: 3.0,
    found: 2.0,
    next_forest: 1.3,
    answer: 0.25,
};

/// A proof that has not been checked.
#[derive(Debug)]
struct Claim {
    value: f64,
    kind: BoundKind,
    size: usize,
    proof: Body,
}

#[derive(Debug)]
pub(super) struct Prover {
    forest: Option<Forest>,
    /// The best of the forests before it, which is checked only if this one does not pass it.
    earlier: Option<Claim>,
    checks: Checks,
    blend: f64,
    /// The estimate when the forest was begun. Until that changes, a new one would be the same.
    estimate: f64,
    first_floor: f64,
    /// How long its roots took, and how its bound has fallen since.
    root_time: f64,
    trend: Trend,
    can_grow: bool,
}

/// Whether a certificate of this kind is asked for. Without one, the roots still serve the other relaxations.
fn is_wanted(run: &Run<'_>, kind: BoundKind) -> bool {
    !run.incumbent.goal.is_precertified && Technique::all().any(|it| it.proves() == Some(kind) && run.uses(it))
}

/// How much lower the forest would end at the present multipliers.
fn gain_of_restart(run: &Run<'_>, dual: &Dual, forest: &Forest) -> f64 {
    forest.floor() - dual.estimate(run)
}

fn is_far_behind(run: &Run<'_>, dual: &Dual, forest: &Forest) -> bool {
    gain_of_restart(run, dual, forest) > PARAMETERS.far_behind * forest.excess()
}

impl Prover {
    pub fn new(run: &Run<'_>) -> Self {
        let checks = Checks::of_multipliers(run);
        Self {
            forest: None,
            earlier: None,
            checks,
            blend: 0.0,
            estimate: 0.0,
            first_floor: 0.0,
            root_time: 0.0,
            trend: Trend::default(),
            can_grow: true,
        }
    }

    pub fn ready(&self, run: &Run<'_>, dual: &Dual) -> Option<Ready> {
        let check_time = self.checks.seconds(run.problem.instance.demands().len());
        let ready = |headroom, shortest| Ready::new(Technique::PerVideo, headroom, shortest + check_time);
        let Some(forest) = self.forest.as_ref().filter(|forest| forest.has_roots()) else {
            // There is next to no bound without roots, and the other bounds start from them.
            return Some(ready(dual.duality_gap(run), PARAMETERS.first_roots * dual.search_time));
        };
        let is_growing = self.is_worth_growing(run, dual, forest);
        if self.is_outdated(run, dual, forest) {
            let shortest = self.root_time + if is_growing { 0.0 } else { PARAMETERS.regrowth * self.trend.seconds() };
            return Some(Ready {
                is_fresh: is_far_behind(run, dual, forest),
                ..ready(run.incumbent.certified().min(self.value()) - dual.estimate(run), shortest)
            });
        }
        is_growing
            .then(|| ready(run.incumbent.certified().min(forest.value()) - forest.floor().min(self.first_floor), 0.0))
    }

    /// The better sets that the trees come across raise their floor. They are not held against the trees, as the next
    /// multipliers need them.
    fn is_worth_growing(&self, run: &Run<'_>, dual: &Dual, forest: &Forest) -> bool {
        let may_lead = self.first_floor.min(forest.floor()) < run.incumbent.certified() - dual.tolerance;
        self.can_grow && is_wanted(run, forest.kind()) && may_lead && forest.excess() > dual.tolerance
    }

    /// Whether new trees at the present multipliers would do better, although the old ones' work is lost.
    fn is_outdated(&self, run: &Run<'_>, dual: &Dual, forest: &Forest) -> bool {
        let kind = if dual.leading_joint(run).is_some() { BoundKind::Joint } else { BoundKind::PerVideo };
        let is_growing = self.is_worth_growing(run, dual, forest);
        let lost = if is_growing {
            (PARAMETERS.outdated.max(self.blend) * forest.excess()).max(self.head_start(run, forest))
        } else {
            0.0
        };
        let is_better =
            dual.estimate(run) != self.estimate && gain_of_restart(run, dual, forest) > lost.max(dual.tolerance);
        let is_reblended = (self.best_blend(run, dual) - self.blend).abs() > PARAMETERS.least_change
            || (self.blend > 0.0 && !is_growing);
        is_wanted(run, kind)
            && dual.estimate(run) < run.incumbent.certified() - dual.tolerance
            && (is_better || is_reblended || !is_wanted(run, forest.kind()))
    }

    /// How much lower this forest would be at the deadline than a new one at the same multipliers, if both fall as it
    /// has with each doubling of their time.
    fn head_start(&self, run: &Run<'_>, forest: &Forest) -> f64 {
        let left = PARAMETERS.share_of_time * run.budget.left();
        let doublings = ((self.trend.seconds() + left) / (left - self.root_time).max(f64::MIN_POSITIVE)).log2();
        (doublings * self.trend.fall().min(forest.excess())).min(forest.excess())
    }

    /// The blend that suits new trees. It is high if the present ones have left much of their excess, beside how far
    /// the per-cache bound is above where they are likely to end.
    fn best_blend(&self, run: &Run<'_>, dual: &Dual) -> f64 {
        let (Some(forest), Some(per_cache), Some(_)) = (&self.forest, dual.per_cache(), dual.leading_joint(run)) else {
            return 0.0;
        };
        let blend = if self.blend > 0.0 && !self.is_worth_growing(run, dual, forest) {
            0.5 * self.blend
        } else if self.trend.seconds() < PARAMETERS.telling * self.root_time {
            self.blend
        } else {
            let loss = (per_cache.value() - dual.estimate(run) - 0.5 * forest.excess()).max(0.0);
            forest.excess() / (forest.excess() + (1.0 - self.blend) * loss).max(1.0)
        };
        if blend < PARAMETERS.least_blend { 0.0 } else { blend.min(PARAMETERS.most_blend) }
    }

    /// Whether a turn of this many seconds should go to a new forest.
    fn should_restart(&self, run: &Run<'_>, dual: &Dual, seconds: f64) -> bool {
        let Some(forest) = &self.forest else { return true };
        let must_catch_up = self.is_worth_growing(run, dual, forest) && !is_far_behind(run, dual, forest);
        let needed = self.root_time + if must_catch_up { PARAMETERS.regrowth * self.trend.seconds() } else { 0.0 };
        forest.has_roots() && seconds > needed && self.is_outdated(run, dual, forest)
    }

    fn restart(&mut self, run: &Run<'_>, dual: &Dual) {
        if let Some(forest) = self.best_forest(run).filter(|forest| forest.value() < run.incumbent.certified()) {
            self.earlier = Some(Claim {
                value: forest.value(),
                kind: forest.kind(),
                size: self.proof_size(run.problem.instance),
                proof: forest.proof(&run.problem),
            });
        }
        (self.blend, self.estimate) = (self.best_blend(run, dual), dual.estimate(run));
        (self.root_time, self.trend, self.can_grow) = (0.0, Trend::default(), true);
        let costs = match (dual.leading_joint(run), dual.per_cache()) {
            (Some(joint), Some(per_cache)) if self.blend > 0.0 => (
                joint.blended(&run.problem, run.budget, per_cache.multipliers(), self.blend as f32),
                joint.sets(run.problem.instance),
            ),
            (Some(joint), _) => (joint.copy_costs(), joint.sets(run.problem.instance)),
            (None, _) => dual.prices.copy_costs(run.problem.pooled()),
        };
        let earlier = self.forest.take();
        self.first_floor = self.forest.insert(Forest::new(&run.problem, run.budget, costs, earlier)).floor();
    }

    /// Returns whether the trees had a turn.
    ///
    /// Trees find better sets than local search does, and so are the exact pricing of column generation. Once those
    /// sets matter more than the trees' excess, the multipliers answer them and new trees follow, as long as there is
    /// time. `after_answer` may use those multipliers.
    pub fn prove(
        &mut self,
        run: &Run<'_>,
        dual: &mut Dual,
        shares: &mut Shares,
        mut after_answer: impl FnMut(&Dual, &Shares),
    ) -> bool {
        let Some(until) = shares.turn(run, Technique::PerVideo) else { return false };
        let (round, before) = (shares.round, self.value());
        if self.should_restart(run, dual, until - run.budget.now()) {
            self.restart(run, dual);
        }
        while let Some(kind) = self.grow(run, dual, round, until) {
            let spare = self.spare_time(run, until);
            dual.answer_trees(
                run,
                kind,
                run.budget.now() + spare.min(self.forest_time(run.problem.instance).max(PARAMETERS.answer * spare)),
            );
            after_answer(dual, shares);
            if run.incumbent.would_close(self.value()) {
                break;
            } else if self.should_restart(run, dual, until - run.budget.now()) {
                self.restart(run, dual);
            } else if !self.forest.as_ref().is_some_and(|forest| self.is_worth_growing(run, dual, forest)) {
                break;
            }
        }
        let value = self.value();
        if round.is_last || self.checks.is_due(run, value, self.proof_size(run.problem.instance)) {
            self.submit(run);
        }
        shares.report(
            &run.problem,
            Technique::PerVideo,
            (before - value).max(self.trend.fall()),
            value - run.incumbent.certified(),
        );
        true
    }

    /// The lowest bound that trees have reached, in floating point.
    fn value(&self) -> f64 {
        self.forest
            .iter()
            .map(Forest::value)
            .chain(self.earlier.as_ref().map(|claim| claim.value))
            .fold(f64::INFINITY, f64::min)
    }

    /// What a new forest needs to come as far as this one, and to be checked.
    fn forest_time(&self, instance: &Instance) -> f64 {
        self.root_time + self.trend.seconds() + self.checks.seconds(self.proof_size(instance))
    }

    fn spare_time(&self, run: &Run<'_>, until: f64) -> f64 {
        until - run.budget.now() - PARAMETERS.next_forest * self.forest_time(run.problem.instance)
    }

    /// Returns the forest's kind if it has stopped early for the multipliers to answer it.
    fn grow(&mut self, run: &Run<'_>, dual: &mut Dual, round: Round, until: f64) -> Option<BoundKind> {
        let share_of_time = ((until - run.budget.now()) / round.length()).min(1.0);
        let (floor, mut is_answer_due) = (self.forest.as_ref()?.floor(), false);
        while let Some(forest) = &self.forest {
            if forest.has_roots() {
                let is_growing = self.is_worth_growing(run, dual, forest);
                let is_closed = run.incumbent.would_close(forest.value());
                let has_priced = !is_growing || forest.floor() - floor > PARAMETERS.found * forest.excess();
                is_answer_due = has_priced && !is_closed && self.spare_time(run, until) > 0.0;
                if is_answer_due || is_closed || !is_growing {
                    break;
                }
            }
            let (began, had_roots) = (run.budget.now(), forest.has_roots());
            let check_time = self.checks.seconds(self.proof_size(run.problem.instance));
            let until = match (had_roots, round.is_last) {
                // Trees without roots prove little, so those may overrun the turn.
                (false, _) => round.deadline - check_time,
                (true, true) => until - check_time,
                (true, false) => until,
            };
            if run.budget.has_reached(until) {
                break;
            }
            let forest = self.forest.as_mut()?;
            self.can_grow = forest.grow(&run.problem, run.budget, until, share_of_time * (round.deadline - began));
            match had_roots {
                true => self.trend.note(run.budget.now() - began, forest.value()),
                false => self.root_time += run.budget.now() - began,
            }
        }
        let forest = self.forest.as_ref()?;
        dual.learn(run, forest);
        let (value, size) = (forest.value(), forest.size());
        log::debug!(
            "the {} is {:.1}, of which more nodes could remove {:.1}; it has {size} multipliers and a blend of {:.2}",
            forest.kind().source(),
            run.problem.points(value),
            run.problem.points(forest.excess()),
            self.blend
        );
        is_answer_due.then(|| forest.kind())
    }

    fn proof_size(&self, instance: &Instance) -> usize {
        instance.demands().len() + self.forest.as_ref().map_or(0, Forest::size)
    }

    /// The forest, if it has the lowest bound of all so far, and its certificate is asked for.
    fn best_forest(&self, run: &Run<'_>) -> Option<&Forest> {
        self.forest.as_ref().filter(|forest| is_wanted(run, forest.kind()) && forest.value() <= self.value())
    }

    /// Has the best proof checked, if it is better than the certificate.
    pub fn submit(&mut self, run: &Run<'_>) {
        let (size, is_best) = (self.proof_size(run.problem.instance), self.best_forest(run).is_some());
        match (self.forest.as_ref().filter(|_| is_best), self.earlier.take()) {
            (Some(forest), _) => {
                self.checks.submit(run, (forest.value(), forest.kind()), size, || vec![forest.proof(&run.problem)])
            }
            (None, Some(Claim { value, kind, size, proof })) => {
                self.checks.submit(run, (value, kind), size, || vec![proof])
            }
            (None, None) => {}
        }
    }
}
