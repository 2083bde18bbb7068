//! The worker process's own side: it solves what comes on standard input, until that closes.

use super::Ending;
use super::messages::{Reply, Request};
use super::thread::Solving;
use crate::run::workers::{WORKER_VERSION, read_frame, write_frame};
use std::io;
use std::sync::mpsc;
use std::time::Duration;

/// A busy worker speaks at least this often, so that one that has been stopped is noticed.
const PULSE: Duration = Duration::from_millis(100);

/// Serves a caller of this version. Any other gets only the worker's version.
pub(crate) fn serve(caller: &str) -> io::Result<()> {
    write_frame(io::stdout(), WORKER_VERSION.as_bytes())?;
    if caller != WORKER_VERSION {
        return Err(io::Error::other(format!("this worker is of version {WORKER_VERSION}, not {caller}")));
    }
    step_back();
    let (sender, requests) = mpsc::channel();
    std::thread::Builder::new().spawn(move || {
        while read_frame(io::stdin(), usize::MAX).is_ok_and(|frame| sender.send(frame).is_ok()) {}
        // SAFETY: the caller has gone, and `_exit` ends HiGHS without running destructors under it.
        unsafe { libc::_exit(0) }
    })?;
    let send = |reply: &Reply| write_frame(io::stdout(), &postcard::to_stdvec(reply).map_err(io::Error::other)?);
    for frame in requests {
        let request: Request = postcard::from_bytes(&frame).map_err(io::Error::other)?;
        drop(frame);
        let solving = Solving::start(request);
        loop {
            let reply = solving.as_ref().map_err(String::clone).and_then(|solving| solving.listen(PULSE));
            let reply = reply.unwrap_or_else(|cause| Reply::End(Ending::Failed(cause), 0));
            send(&reply)?;
            if matches!(reply, Reply::End(..)) {
                break;
            }
        }
        write_frame(io::stdout(), &[])?;
    }
    Ok(())
}

/// Leaves stop signals to the caller, and is the first to go when memory runs out: the caller holds the result.
fn step_back() {
    // SAFETY: these calls change only this process's own signals and limits.
    #[cfg(unix)]
    unsafe {
        for signal in [libc::SIGINT, libc::SIGTERM] {
            libc::signal(signal, libc::SIG_IGN);
        }
        libc::setrlimit(libc::RLIMIT_CORE, &libc::rlimit { rlim_cur: 0, rlim_max: 0 });
    }
    #[cfg(target_os = "linux")]
    let _ = std::fs::write("/proc/self/oom_score_adj", "1000");
}
