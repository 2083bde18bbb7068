//! Reads text a line at a time, split into fields, with errors that name file and line.

use super::source::{Source, read_error};
use crate::error::{Error, ErrorKind, Result};
use crate::problem::limits::check_id;
use std::io::{self, BufRead, BufReader, Read};

/// Room for a million sizes of eight digits, twice over.
const LONGEST_LINE: usize = 20 << 20;
/// A file may be this large plus [`BYTES_PER_FIELD`] for each field so far, so endless blanks end.
const FREE_BYTES: u64 = 24 << 20;
const BYTES_PER_FIELD: u64 = 64;
/// No file may hold more blank lines than this, plus four for each line with content.
const FREE_BLANK_LINES: u64 = 1_000_000;

pub(super) struct Lines<'a> {
    name: String,
    kind: ErrorKind,
    pub strict: bool,
    text: BufReader<Box<dyn Read + 'a>>,
    line: Vec<u8>,
    fields: Vec<(u32, u32)>,
    /// The fields as numbers, if [`Self::take_numbers`] has read the line.
    numbers: Vec<u64>,
    pub number: u64,
    after_cr: bool,
    bytes_left: u64,
    blanks_left: u64,
}

impl<'a> Lines<'a> {
    /// `kind` is the class of the errors that the content causes.
    pub fn new(source: Source<'a>, kind: ErrorKind) -> Result<Self> {
        Ok(Self {
            name: source.name.clone(),
            kind,
            strict: source.strict,
            text: BufReader::with_capacity(1 << 16, source.into_text(kind)?),
            line: Vec::new(),
            fields: Vec::new(),
            numbers: Vec::new(),
            number: 0,
            after_cr: false,
            bytes_left: FREE_BYTES,
            blanks_left: FREE_BLANK_LINES,
        })
    }

    /// Moves to the next line that is not blank. False at the end of the file.
    pub fn advance(&mut self) -> Result<bool> {
        loop {
            self.number += 1;
            if self.take_numbers() {
                return self.check_padding(self.line.len()).map(|()| true);
            }
            let end = self.read_line()?;
            let length = self.line.len();
            // A certificate's checksum covers its very bytes.
            if !self.strict && self.kind != ErrorKind::Certificate {
                self.unpaste();
            }
            self.split();
            if end.is_none() && self.line.is_empty() {
                return Ok(false);
            }
            self.check_padding(length)?;
            if [b"<<<<<<<", b"=======", b">>>>>>>", b"|||||||"].iter().any(|m| self.line.starts_with(*m)) {
                return Err(self.error(format!("a merge-conflict marker, {}; resolve the conflict", self.quoted())));
            }
            if self.strict {
                self.check_letter(end)?;
            }
            if !self.fields.is_empty() {
                return Ok(true);
            }
        }
    }

    /// Reads, splits and parses in one pass the kind of line that nearly all are: numbers that fit in 64 bits, one space
    /// apart, up to an LF that is in the buffer already. For any other line it returns false, and consumes nothing.
    fn take_numbers(&mut self) -> bool {
        const MOST_DIGITS: u32 = u64::MAX.ilog10();
        self.fields.clear();
        self.numbers.clear();
        let (buffer, mut start, mut number) = (self.text.buffer(), 0, 0u64);
        for (at, &byte) in (0..).zip(buffer) {
            if byte.is_ascii_digit() {
                number = number.wrapping_mul(10).wrapping_add((byte - b'0').into());
                continue;
            } else if !matches!(byte, b' ' | b'\n') || !(1..=MOST_DIGITS).contains(&(at - start)) {
                break;
            }
            self.fields.push((std::mem::replace(&mut start, at + 1), at));
            self.numbers.push(std::mem::take(&mut number));
            if byte == b'\n' {
                buffer[..at as usize].clone_into(&mut self.line);
                self.text.consume(start as usize);
                self.after_cr = false;
                return true;
            }
        }
        self.numbers.clear();
        false
    }

