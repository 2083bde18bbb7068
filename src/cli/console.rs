//! Standard output, standard error and the exit code.

use super::args::Global;
use crate::error::{Error, ErrorKind, Result};
use crate::format::printable;
use indicatif::MultiProgress;
use log::{Level, LevelFilter};
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::sync::LazyLock;

/// The live bar, which steps aside for each line of the log. It draws only on a terminal.
pub(super) static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

struct LogSink;

impl Write for LogSink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        BARS.suspend(|| io::stderr().write_all(bytes)).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(super) fn start_logging(global: Global) {
    let level = match global.verbose {
        _ if global.quiet => LevelFilter::Error,
        0 => LevelFilter::Info,
        1 => LevelFilter::Debug,
        _ => LevelFilter::Trace,
    };
    env_logger::Builder::new()
        .filter_module("cachemip", level)
        .parse_default_env()
        .target(env_logger::Target::Pipe(Box::new(LogSink)))
        .format(|out, record| {
            let label = match record.level() {
                Level::Error => "error: ",
                Level::Warn => "warning: ",
                Level::Info => "",
                Level::Debug | Level::Trace => "debug: ",
            };
            writeln!(out, "{label}{}", printable(&record.args().to_string()))
        })
        .init();
}

/// Writes to standard output. A reader that has gone away is no error.
pub(super) fn stream(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::new(ErrorKind::Io, format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

pub(super) fn print(text: &str) -> Result<()> {
    stream(|out| out.write_all(text.as_bytes()))
}

/// A command's answer, in both forms.
#[derive(Debug)]
#[must_use]
pub(super) struct Reply {
    pub data: serde_json::Value,
    text: String,
    /// For the log, when standard output carries a file.
    aside: String,
    /// The text is a submission that the user has not asked to see.
    is_unnamed: bool,
    error: Option<Error>,
}

impl Reply {
    /// An answer that is this object under `--json`.
    pub fn data(data: serde_json::Value) -> Self {
        Self { data, text: String::new(), aside: String::new(), is_unnamed: false, error: None }
    }

    pub fn text(self, text: impl Into<String>) -> Self {
        Self { text: text.into(), ..self }
    }

    /// Puts a placement on standard output, and moves the text to the log. `output` is what `-o` says.
    pub fn carrying(mut self, placement: &crate::problem::Placement, output: Option<&PathBuf>) -> Self {
        self.is_unnamed = output.is_none();
        let caches = placement.contents().map(|(_, videos)| videos.iter().map(|video| video.0).collect::<Vec<_>>());
        self.data["placement"] = caches.collect();
        self.aside = std::mem::replace(&mut self.text, placement.to_string());
        self
    }

    /// The answer stands, but the command has failed.
    pub fn failing(self, error: impl Into<Option<Error>>) -> Self {
        Self { error: error.into(), ..self }
    }

    pub fn deliver(mut self, global: Global) -> u8 {
        if let Some(error) = &self.error {
            self.data["error"] = error.to_string().into();
        }
        let printed = match () {
            () if global.json => print(&format!("{}\n", self.data)),
            () if self.is_unnamed => super::output::show(".out", |out| out.write_all(self.text.as_bytes())),
            () => print(&self.text),
        };
        self.aside.lines().for_each(|line| log::info!("{line}"));
        let mut code = 0;
        for error in self.error.into_iter().chain(printed.err()) {
            let (label, severity) = match error.kind() {
                ErrorKind::Submission => ("invalid", 1),
                ErrorKind::Certificate => ("rejected", 1),
                _ => ("error", 2),
            };
            // Not through the log, which RUST_LOG could silence.
            let _ = writeln!(io::stderr(), "{label}: {}", printable(&error.to_string()));
            code = code.max(severity);
        }
        code
    }
}
