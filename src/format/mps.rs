//! The free MPS format.

use super::Style;
use super::lp::{PLACEHOLDER, PLACEHOLDER_ROW};
use crate::model::Program;
use crate::problem::Jagged;
use std::io::{self, Write};

/// A negated program has no `OBJSENSE`.
pub(crate) fn write(program: &Program, style: Style, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "* Cache placement. The objective is the total time saved, in milliseconds.")?;
    // CBC reads fixed columns unless the name line says otherwise.
    writeln!(out, "NAME cachemip FREE")?;
    if !style.negate {
        writeln!(out, "OBJSENSE\n    MAX")?;
    }
    writeln!(out, "ROWS\n N saved")?;
    if program.columns.is_empty() {
        let row = PLACEHOLDER_ROW;
        return writeln!(out, " L {row}\nCOLUMNS\n {PLACEHOLDER} saved 0 {row} 1\nRHS\n rhs {row} 0\nENDATA");
    }
    for row in &program.rows {
        writeln!(out, " L {}", row.rule)?;
    }
    write_columns(program, style, out)?;
    writeln!(out, "RHS")?;
    for row in program.rows.iter().filter(|row| row.limit > 0) {
        writeln!(out, " rhs {} {}", row.rule, row.limit)?;
    }
    writeln!(out, "BOUNDS")?;
    for variable in program.columns.iter().map(|column| column.variable) {
        match style.is_binary(variable) {
            true => writeln!(out, " BV bounds {variable}")?,
            false => writeln!(out, " UP bounds {variable} 1")?,
        }
    }
    writeln!(out, "ENDATA")
}

fn write_columns(program: &Program, style: Style, out: &mut dyn Write) -> io::Result<()> {
    let entries = (0u32..)
        .zip(program.terms.rows())
        .flat_map(|(row, terms)| terms.iter().map(move |term| (term.column as usize, (row, term.factor))));
    let entries = Jagged::group(program.columns.len(), entries);
    let binaries = program.columns.partition_point(|column| style.is_binary(column.variable));
    writeln!(out, "COLUMNS")?;
    if binaries > 0 {
        writeln!(out, " binaries 'MARKER' 'INTORG'")?;
    }
    for (index, (column, entries)) in program.columns.iter().zip(entries.rows()).enumerate() {
        writeln!(out, " {} saved {}", column.variable, style.sign() * column.saving as i64)?;
        for &(row, factor) in entries.iter().filter(|entry| entry.1 != 0) {
            writeln!(out, " {} {} {factor}", column.variable, program.rows[row as usize].rule)?;
        }
        if index + 1 == binaries {
            writeln!(out, " binaries_end 'MARKER' 'INTEND'")?;
        }
    }
    Ok(())
}
