//! The CPLEX LP format.

use super::Style;
use crate::model::Program;
use std::fmt::Display;
use std::io::{self, Write};

/// Readers refuse a model without a variable, so an empty one gets this variable, fixed at 0.
pub(super) const PLACEHOLDER: &str = "nothing";
pub(super) const PLACEHOLDER_ROW: &str = "fixed";
/// Few enough to keep a line under the 255 characters that some readers allow.
const TERMS_PER_LINE: usize = 4;

pub(crate) fn write(program: &Program, style: Style, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "\\ Cache placement. The objective is the total time saved, in milliseconds.")?;
    writeln!(out, "{}", if style.negate { "Minimize" } else { "Maximize" })?;
    if program.columns.is_empty() {
        return writeln!(out, " saved: 0 {PLACEHOLDER}\nSubject To\n {PLACEHOLDER_ROW}: {PLACEHOLDER} <= 0\nEnd");
    }
    // The first variable is always named, so that the objective is never empty.
    let objective = program.columns.iter().enumerate().filter(|(index, column)| *index == 0 || column.saving > 0);
    write_sum(out, "saved", objective.map(|(_, column)| (style.sign() * column.saving as i64, column.variable)))?;

    writeln!(out, "\nSubject To")?;
    for (row, terms) in program.rows.iter().zip(program.terms.rows()) {
        let terms = terms.iter().map(|term| (term.factor.into(), program.columns[term.column as usize].variable));
        write_sum(out, row.rule, terms)?;
        writeln!(out, " <= {}", row.limit)?;
    }
    let variables = program.columns.iter().map(|column| column.variable);
    writeln!(out, "Bounds")?;
    for variable in variables.clone().filter(|&variable| !style.is_binary(variable)) {
        writeln!(out, " 0 <= {variable} <= 1")?;
    }
    if !style.relax {
        writeln!(out, "Binaries")?;
    }
    for variable in variables.filter(|&variable| style.is_binary(variable)) {
        writeln!(out, " {variable}")?;
    }
    writeln!(out, "End")
}

fn write_sum(
    out: &mut dyn Write,
    name: impl Display,
    terms: impl Iterator<Item = (i64, impl Display)>,
) -> io::Result<()> {
    write!(out, " {name}:")?;
    for (index, (factor, variable)) in terms.enumerate() {
        if index > 0 && index % TERMS_PER_LINE == 0 {
            write!(out, "\n  ")?;
        }
        let sign = match (factor < 0, index) {
            (true, _) => " -",
            (false, 0) => "",
            (false, _) => " +",
        };
        match factor.unsigned_abs() {
            1 => write!(out, "{sign} {variable}")?,
            magnitude => write!(out, "{sign} {magnitude} {variable}")?,
        }
    }
    Ok(())
}
