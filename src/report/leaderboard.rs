//! A leaderboard as text for a terminal, as CSV and as a page.

use super::html::{Frame, bar, render};
use super::scale::reach;
use super::table::{self, Table, inert};
use super::wording::distance;
use super::{charts, percent};
use crate::compare::Unused;
use crate::compare::leaderboard::{Leaderboard, Round, Team};
use crate::error::Result;
use crate::format::printable;
use crate::problem::gap;
use serde_json::{Value, json};

fn verdict(board: &Leaderboard) -> String {
    let Some(first) = board.teams.first() else { return "No file belongs to a team and an instance.".into() };
    let lead = match board.teams.iter().filter(|team| team.rank == 1).count() {
        1 if board.teams.len() == 1 => format!("{} has", printable(&first.name)),
        1 => format!("{} leads with", printable(&first.name)),
        tied => format!("{tied} teams lead with"),
    };
    format!("{lead} a total of {}{}", first.total, distance(first.total, board.best_score, board.bound))
}

/// A team's score for an instance, or why it has none.
fn cell(team: &Team, round: &Round) -> String {
    let lack = if team.errors.contains_key(&round.name) { "invalid" } else { "-" };
    team.scores[&round.name].map_or_else(|| lack.into(), |score| score.to_string())
}

pub(crate) fn text(board: &Leaderboard) -> String {
    let names = board.instances.iter().map(|round| &round.name[..]);
    let mut table = Table::new(&["team", "rank", "total", "gap"].into_iter().chain(names).collect::<Vec<_>>());
    for team in &board.teams {
        let cells = [team.name.clone(), team.rank.to_string(), team.total.to_string(), percent(team.gap)];
        table.row(cells.into_iter().chain(board.instances.iter().map(|round| cell(team, round))));
    }
    let best =
        ["best known".into(), String::new(), board.best_score.to_string(), percent(gap(board.best_score, board.bound))];
    let bound = ["bound".into(), String::new(), board.bound.to_string(), String::new()];
    table.row([]);
    table.row(best.into_iter().chain(board.instances.iter().map(|round| round.best_score.to_string())));
    table.row(bound.into_iter().chain(board.instances.iter().map(|round| round.bound.to_string())));

    let invalid = board.teams.iter().flat_map(|team| team.errors.values()).map(|error| format!("invalid: {error}"));
    let unmatched = board.unmatched.iter().map(|file| format!("unmatched: {}: {}", file.name, file.reason));
    let notes: String = invalid.chain(unmatched).map(|note| printable(&note) + "\n").collect();
    format!("{}\n\n{table}{}{notes}", verdict(board), if notes.is_empty() { "" } else { "\n" })
}

pub(crate) fn csv(board: &Leaderboard) -> String {
    let names: Vec<_> = board.instances.iter().map(|round| inert(&round.name)).collect();
    let headings =
        ["name", "rank", "total", "bound", "gap"].into_iter().chain(names.iter().map(String::as_str)).chain(["errors"]);
    let record = |team: &Team| {
        let gap = team.gap.map_or_else(String::new, |gap| format!("{gap:.8}"));
        let first = [inert(&team.name), team.rank.to_string(), team.total.to_string(), board.bound.to_string(), gap];
        let score = |round: &Round| team.scores[&round.name].map(|score| score.to_string()).unwrap_or_default();
        let errors = team.errors.values().map(String::as_str).collect::<Vec<_>>().join("; ");
        first.into_iter().chain(board.instances.iter().map(score)).chain([inert(&errors)]).collect()
    };
    table::csv(&headings.collect::<Vec<_>>(), board.teams.iter().map(record))
}

pub(crate) fn page(name: &str, board: &Leaderboard) -> Result<String> {
    let totals: Vec<_> = board.teams.iter().map(|team| team.total).collect();
    let reach = reach(totals.iter().map(|total| board.bound - total));
    let team = |team: &Team| {
        let result = |round: &Round| {
            let note = team.errors.get(&round.name).or(team.files.get(&round.name)).map(|note| printable(note));
            let gap = team.scores[&round.name].map(|score| percent(gap(score, round.bound)));
            json!({ "score": cell(team, round), "gap": gap, "note": note })
        };
        json!({
            "name": printable(&team.name),
            "rank": team.rank,
            "total": team.total,
            "gap": percent(team.gap),
            "bar": bar(board.bound - team.total, reach),
            "results": board.instances.iter().map(result).collect::<Value>(),
            "lacks": team.scores.values().filter(|score| score.is_none()).count(),
        })
    };
    let round = |round: &Round| {
        let mut value = json!(round);
        value["name"] = printable(&round.name).into();
        value["top"] = board.teams.iter().filter_map(|team| team.scores[&round.name]).max().into();
        value
    };
    let unused = |file: &Unused| json!({ "name": printable(&file.name), "reason": printable(&file.reason) });
    render(Frame::Page, include_str!("pages/leaderboard.html"), || {
        Ok(json!({
            "name": printable(name),
            "verdict": verdict(board),
            "bound": board.bound,
            "best": board.best_score,
            "reach": reach,
            "field": charts::field(&totals, board.best_score, board.bound)?,
            "teams": board.teams.iter().map(team).collect::<Value>(),
            "instances": board.instances.iter().map(round).collect::<Value>(),
            "unused": board.unmatched.iter().chain(&board.passed_over).map(unused).collect::<Value>(),
        }))
    })
}
