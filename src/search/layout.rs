//! A placement under change, which knows in exact integers what each demand saves.

use crate::kernel::knapsack::{Filling, Item, Knapsack};
use crate::kernel::knapsack_items;
use crate::problem::{CacheId, Instance, Placement, VideoId};
use crate::run::Run;

/// Caches may be over capacity until [`Layout::repair`] has run.
#[derive(Debug, Clone)]
pub(crate) struct Layout<'a> {
    instance: &'a Instance,
    videos: Vec<Vec<VideoId>>,
    copies: Vec<Vec<CacheId>>,
    loads: Vec<u64>,
    /// For each demand, the saving per request at its fastest copy.
    levels: Vec<u32>,
    saved: u64,
    /// Scratch space, all false and all zero between calls.
    held: Vec<bool>,
    profits: Vec<u64>,
}

impl<'a> Layout<'a> {
    pub fn new(instance: &'a Instance, copies: impl IntoIterator<Item = (VideoId, CacheId)>) -> Self {
        let (videos, caches) = (instance.videos().len(), instance.caches().len());
        let mut layout = Self {
            instance,
            videos: vec![Vec::new(); caches],
            copies: vec![Vec::new(); videos],
            loads: vec![0; caches],
            levels: vec![0; instance.demands().len()],
            saved: 0,
            held: vec![false; caches],
            profits: vec![0; videos],
        };
        copies.into_iter().for_each(|(video, cache)| layout.list(video, cache));
        instance.videos().for_each(|video| layout.serve(video));
        layout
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
        self.copies(video).contains(&cache)
    }

    /// The free space in a cache, which is negative if it is over capacity.
    pub fn free(&self, cache: CacheId) -> i64 {
        i64::from(self.instance.capacity()) - self.loads[cache.index()] as i64
    }

    pub fn placement(&self) -> Placement {
        let copies =
            self.instance.caches().flat_map(|cache| self.videos(cache).iter().map(move |&video| (video, cache)));
        let placement = Placement::from_copies(self.instance, copies);
        debug_assert_eq!(self.instance.saved(&placement), Ok(self.saved));
        placement
    }

    fn list(&mut self, video: VideoId, cache: CacheId) {
        debug_assert!(!self.holds(video, cache));
        self.videos[cache.index()].push(video);
        self.copies[video.index()].push(cache);
        self.loads[cache.index()] += u64::from(self.instance.size(video));
    }

    pub fn add(&mut self, video: VideoId, cache: CacheId) {
        self.list(video, cache);
        self.serve(video);
    }

    pub fn remove(&mut self, video: VideoId, cache: CacheId) {
        debug_assert!(self.holds(video, cache));
        self.videos[cache.index()].retain(|&held| held != video);
        self.copies[video.index()].retain(|&holder| holder != cache);
        self.loads[cache.index()] -= u64::from(self.instance.size(video));
        self.serve(video);
    }

    fn serve(&mut self, video: VideoId) {
        let (instance, copies) = (self.instance, &self.copies[video.index()]);
        copies.iter().for_each(|cache| self.held[cache.index()] = true);
        for (demand, level) in instance.demands_of(video).iter().zip(&mut self.levels[instance.demand_span(video)]) {
            let links = if copies.is_empty() { &[] } else { instance.links(demand.endpoint) };
            let fastest = links.iter().find(|link| self.held[link.cache.index()]).map_or(0, |link| link.saving);
            self.saved = self.saved + demand.requests * u64::from(fastest) - demand.requests * u64::from(*level);
            *level = fastest;
        }
        copies.iter().for_each(|cache| self.held[cache.index()] = false);
    }

