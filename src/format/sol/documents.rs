//! CPLEX's XML and Gurobi's JSON.

use super::Reader;
use super::values::fault;
use crate::error::{Error, Result};
use quick_xml::events::{BytesStart, Event};
use serde_json::Value;

/// These are read whole. They may have this many bytes for each line that a file may have, and no more than this.
const MOST_BYTES: (u64, u64) = (100, 1 << 30);

impl Reader<'_> {
    /// Of several solutions, the first is the best.
    pub(super) fn cplex(&mut self) -> Result<()> {
        let text = self.whole_text()?;
        let mut xml = quick_xml::Reader::from_str(&text);
        loop {
            let taken = match xml.read_event() {
                Ok(Event::End(element)) if element.name().as_ref() == "CPLEXSolution" => return Ok(()),
                Ok(Event::Start(element) | Event::Empty(element)) => self.element(&element),
                Ok(Event::Eof) => Err(fault("the file is cut short or is not CPLEX's: expected </CPLEXSolution>")),
                Ok(_) => Ok(()),
                Err(error) => Err(fault(format!("the XML is malformed: {error}"))),
            };
            taken.map_err(|error| self.locate(error, &text, xml.buffer_position() as usize))?;
        }
    }

    fn element(&mut self, element: &BytesStart<'_>) -> Result<()> {
        let attribute = |key: &str| {
            let found = element.try_get_attribute(key).ok().flatten();
            found.map(|found| found.value.into_owned()).unwrap_or_default()
        };
        match element.name().as_ref() {
            "header" => self.values.objective = attribute("objectiveValue").parse().ok(),
            "variable" => self.values.set(&attribute("name"), &attribute("value"))?,
            _ => {}
        }
        Ok(())
    }

    pub(super) fn gurobi(&mut self) -> Result<()> {
        let text = self.whole_text()?;
        let document: Value = serde_json::from_str(&text).map_err(|error| {
            self.lines.error(format!("the JSON is malformed or cut short: {error}")).at_line(error.line() as u64)
        })?;
        // Before version 10, numbers are written as strings.
        let plain = |value: &Value| value.as_str().map_or_else(|| value.to_string(), String::from);
        self.values.objective = plain(&document["SolutionInfo"]["ObjVal"]).parse().ok();
        for variable in document["Vars"].as_array().into_iter().flatten() {
            let name = &variable["VarName"];
            let set = self.values.set(&plain(name), &plain(&variable["X"]));
            set.map_err(|error| self.locate(error, &text, text.rfind(&name.to_string()).unwrap_or(0)))?;
        }
        Ok(())
    }

    /// The file from this line on, with every line where it stands.
    fn whole_text(&mut self) -> Result<String> {
        let (mut text, mut number, most) = (String::new(), 1, (MOST_BYTES.0 * self.lines_left).min(MOST_BYTES.1));
        loop {
            text.extend((number..self.lines.number()).map(|_| '\n'));
            text += &self.lines.text();
            number = self.lines.number();
            if text.len() as u64 > most {
                return Err(self.lines.too_large(format!("the file is past the limit of {most} bytes")));
            } else if !self.advance()? {
                return Ok(text);
            }
        }
    }

    /// Places an error on the line that holds a byte of the text.
    fn locate(&self, error: Error, text: &str, byte: usize) -> Error {
        self.lines.locate(error).at_line(1 + text.bytes().take(byte).filter(|&byte| byte == b'\n').count() as u64)
    }
}
