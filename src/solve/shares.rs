//! The one rule by which techniques share a round: the adaptive weights of Ropke and Pisinger (2006).
//!
//! After its turn, a technique has a *reward*: how much it is likely to close of the gap in another.
//!
//! ```text
//! reward = max(0, min(progress, most_progress · gap) − lag / patience)
//! weight ← (1 − reaction) · weight + reaction · reward
//! ```
//!
//! Its *progress* is how far its own result improved, and its *lag* is how far that result is behind the best one. Time
//! then goes by weight, first to the two sides, searches and bounds, and then within each side. At both levels a part
//! of it is split evenly, so that every technique has turns, which grow with the rounds.

use super::rounds::Round;
use crate::run::{Role, Run, Technique};
use crate::state::Problem;

struct Parameters {
    /// The share of the gap that a turn is expected to close at most. It is also the weight before the first turn.
    most_progress: f64,
    /// Weights below this share of the gap count as equal.
    least_progress: f64,
    /// For how many turns a technique may need to repeat its progress before it leads.
    patience: f64,
    reaction: f64,
    /// The share of the time that is split evenly, both between the sides and within a side.
    even: f64,
    /// A technique is admitted to a round if it needs at most this many times its share, and if all that the turns
    /// need beyond their shares is at most `most_overrun` of the round. In the last round, only a leader may need more
    /// than its share.
    most_stretch: f64,
    most_overrun: f64,
    /// Whatever earlier turns overran, a turn keeps this share of its planned time.
    least_kept: f64,
}

const PARAMETERS: Parameters = Parameters {
    most_progress: 0.25,
    least_progress: 0.005,
    patience: 3.0,
    reaction: 0.7,
    even: 0.3,
    most_stretch: 2.0,
    most_overrun: 0.1,
    least_kept: 0.7,
};

/// A technique that has what it needs, and something left to gain.
#[derive(Debug, Clone, Copy)]
pub(super) struct Ready {
    pub technique: Technique,
    /// The part of the gap that is on its side of the estimate, and so the most that it could close.
    pub headroom: f64,
    /// A turn of fewer seconds would be wasted, or overrun.
    pub shortest: f64,
    /// Its record says nothing of its next turn, as it has only begun or is about to start over.
    pub is_fresh: bool,
}

impl Ready {
    pub fn new(technique: Technique, headroom: f64, shortest: f64) -> Self {
        Self { technique, headroom, shortest, is_fresh: false }
    }
}

/// How many techniques were ready for a round, and how many of them it has room for.
#[derive(Debug, Clone, Copy)]
pub(super) struct Turns {
    pub ready: usize,
    pub given: usize,
    /// The seconds that the [`leaders`] need, if the round is too short for them.
    pub needed: Option<f64>,
}

#[derive(Debug, Clone, Copy, Default)]
struct Account {
    is_enabled: bool,
    /// None before its first turn.
    weight: Option<f64>,
    /// The seconds planned for it in this round, until it takes them.
    planned: f64,
    /// Its progress and its lag in this round.
    result: Option<(f64, f64)>,
}

#[derive(Debug)]
pub(super) struct Shares {
    accounts: [Account; Technique::COUNT],
    pub round: Round,
}

impl Shares {
    pub fn new(techniques: &[Technique], round: Round) -> Self {
        let mut accounts = [Account::default(); Technique::COUNT];
        techniques.iter().for_each(|&technique| accounts[technique as usize].is_enabled = true);
        Self { accounts, round }
    }

    pub fn is_enabled(&self, technique: Technique) -> bool {
        self.accounts[technique as usize].is_enabled
    }

