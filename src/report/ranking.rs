//! A comparison as text for a terminal, and as CSV.

use super::percent;
use super::table::{self, Table};
use super::wording::{list, verdict};
use crate::compare::{Comparison, Entry};
use crate::format::printable;

pub(crate) fn text(comparison: &Comparison) -> String {
    let mut table = Table::new(&["entry", "rank", "score", "gap", "behind", "used", ""]).left_aligned_last();
    let mut losses = String::new();
    for entry in &comparison.entries {
        let Some(standing) = &entry.standing else {
            let reason = entry.error.iter().map(|error| format!("invalid: {error}"));
            table.row([entry.name.clone()].into_iter().chain(["-"; 5].map(String::from)).chain(reason));
            continue;
        };
        table.row([
            entry.name.clone(),
            standing.rank.to_string(),
            standing.score.to_string(),
            percent(standing.gap),
            standing.behind.to_string(),
            format!("{:.1}%", 100.0 * standing.capacity_used),
        ]);
        if standing.behind > 0 && !entry.own {
            let lost = &standing.losses;
            losses += &format!(
                "\nWhere {} loses\n  space    {} MB unused, {} MB in {} copies that serve nobody\n  videos   {}\n  caches   {}\n",
                printable(&entry.name),
                lost.unused_mb,
                lost.idle_mb,
                lost.idle_copies,
                list(&lost.videos),
                list(&lost.caches),
            );
        }
    }
    format!("{}\n\n{table}{losses}", verdict(comparison))
}

const HEADINGS: [&str; 14] = [
    "name",
    "valid",
    "error",
    "bound",
    "rank",
    "score",
    "gap",
    "behind",
    "capacity_used",
    "unused_mb",
    "idle_copies",
    "idle_mb",
    "worst_videos",
    "worst_caches",
];

pub(crate) fn csv(comparison: &Comparison) -> String {
    table::csv(&HEADINGS, comparison.entries.iter().map(|entry| record(entry, comparison.bound)))
}

fn record(entry: &Entry, bound: u64) -> Vec<String> {
    let error = entry.error.as_deref().unwrap_or_default();
    let mut record = vec![inert(&entry.name), entry.valid.to_string(), inert(error), bound.to_string()];
    if let Some(standing) = &entry.standing {
        let lost = &standing.losses;
        record.extend([
            standing.rank.to_string(),
            standing.score.to_string(),
            standing.gap.map_or_else(String::new, |gap| format!("{gap:.8}")),
            standing.behind.to_string(),
            format!("{:.6}", standing.capacity_used),
            lost.unused_mb.to_string(),
            lost.idle_copies.to_string(),
            lost.idle_mb.to_string(),
            list(&lost.videos),
            list(&lost.caches),
        ]);
    }
    record.resize(HEADINGS.len(), String::new());
    record
}

/// Text that a spreadsheet does not take for a formula.
fn inert(text: &str) -> String {
    let text = printable(text);
    if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text }
}
