//! The lazy greedy algorithm (Minoux 1978), on the marginal saving per MB.

use super::heap::Heap;
use super::scanner::{Lookahead, RunnersUp, Scanner};
use crate::kernel::costs::price_count;
use crate::kernel::savings::padded;
use crate::problem::{CacheId, Entry, VideoId};
use crate::run::Budget;
use crate::state::State;
use foldhash::fast::RandomState;
use rayon::prelude::*;
use std::cmp::Reverse;
use std::collections::HashMap;

struct Parameters {
    /// A batch is this share of the heap, within this range. A larger one would more often be overtaken by its own videos'
    /// next copies.
    batch_share: f64,
    least_batch: usize,
    most_batch: usize,
    /// The threads share out a batch in this many pieces, each with a number of videos in this range.
    pieces: usize,
    least_piece: usize,
    most_piece: usize,
}

const PARAMETERS: Parameters = Parameters {
    batch_share: 1.0 / 32.0,
    least_batch: 64,
    most_batch: 2048,
    pieces: 16,
    least_piece: 16,
    most_piece: 128,
};

/// Adds the densest copy that the rules allow, until there is none. Returns for each cache and priced row the
/// density at which it filled up. It lists no more videos once it `is_late`, and adds no more copies once it `is_over`.
///
/// With `prices`, a density is the gain over what the copy costs, and not over its size.
///
/// A copy's gain depends only on the other copies of its video. So the heap holds each video's best cache, and an
/// entry is stale only when the rules no longer allow it. For the same reason, threads can find the next copies of a
/// whole batch of entries before the first is added. The copies are still added in the order of one thread's greedy.
pub(crate) fn fill(
    state: &mut State<'_>,
    budget: &Budget,
    prices: Option<&[f32]>,
    is_late: &(dyn Fn() -> bool + Sync),
    is_over: &dyn Fn() -> bool,
) -> Vec<f32> {
    let problem = state.problem.clone();
    let mut greedy = Greedy {
        scanner: Scanner::new(&problem, prices),
        free: free_space(state),
        state,
        heap: Heap::default(),
        runners_up: HashMap::default(),
        prices: vec![0.0; price_count(problem.instance)],
    };
    // A part of the videos at a time, which bounds the memory of the lookaheads.
    for videos in problem.instance.wanted_videos().collect::<Vec<_>>().chunks(1 << 16) {
        let mut firsts: Vec<_> = videos.iter().map(|&video| Lookahead { video, ..Lookahead::default() }).collect();
        greedy.look_ahead(budget, &mut firsts, is_late);
        firsts.into_iter().for_each(|first| greedy.queue(first));
    }
    while greedy.heap.len() > 0 && !is_over() {
        greedy.take_batch(budget, is_over);
    }
    budget.tick(greedy.scanner.work());
    greedy.prices
}

/// The bits of a video's highest density, the video, and the cache of that copy.
type Best = (u32, Reverse<VideoId>, CacheId);

struct Greedy<'a, 'b> {
    state: &'b mut State<'a>,
    scanner: Scanner<'b>,
    /// That of each cache, as the scanner takes it.
    free: Vec<f32>,
    heap: Heap<Best>,
    runners_up: HashMap<VideoId, RunnersUp, RandomState>,
    prices: Vec<f32>,
}

impl Greedy<'_, '_> {
    /// Finds the next copies on all threads, until it `is_late`.
    fn look_ahead(&mut self, budget: &Budget, all: &mut [Lookahead], is_late: &(dyn Fn() -> bool + Sync)) {
        let instance = self.state.problem.instance;
        self.scanner.most_free = self.free.iter().copied().fold(0.0, f32::max);
        let piece = (all.len() / PARAMETERS.pieces).clamp(PARAMETERS.least_piece, PARAMETERS.most_piece);
        all.par_chunks_mut(piece).filter(|_| !is_late()).for_each(|piece| {
            let mut scanner = self.scanner.fresh();
            self.state.preload(piece.iter().map(|ahead| ahead.video));
            for ahead in piece {
                // A copy that makes room in a row may let in a better one than could be found without it.
                let makes_room = |cache| instance.entries_at(ahead.video, cache).any(|entry| entry.units < 0);
                ahead.added = ahead.added.filter(|&cache| self.state.may_add(ahead.video, cache) && !makes_room(cache));
                scanner.find_next(self.state, &self.free, ahead);
            }
            budget.tick(scanner.work());
        });
    }

