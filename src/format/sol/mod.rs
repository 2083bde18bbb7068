//! Other solvers' solutions to a model that `export` wrote. docs/solvers.md lists the formats.

mod documents;
mod listings;
mod tables;
mod values;

use super::Source;
use super::lines::Lines;
use crate::error::{ErrorKind, Result};
use crate::model::{Formulation, Size};
use crate::problem::{Instance, Placement};
use values::Values;

pub(crate) use values::NEGATE_HINT;

/// A file may have this many lines for each variable and row of the largest model, and this many others.
const MOST_LINES: (u64, u64) = (5, 100_000);

#[derive(Debug)]
pub(crate) struct Decoded {
    /// It has been checked against the instance.
    pub placement: Placement,
    /// The solver could have saved something and saved nothing, as if it had minimised.
    pub looks_minimised: bool,
}

/// Reads a solution file. Unless the model `has_variables`, it need not list any.
pub(crate) fn read(instance: &Instance, source: Source<'_>, has_variables: bool) -> Result<Decoded> {
    let largest = Size::of(instance, Formulation::Textbook);
    let mut reader = Reader {
        lines: Lines::new(source.strict(false), ErrorKind::Submission)?,
        lines_left: MOST_LINES.0 * (largest.binaries + largest.continuous + largest.rows) + MOST_LINES.1,
        values: Values::new(instance),
    };
    reader.require("a solver's solution")?;
    let first = reader.lines.text().into_owned();
    match first.as_str() {
        "Model status" => reader.highs_raw(),
        "Columns" => reader.highs_pretty(),
        _ if first.starts_with("Problem:") => reader.glpk(),
        _ if first.starts_with('<') => reader.cplex(),
        _ if first.starts_with('{') => reader.gurobi(),
        _ if first.starts_with("c Problem:") || first.contains(": Number of columns") => Err(reader
            .lines
            .error("this style numbers the variables and does not name them")
            .hint("write it with `glpsol -o`, or in HiGHS's style 0")),
        _ => reader.listing(),
    }?;
    reader.values.finish(has_variables).map_err(|error| reader.lines.locate(error))
}

struct Reader<'a> {
    lines: Lines<'a>,
    lines_left: u64,
    values: Values<'a>,
}

impl Reader<'_> {
    fn advance(&mut self) -> Result<bool> {
        let too_many =
            || self.lines.too_large("the file is past the limit: it has more lines than any model of this instance");
        self.lines_left = self.lines_left.checked_sub(1).ok_or_else(too_many)?;
        self.lines.advance()
    }

    fn require(&mut self, what: &str) -> Result<()> {
        if self.advance()? { Ok(()) } else { Err(self.lines.ended(what)) }
    }

    /// Takes in a variable that stands on this line.
    fn variable(&mut self, name: &str, value: &str) -> Result<()> {
        self.values.set(name, value).map_err(|error| self.lines.locate(error))
    }

    /// Whether the line gives a status or an objective. Fails if it says that there is no solution.
    fn header(&mut self) -> Result<bool> {
        const FAILURES: [&str; 7] = [
            "infeasible",
            "unbounded",
            "no solution",
            "no integer solution",
            "not solved",
            "undefined",
            "integer empty",
        ];
        let text = self.lines.text().to_ascii_lowercase();
        if !text.starts_with('#') && (text == "none" || FAILURES.iter().any(|failure| text.contains(failure))) {
            return Err(self.lines.error(format!("the solver found no solution: {}", self.lines.quoted())));
        }
        let mut words = text.split([' ', '\t', ':', '=']).filter(|word| !word.is_empty());
        let first = words.next().unwrap_or_default();
        let is_objective = text.contains("objective value") || matches!(first, "objective" | "obj");
        if is_objective && !text.contains("bound") {
            self.values.objective = words.rev().find_map(|word| word.parse().ok());
        }
        Ok(is_objective || matches!(first, "status" | "solution" | "optimal" | "total"))
    }
}
