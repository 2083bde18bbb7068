//! Phrases that the tables and the pages share.

use super::percent;
use crate::compare::{Comparison, Move, Shortfall};
use crate::format::printable;
use crate::problem::gap;

/// The result, for the user's best entry if there is one.
pub(super) fn verdict(comparison: &Comparison) -> String {
    let (best, bound) = (comparison.best_score, comparison.bound);
    let Some((entry, standing)) = comparison.valid(false).next() else {
        let none = if comparison.entries.iter().all(|entry| entry.own) { "" } else { "No entry is valid. " };
        return format!("{none}The best score is {best}{}", distance(best, best, bound));
    };
    let lead = if comparison.valid(false).count() > 1 { "The best entry" } else { "The entry" };
    let mut verdict = format!("{lead}, {}, scores {}", printable(&entry.name), standing.score);
    verdict += &distance(standing.score, best, bound);
    if let Some((ours, reference)) = comparison.valid(true).next().filter(|_| best < bound) {
        verdict += &format!(" For reference, {} scores {}.", ours.name, reference.score);
    }
    verdict
}

/// Ends a sentence that states a score, with how far that is from the optimum, which is between `best` and `bound`.
pub(super) fn distance(score: u64, best: u64, bound: u64) -> String {
    let (left, gap) = (bound - score, percent(gap(score, bound)));
    let points = if left == 1 { "point is" } else { "points are" };
    match () {
        () if left == 0 => ", which is optimal: no placement can score more.".into(),
        () if best == bound => format!(". The optimum is {bound}, so {left} {points} left to gain (gap {gap})."),
        () => {
            format!(". No placement can score more than {bound}, so at most {left} {points} left to gain (gap {gap}).")
        }
    }
}

/// How long an entry took to make.
pub(super) fn duration(seconds: f64) -> String {
    if seconds < 1.0 { format!("{:.1} ms", 1000.0 * seconds) } else { format!("{seconds:.2} s") }
}

/// Such as `7 (-120.5), 3 (-88.0)`.
pub(super) fn list(shortfalls: &[Shortfall]) -> String {
    let listed: Vec<_> =
        shortfalls.iter().map(|shortfall| format!("{} (-{:.1})", shortfall.id, shortfall.points)).collect();
    listed.join(", ")
}

/// Such as `431210 (+12): in cache 3, add 17 and remove 4, 9`, for an entry that scores `score`.
pub(super) fn advice(found: &Move, score: u64) -> String {
    /// Longer lists are whole only in the JSON.
    const SHOWN: usize = 20;
    let cut = |mut items: Vec<String>, separator| {
        if items.len() > SHOWN {
            let more = items.split_off(SHOWN).len();
            items.push(format!("{more} more that --json lists"));
        }
        items.join(separator)
    };
    let ids = |videos: &[u32]| cut(videos.iter().map(u32::to_string).collect(), ", ");
    let changes = found.changes.iter().map(|change| {
        let removal =
            if change.remove.is_empty() { String::new() } else { format!(" and remove {}", ids(&change.remove)) };
        format!("in cache {}, add {}{removal}", change.cache, ids(&change.add))
    });
    format!("{} (+{}): {}", found.score, found.score - score, cut(changes.collect(), "; "))
}
