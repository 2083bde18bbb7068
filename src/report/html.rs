//! The report page: one file that needs no network and runs no script.

use super::wording::{list, verdict};
use super::{Moment, charts, percent};
use crate::compare::{Comparison, Entry};
use crate::error::{Error, ErrorKind, Result};
use crate::format::printable;
use crate::problem::Instance;
use crate::solve::Solution;
use minijinja::Environment;
use minijinja::value::Serde;
use serde_json::{Value, json};

pub(crate) fn page(
    name: &str,
    instance: &Instance,
    comparison: &Comparison,
    solution: &Solution,
    history: &[Moment],
) -> Result<String> {
    let render = || -> std::result::Result<String, Box<dyn std::error::Error>> {
        let loads: Vec<u64> = comparison.best.contents().map(|(_, videos)| instance.load(videos)).collect();
        let fills: Vec<f64> =
            loads.iter().map(|&load| 100.0 * load as f64 / f64::from(instance.capacity().max(1))).collect();
        let cache = |(cache, videos): (crate::problem::CacheId, &[crate::problem::VideoId])| {
            let index = cache.index();
            let (fill, price) = (format!("{:.1}%", fills[index]), format!("{:.4}", solution.prices[index]));
            json!({ "id": index, "videos": videos.len(), "load": loads[index], "fill": fill, "price": price })
        };
        let standings = comparison.entries.iter().filter_map(|entry| entry.standing.as_ref());
        let furthest = standings.map(|standing| comparison.bound - standing.score).max().unwrap_or(0);
        let context = json!({
            "name": printable(name),
            "version": env!("CARGO_PKG_VERSION"),
            "videos": instance.videos().len(),
            "endpoints": instance.endpoints().len(),
            "capacity": instance.capacity(),
            "verdict": verdict(comparison),
            "score": comparison.best_score,
            "bound": comparison.bound,
            "certified": comparison.certified_bound,
            "entries": comparison.entries.iter().map(|e| entry(e, comparison.bound, furthest)).collect::<Value>(),
            "course": charts::course(history, solution.seconds)?,
            "fills": charts::fills(&fills)?,
            "prices": charts::prices(&solution.prices)?,
            "caches": comparison.best.contents().map(cache).collect::<Value>(),
        });
        // The ending of the name turns on HTML escaping.
        Ok(Environment::new().render_named_str("page.html", include_str!("page.html"), Serde(&context))?)
    };
    render().map_err(|error| Error::new(ErrorKind::Io, format!("cannot draw the report: {error}")))
}

fn entry(entry: &Entry, bound: u64, furthest: u64) -> Value {
    let mut value = json!(entry);
    value["name"] = printable(&entry.name).into();
    if let Some(standing) = &entry.standing {
        let short = bound - standing.score;
        value["short"] = short.into();
        value["bar"] = format!("{:.1}", 100.0 * short as f64 / furthest.max(1) as f64).into();
        value["gap"] = percent(standing.gap).into();
        value["used"] = format!("{:.1}%", 100.0 * standing.capacity_used).into();
        value["worst_videos"] = list(&standing.losses.videos).into();
        value["worst_caches"] = list(&standing.losses.caches).into();
    }
    value
}
