//! The best placement and bound of a run. Nothing enters unchecked.

use super::{Aim, BoundKind, Budget, Goal, Listener, Moment, Progress, lock};
use crate::certificate::{Body, Certificate, Failure, certify};
use crate::problem::{Instance, Placement, gap};
use crate::state::{Problem, State};
use std::sync::{Arc, Mutex};

#[derive(Debug, Clone)]
pub(crate) struct Best {
    /// The pins alone at first, which may be no placement at all.
    pub placement: Arc<Placement>,
    pub has_placement: bool,
    pub saved: u64,
    pub score: u64,
    pub certificate: Arc<Certificate>,
    pub relaxation: BoundKind,
    /// The lowest bound on the score that came without a certificate.
    proved: Option<u64>,
    /// Whether it is proved that there is no placement.
    pub is_infeasible: bool,
    /// When the score, the bound or that last changed.
    changed_at: f64,
}

impl Best {
    pub fn bound(&self) -> u64 {
        self.proved.map_or(self.certificate.bound, |proved| proved.min(self.certificate.bound))
    }

    /// A placement refutes an uncertified bound below it, and any claim that there is none.
    fn drop_refuted_claims(&mut self) {
        if self.proved.take_if(|proved| *proved < self.score).is_some() | (self.has_placement && self.is_infeasible) {
            log::warn!("a bound is below a placement that scores {}, so it is ignored", self.score);
            debug_assert!(false, "false bound");
            self.is_infeasible = false;
        }
    }
}

/// The sources of a run's first placements.
pub(crate) const START: &str = "start";
pub(crate) const GREEDY: &str = "greedy";

/// How long after the deadline or an interrupt a last certificate may still be checked.
const GRACE: f64 = 0.4;
/// To certify what HiGHS has proved, a run may go on for this many times as long, but only this share of its limit.
const PATIENCE: (f64, f64) = (30.0, 0.4);

/// A search that offers now and then waits these seconds, and these for each tick that judging takes.
const OFFER_SECONDS: f64 = 0.05;
const SECONDS_PER_TICK: f64 = 40e-9;

pub(crate) struct Incumbent<'a> {
    instance: &'a Instance,

    budget: &'a Budget,
    pub goal: Goal,
    listener: Option<Listener>,
    best: Mutex<Best>,
    last_offer: Mutex<f64>,
    pub history: Mutex<Vec<Moment>>,
}

impl<'a> Incumbent<'a> {
    /// Starts from the pins alone, and from a certificate that needs no search.
    pub fn new(
        problem: &Problem<'a>,
        budget: &'a Budget,
        goal: Goal,
        first: Certificate,
        listener: Option<Listener>,
    ) -> Self {
        let (instance, relaxation, is_infeasible) =
            (problem.instance, BoundKind::of(&first), first.claims_infeasible());
        let pins = Placement::from_copies(instance, instance.all_pins());
        let has_placement = instance.admits(&pins);
        let saved = if has_placement { instance.saved_by_pins(&instance.caches().collect::<Vec<_>>()) } else { 0 };
        let best = Mutex::new(Best {
            placement: Arc::new(pins),
            has_placement,
            saved,
            score: instance.score_of(saved),
            certificate: Arc::new(if goal.versions.contains(&1) { first } else { first.into_version_2(instance) }),
            relaxation,
            proved: None,
            is_infeasible,
            changed_at: 0.0,
        });
        Self { instance, budget, goal, listener, best, last_offer: Mutex::new(0.0), history: Mutex::default() }
    }

    /// Whether the best placement is what the bound is measured against. If not, it may be far from any optimum.
    pub fn seeks_placements(&self) -> bool {
        matches!(self.goal.aim, Aim::Optimum | Aim::Placement)
    }

    pub fn allows_version_2(&self) -> bool {
        self.goal.versions.contains(&2)
    }

    pub fn best(&self) -> Best {
        lock(&self.best).clone()
    }

    /// What the best placement saves, in milliseconds.
    pub fn saved(&self) -> f64 {
        lock(&self.best).saved as f64
    }

    /// The least saving that the certificate rules out. One of a kind that was not asked for rules out nothing.
    pub fn certified(&self) -> f64 {
        let (best, no_bound) = (lock(&self.best), || 2 * self.instance.score_of(self.instance.ceiling()) + 1);
        (1 + if self.wants(best.relaxation) { best.certificate.bound } else { no_bound() }) as f64
            * self.instance.point()
    }

    /// How far that is above the best placement.
    pub fn open_gap(&self) -> f64 {
        self.certified() - self.saved()
    }

    /// Whether the gap asked for has been reached, or there is no placement to find.
    pub fn is_gap_closed(&self) -> bool {
        let best = lock(&self.best);
        let is_near = gap(best.score, best.bound()).is_some_and(|gap| gap <= self.goal.gap);
        best.is_infeasible
            || (best.has_placement && (is_near || self.goal.aim == Aim::Placement) && self.wants(best.relaxation))
    }

    /// Whether nothing is left to do: the gap asked for has been reached, and an optimum has its certificate.
    pub fn is_done(&self) -> bool {
        let best = self.best();
        let lacks_proof = match best.is_infeasible {
            true => !best.certificate.claims_infeasible(),
            false => best.score == best.bound() && best.certificate.bound > best.score && self.goal.gap == 0.0,
        };
        let is_given_up = self.budget.now() >= self.end_of_patience();
        self.is_gap_closed()
            && !(lacks_proof
                && self.allows_version_2()
                && !self.goal.is_precertified
                && !is_given_up
                && self.goal.aim != Aim::Placement)
    }

