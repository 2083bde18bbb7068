//! The `cachemip` command, with an allocator that ends it in good order when memory runs out.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

fn main() -> std::process::ExitCode {
    WANTS_JSON.store(std::env::args_os().any(|argument| argument == "--json"), Relaxed);
    cachemip::run_command_line()
}

static WANTS_JSON: AtomicBool = AtomicBool::new(false);

/// The system's allocator. Where that fails, Rust would abort.
struct Checked;

#[global_allocator]
static ALLOCATOR: Checked = Checked;

// SAFETY: every call goes to the system's allocator as it came.
unsafe impl GlobalAlloc for Checked {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller has made the same promises to us, here and below.
        or_exit(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        or_exit(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above.
        or_exit(unsafe { System.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(block, layout) }
    }
}

#[inline]
fn or_exit(block: *mut u8) -> *mut u8 {
    if block.is_null() { out_of_memory() } else { block }
}

#[cold]
fn out_of_memory() -> ! {
    const TEXT: &str = "error: out of memory; any file that was saved before is whole\n";
    const JSON: &str = "{\"error\":\"out of memory\"}\n";
    static IS_ENDING: AtomicBool = AtomicBool::new(false);
    while IS_ENDING.swap(true, Relaxed) {
        std::thread::sleep(std::time::Duration::from_secs(1));
    }
    // SAFETY: the texts are live, and these calls neither allocate nor take a lock.
    unsafe {
        libc::write(2, TEXT.as_ptr().cast(), TEXT.len());
        if WANTS_JSON.load(Relaxed) {
            libc::write(1, JSON.as_ptr().cast(), JSON.len());
        }
        libc::_exit(2)
    }
}
