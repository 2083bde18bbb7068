//! The solver's problem, and the one exact state: a placement under change, which knows in integers what each demand
//! saves and which rules it breaks. Only this decides whether a copy may be added or removed.
//!
//! Its counterpart in floating point, for one video at a time, is `kernel/facility.rs`.

mod evaluator;
mod pooled;
mod problem;
mod refill;

pub use evaluator::Evaluator;
pub(crate) use pooled::PooledView;
pub(crate) use problem::Problem;

use crate::kernel::known_sets::Caches;
use crate::problem::{CacheId, Instance, Placement, VideoId};
use smallvec::{SmallVec, smallvec};
use std::ops::Deref;

/// It always has the pins, and otherwise only open copies. It may overfill caches and break rows, as a search may pass
/// through such placements.
#[derive(Debug, Clone)]
pub(crate) struct State<'a, I = &'a Instance> {
    pub problem: Problem<'a, I>,
    /// For each cache, without its pins and in no order.
    videos: Vec<Vec<VideoId>>,
    /// For each video, with its pins, in order of cache.
    copies: Vec<Caches>,
    /// For each of those copies that is no pin, where its cache lists it.
    places: Vec<SmallVec<[u32; 4]>>,
    /// For each cache, the MB that it has left.
    free: Vec<i64>,
    /// For each demand, the saving per request at its fastest copy.
    levels: Vec<u32>,
    saved: u64,
    /// For each row, what the copies leave of its limit.
    rooms: Vec<i64>,
    /// How many capacities and rows are broken.
    broken: usize,
    /// Scratch space, all zero between calls.
    profits: Vec<u64>,
}

impl<'a, I: Deref<Target = Instance>> State<'a, I> {
    /// No copy may be repeated. Those that are not open are passed over.
    pub fn new(problem: Problem<'a, I>, copies: impl IntoIterator<Item = (VideoId, CacheId)>) -> Self {
        let instance = &*problem.instance;
        let free: Vec<_> = instance.caches().map(|cache| instance.signed_space(cache)).collect();
        let pins: Vec<Caches> = instance.videos().map(|video| instance.pins(video).collect()).collect();
        let mut state = Self {
            videos: vec![Vec::new(); instance.caches().len()],
            places: pins.iter().map(|pins| smallvec![0; pins.len()]).collect(),
            copies: pins,
            levels: vec![0; instance.demands().len()],
            saved: 0,
            rooms: instance.rows().iter().map(|row| row.limit).collect(),
            broken: instance.unmet_rows().len() + free.iter().filter(|&&free| free < 0).count(),
            free,
            profits: Vec::new(),
            problem,
        };
        for (video, cache) in copies {
            if state.problem.instance.is_open(video, cache) {
                state.list(video, cache);
            }
        }
        for (index, demand) in state.problem.instance.demands().iter().enumerate() {
            state.levels[index] = state.problem.fastest(index, state.copies(demand.video), None);
            state.saved += demand.requests * u64::from(state.levels[index]);
        }
        state
    }

    pub fn saved(&self) -> u64 {
        self.saved
    }

    pub fn videos(&self, cache: CacheId) -> &[VideoId] {
        &self.videos[cache.index()]
    }

    pub fn copies(&self, video: VideoId) -> &[CacheId] {
        &self.copies[video.index()]
    }

    pub fn holds(&self, video: VideoId, cache: CacheId) -> bool {
        self.copies(video).binary_search(&cache).is_ok()
    }

    /// For each of a video's demands, the saving per request at its fastest copy.
    pub fn levels(&self, video: VideoId) -> &[u32] {
        &self.levels[self.problem.instance.demand_span(video)]
    }

    pub fn placement(&self) -> Placement {
        let instance = &*self.problem.instance;
        let copies = instance.caches().flat_map(|cache| self.videos(cache).iter().map(move |&video| (video, cache)));
        let placement = Placement::from_copies(instance, copies.chain(instance.all_pins()));
        debug_assert_eq!(instance.without_idle_copies(&placement).1, self.saved);
        debug_assert_eq!(instance.admits(&placement), self.is_feasible());
        placement
    }

    /// Reads what adding a copy of each of these videos will. The processor overlaps these loads, and would otherwise
    /// wait for each in turn.
    pub fn preload(&self, videos: impl Iterator<Item = VideoId> + Clone) {
        use std::hint::black_box;
        let instance = &*self.problem.instance;
        for video in videos.clone() {
            black_box((self.copies(video).len(), self.places[video.index()].len(), instance.footprint(video)));
            black_box((instance.demand_span(video), instance.fixed(video).len(), instance.count_rows(video).count()));
            black_box(instance.listed_entries(video).len());
        }
        for video in videos {
            black_box((instance.demands_of(video).first().copied(), self.levels(video).first().copied()));
        }
    }

    /// What a video saves in one cache, or would save there, beyond what its other copies save.
    pub fn worth(&self, video: VideoId, cache: CacheId) -> u64 {
        let (holds, mut worth) = (self.holds(video, cache), 0);
        self.problem.visit_reached(video, cache, |at| {
            let level = self.levels[at.demand];
            let is_server = holds && at.saving == level;
            let others =
                if is_server { self.problem.fastest(at.demand, self.copies(video), Some(cache)) } else { level };
            worth += at.requests * u64::from(at.saving.saturating_sub(others));
        });
        worth
    }

