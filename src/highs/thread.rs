//! One solve on a thread of its own, which its caller can walk away from.

use super::messages::{Reply, Request};
use super::solver;
use crate::run::workers::join_soon;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread::{Builder, JoinHandle};
use std::time::Duration;

/// HiGHS recurses deeply.
const STACK: usize = 16 << 20;

/// Dropping it asks HiGHS to stop, which it does when it next looks.
pub(super) struct Solving {
    replies: Receiver<Reply>,
    is_dropped: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Solving {
    pub fn start(request: Request) -> Result<Self, String> {
        let ((sender, replies), is_dropped) = (mpsc::channel(), Arc::<AtomicBool>::default());
        let stop = is_dropped.clone();
        let solve = move || solver::solve(request, &|reply| drop(sender.send(reply)), &|| stop.load(Relaxed));
        let thread = Builder::new().stack_size(STACK).spawn(solve);
        let thread = thread.map_err(|error| format!("there is no memory for its thread: {error}"))?;
        Ok(Self { replies, is_dropped, thread: Some(thread) })
    }

    /// The next reply, or [`Reply::Busy`] if none comes in time.
    pub fn listen(&self, time: Duration) -> Result<Reply, String> {
        match self.replies.recv_timeout(time) {
            Err(RecvTimeoutError::Timeout) => Ok(Reply::Busy),
            received => received.map_err(|_| "its thread ended early".into()),
        }
    }
}

impl Drop for Solving {
    fn drop(&mut self) {
        self.is_dropped.store(true, Relaxed);
        if let Some(thread) = self.thread.take() {
            join_soon(thread);
        }
    }
}
