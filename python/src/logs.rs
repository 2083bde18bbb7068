//! The crate's log, on its way to Python's `logging`.
//!
//! Records wait in a queue for a thread that Python knows. No other thread ever takes the GIL, which it could do
//! while the interpreter shuts down.

use log::{Level, LevelFilter, Log, Metadata, Record};
use pyo3::prelude::*;
use std::sync::{Mutex, MutexGuard};

static WAITING: Mutex<Vec<(Level, String)>> = Mutex::new(Vec::new());

/// A process that was forked while another thread held the lock would wait for ever. It loses its log instead.
fn waiting() -> Option<MutexGuard<'static, Vec<(Level, String)>>> {
    const TRIES: usize = 1000;
    (0..TRIES).find_map(|_| WAITING.try_lock().inspect_err(|_| std::thread::yield_now()).ok())
}

struct Queue;

impl Log for Queue {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.target().starts_with("cachemip")
    }

    fn log(&self, record: &Record<'_>) {
        if self.enabled(record.metadata()) {
            let text = record.args().to_string();
            waiting().into_iter().zip([text]).for_each(|(mut queue, text)| queue.push((record.level(), text)));
        }
    }

    fn flush(&self) {}
}

fn logger(py: Python<'_>) -> PyResult<Bound<'_, PyAny>> {
    py.import("logging")?.call_method1("getLogger", ("cachemip",))
}

fn number(level: Level) -> u8 {
    match level {
        Level::Error => 40,
        Level::Warn => 30,
        Level::Info => 20,
        Level::Debug | Level::Trace => 10,
    }
}

/// Keeps the records that Python's logger now wants. The command line sets a logger of its own, so this is not done
/// on import.
pub(crate) fn start(py: Python<'_>) -> PyResult<()> {
    let _ = log::set_logger(&Queue);
    let wants_all = logger(py)?.call_method1("isEnabledFor", (number(Level::Debug),))?.is_truthy()?;
    log::set_max_level(if wants_all { LevelFilter::Debug } else { LevelFilter::Info });
    Ok(())
}

pub(crate) fn forward(py: Python<'_>) -> PyResult<()> {
    let records = waiting().map(|mut queue| std::mem::take(&mut *queue)).unwrap_or_default();
    records.into_iter().try_for_each(|(level, text)| logger(py)?.call_method1("log", (number(level), text)).map(drop))
}