    /// Shares what is left of a round.
    pub fn plan(&mut self, run: &Run<'_>, ready: impl Iterator<Item = Ready>) -> Turns {
        let round = self.round;
        let mut ready: Vec<_> = ready.filter(|rival| self.is_enabled(rival.technique)).collect();
        ready.iter().for_each(|rival| self.accounts[rival.technique as usize].update_weight(rival));
        // A later bound waits for the first search, and in the last round for any untried search that is quicker. Where
        // the bound is the only aim, the searches soon end, and are waited for.
        let is_untried = |technique: Technique| self.accounts[technique as usize].weight.is_none();
        let awaits_end = !run.incumbent.seeks_placements() && !round.is_last;
        let has_searched = !Technique::SEARCHES.into_iter().all(is_untried) && !awaits_end;
        let searches = ready.iter().filter(|rival| rival.technique.is_search());
        let searches = searches.filter(|rival| is_untried(rival.technique) || awaits_end);
        let hurdle = |search: &Ready| match (has_searched, round.is_last) {
            (false, _) => 0.0,
            (true, true) => search.shortest,
            (true, false) => f64::INFINITY,
        };
        let quickest = searches.map(hurdle).fold(f64::INFINITY, f64::min);
        let waits = |rival: &Ready| rival.technique.role() == Role::LaterBound && is_untried(rival.technique);
        ready.retain(|rival| !waits(rival) || rival.shortest < quickest);
        ready.sort_by(|a, b| self.weight(b).total_cmp(&self.weight(a)));
        for rival in &ready {
            let [weight, headroom] = [self.weight(rival), rival.headroom].map(|saved| run.problem.points(saved));
            log::trace!(
                "{} has the weight {weight:.1}, of {headroom:.1}, and needs {:.3} s",
                rival.technique.name(),
                rival.shortest
            );
        }
        let seconds = round.end - run.budget.now();
        let admitted = self.admit(&ready, seconds);
        let turns = self.split(&admitted, seconds);

        // Each has its shortest turn, and what is left goes to those whose share is more than that.
        let spare = (seconds - admitted.iter().map(|rival| rival.shortest).sum::<f64>()).max(0.0);
        let wanted: f64 = turns.iter().map(|(rival, seconds)| (seconds - rival.shortest).max(0.0)).sum();
        self.cancel_turns();
        for (rival, seconds) in turns {
            let more = (seconds - rival.shortest).max(0.0) * spare / wanted.max(f64::MIN_POSITIVE);
            self.accounts[rival.technique as usize].planned = rival.shortest + more;
        }
        let needed = leaders(&ready).map(|leader| leader.shortest).reduce(|sum, shortest| sum + shortest);
        Turns { ready: ready.len(), given: admitted.len(), needed: needed.filter(|_| admitted.is_empty()) }
    }

    /// Those that a round has room for. `ready` has the highest weight first.
    fn admit(&self, ready: &[Ready], seconds: f64) -> Vec<Ready> {
        let (mut admitted, is_last) = (Vec::<Ready>::new(), self.round.is_last);
        // A round is for its leaders, and is made longer if they do not fit. Once it has begun, it keeps its
        // length, and a leader that has a turn in it keeps that.
        let may_grow = self.waiting() == 0.0 && !is_last;
        for &leader in leaders(ready) {
            // No later round can use a search's result, so in the last it leads only if its weight is the highest.
            if is_last && admitted.iter().any(|bound| self.weight(bound) > self.weight(&leader)) {
                break;
            }
            let left = seconds - admitted.iter().map(|rival| rival.shortest).sum::<f64>();
            // Unlike the main bound, a search that is cut short still has a result.
            let may_be_cut = is_last && leader.technique.is_search();
            let has_turn = self.accounts[leader.technique as usize].planned > 0.0 && !is_last;
            if has_turn || leader.shortest < left * if may_be_cut { PARAMETERS.most_stretch } else { 1.0 } {
                admitted.push(leader);
            } else if may_grow {
                return Vec::new();
            }
        }
        if admitted.is_empty() && is_last {
            admitted.extend(leaders(ready).filter(|leader| !leader.technique.is_search()));
        }
        let stretch = if is_last { 1.0 } else { PARAMETERS.most_stretch };
        for &rival in ready {
            if admitted.iter().any(|other| other.technique == rival.technique) {
                continue;
            }
            admitted.push(rival);
            let turns = self.split(&admitted, seconds);
            let overrun: f64 = turns.iter().map(|(rival, seconds)| (rival.shortest - seconds).max(0.0)).sum();
            let own: f64 = turns.iter().filter(|turn| turn.0.technique == rival.technique).map(|turn| turn.1).sum();
            if overrun > PARAMETERS.most_overrun * seconds || rival.shortest > stretch * own {
                admitted.pop();
            }
        }
        admitted
    }

