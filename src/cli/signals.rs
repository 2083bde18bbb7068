//! Ctrl-C and SIGTERM: the first asks for the best result so far, and a second ends the process.

use super::Context;
use crate::error::{Error, ErrorKind, Result};
use crate::problem::Instance;
use crate::run::StopSignal;
use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::flag;
use std::path::Path;

pub(super) fn catch() -> Result<StopSignal> {
    let stop = StopSignal::new();
    for signal in [SIGINT, SIGTERM] {
        // Handlers run in this order, so the first one sees the flag only on the second signal.
        flag::register_conditional_shutdown(signal, 128 + signal, stop.0.clone())
            .and_then(|_| flag::register(signal, stop.0.clone()))
            .map_err(|error| Error::new(ErrorKind::Io, format!("cannot handle signals: {error}")))?;
    }
    Ok(stop)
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
