//! What the pages share. Each is one file that needs no network and runs no script.

use super::charts::Drawn;
use crate::error::{Error, ErrorKind, Result};
use minijinja::Environment;
use minijinja::value::Serde;
use serde_json::{Value, json};

/// What a report stands in.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Frame {
    Page,
    /// One element of another page, such as a notebook. Its styles reach nothing outside it.
    Fragment,
}

/// Fills a template that extends `base.html`.
pub(super) fn render(frame: Frame, template: &str, context: impl FnOnce() -> Drawn<Value>) -> Result<String> {
    let render = || -> Drawn<String> {
        let (mut environment, mut context) = (Environment::new(), context()?);
        context["version"] = env!("CARGO_PKG_VERSION").into();
        let base = match frame {
            Frame::Page => include_str!("pages/base.html"),
            Frame::Fragment => include_str!("pages/fragment.html"),
        };
        // The ending of each name turns HTML escaping on or off.
        environment.add_template("base.html", base)?;
        environment.add_template("style.css", include_str!("pages/style.css"))?;
        environment.add_template("parts.html", include_str!("pages/parts.html"))?;
        Ok(environment.render_named_str("page.html", template, Serde(&context))?)
    };
    render().map_err(|error| Error::new(ErrorKind::Io, format!("cannot draw the report: {error}")))
}

/// A bar for a distance from the bound, on a scale that ends at `reach`.
pub(super) fn bar(points: u64, reach: u64) -> Value {
    let width = format!("{:.1}", 100.0 * (points as f64 / reach.max(1) as f64).min(1.0));
    json!({ "points": points, "width": width, "beyond": points > reach })
}
