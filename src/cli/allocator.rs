//! An allocator that ends the command in good order when memory runs out.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

static IS_COMMAND: AtomicBool = AtomicBool::new(false);
static WANTS_JSON: AtomicBool = AtomicBool::new(false);

/// The system's allocator. Where that fails, Rust would abort. It acts only once the command line runs.
#[derive(Debug)]
pub struct Allocator;

/// Call it before any other thread has started.
pub(super) fn take_charge(wants_json: bool) {
    IS_COMMAND.store(true, Relaxed);
    WANTS_JSON.store(wants_json, Relaxed);
    // glibc reserves 64 MB of addresses for each thread that allocates, which a limit on them would count as used.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if crate::run::memory::own_limits()[0] < u64::MAX {
        // SAFETY: this only changes a setting of the allocator, before any other thread has started.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
    }
}

// SAFETY: every call goes to the system's allocator as it came.
unsafe impl GlobalAlloc for Allocator {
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
    if block.is_null() && IS_COMMAND.load(Relaxed) { out_of_memory() } else { block }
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
        libc::write(2, TEXT.as_ptr().cast(), TEXT.len() as _);
        if WANTS_JSON.load(Relaxed) {
            libc::write(1, JSON.as_ptr().cast(), JSON.len() as _);
        }
        libc::_exit(2)
    }
}
