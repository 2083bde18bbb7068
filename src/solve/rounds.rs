//! Time is cut into rounds that grow geometrically, and the last ends at the deadline.
//!
//! Each round ends with finished searches and checked proofs. So a run that is stopped loses only its last round, and a
//! technique that starts afresh in each round still has most of its time in the last.

use crate::run::Budget;

/// A round ends at about this many times the time at which it began.
const GROWTH: f64 = 2.5;
/// No round is planned to be shorter, in seconds.
const SHORTEST: f64 = 0.001;
/// A round that is lengthened gets this many times the seconds that it needs.
const LEEWAY: f64 = 1.2;
/// It runs to the deadline instead if less than this share of its length would be left after it.
const LEAST_REST: f64 = 0.5;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Round {
    pub end: f64,
    pub is_last: bool,
    /// When the last round will end.
    pub deadline: f64,
}

impl Round {
    /// `until` is when the last round ends at the latest.
    pub fn beginning_now(budget: &Budget, until: f64) -> Self {
        // So that rounds in which nothing happens still bring a work limit closer.
        budget.tick(2000);
        Self::beginning(budget.now(), until.min(budget.end()))
    }

    /// For a round that was too short for any technique. If it is known what seconds are `needed` from `now`, it gets just
    /// those, so that the rest of the time is shared by the results of its turns. Otherwise it is joined to the next.
    pub fn lengthened(self, now: f64, needed: Option<f64>) -> Self {
        let Some(seconds) =
            needed.map(|needed| (LEEWAY * needed).max(SHORTEST)).filter(|seconds| now + seconds > self.end)
        else {
            return Self::beginning(self.end, self.deadline);
        };
        let is_last = now + (1.0 + LEAST_REST) * seconds > self.deadline;
        Self { end: if is_last { self.deadline } else { now + seconds }, is_last, ..self }
    }

    /// Rounds end at deadline / GROWTH^k. One that an overrun has left too short is joined to the next.
    fn beginning(now: f64, deadline: f64) -> Self {
        let ends = std::iter::successors(Some(deadline), |end| Some(end / GROWTH));
        let end = ends.take_while(|&end| end > now * GROWTH.sqrt() + SHORTEST).last().unwrap_or(deadline);
        Self { end, is_last: end == deadline, deadline }
    }

    /// How long it is, if it began on time.
    pub fn length(self) -> f64 {
        self.end - self.end / GROWTH
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounds_grow_and_the_last_ends_at_the_deadline() {
        let next = |round: &Round| (!round.is_last).then(|| Round::beginning(round.end, 60.0));
        let ends: Vec<_> =
            std::iter::successors(Some(Round::beginning(0.0, 60.0)), next).map(|round| round.end).collect();
        assert!(ends[0] < 0.01 && ends.last() == Some(&60.0), "{ends:?}");
        assert!(ends[1..].windows(2).all(|pair| (pair[1] / pair[0] - GROWTH).abs() < 1e-9), "{ends:?}");
        assert!(Round::beginning(0.95 * 60.0 / GROWTH, 60.0).is_last);
    }

    #[test]
    fn a_round_that_is_too_short_grows_by_what_it_needs_or_else_joins_the_next() {
        let round = Round { end: 4.0, is_last: false, deadline: 25.0 };
        let ends = [Some(2.5), Some(15.0), None].map(|needed| round.lengthened(2.0, needed));
        assert_eq!(ends.map(|round| (round.end, round.is_last)), [(5.0, false), (25.0, true), (10.0, false)]);
    }
}
