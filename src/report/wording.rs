//! Phrases that the table and the page share.

use super::percent;
use crate::compare::{Comparison, Shortfall};
use crate::problem::gap;

/// The result in a sentence.
pub(super) fn verdict(comparison: &Comparison) -> String {
    let (score, bound) = (comparison.best_score, comparison.bound);
    match bound - score {
        0 => format!("The best score, {score}, is optimal: no placement can score more."),
        left => format!(
            "The best score is {score} and no placement can score more than {bound}, so at most {left} {} left to gain (gap {}).",
            if left == 1 { "point is" } else { "points are" },
            percent(gap(score, bound))
        ),
    }
}

/// Such as `7 (-120.5), 3 (-88.0)`.
pub(super) fn list(shortfalls: &[Shortfall]) -> String {
    let listed: Vec<_> =
        shortfalls.iter().map(|shortfall| format!("{} (-{:.1})", shortfall.id, shortfall.points)).collect();
    listed.join(", ")
}
