//! Ctrl-C, SIGTERM and a closed terminal: the first asks for the best result so far, and a later one ends the process.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

pub(super) use system::report_oversized_writes;

use super::Context;
use crate::error::{Error, ErrorKind, Result};
use crate::problem::Instance;
use crate::run::StopSignal;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

/// Signals within this many milliseconds of the first are the same request: `timeout` signals a process and
/// then its group.
const TOGETHER: u64 = 200;

/// What a handler does. It only reads the clock, uses atomics and calls `_exit`, which are all safe in one.
#[derive(Debug, Clone)]
struct Handler {
    stop: StopSignal,
    began: Instant,
}

impl Handler {
    /// `signal` is `None` for a terminal that was closed. Nobody who does that asks to lose the result.
    fn handle(&self, signal: Option<i32>) {
        static FIRST: AtomicU64 = AtomicU64::new(u64::MAX);
        let now = self.began.elapsed().as_millis() as u64;
        self.stop.stop();
        if now.saturating_sub(FIRST.fetch_min(now, Relaxed)) > TOGETHER
            && let Some(signal) = signal
        {
            // SAFETY: it ends the process without running any of its code.
            unsafe { libc::_exit(128 + signal) }
        }
    }
}

pub(super) fn catch() -> Result<StopSignal> {
    let stop = StopSignal::new();
    system::install(Handler { stop: stop.clone(), began: Instant::now() })
        .map_err(|error| Error::new(ErrorKind::Io, format!("cannot handle signals: {error}")))?;
    Ok(stop)
}

/// Reads the instance of a long run, and catches signals from then on. A file is soon read, so
/// signals are caught during that too; a pipe may never end, so there they still end the process.
pub(super) fn read_and_catch(context: &Context, path: &Path) -> Result<(Instance, StopSignal)> {
    let early = path.is_file().then(catch).transpose()?;
    let instance = context.instance(path)?;
    Ok((instance, early.map_or_else(catch, Ok)?))
}