    /// The seconds of each by weight alone.
    fn split(&self, rivals: &[Ready], seconds: f64) -> Vec<(Ready, f64)> {
        let (searches, bounds): (Vec<Ready>, Vec<Ready>) = rivals.iter().partition(|rival| rival.technique.is_search());
        let sides: Vec<_> = [searches, bounds].into_iter().filter(|side| !side.is_empty()).collect();
        let weights: Vec<Vec<_>> =
            sides.iter().map(|side| side.iter().map(|rival| self.weight(rival)).collect()).collect();
        // Only the best result of a side counts.
        let side_weights: Vec<_> = weights.iter().map(|side| side.iter().copied().fold(0.0, f64::max)).collect();
        let mut turns = Vec::new();
        for ((side, weights), of_side) in sides.into_iter().zip(&weights).zip(proportions(&side_weights)) {
            turns.extend(side.into_iter().zip(proportions(weights).map(|share| seconds * of_side * share)));
        }
        turns
    }

    fn weight(&self, rival: &Ready) -> f64 {
        let weight = self.accounts[rival.technique as usize].weight;
        weight.unwrap_or(PARAMETERS.most_progress * rival.headroom).max(PARAMETERS.least_progress * rival.headroom)
    }

    /// The seconds planned for the turns that are still to come.
    pub fn waiting(&self) -> f64 {
        self.accounts.iter().map(|account| account.planned).sum()
    }

    pub fn cancel_turns(&mut self) {
        self.accounts.iter_mut().for_each(|account| account.planned = 0.0);
    }

    /// When a technique's turn ends, if it has one in this round. It shares in what earlier turns left unused or
    /// overran.
    pub fn turn(&mut self, run: &Run<'_>, technique: Technique) -> Option<f64> {
        let waiting = self.waiting();
        let planned = std::mem::take(&mut self.accounts[technique as usize].planned);
        let until = run
            .budget
            .share_until(planned / waiting, self.round.end)
            .max(run.budget.now() + PARAMETERS.least_kept * planned);
        let until = until.min(self.round.deadline);
        if planned == 0.0 || run.incumbent.is_done() || run.budget.has_reached(until) {
            return None;
        }
        log::debug!("at {:.3} s, {} has {:.3} s", run.budget.now(), technique.name(), until - run.budget.now());
        Some(until)
    }

    /// Notes the result of a turn.
    pub fn report(&mut self, problem: &Problem<'_>, technique: Technique, progress: f64, lag: f64) {
        let lag = lag.max(0.0);
        self.accounts[technique as usize].result = Some((progress, lag));
        log::debug!(
            "{} improved by {:.1}, and lags by {:.1}",
            technique.name(),
            problem.points(progress),
            problem.points(lag)
        );
    }
}

impl Account {
    /// Takes the last turn into account, and holds the weight to what is still to gain.
    fn update_weight(&mut self, rival: &Ready) {
        let Parameters { most_progress, patience, reaction, .. } = PARAMETERS;
        let most = most_progress * rival.headroom;
        if rival.is_fresh {
            (self.weight, self.result) = (None, None);
        }
        self.weight = self.weight.map(|weight| weight.min(most));
        if let Some((progress, lag)) = self.result.take() {
            let reward = (progress.min(most) - lag / patience).max(0.0);
            self.weight = Some(self.weight.map_or(reward, |weight| (1.0 - reaction) * weight + reaction * reward));
        }
    }
}

/// The main bound, and the search with the highest weight. `ready` has the highest weight first.
fn leaders(ready: &[Ready]) -> impl Iterator<Item = &Ready> {
    let main_bound = ready.iter().find(|rival| rival.technique.role() == Role::MainBound);
    main_bound.into_iter().chain(ready.iter().find(|rival| rival.technique.is_search()))
}