    /// What a video would save in one cache beyond what its other copies save.
    pub fn worth(&mut self, video: VideoId, cache: CacheId) -> u64 {
        let (instance, copies) = (self.instance, &self.copies[video.index()]);
        copies.iter().for_each(|cache| self.held[cache.index()] = true);
        let held = std::mem::replace(&mut self.held[cache.index()], false);
        let mut worth = 0;
        for (demand, &level) in instance.demands_of(video).iter().zip(&self.levels[instance.demand_span(video)]) {
            let clients = instance.clients(cache);
            let Ok(at) = clients.binary_search_by_key(&demand.endpoint, |client| client.0) else { continue };
            let saving = clients[at].1;
            let others = match held && saving == level {
                true if copies.len() == 1 => 0,
                true => {
                    let mut links = instance.links(demand.endpoint).iter();
                    links.find(|link| self.held[link.cache.index()]).map_or(0, |link| link.saving)
                }
                false => level,
            };
            worth += demand.requests * u64::from(saving.saturating_sub(others));
        }
        copies.iter().for_each(|cache| self.held[cache.index()] = false);
        worth
    }

    /// The knapsack of one cache with all others fixed: every video that is worth something there.
    /// Item ids are video ids. Also returns the work done.
    pub fn items(&mut self, cache: CacheId) -> (Vec<Item>, u64) {
        let instance = self.instance;
        let (mut items, mut work) = knapsack_items(instance, cache, &mut self.profits, |ask, saving| {
            ask.requests * u64::from(saving.saturating_sub(self.levels[ask.demand as usize]))
        });
        // A second copy of what the cache holds would gain nothing, so those are not listed yet.
        for video in self.videos[cache.index()].clone() {
            work += 30 * instance.demands_of(video).len() as u64;
            let item = Item { id: video.0, size: instance.size(video), profit: self.worth(video, cache) };
            items.extend((item.profit > 0).then_some(item));
        }
        (items, work)
    }

    /// Gives a cache the best filling that the other caches allow.
    pub fn refill(&mut self, cache: CacheId, knapsack: &mut Knapsack) -> Filling {
        let (items, work) = self.items(cache);
        let held = items.iter().filter(|item| self.holds(VideoId(item.id), cache));
        let current: u64 = held.map(|item| item.profit).sum();
        let filling = knapsack.solve(items, self.instance.capacity().into());
        if filling.profit > current || self.free(cache) < 0 {
            self.replace(cache, knapsack.chosen().iter().map(|&id| VideoId(id)).collect());
        }
        Filling { work: filling.work + work, ..filling }
    }

    pub fn replace(&mut self, cache: CacheId, mut videos: Vec<VideoId>) {
        videos.sort_unstable();
        for video in self.videos(cache).to_vec() {
            if videos.binary_search(&video).is_err() {
                self.remove(video, cache);
            }
        }
        for video in videos {
            if !self.holds(video, cache) {
                self.add(video, cache);
            }
        }
    }

    /// Makes the placement feasible, then refills caches until none gains or it is time to stop.
    pub fn repair(&mut self, run: &Run<'_>, until: f64) {
        let mut knapsack = Knapsack::default();
        // The fullest first: what they shed can then go to the caches that have room.
        let mut caches: Vec<_> = self.instance.useful_caches().collect();
        caches.sort_by_key(|&cache| self.free(cache));
        let overdue = run.clock.overdue(0.15);
        let mut unchanged = 0;
        for (turn, &cache) in caches.iter().cycle().enumerate() {
            let stop = if turn < caches.len() { overdue() } else { run.clock.past(until) };
            if stop || unchanged == caches.len() {
                break;
            }
            let before = self.saved;
            run.clock.tick(self.refill(cache, &mut knapsack).work);
            unchanged = if self.saved == before { unchanged + 1 } else { 1 };
        }
        self.instance.caches().for_each(|cache| self.shed(cache));
    }

    /// What would be saved if overfull caches only dropped copies. It shows what the repair adds.
    pub fn saved_after_shedding(mut self) -> u64 {
        self.instance.caches().for_each(|cache| self.shed(cache));
        self.saved
    }

    /// Drops the copies that are worth least per MB until a cache fits.
    fn shed(&mut self, cache: CacheId) {
        if self.free(cache) >= 0 {
            return;
        }
        let held = self.videos(cache).to_vec();
        let density = |video| (self.worth(video, cache) as f64 / f64::from(self.instance.size(video).max(1)), video);
        let mut videos: Vec<_> = held.into_iter().map(density).collect();
        videos.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, video) in videos {
            if self.free(cache) < 0 {
                self.remove(video, cache);
            }
        }
    }
}
