//! A console's events on Windows.

use super::Handler;
use std::io;
use std::sync::OnceLock;
use windows_sys::Win32::System::Console::{CTRL_BREAK_EVENT, CTRL_C_EVENT, SetConsoleCtrlHandler};

/// A command catches signals once.
static HANDLER: OnceLock<Handler> = OnceLock::new();

pub(super) fn install(handler: Handler) -> io::Result<()> {
    HANDLER.set(handler).map_err(|_| io::ErrorKind::AlreadyExists)?;
    // SAFETY: the function has the type that Windows calls, and lives as long as the process.
    if unsafe { SetConsoleCtrlHandler(Some(on_event), 1) } == 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

/// Windows calls this on a thread of its own.
extern "system" fn on_event(event: u32) -> i32 {
    let is_key = matches!(event, CTRL_C_EVENT | CTRL_BREAK_EVENT);
    HANDLER.wait().handle(is_key.then_some(libc::SIGINT));
    if is_key {
        return 1;
    }
    // The console is closing, and the process would end as soon as this returned. It is given five seconds.
    loop {
        std::thread::park();
    }
}

/// Windows has no limit on file size that would kill the process.
pub(in crate::cli) fn report_oversized_writes() {}