    /// When the search for a certificate ends. Under rows, HiGHS may close a gap that our own bounds cannot. So they then
    /// get only a part of the time to certify it.
    pub fn end_of_patience(&self) -> f64 {
        if self.instance.rows().is_empty() || !self.is_gap_closed() {
            return f64::INFINITY;
        }
        let closed_at = lock(&self.best).changed_at;
        closed_at + (PATIENCE.0 * closed_at).min(PATIENCE.1 * self.budget.end())
    }

    /// Whether a certificate of this kind is of use. One that is not stands in only until one that is.
    pub fn wants(&self, kind: BoundKind) -> bool {
        !matches!(self.goal.aim, Aim::Certificate(Some(only)) if only != kind)
    }

    /// Whether a bound on the total saving would reach it.
    pub fn would_close(&self, saved: f64) -> bool {
        let bound = self.instance.score_of(saved as u64);
        let best = lock(&self.best);
        if best.has_placement { gap(best.score, bound).is_some_and(|gap| gap <= self.goal.gap) } else { saved < 0.0 }
    }

    /// Judges a placement, and returns what it saves. If it is valid and the best so far, it is kept. Copies that serve
    /// nobody are left out, unless a rule could need them.
    pub fn offer(&self, placement: Placement, source: &'static str) -> u64 {
        self.budget.tick(self.judging_work());
        if !self.instance.admits(&placement) {
            log::warn!("a placement from {source} is ignored, as it breaks a rule");
            debug_assert!(false, "invalid placement");
            return 0;
        }
        let (serving, saved) = self.instance.without_idle_copies(&placement);
        self.update(source, |best| {
            if saved > best.saved || !best.has_placement {
                best.placement = Arc::new(serving);
                (best.has_placement, best.saved, best.score) = (true, saved, self.instance.score_of(saved));
            }
        });
        saved
    }

    /// [`Self::offer`], unless the state is infeasible, or no better than the best placement.
    pub fn offer_state(&self, state: &State<'_>, source: &'static str) -> u64 {
        let best = self.best();
        if !state.is_feasible() {
            0
        } else if state.saved() > best.saved || !best.has_placement {
            self.offer(state.placement(), source)
        } else {
            state.saved()
        }
    }

    /// [`Self::offer`], but seldom enough that judging takes a small share of the time.
    pub fn offer_now_and_then(&self, placement: impl FnOnce() -> Placement, source: &'static str) {
        let now = self.budget.now();
        if now - *lock(&self.last_offer) > OFFER_SECONDS + SECONDS_PER_TICK * self.judging_work() as f64 {
            *lock(&self.last_offer) = now;
            self.offer(placement(), source);
        }
    }

    fn judging_work(&self) -> u64 {
        (20 * self.instance.demands().len() + self.instance.rows().len()) as u64 + self.instance.pair_count() / 8
    }

    /// Has the checker evaluate a proof, and keeps the certificate if it is the best so far.
    pub fn offer_proof(&self, proof: impl Into<Body>, kind: BoundKind) {
        let proof = match proof.into() {
            Body::Whole(proof) if !self.goal.versions.contains(&1) || self.instance.is_constrained() => {
                Body::one_group(self.instance, proof, Vec::new())
            }
            proof => proof,
        };
        let source = kind.source();
        if proof.version() > *self.goal.versions.end() || !proof.is_readable() {
            return;
        }
        let links = self.instance.pair_count() / self.instance.demands().len().max(1) as u64;
        self.budget.tick(proof.size().fields as u64 * (20 + links / 2));
        match certify(self.instance, proof, self.budget.threads, &self.budget.grace_period(GRACE)) {
            Ok(certificate) => self.update(source, |best| {
                let refutes = certificate.claims_infeasible();
                best.is_infeasible |= refutes;
                if refutes || certificate.bound < best.certificate.bound || !self.wants(best.relaxation) {
                    (best.certificate, best.relaxation) = (Arc::new(certificate), kind);
                }
            }),
            Err(Failure::Abandoned | Failure::TooLarge(_)) => {}
            Err(Failure::Rejected(cause)) => {
                log::warn!("a proof from {source} is ignored: {cause}");
                debug_assert!(false, "malformed proof");
            }
        }
    }

    /// Keeps a bound on the score that was proved without a certificate.
    pub fn offer_bound(&self, bound: u64, source: &'static str) {
        if !matches!(self.goal.aim, Aim::Certificate(_)) {
            self.update(source, |best| best.proved = Some(best.proved.map_or(bound, |proved| proved.min(bound))));
        }
    }

    pub fn offer_infeasibility(&self, source: &'static str) {
        log::debug!("the model is infeasible, by {source}");
        self.update(source, |best| best.is_infeasible = true);
    }

    fn update(&self, source: &'static str, change: impl FnOnce(&mut Best)) {
        let (mut best, facts) =
            (lock(&self.best), |it: &Best| (it.has_placement, it.score, it.bound(), it.certificate.bound));
        let (before, was_infeasible) = (facts(&best), best.is_infeasible);
        change(&mut best);
        best.drop_refuted_claims();
        if (best.score, best.bound(), best.is_infeasible) != (before.1, before.2, was_infeasible) {
            best.changed_at = self.budget.now();
        }
        let is_news = best.has_placement && before != facts(&best);
        drop(best);
        if is_news {
            self.announce(source);
        }
    }

    /// Notes the score and the bound in the history, and tells the listener.
    pub fn announce(&self, source: &'static str) {
        let (mut history, best) = (lock(&self.history), self.best());
        let (seconds, score, bound) = (self.budget.reported(), best.score, best.bound());
        if history.last().is_none_or(|last| (last.score, last.bound) != (score, bound)) {
            history.push(Moment { seconds, score, bound, source });
        }
        drop(history);
        if let Some(listener) = &self.listener {
            let Best { placement, certificate, .. } = best;
            listener(&Progress { seconds, score, bound, source, placement, certificate });
        }
    }
}
