//! Whether a model can be built and solved on this machine.

use crate::error::{Error, ErrorKind, Result};
use crate::model::{Formulation, Size};
use crate::problem::Instance;

/// What a whole model is wanted for.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Use {
    Export,
    Solve,
    Relax,
}

/// Bytes per nonzero: for the description, and for HiGHS by the end of its root node.
const TO_BUILD: u64 = 70;
const TO_SOLVE: u64 = 600;
/// Past this, building the model would break the time limit, and HiGHS has no use for it.
const MOST_TO_SOLVE: u64 = 8_000_000;
/// Columns are numbered in 32 bits.
const MOST_TO_BUILD: u64 = 100_000_000;

/// Refuses a model that is too large, with its size and what to do instead.
pub(crate) fn admit(instance: &Instance, formulation: Formulation, purpose: Use) -> Result<Size> {
    let size = Size::of(instance, formulation);
    let (bytes, most, advice) = match purpose {
        Use::Export => (TO_BUILD, MOST_TO_BUILD, "export one cache with --cache ID"),
        Use::Solve => (TO_SOLVE, MOST_TO_SOLVE, "use --method auto, or --method per-cache"),
        Use::Relax => (TO_SOLVE, MOST_TO_SOLVE, "use --relaxation per-video, which is at least as strong"),
    };
    // An address-space limit binds each process alone, and HiGHS's process may run into it safely.
    let buildable = size.nonzeros * TO_BUILD <= address_space();
    if size.nonzeros <= most && size.nonzeros * bytes <= physical() && buildable {
        return Ok(size);
    }
    let gigabytes = (size.nonzeros * bytes) as f64 / 1e9;
    let cause = format!(
        "the {formulation} model is too large: {size}, which would need about {gigabytes:.1} GB of memory; {advice}"
    );
    Err(Error::new(ErrorKind::TooLarge, cause))
}

/// The machine's memory, or its container's if that is less.
fn physical() -> u64 {
    // SAFETY: `sysconf` only reads a setting.
    let [pages, page] = [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) });
    let machine = u64::try_from(pages).ok().map(|pages| pages * page as u64);
    let files = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"];
    let container = files.iter().filter_map(|file| std::fs::read_to_string(file).ok()?.trim().parse().ok());
    container.chain(machine).min().unwrap_or(u64::MAX)
}

fn address_space() -> u64 {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
    // SAFETY: the call writes only to `limit`.
    unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut limit) };
    limit.rlim_cur
}
