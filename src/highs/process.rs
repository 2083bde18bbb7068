//! Runs a closure in a forked child, reads what it sends, and never leaves it running.
//!
//! Forking needs no helper executable, so it also works in a library user's program. The child has
//! only the forking thread, so it must not take a lock that another thread may have held: it
//! allocates (which the C library makes safe), but does not log, print or start Rust threads.

use std::io::{self, ErrorKind, Read, Write};
use std::ops::ControlFlow;
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::time::Duration;

/// The child's end of the connection.
pub(super) struct Pipe(UnixStream);

impl Pipe {
    /// Sends one frame. If the parent has gone, so does the child.
    pub fn send(&self, frame: &[u8]) {
        if (&self.0).write_all(&[&(frame.len() as u64).to_le_bytes(), frame].concat()).is_err() {
            exit_child(1);
        }
    }
}

/// Hands each frame that `work` sends to `on_frame`, until that breaks or `give_up` is true.
/// A child that ends before then has failed, and the error says how.
pub(super) fn supervise(
    work: impl FnOnce(&Pipe),
    give_up: impl Fn() -> bool,
    mut on_frame: impl FnMut(&[u8]) -> ControlFlow<()>,
) -> Result<(), String> {
    let (mut stream, mut child) = spawn(work).map_err(|error| format!("its process could not start: {error}"))?;
    let (mut received, mut chunk) = (Vec::new(), vec![0; 1 << 16]);
    let mut ended = None;
    while !give_up() {
        match stream.read(&mut chunk) {
            Ok(length) if length > 0 => received.extend_from_slice(&chunk[..length]),
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            // What a child sent just before it ended is read in one more turn.
            _ => match ended {
                Some(status) => return Err(describe(status)),
                None => ended = child.try_wait(),
            },
        }
        while let Some((length, rest)) = received.split_first_chunk() {
            let Some(frame) = rest.get(..u64::from_le_bytes(*length) as usize) else { break };
            if on_frame(frame).is_break() {
                return Ok(());
            }
            received.drain(..8 + frame.len());
        }
    }
    Ok(())
}

fn describe(status: ExitStatus) -> String {
    match status.signal() {
        Some(libc::SIGABRT | libc::SIGKILL) => format!("its process ended ({status}), most likely for lack of memory"),
        _ => format!("its process ended early ({status})"),
    }
}

fn spawn(work: impl FnOnce(&Pipe)) -> io::Result<(UnixStream, Child)> {
    let (ours, theirs) = UnixStream::pair()?;
    ours.set_read_timeout(Some(Duration::from_millis(5)))?;
    let parent = std::process::id();
    // SAFETY: the child keeps to what the module's comment allows, and never returns from here.
    match unsafe { libc::fork() } {
        -1 => Err(io::Error::last_os_error()),
        0 => {
            log::set_max_level(log::LevelFilter::Off);
            detach(parent, theirs.as_raw_fd());
            let pipe = Pipe(theirs);
            let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| work(&pipe)));
            exit_child(outcome.is_err().into())
        }
        pid => Ok((ours, Child(Some(pid)))),
    }
}

/// Ties the child's life to its parent's, and lets go of the parent's files and signals.
fn detach(parent: u32, keep: i32) {
    // SAFETY: these calls change only this process's own signals, limits and descriptors, and
    // nothing in the child uses the descriptors that are closed.
    unsafe {
        #[cfg(target_os = "linux")]
        libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
        // A terminal signals the whole group. The parent decides when the child ends.
        libc::signal(libc::SIGINT, libc::SIG_IGN);
        libc::signal(libc::SIGTERM, libc::SIG_IGN);
        libc::setrlimit(libc::RLIMIT_CORE, &libc::rlimit { rlim_cur: 0, rlim_max: 0 });
        for descriptor in (0..256).filter(|&descriptor| descriptor != keep) {
            libc::close(descriptor);
        }
    }
    if std::os::unix::process::parent_id() != parent {
        exit_child(1);
    }
    // When memory runs out, the kernel should pick this process, not the one that holds the result.
    let _ = std::fs::write("/proc/self/oom_score_adj", "1000");
}

fn exit_child(code: i32) -> ! {
    // SAFETY: `_exit` skips the parent's exit handlers and buffers, which the child must not run.
    unsafe { libc::_exit(code) }
}

/// A child that has not been reaped. Dropping it kills it.
struct Child(Option<libc::pid_t>);

impl Child {
    fn try_wait(&mut self) -> Option<ExitStatus> {
        let mut status = 0;
        // SAFETY: the status is a live integer, and the pid is our own child's.
        let reaped = unsafe { libc::waitpid(self.0?, &mut status, libc::WNOHANG) };
        // A host program that reaps children itself leaves us an error and no status.
        (reaped != 0).then(|| {
            self.0 = None;
            ExitStatus::from_raw(status)
        })
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        let Some(pid) = self.0 else { return };
        // SAFETY: the child has not been reaped, so the pid is still its own.
        unsafe {
            libc::kill(pid, libc::SIGKILL);
            while libc::waitpid(pid, std::ptr::null_mut(), 0) == -1
                && io::Error::last_os_error().kind() == ErrorKind::Interrupted
            {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frames_sent_before_a_crash_arrive_and_the_crash_is_named() {
        let mut frames = Vec::new();
        let work = |pipe: &Pipe| {
            pipe.send(b"first");
            pipe.send(&vec![7; 1 << 20]);
            std::process::abort();
        };
        let result = supervise(
            work,
            || false,
            |frame| {
                frames.push(frame.len());
                ControlFlow::Continue(())
            },
        );
        assert_eq!(frames, [5, 1 << 20]);
        assert!(result.unwrap_err().contains("SIGABRT"));
    }

    #[test]
    fn a_child_that_never_ends_is_killed() {
        let pid = std::cell::Cell::new(None);
        let work = |pipe: &Pipe| {
            pipe.send(&std::process::id().to_le_bytes());
            std::thread::sleep(Duration::from_secs(3600));
        };
        let result = supervise(
            work,
            || pid.get().is_some(),
            |frame| {
                pid.set(Some(i32::from_le_bytes(frame.try_into().unwrap())));
                ControlFlow::Continue(())
            },
        );
        assert_eq!(result, Ok(()));
        // SAFETY: signal 0 only asks whether the process exists.
        assert_eq!(unsafe { libc::kill(pid.get().unwrap(), 0) }, -1);
    }
}
