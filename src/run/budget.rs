//! What a run may use: time, memory, threads and random numbers. Time is the wall clock, or counted work where a run
//! must repeat.

use super::lock;
use crate::kernel::knapsack::{Halt, Knapsack};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Instant;

/// Deterministic time is counted in ticks. A tick is about a nanosecond of one core.
/// The factors in the calls of [`Budget::tick`] are measured times.
pub(crate) const TICKS_PER_SECOND: f64 = 1e9;
/// The units of a work limit.
const UNITS_PER_SECOND: f64 = 1e6;

/// Asks a running [`solve`](crate::solve) or [`bound`](crate::bound) to return its best so far.
/// Clones share the signal.
///
/// ```
/// use cachemip::{Instance, Options, Source, Status, StopSignal};
///
/// let instance = Instance::read(Source::file("examples/sample.in")?)?;
/// let stop = StopSignal::new();
/// let options = Options::default().stop_signal(stop.clone());
/// stop.stop(); // at any time, and from any thread
/// assert_eq!(cachemip::solve(&instance, &options)?.status, Status::Interrupted);
/// # Ok::<(), cachemip::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct StopSignal(pub(crate) Arc<AtomicBool>);

impl StopSignal {
    /// A signal that has not been given.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives the signal.
    pub fn stop(&self) {
        self.0.store(true, Relaxed);
    }

    /// Whether the signal has been given.
    pub fn is_stopped(&self) -> bool {
        self.0.load(Relaxed)
    }
}

/// The structures that can take far more memory than the instance, each with its percentage of what there is.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Structure {
    VideoTrees = 30,
    /// Whatever a technique builds for one turn and then lets go.
    Passing = 25,
    /// For each of three: the roots of the components' trees, their open nodes and their logs.
    ComponentTrees = 7,
    Charges = 9,
}

/// Phases are planned in seconds. Under a work limit a second is so many ticks, summed over threads.
#[derive(Debug)]
pub(crate) struct Budget {
    start: Instant,
    /// What the caller had spent before the start, as on reading. It says nothing of how long the phases take.
    lead: f64,
    time_limit: f64,
    work_limit: Option<f64>,
    ticks: AtomicU64,
    stop: StopSignal,
    pub threads: usize,
    /// The bytes that there are for what grows as the run goes on.
    room: f64,
    seeds: Mutex<fastrand::Rng>,
}

impl Budget {
    /// The time limit counts from `began`, and `room` is in bytes.
    pub fn new(
        began: Instant,
        time_limit: f64,
        work_limit: Option<u64>,
        stop: StopSignal,
        threads: usize,
        room: u64,
        seed: u64,
    ) -> Self {
        let work_limit = work_limit.map(|units| units as f64 / UNITS_PER_SECOND);
        let (start, lead) = (Instant::now(), began.elapsed().as_secs_f64());
        let (ticks, seeds) = (AtomicU64::new(0), Mutex::new(fastrand::Rng::with_seed(seed)));
        Self { start, lead, time_limit: time_limit - lead, work_limit, ticks, stop, threads, room: room as f64, seeds }
    }

    /// Counts work, in rough nanoseconds.
    pub fn tick(&self, ticks: u64) {
        self.ticks.fetch_add(ticks, Relaxed);
    }

    pub fn counts_work(&self) -> bool {
        self.work_limit.is_some()
    }

    /// Seconds on the wall clock.
    pub fn elapsed(&self) -> f64 {
        self.start.elapsed().as_secs_f64()
    }

    /// The same, since the caller began.
    pub fn reported(&self) -> f64 {
        self.lead + self.elapsed()
    }

    pub fn now(&self) -> f64 {
        if self.counts_work() { self.ticks.load(Relaxed) as f64 / TICKS_PER_SECOND } else { self.elapsed() }
    }

    /// What the clock counts for these seconds of one core, if all threads share them. Counted work is that of all threads.
    pub fn in_parallel(&self, seconds: f64) -> f64 {
        if self.counts_work() { seconds } else { seconds / self.threads.min(crate::threads::count()) as f64 }
    }

    pub fn end(&self) -> f64 {
        self.work_limit.unwrap_or(self.time_limit)
    }

    pub fn left(&self) -> f64 {
        (self.end() - self.now()).max(0.0)
    }

    /// The time at which a phase ends that is given this share of what is left.
    pub fn share(&self, share: f64) -> f64 {
        self.now() + share * self.left()
    }

    /// The same, of what is left `until` then.
    pub fn share_until(&self, share: f64, until: f64) -> f64 {
        self.now() + share * (until - self.now())
    }

    /// The bytes that one kind of structure may take.
    pub fn allowance(&self, structure: Structure) -> f64 {
        self.room * structure as u8 as f64 / 100.0
    }

    /// The most (demand, cache) pairs that a technique may write out for one turn, if it wants no more than `limit`.
    pub fn most_pairs(&self, limit: usize) -> usize {
        /// What a pair takes in the largest of their forms.
        const BYTES: f64 = 100.0;
        limit.min((self.allowance(Structure::Passing) / BYTES) as usize)
    }

    /// A new stream of random numbers, drawn from the run's seed.
    pub fn rng(&self) -> fastrand::Rng {
        lock(&self.seeds).fork()
    }

    pub fn interrupted(&self) -> bool {
        self.stop.is_stopped()
    }

    pub fn out_of_time(&self) -> bool {
        self.elapsed() >= self.time_limit
    }

    /// Whether the run has been interrupted or has used up its wall-clock time.
    pub fn must_stop(&self) -> bool {
        self.interrupted() || self.out_of_time()
    }

    /// A knapsack solver that cuts a hard solve short once the run must stop.
    pub fn knapsack(&self) -> Knapsack {
        let (start, limit, stop) = (self.start, self.time_limit, self.stop.clone());
        Knapsack::until(Halt(Arc::new(move || stop.is_stopped() || start.elapsed().as_secs_f64() >= limit)))
    }

    /// Whether a phase that may last `until` then is over, or the run is.
    pub fn has_reached(&self, until: f64) -> bool {
        self.must_stop() || self.now() >= until.min(self.end())
    }

    /// [`Self::has_reached`] for use inside a parallel section, where the count of work depends on the
    /// threads' timing and is therefore ignored.
    pub fn has_reached_in_parallel(&self, until: f64) -> bool {
        self.must_stop() || (!self.counts_work() && self.elapsed() >= until)
    }

    /// A test for last steps that save a result: true once the run has had to stop for `grace`
    /// seconds, counted from the deadline or from when the test first sees the interrupt.
    pub fn grace_period(&self, grace: f64) -> impl Fn() -> bool + Sync {
        let noticed = std::sync::OnceLock::new();
        move || {
            let now = self.elapsed();
            now >= self.time_limit + grace || (self.interrupted() && now >= noticed.get_or_init(|| now) + grace)
        }
    }
}
