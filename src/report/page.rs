//! The report page of one instance.

use super::html::{Frame, bar, render};
use super::scale::reach;
use super::wording::{advice, duration, list, verdict};
use super::{Moment, charts, percent};
use crate::compare::{Comparison, Entry};
use crate::error::Result;
use crate::format::printable;
use crate::problem::{CacheId, Instance};
use crate::solve::Solution;
use serde_json::{Value, json};

pub(crate) fn page(
    frame: Frame,
    name: &str,
    instance: &Instance,
    comparison: &Comparison,
    solution: &Solution,
    history: &[Moment],
) -> Result<String> {
    let [theirs, ours] = [false, true].map(|own| comparison.valid(own).map(|entry| entry.1.score).collect::<Vec<_>>());
    // The user's entries set the scale, and ours only widen it a little.
    let (bound, first) = (comparison.bound, reach(theirs.iter().map(|score| comparison.bound - score)));
    let near = ours.iter().map(|score| bound - score).filter(|&distance| first == 0 || distance <= 2 * first);
    let reach = near.fold(first, u64::max);

    let (capacity, load) = (f64::from(instance.capacity()), |cache| instance.load(comparison.subject.videos(cache)));
    let unused: Vec<f64> = instance.caches().map(|cache| capacity - load(cache) as f64).collect();
    let cache = |cache: CacheId| {
        json!({
            "id": cache.0,
            "videos": comparison.subject.videos(cache).len(),
            "load": load(cache),
            "fill": format!("{:.1}%", 100.0 * load(cache) as f64 / capacity.max(1.0)),
            "price": format!("{:.4}", solution.prices[cache.index()]),
        })
    };
    let subject = comparison.valid(false).chain(comparison.valid(true)).next().map(|entry| printable(&entry.0.name));
    let folder = shared_folder(comparison);
    render(frame, include_str!("pages/comparison.html"), || {
        Ok(json!({
            "name": printable(name),
            "videos": instance.videos().len(),
            "endpoints": instance.endpoints().len(),
            "capacity": instance.capacity(),
            "verdict": verdict(comparison),
            "bound": bound,
            "certified": comparison.certified_bound,
            "has_theirs": !theirs.is_empty(),
            "entries": comparison.theirs_first().map(|each| entry(each, folder, (bound, reach))).collect::<Value>(),
            "folder": printable(folder),
            "reach": reach,
            "field": charts::field(&theirs, solution.score, bound)?,
            "subject": subject,
            "unused": charts::unused(&unused)?,
            "prices": charts::prices(&solution.prices)?,
            "caches": instance.caches().map(cache).collect::<Value>(),
            "course": charts::course(history, solution.seconds, theirs.first().copied())?,
        }))
    })
}

/// The folder that all the user's entries are in, which need not stand in each row.
fn shared_folder(comparison: &Comparison) -> &str {
    let names = comparison.entries.iter().filter(|entry| !entry.own).map(|entry| &entry.name[..]);
    let first = names.clone().next().unwrap_or_default();
    let mut folders = first.rmatch_indices(std::path::is_separator).map(|(at, _)| &first[..=at]);
    folders.find(|folder| names.clone().all(|name| name.starts_with(folder) && name != *folder)).unwrap_or_default()
}

fn entry(entry: &Entry, folder: &str, (bound, reach): (u64, u64)) -> Value {
    let mut value = json!(entry);
    value["name"] = printable(entry.name.strip_prefix(folder).unwrap_or(&entry.name)).into();
    value["warning"] = entry.warning.as_deref().map(printable).into();
    value["took"] = entry.seconds.map(duration).into();
    if let Some(standing) = &entry.standing {
        value["bar"] = bar(bound - standing.score, reach);
        value["gap"] = percent(standing.gap).into();
        value["used"] = format!("{:.1}%", 100.0 * standing.capacity_used).into();
        value["worst_videos"] = list(&standing.losses.videos).into();
        value["worst_caches"] = list(&standing.losses.caches).into();
        value["moves"] = standing.moves.iter().map(|found| advice(found, standing.score)).collect();
    }
    value
}