    fn take_batch(&mut self, budget: &Budget, is_over: &dyn Fn() -> bool) {
        let size = (PARAMETERS.batch_share * self.heap.len() as f64) as usize;
        let size = size.clamp(PARAMETERS.least_batch, PARAMETERS.most_batch);
        let batch: Vec<_> = std::iter::from_fn(|| self.heap.pop_if(|_| true)).take(size).collect();
        let mut aheads: Vec<_> = batch.iter().map(|entry| self.resume(entry.1.0, Some(entry.2))).collect();
        self.look_ahead(budget, &mut aheads, &|| false);
        for (position, (&entry, ahead)) in batch.iter().zip(aheads).enumerate() {
            if position % PARAMETERS.most_piece == 0 {
                self.state.preload(batch[position..].iter().take(PARAMETERS.most_piece).map(|entry| entry.1.0));
            }
            while let Some(higher) = self.heap.pop_if(|top| *top > entry && !is_over()) {
                self.place(higher);
                let ahead = self.resume(higher.1.0, None);
                self.scan_and_queue(ahead);
            }
            if self.place(entry) == ahead.added {
                self.queue(ahead);
            } else {
                // The runners-up were ranked for a copy that did not come, or without one that did.
                self.scan_and_queue(Lookahead { video: ahead.video, ..Lookahead::default() });
            }
        }
    }

    /// A video's lookahead, with the runners-up that it has so far.
    fn resume(&mut self, video: VideoId, added: Option<CacheId>) -> Lookahead {
        Lookahead { video, added, runners_up: self.runners_up.remove(&video).unwrap_or_default(), next: None }
    }

    /// Adds an entry's copy and returns its cache, if the rules allow it.
    fn place(&mut self, (density, Reverse(video), cache): Best) -> Option<CacheId> {
        if !self.state.may_add(video, cache) {
            note_price(self.state, (video, cache), f32::from_bits(density), &mut self.prices);
            return None;
        }
        self.state.add(video, cache);
        self.free[cache.index()] = self.state.free(cache) as f32;
        Some(cache)
    }

    fn scan_and_queue(&mut self, mut ahead: Lookahead) {
        self.scanner.find_next(self.state, &self.free, &mut ahead);
        self.queue(ahead);
    }

    fn queue(&mut self, Lookahead { video, runners_up, next, .. }: Lookahead) {
        let Some((density, cache)) = next else { return };
        self.heap.push((density, Reverse(video), cache));
        if !runners_up.is_empty() {
            self.runners_up.insert(video, runners_up);
        }
    }
}

pub(super) fn free_space(state: &State<'_>) -> Vec<f32> {
    let mut free: Vec<_> = state.problem.instance.caches().map(|cache| state.free(cache) as f32).collect();
    free.resize(padded(state.problem.instance), 0.0);
    free
}

/// Notes the density of a copy that was refused, if it is the first that its cache or a row had no room for.
fn note_price(state: &State<'_>, (video, cache): (VideoId, CacheId), density: f32, prices: &mut [f32]) {
    let (instance, size) = (state.problem.instance, state.problem.instance.footprint(video));
    let is_full = |entry: &Entry| entry.units > state.room(entry.row).max(0);
    let (position, price) = match instance.entries_at(video, cache).find(is_full) {
        Some(entry) if (size as i64) <= state.free(cache) => {
            let amount = entry.units as f32 * instance.rows()[entry.row as usize].weight;
            (padded(instance) + entry.row as usize, density * size as f32 / amount)
        }
        _ => (cache.index(), density),
    };
    if prices[position] == 0.0 && price.is_finite() {
        prices[position] = price;
    }
}