    pub fn is_feasible(&self) -> bool {
        self.broken == 0
    }

    /// The MB that a cache has left, which is negative if it is over capacity.
    pub fn free(&self, cache: CacheId) -> i64 {
        self.free[cache.index()]
    }

    /// What the copies leave of a row's limit, which is negative if the row is broken.
    pub fn room(&self, row: u32) -> i64 {
        self.rooms[row as usize]
    }

    /// 1 if flipping a copy would add it, and −1 if that would remove it.
    pub fn direction(&self, video: VideoId, cache: CacheId) -> i64 {
        if self.holds(video, cache) { -1 } else { 1 }
    }

    /// The rows that flipping a copy would break, or break further.
    pub fn blocking_rows(&self, video: VideoId, cache: CacheId) -> impl Iterator<Item = u32> {
        let rows = self.problem.instance.rows_of(video, cache);
        rows.filter(move |&(row, units)| self.direction(video, cache) * units > self.room(row).max(0)).map(|it| it.0)
    }

    /// Whether the limits on a video's copies allow so many more, or fewer.
    pub fn count_allows(&self, video: VideoId, change: i64) -> bool {
        self.problem.instance.count_rows(video).all(|(row, units)| change * units <= self.room(row).max(0))
    }

    /// Whether a copy may be removed, or added once there is room: it is not fixed, and no row blocks it.
    pub fn may_flip(&self, video: VideoId, cache: CacheId) -> bool {
        self.problem.instance.is_open(video, cache) && self.blocking_rows(video, cache).next().is_none()
    }

    pub fn may_add(&self, video: VideoId, cache: CacheId) -> bool {
        let has_room = (self.problem.instance.footprint(video) as i64) <= self.free(cache);
        has_room && !self.holds(video, cache) && self.may_flip(video, cache)
    }

    /// How many of a video's copies come before this cache.
    fn rank(&self, video: VideoId, cache: CacheId) -> usize {
        self.copies(video).partition_point(|&other| other < cache)
    }

    /// [`Self::add`], without serving any demand.
    fn list(&mut self, video: VideoId, cache: CacheId) {
        debug_assert!(!self.holds(video, cache) && self.problem.instance.is_open(video, cache));
        let rank = self.rank(video, cache);
        self.copies[video.index()].insert(rank, cache);
        self.places[video.index()].insert(rank, self.videos[cache.index()].len() as u32);
        self.videos[cache.index()].push(video);
        self.count(video, cache, 1);
    }

    pub fn add(&mut self, video: VideoId, cache: CacheId) {
        self.list(video, cache);
        self.problem.visit_reached(video, cache, |at| {
            let rise = at.saving.saturating_sub(self.levels[at.demand]);
            self.levels[at.demand] += rise;
            self.saved += at.requests * u64::from(rise);
        });
    }

    pub fn remove(&mut self, video: VideoId, cache: CacheId) {
        debug_assert!(self.holds(video, cache));
        self.problem.visit_reached(video, cache, |at| {
            if at.saving == self.levels[at.demand] {
                self.levels[at.demand] = self.problem.fastest(at.demand, &self.copies[video.index()], Some(cache));
                self.saved -= at.requests * u64::from(at.saving - self.levels[at.demand]);
            }
        });
        let rank = self.rank(video, cache);
        self.copies[video.index()].remove(rank);
        let place = self.places[video.index()].remove(rank);
        self.videos[cache.index()].swap_remove(place as usize);
        if let Some(&moved) = self.videos(cache).get(place as usize) {
            let rank = self.rank(moved, cache);
            self.places[moved.index()][rank] = place;
        }
        self.count(video, cache, -1);
    }

    /// Counts a copy in the rules that it stands in. `direction` is 1 if it came, and −1 if it went.
    fn count(&mut self, video: VideoId, cache: CacheId, direction: i64) {
        let instance = &*self.problem.instance;
        let mut take = |room: &mut i64, amount: i64| {
            self.broken = self.broken + usize::from(*room < direction * amount) - usize::from(*room < 0);
            *room -= direction * amount;
        };
        take(&mut self.free[cache.index()], instance.footprint(video) as i64);
        instance.rows_of(video, cache).for_each(|(row, units)| take(&mut self.rooms[row as usize], units));
    }

    pub fn flip(&mut self, video: VideoId, cache: CacheId) {
        if self.holds(video, cache) { self.remove(video, cache) } else { self.add(video, cache) }
    }

    /// Flips all these copies if the result is feasible and saves more. Returns the gain.
    pub fn try_flips(&mut self, copies: &[(VideoId, CacheId)]) -> u64 {
        let before = self.saved;
        copies.iter().for_each(|&(video, cache)| self.flip(video, cache));
        if !self.is_feasible() || self.saved <= before {
            copies.iter().for_each(|&(video, cache)| self.flip(video, cache));
        }
        self.saved - before
    }
}