    /// Reads up to a line end, and returns that byte.
    fn read_line(&mut self) -> Result<Option<u8>> {
        self.line.clear();
        // If reading fails, a hint for the error must not find the fields of the line before.
        self.fields.clear();
        loop {
            let buffer = match self.text.fill_buf() {
                Ok([]) => return Ok(None),
                Ok(buffer) => buffer,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) => return Err(self.locate(read_error(self.kind, &error))),
            };
            if std::mem::take(&mut self.after_cr) && buffer[0] == b'\n' {
                self.text.consume(1);
                continue;
            }
            let stop = buffer.iter().position(|byte| matches!(byte, b'\n' | b'\r' | 0));
            let (length, end) = (stop.unwrap_or(buffer.len()), stop.map(|at| buffer[at]));
            self.line.extend_from_slice(&buffer[..length]);
            self.text.consume(length + usize::from(end.is_some()));
            if end == Some(0) {
                return Err(self.error("a NUL byte: this is not a text file"));
            }
            if self.line.len() > LONGEST_LINE {
                return Err(self.too_large(format!("the line is past the limit of {} MiB", LONGEST_LINE >> 20)));
            }
            if end.is_some() {
                self.after_cr = end == Some(b'\r');
                return Ok(end);
            }
        }
    }

    /// Turns non-breaking spaces into spaces, and drops a terminal's colour codes.
    fn unpaste(&mut self) {
        if !self.line.iter().any(|&byte| byte == 0x1b || byte == 0xa0) {
            return;
        }
        let (pasted, is_utf8) = (self.line.clone(), str::from_utf8(&self.line).is_ok());
        let mut rest = &pasted[..];
        self.line.clear();
        while let [first, after @ ..] = rest {
            let (byte, next) = match (first, after) {
                (0xc2, [0xa0, next @ ..]) => (Some(b' '), next),
                (0xa0, _) if !is_utf8 => (Some(b' '), after),
                (0x1b, [b'[', code @ ..]) => {
                    match &code[code.iter().take_while(|byte| matches!(byte, b'0'..=b';')).count()..] {
                        [b'm' | b'K', next @ ..] => (None, next),
                        _ => (Some(*first), after),
                    }
                }
                _ => (Some(*first), after),
            };
            self.line.extend(byte);
            rest = next;
        }
    }

    fn split(&mut self) {
        let mut start = 0;
        for field in self.line.split(u8::is_ascii_whitespace) {
            let end = start + field.len() as u32;
            if end > start {
                self.fields.push((start, end));
            }
            start = end + 1;
        }
    }

    fn check_padding(&mut self, length: usize) -> Result<()> {
        let bytes = self.bytes_left + BYTES_PER_FIELD * self.fields.len() as u64;
        let bytes = bytes.checked_sub(length as u64 + 1);
        let blanks = (self.blanks_left + if self.fields.is_empty() { 0 } else { 5 }).checked_sub(1);
        (self.bytes_left, self.blanks_left) = bytes.zip(blanks).ok_or_else(|| {
            self.too_large("the file is past the limit on padding: it is nearly all blank space or filler")
        })?;
        Ok(())
    }

    /// A missing final newline is no breach: two of the official instances lack one.
    fn check_letter(&self, end: Option<u8>) -> Result<()> {
        let breach = if end == Some(b'\r') {
            "the line ends in CR or CRLF, not LF"
        } else if self.fields.is_empty() {
            "a blank line"
        } else if self.line.iter().any(|&byte| byte != b' ' && byte.is_ascii_whitespace()) {
            "a tab or form feed, where fields are separated by one space"
        } else if self.line.split(|&byte| byte == b' ').any(<[u8]>::is_empty) {
            "an extra space, where fields are separated by one space"
        } else {
            return Ok(());
        };
        Err(self.error(format!("not in the contest's strict format: {breach}")))
    }

    /// Moves to the next line, which must exist.
    pub fn require(&mut self, what: impl Fn() -> String) -> Result<()> {
        if self.advance()? { Ok(()) } else { Err(self.ended(&what())) }
    }

    /// The error for a file that ends where `what` belongs.
    pub fn ended(&self, what: &str) -> Error {
        let state = if self.number == 1 { "is empty" } else { "is cut short" };
        self.error(format!("the file {state}: expected {what}, found the end of the file"))
    }

    /// Checks that the line is `count` fields long.
    pub fn expect_fields(&self, count: usize, what: impl Fn() -> String) -> Result<()> {
        if self.len() == count {
            return Ok(());
        }
        let numbers = if count == 1 { "1 number".into() } else { format!("{count} numbers") };
        let expected = format!("expected {} ({numbers})", what());
        let (found, text) = (self.len(), self.quoted());
        let wordy = |i| self.field(i).iter().any(u8::is_ascii_alphabetic);
        Err(if (count..found).any(wordy) && !(0..count).any(wordy) {
            self.error(format!("{expected}, found text after the numbers: {text}"))
                .hint("remove any explanations, such as those beside the contest's worked example")
        } else if self.line.iter().any(|byte| matches!(byte, b',' | b';')) {
            self.error(format!("{expected}, found {found}: {text}")).hint("only spaces separate numbers")
        } else {
            self.error(format!("{expected}, found {found}: {text}"))
        })
    }

    /// The number of fields on the line.
    pub fn len(&self) -> usize {
        self.fields.len()
    }

    /// A field of the line, or nothing past its end.
    pub fn field(&self, index: usize) -> &[u8] {
        self.fields.get(index).map_or(&[], |&(start, end)| &self.line[start as usize..end as usize])
    }

    pub fn is_numeric(&self) -> bool {
        (0..self.len()).all(|index| self.field(index).iter().all(u8::is_ascii_digit))
    }

    /// A field as a whole number that is not negative.
    #[inline]
    pub fn integer(&self, index: usize, what: &str) -> Result<u64> {
        self.numbers.get(index).map_or_else(|| self.parse(index, what), |&number| Ok(number))
    }

    fn parse(&self, index: usize, what: &str) -> Result<u64> {
        let field = self.field(index);
        let digit = |value: u64, &byte: &u8| {
            value.checked_mul(10)?.checked_add(byte.is_ascii_digit().then(|| byte - b'0')?.into())
        };
        if let Some(value) = field.iter().try_fold(0, digit).filter(|_| !field.is_empty()) {
            return Ok(value);
        }
        let numeric = std::str::from_utf8(field).is_ok_and(|text| text.parse::<f64>().is_ok_and(f64::is_finite));
        let fault = match field {
            [] => return Err(self.error(format!("expected {what}, found the end of the line"))),
            _ if field.iter().all(u8::is_ascii_digit) => "is too large for 64 bits",
            [b'-', ..] if numeric => "is negative",
            [b'+', ..] if numeric => "has a sign; write digits only",
            _ if numeric => "is a decimal number, not a whole number",
            _ => "is not a number",
        };
        Err(self.error(format!("expected {what}, but {} {fault}", quote(field))))
    }

    /// A field as the id of one of `count` videos, caches or endpoints.
    pub fn id(&self, index: usize, what: &str, count: usize) -> Result<u32> {
        let id = self.integer(index, what).or_else(|_| self.integer(index, &format!("the {what}'s id")))?;
        check_id(self.kind, what, id, count).map_err(|error| self.locate(error))
    }

    /// The number of the line, counted from 1.
    pub fn number(&self) -> u64 {
        self.number
    }

    pub fn text(&self) -> std::borrow::Cow<'_, str> {
        String::from_utf8_lossy(self.line.trim_ascii())
    }

    /// With any tabs at its ends, which may stand for empty cells.
    pub fn untrimmed(&self) -> String {
        String::from_utf8_lossy(&self.line).into()
    }

    /// The line as an error shows it.
    pub fn quoted(&self) -> String {
        quote(self.line.trim_ascii())
    }

    pub fn error(&self, cause: impl Into<String>) -> Error {
        self.locate(Error::new(self.kind, cause))
    }

    pub fn too_large(&self, cause: impl Into<String>) -> Error {
        self.locate(Error::new(ErrorKind::TooLarge, cause))
    }

    /// Places an error on this line.
    pub fn locate(&self, error: Error) -> Error {
        error.in_file(&self.name).at_line(self.number)
    }
}

