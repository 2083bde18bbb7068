//! Solution files of HiGHS, SCIP, Gurobi and CBC, for a model that `export` wrote.
//!
//! | Solver | Header | A variable |
//! |---|---|---|
//! | HiGHS | `Model status` to `# Columns N` | `name value` |
//! | SCIP | `solution status:`, `objective value:` | `name value (obj:cost)` |
//! | Gurobi | comments | `name value` |
//! | CBC | `Optimal - objective value ...` | `index name value cost` |

use super::Source;
use super::lines::{Lines, quote};
use super::lp::PLACEHOLDER;
use crate::error::{ErrorKind, Result};
use crate::model::{Formulation, Size, Variable};
use crate::problem::limits::check_id;
use crate::problem::{CacheId, Instance, Placement, VideoId};
use std::collections::HashMap;

/// How far a binary may lie from 0 or 1. Solvers allow themselves 1e-5 or less.
const TOLERANCE: f64 = 1e-4;
/// How many headers and comments a file may hold.
const OTHER_LINES: u64 = 100_000;

/// The placement in a solution file, checked against the instance.
pub(crate) fn read(instance: &Instance, source: Source<'_>) -> Result<Placement> {
    let lines = Lines::new(source.strict(false), ErrorKind::Submission)?;
    let loads = vec![0; instance.caches().len()];
    let largest = Size::of(instance, Formulation::Textbook);
    let lines_left = largest.binaries + largest.continuous + OTHER_LINES;
    let mut reader = Reader { instance, lines, values: HashMap::new(), loads, objective: None, lines_left };
    reader.lines.require(|| "a solver's solution".into())?;
    if reader.lines.text() == "Model status" {
        reader.highs()?;
    } else {
        reader.listing()?;
    }
    let copies = reader.values.into_iter().filter_map(|(copy, placed)| placed.then_some(copy));
    let placement = Placement::from_copies(instance, copies);
    // Most of these formats have no end marker, so only the objective can show that lines are lost.
    let saved = instance.saved(&placement)?;
    match reader.objective {
        Some(objective) if (saved as f64) < objective * (1.0 - TOLERANCE) - 1.0 => Err(reader.lines.error(format!(
            "the file is cut short or is for another instance: it states an objective of {objective}, but its copies save {saved}"
        ))),
        _ => Ok(placement),
    }
}

struct Reader<'a> {
    instance: &'a Instance,
    lines: Lines<'a>,
    values: HashMap<(VideoId, CacheId), bool>,
    loads: Vec<u64>,
    objective: Option<f64>,
    lines_left: u64,
}

impl Reader<'_> {
    fn highs(&mut self) -> Result<()> {
        while !self.lines.text().starts_with("# Columns") {
            self.lines.require(|| "the \"# Columns\" section".into())?;
            self.count_line()?;
            self.header()?;
        }
        // The sparse style lists only the nonzeros, under a negated count.
        let count = String::from_utf8_lossy(self.lines.field(2)).parse::<i64>();
        let count = count
            .map_err(|_| self.lines.error(format!("expected a count of columns, found {}", self.lines.quoted())))?;
        for column in 1..=count.unsigned_abs() {
            self.lines.require(|| format!("column {column} of {}", count.unsigned_abs()))?;
            self.count_line()?;
            self.variable(0)?;
        }
        if self.lines.advance()? && !self.lines.field(0).starts_with(b"#") {
            return Err(self.lines.error(format!("lines left over after the columns: {}", self.lines.quoted())));
        }
        Ok(())
    }

    fn listing(&mut self) -> Result<()> {
        let mut variables = 0u64;
        loop {
            self.count_line()?;
            // CBC marks a value that breaks its bounds with two stars.
            let stars = usize::from(self.lines.field(0) == b"**");
            let indexed = self.lines.len() == stars + 4 && self.lines.field(stars).iter().all(u8::is_ascii_digit);
            let comment = self.lines.field(0).starts_with(b"#");
            let header = variables == 0 && self.header()?;
            if !header && !comment {
                self.variable(if indexed { stars + 1 } else { 0 })?;
                variables += 1;
            }
            if !self.lines.advance()? {
                break;
            }
        }
        if variables == 0 && self.objective != Some(0.0) {
            return Err(self.lines.error("the file is cut short or holds no solution: it lists no variable"));
        }
        Ok(())
    }

    fn count_line(&mut self) -> Result<()> {
        let too_many =
            || self.lines.too_large("the file is past the limit: it has more lines than any model of this instance");
        self.lines_left = self.lines_left.checked_sub(1).ok_or_else(too_many)?;
        Ok(())
    }

    /// Whether the line is part of a header. Fails if it says that there is no solution.
    fn header(&mut self) -> Result<bool> {
        let text = self.lines.text().to_ascii_lowercase();
        let failures = ["infeasible", "unbounded", "no solution", "no integer solution"];
        let comment = text.starts_with('#');
        if !comment && (text == "none" || failures.iter().any(|failure| text.contains(failure))) {
            return Err(self.lines.error(format!("the solver found no solution: {}", self.lines.quoted())));
        }
        let objective = text.contains("objective value") || text.starts_with("objective ");
        if objective {
            self.objective = text.split_whitespace().last().and_then(|last| last.parse().ok()).map(f64::abs);
        }
        Ok(objective || text.starts_with("solution status"))
    }

    /// Reads the name in field `at` and the value after it.
    fn variable(&mut self, at: usize) -> Result<()> {
        let lines = &self.lines;
        let name = String::from_utf8_lossy(lines.field(at));
        let variable = Variable::parse(&name);
        if variable.is_none() && name != PLACEHOLDER {
            let cause = format!("expected a variable of an exported model, such as x_v3_c0, found {}", lines.quoted());
            return Err(lines.error(cause));
        }
        let value = String::from_utf8_lossy(lines.field(at + 1)).parse::<f64>().ok().filter(|value| value.is_finite());
        let value = value
            .ok_or_else(|| lines.error(format!("expected a value for {name}, found {}", quote(lines.field(at + 1)))))?;
        let Some(Variable::Holds(video, cache)) = variable else { return Ok(()) };

        for (what, id, count) in
            [("video", video.0, self.instance.videos().len()), ("cache", cache.0, self.loads.len())]
        {
            check_id(ErrorKind::Submission, what, id.into(), count).map_err(|error| lines.locate(error))?;
        }
        let placed = value > 0.5;
        if (value - f64::from(u8::from(placed))).abs() > TOLERANCE {
            return Err(lines.error(format!("{name} is {value}, not 0 or 1: is this the solution of a relaxation?")));
        }
        if self.values.insert((video, cache), placed).is_some() {
            return Err(lines.error(format!("{name} is repeated")));
        }
        if placed {
            self.loads[cache.index()] += u64::from(self.instance.size(video));
            self.instance.check_load(cache, self.loads[cache.index()]).map_err(|error| lines.locate(error))?;
        }
        Ok(())
    }
}