/// Shares that sum to 1: a part split evenly, and the rest by weight.
fn proportions(weights: &[f64]) -> impl Iterator<Item = f64> {
    let (total, count, even) = (weights.iter().sum::<f64>(), weights.len() as f64, PARAMETERS.even);
    weights
        .iter()
        .map(move |weight| if total > 0.0 { even / count + (1.0 - even) * weight / total } else { 1.0 / count })
}

#[cfg(test)]
mod tests {
    use super::Technique::{Annealing, BeliefPropagation, Joint, PerVideo};
    use super::*;
    use crate::testing::{bare_run, tiny_instance};

    /// A technique, its last progress and lag in a gap of 1000, and its shortest turn.
    type Rival = (Technique, Option<(f64, f64)>, f64);

    /// The seconds of each in a round of 10.
    fn planned<const N: usize>(is_last: bool, rivals: [Rival; N]) -> [f64; N] {
        let instance = tiny_instance(0).instance;
        let (run, round) = (bare_run(&instance, 0), Round { end: 10.0, is_last, deadline: 25.0 });
        let mut shares = Shares::new(&rivals.map(|rival| rival.0), round);
        rivals.iter().for_each(|rival| shares.accounts[rival.0 as usize].result = rival.1);
        shares.plan(&run, rivals.iter().map(|rival| Ready::new(rival.0, 1000.0, rival.2)));
        rivals.map(|rival| (100.0 * shares.accounts[rival.0 as usize].planned).round() / 100.0)
    }

    #[test]
    fn time_goes_by_weight_and_one_that_lags_still_has_a_turn() {
        // The weights are 95, the least of 5, and 95.
        let results = [(BeliefPropagation, (95.0, 0.0)), (Annealing, (50.0, 900.0)), (PerVideo, (105.0, 30.0))];
        assert_eq!(
            planned(false, results.map(|(technique, result)| (technique, Some(result), 0.0))),
            [4.08, 0.93, 5.0]
        );
    }

    #[test]
    fn a_turn_is_never_shorter_than_its_technique_can_use() {
        let rivals = |shortest| [(BeliefPropagation, Some((95.0, 0.0)), 0.0), (Annealing, Some((0.0, 0.0)), shortest)];
        assert_eq!([2.0, 4.0].map(|shortest| planned(false, rivals(shortest))), [[8.0, 2.0], [10.0, 0.0]]);
    }

    #[test]
    fn only_the_last_round_goes_ahead_without_a_leader() {
        let rivals = [(PerVideo, None, 1.0), (Annealing, None, 50.0)];
        assert_eq!([false, true].map(|is_last| planned(is_last, rivals)), [[0.0, 0.0], [10.0, 0.0]]);
    }

    #[test]
    fn in_the_last_round_a_search_that_promises_less_takes_no_more_than_its_share() {
        let rivals = [(PerVideo, Some((250.0, 0.0)), 0.0), (BeliefPropagation, Some((25.0, 0.0)), 4.0)];
        assert_eq!([false, true].map(|is_last| planned(is_last, rivals)), [[6.0, 4.0], [10.0, 0.0]]);
    }

    #[test]
    fn a_round_that_has_begun_keeps_its_leading_search() {
        let instance = tiny_instance(0).instance;
        let (run, round) = (bare_run(&instance, 0), Round { end: 10.0, is_last: false, deadline: 25.0 });
        let mut shares = Shares::new(&[BeliefPropagation], round);
        let plan = |shortest| shares.plan(&run, [Ready::new(BeliefPropagation, 1000.0, shortest)].into_iter());
        let turns = [12.0, 8.0, 12.0].map(plan).map(|turns| (turns.given, turns.needed));
        assert_eq!(turns, [(0, Some(12.0)), (1, None), (1, None)]);
    }

    #[test]
    fn the_joint_bound_waits_for_the_first_search() {
        let rivals = |result| [(Joint, None, 0.0), (Annealing, result, 0.0)];
        assert_eq!([None, Some((250.0, 0.0))].map(|result| planned(false, rivals(result))), [[0.0, 10.0], [5.0, 5.0]]);
    }
}
