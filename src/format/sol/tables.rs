//! Tables that are printed for people: GLPK's, which HiGHS imitates, and HiGHS's own.

use super::Reader;
use crate::error::Result;

impl Reader<'_> {
    /// A column is `index name [* or basis status] value ...`. After a long name, it goes on on the next line.
    pub(super) fn glpk(&mut self) -> Result<()> {
        while !self.lines.text().contains("Column name") {
            self.require("the table of columns")?;
            if matches!(self.lines.field(0), b"Status:" | b"Objective:") {
                self.header()?;
            }
        }
        self.require("the line under the headings")?;
        while self.advance()? && self.is_indexed() {
            let (name, is_wrapped) = (self.word(1), self.lines.len() == 2);
            if is_wrapped {
                self.require(&format!("the value of {name}"))?;
            }
            let at = if is_wrapped { 0 } else { 2 };
            let is_marked = matches!(self.lines.field(at), b"*" | b"B" | b"NL" | b"NU" | b"NF" | b"NS");
            self.variable(&name, &self.word(at + usize::from(is_marked)))?;
        }
        Ok(())
    }

    /// A column is `index [basis status] lower upper value [dual] [type] name`, and the objective comes last.
    pub(super) fn highs_pretty(&mut self) -> Result<()> {
        self.require("the headings of the columns")?;
        while self.advance()? && self.is_indexed() {
            let words = (1..self.lines.len()).map(|field| self.word(field));
            let value = words.filter(|word| word.parse::<f64>().is_ok()).nth(2);
            self.variable(&self.word(self.lines.len() - 1), &value.unwrap_or_default())?;
        }
        while !self.lines.text().starts_with("Model status") {
            self.require("the model's status")?;
        }
        self.header()?;
        while self.advance()? {
            self.header()?;
        }
        Ok(())
    }

    fn is_indexed(&self) -> bool {
        self.lines.field(0).iter().all(u8::is_ascii_digit)
    }

    fn word(&self, field: usize) -> String {
        String::from_utf8_lossy(self.lines.field(field)).into()
    }
}
