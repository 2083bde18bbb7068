//! Ctrl-C, SIGTERM and SIGHUP: the first asks for the best result so far, and a later one ends the process.

use super::Context;
use crate::error::{Error, ErrorKind, Result};
use crate::problem::Instance;
use crate::run::StopSignal;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::{flag, low_level};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

/// Signals within this many milliseconds of the first are the same request: `timeout` signals a process and
/// then its group.
const TOGETHER: u64 = 200;

pub(super) fn catch() -> Result<StopSignal> {
    static FIRST: AtomicU64 = AtomicU64::new(u64::MAX);
    let (stop, began) = (StopSignal::new(), Instant::now());
    for signal in [SIGINT, SIGTERM, SIGHUP].into_iter().filter(|&signal| signal != SIGHUP || !is_ignored(signal)) {
        let stop = stop.clone();
        let handle = move || {
            let now = began.elapsed().as_millis() as u64;
            stop.stop();
            // Nobody who closes a terminal asks to lose the result.
            if now.saturating_sub(FIRST.fetch_min(now, Relaxed)) > TOGETHER && signal != SIGHUP {
                low_level::exit(128 + signal);
            }
        };
        // SAFETY: the handler only reads the clock, uses atomics and calls `_exit`, which are all safe in one.
        unsafe { low_level::register(signal, handle) }
            .map_err(|error| Error::new(ErrorKind::Io, format!("cannot handle signals: {error}")))?;
    }
    Ok(stop)
}

/// As `nohup` leaves SIGHUP.
fn is_ignored(signal: i32) -> bool {
    // SAFETY: all zeros are a valid action, and with no new one the call only fills in the present one.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
    }
}

/// Reads the instance of a long run, and catches signals from then on. A file is soon read, so
/// signals are caught during that too; a pipe may never end, so there they still end the process.
pub(super) fn read_and_catch(context: &Context, path: &Path) -> Result<(Instance, StopSignal)> {
    let early = path.is_file().then(catch).transpose()?;
    let instance = context.instance(path)?;
    Ok((instance, early.map_or_else(catch, Ok)?))
}

/// Turns a write past the limit on file size into an error, where it would kill the process.
pub(super) fn report_oversized_writes() {
    let _ = flag::register(SIGXFSZ, std::sync::Arc::default());
}