pub(super) fn quote(text: &[u8]) -> String {
    const SHOWN: usize = 60;
    let start = String::from_utf8_lossy(&text[..text.len().min(SHOWN)]);
    let rest = if text.len() > SHOWN { "..." } else { "" };
    format!("\"{}{rest}\"", super::printable(&start))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each line's number, text, and fields as numbers or as errors.
    fn read(text: &str) -> Vec<(u64, String, Vec<String>)> {
        let (mut lines, mut all) =
            (Lines::new(Source::reader("a", text.as_bytes()), ErrorKind::Instance).unwrap(), Vec::new());
        while lines.advance().unwrap() {
            let fields = (0..=lines.len()).map(|index| format!("{:?}", lines.integer(index, "a number")));
            all.push((lines.number(), lines.text().into(), fields.collect()));
        }
        all
    }

    #[test]
    fn the_pass_for_plain_numbers_reads_what_the_general_one_does() {
        let words =
            ["0", "7", "007", "9999999999999999999", "18446744073709551615", "18446744073709551616", "", "x", "-1"];
        let rng = &mut fastrand::Rng::with_seed(0);
        let mut line =
            |_| (0..rng.usize(..4)).map(|_| words[rng.usize(..words.len())]).collect::<Vec<_>>().join(" ") + "\n";
        // It is longer than the buffer, and no line that ends in CRLF is plain.
        let text: String = (0..10_000).map(&mut line).collect();
        assert_eq!(read(&text), read(&text.replace('\n', "\r\n")));
    }
}
