//! Long calls. Each runs on a thread of its own, while the caller's waits without the GIL and attends to signals,
//! the log and callbacks.

use crate::logs;
use cachemip::StopSignal;
use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError};
use pyo3::prelude::*;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

/// How often the caller's thread wakes.
const TURN: Duration = Duration::from_millis(20);
/// As a main thread has.
const STACK_BYTES: usize = 8 << 20;

struct Job<T> {
    stop: StopSignal,
    result: Receiver<T>,
}

impl<T: Send + 'static> Job<T> {
    fn start(py: Python<'_>, work: impl FnOnce(StopSignal) -> T + Send + 'static) -> PyResult<Self> {
        logs::start(py)?;
        let (stop, (sender, result)) = (StopSignal::new(), mpsc::channel());
        let signal = stop.clone();
        std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || drop(sender.send(work(signal))))?;
        Ok(Self { stop, result })
    }

    /// Waits for one turn.
    fn wait(&mut self, py: Python<'_>) -> PyResult<Option<T>> {
        let result = &mut self.result;
        match py.detach(move || result.recv_timeout(TURN)) {
            Ok(result) => Ok(Some(result)),
            Err(RecvTimeoutError::Timeout) => Ok(None),
            Err(RecvTimeoutError::Disconnected) => Err(PyRuntimeError::new_err("cachemip failed; this is a bug")),
        }
    }
}

impl<T> Drop for Job<T> {
    fn drop(&mut self) {
        self.stop.stop();
    }
}

/// Runs work that has nothing to show before its end. Ctrl-C raises at once, and leaves it to stop by itself.
pub(crate) fn run<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(StopSignal) -> PyResult<T> + Send + 'static,
) -> PyResult<T> {
    let mut job = Job::start(py, work)?;
    loop {
        let result = job.wait(py)?;
        py.check_signals().and_then(|()| logs::forward(py))?;
        if let Some(result) = result {
            return result;
        }
    }
}

/// Runs work that returns its best so far when it is stopped, and calls `attend` meanwhile. Ctrl-C only stops it. Any
/// other exception, from `attend` or from a signal's handler, also stops it and is returned beside the result.
pub(crate) fn search<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(StopSignal) -> PyResult<T> + Send + 'static,
    mut attend: impl FnMut() -> PyResult<()>,
) -> PyResult<(T, Option<PyErr>)> {
    let (mut job, mut failure) = (Job::start(py, work)?, None);
    loop {
        let result = job.wait(py)?;
        let attended = py.check_signals().and_then(|()| logs::forward(py));
        if let Err(error) = attended.and_then(|()| if job.stop.is_stopped() { Ok(()) } else { attend() }) {
            if !error.is_instance_of::<PyKeyboardInterrupt>(py) {
                failure.get_or_insert(error);
            } else if !job.stop.is_stopped() {
                log::warn!(target: "cachemip", "interrupted, so the result is the best so far");
            }
            job.stop.stop();
        }
        if let Some(result) = result {
            let _ = logs::forward(py);
            return Ok((result?, failure));
        }
    }
}
