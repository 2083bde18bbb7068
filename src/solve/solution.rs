//! What a run returns.

use crate::certificate::Certificate;
use crate::problem::Placement;
use std::fmt;

/// Why a run ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The score equals the bound.
    Optimal,
    /// The gap asked for was reached.
    GapLimit,
    /// The time ran out.
    TimeLimit,
    /// The work limit was reached.
    WorkLimit,
    /// The stop signal was given.
    Interrupted,
    /// The method ran to its end without a proof.
    Finished,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Optimal => "optimal",
            Self::GapLimit => "gap-limit",
            Self::TimeLimit => "time-limit",
            Self::WorkLimit => "work-limit",
            Self::Interrupted => "interrupted",
            Self::Finished => "finished",
        })
    }
}

/// The best placement of a run, and how far from optimal it can be.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Solution {
    /// Why the run ended.
    pub status: Status,
    /// The best placement found.
    pub placement: Placement,
    /// Its score.
    pub score: u64,
    /// No placement scores more. This is the certificate's bound, or a lower one that branch and
    /// bound or HiGHS proved without a certificate.
    pub bound: u64,
    /// Given when the gap is above 1%: about where the bound would end with unlimited time. It is
    /// an estimate and proves nothing. Near `score`, it says that the gap is the bound's, and near
    /// `bound`, that it is the placement's or the relaxation's own.
    pub estimated_bound: Option<u64>,
    /// The proof of the lowest certified bound.
    pub certificate: Certificate,
    /// How long the run took.
    pub seconds: f64,
    /// For each cache, an estimate of the points that one more MB there would be worth.
    pub(crate) prices: Vec<f64>,
    /// What the certificate came from.
    pub(crate) relaxation: crate::run::BoundKind,
    pub(crate) tally: Option<crate::search::per_cache::Tally>,
}

impl Solution {
    /// `(bound - score) / score`: zero when both are zero, `None` when only the score is.
    pub fn gap(&self) -> Option<f64> {
        crate::problem::gap(self.score, self.bound)
    }
}
