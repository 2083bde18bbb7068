//! Parts of a state that are decided anew while the rest stays: one cache as a knapsack, or any copies as a subproblem.

use super::State;
use crate::kernel::costs::add_idle_items;
use crate::kernel::knapsack::{Item, Knapsack, Multidimensional};
use crate::kernel::knapsack_items;
use crate::kernel::savings::padded;
use crate::problem::subproblem::Subproblem;
use crate::problem::{CacheId, Jagged, VideoId};
use std::collections::{HashMap, HashSet};

impl State<'_> {
    /// The problem of deciding these copies, in a feasible state.
    pub fn subproblem(&self, open: Vec<(VideoId, CacheId)>) -> Subproblem {
        let instance = self.problem.instance;
        let is_placed = |&(video, cache): &_| self.holds(video, cache) && instance.is_open(video, cache);
        let placed: HashSet<_> = open.iter().copied().filter(is_placed).collect();
        let mut freed: HashMap<CacheId, u64> = HashMap::new();
        let mut released: HashMap<u32, i64> = HashMap::new();
        for &(video, cache) in &placed {
            *freed.entry(cache).or_default() += instance.footprint(video);
            instance.rows_of(video, cache).for_each(|(row, units)| *released.entry(row).or_default() += units);
        }
        let space = |cache| self.free(cache) as u64 + freed.get(&cache).unwrap_or(&0);
        let stays = |video, cache| self.holds(video, cache) && !placed.contains(&(video, cache));
        Subproblem::new(instance, open, space, stays)
            .with_rows(instance, |row| self.room(row) + released.get(&row).unwrap_or(&0))
    }

    /// The knapsack of one cache with all others fixed: every video that is worth something there.
    /// Item ids are video ids. Also returns the work done.
    pub fn items(&mut self, cache: CacheId) -> (Vec<Item>, u64) {
        let instance = self.problem.instance;
        self.profits.resize(instance.videos().len(), 0);
        let (mut items, mut work) = knapsack_items(instance, cache, &mut self.profits, |ask, saving| {
            ask.requests * u64::from(saving.saturating_sub(self.levels[ask.demand as usize]))
        });
        // A second copy of what the cache holds would gain nothing, so those are not listed yet.
        for video in self.videos(cache).iter().copied() {
            work += 30 * instance.demands_of(video).len() as u64;
            let item = Item { id: video.0, size: instance.footprint(video), profit: self.worth(video, cache) };
            items.extend((item.profit > 0).then_some(item));
        }
        (items, work)
    }

    /// [`Self::items`] of an empty cache, as if each demand already saved at least its floor.
    pub fn items_above(&mut self, cache: CacheId, floors: &[u64]) -> (Vec<Item>, u64) {
        self.profits.resize(self.copies.len(), 0);
        knapsack_items(self.problem.instance, cache, &mut self.profits, |ask, saving| {
            let saved = floors[ask.demand as usize].max(ask.requests * u64::from(self.levels[ask.demand as usize]));
            (ask.requests * u64::from(saving)).saturating_sub(saved)
        })
    }

    /// Gives a cache the best filling that the other caches allow. Returns the work.
    pub fn refill(&mut self, cache: CacheId, knapsack: &mut Knapsack) -> u64 {
        let (items, work) = self.items(cache);
        work + self.refill_from(cache, items, &[], knapsack)
    }

    /// [`Self::refill_among`] these items and all that the cache holds. What it holds beside them is of no use.
    pub fn refill_from(
        &mut self,
        cache: CacheId,
        mut items: Vec<Item>,
        prices: &[f32],
        knapsack: &mut Knapsack,
    ) -> u64 {
        let mut listed: Vec<_> =
            items.iter().map(|item| VideoId(item.id)).filter(|&video| self.holds(video, cache)).collect();
        listed.sort_unstable();
        let idle = self.videos(cache).iter().filter(|video| listed.binary_search(video).is_err());
        items.extend(idle.map(|&video| Item { id: video.0, size: self.problem.instance.footprint(video), profit: 0 }));
        self.refill_among(cache, items, prices, knapsack)
    }

    /// Decides anew which of these items a cache holds. It keeps its other videos.
    ///
    /// No row is left more broken than it was. One that other caches share counts at its price too, if there are
    /// `prices`, or the first cache would take all its room.
    pub fn refill_among(
        &mut self,
        cache: CacheId,
        mut items: Vec<Item>,
        prices: &[f32],
        knapsack: &mut Knapsack,
    ) -> u64 {
        let instance = self.problem.instance;
        if instance.rows().is_empty() {
            let held: Vec<_> = items.iter().copied().filter(|item| self.holds(VideoId(item.id), cache)).collect();
            let space = self.free(cache) + held.iter().map(|item| item.size as i64).sum::<i64>();
            let filling = knapsack.solve(items, space.max(0) as u64);
            if filling.profit > held.iter().map(|item| item.profit).sum() || self.free(cache) < 0 {
                let mut chosen = knapsack.chosen().to_vec();
                chosen.sort_unstable();
                let gone = held.iter().filter(|item| chosen.binary_search(&item.id).is_err());
                gone.for_each(|item| self.remove(VideoId(item.id), cache));
                chosen.retain(|&id| !self.holds(VideoId(id), cache) && instance.is_open(VideoId(id), cache));
                chosen.into_iter().for_each(|id| self.add(VideoId(id), cache));
            }
            return filling.work;
        }
        add_idle_items(instance, &mut items, instance.helpful_in(cache).iter().copied());
        let mut problem = self.knapsack_under_rows(cache, &mut items, prices);
        let held: Vec<_> = items.iter().map(|item| self.holds(VideoId(item.id), cache)).collect();
        let current = problem.worth(&held).unwrap_or(f64::MIN);

        // The rows often let the best filling be.
        let (most, mut chosen) = (((1 << 61) / items.len().max(1) as u64) as f64, vec![false; items.len()]);
        let priced = (0..).zip(&items).zip(&problem.profits);
        let priced = priced.map(|((id, item), profit)| Item {
            id,
            size: item.size,
            profit: profit.min(most.max(item.profit as f64)) as u64,
        });
        let mut work = 100 * items.len() as u64 + knapsack.solve(priced, problem.limits[0].max(0) as u64).work;
        knapsack.chosen().iter().for_each(|&id| chosen[id as usize] = true);
        let better = match problem.worth(&chosen) {
            Some(worth) => (worth > current).then_some(chosen),
            None => {
                let (found, more) = problem.solve(current);
                work += more;
                found
            }
        };
        for ((item, is_held), is_chosen) in items.iter().zip(held).zip(better.unwrap_or_default()) {
            if is_held != is_chosen {
                self.flip(VideoId(item.id), cache);
            }
        }
        work
    }

    /// The knapsack of a cache, whose first row is its capacity. Items that a fixing or a limit on copies keeps as they are
    /// leave the list.
    fn knapsack_under_rows(&self, cache: CacheId, items: &mut Vec<Item>, prices: &[f32]) -> Multidimensional {
        let instance = self.problem.instance;
        items.retain(|item| {
            instance.is_open(VideoId(item.id), cache)
                && self.count_allows(VideoId(item.id), self.direction(VideoId(item.id), cache))
        });
        let price = |position: usize| prices.get(position).map_or(0.0, |&price| f64::from(price));
        let (mut limits, mut multipliers) = (vec![self.free(cache)], vec![price(cache.index())]);
        let (mut positions, mut profits, mut entries) = (HashMap::new(), Vec::new(), Jagged::default());
        let mut own = Vec::new();
        for item in &*items {
            let (video, mut profit) = (VideoId(item.id), item.profit as f64);
            own.push((0, item.size as i64));
            for entry in instance.entries_at(video, cache) {
                let caches = instance.caches_in(entry.row);
                let is_shared = caches.clone().next() != caches.clone().next_back();
                let unit_price = price(padded(instance) + entry.row as usize)
                    * f64::from(instance.rows()[entry.row as usize].weight);
                let position = *positions.entry(entry.row).or_insert_with(|| {
                    // What others have broken is not this cache's to mend.
                    limits.push(if is_shared { self.room(entry.row).max(0) } else { self.room(entry.row) });
                    multipliers.push(if is_shared { 0.0 } else { unit_price });
                    limits.len() as u32 - 1
                });
                own.push((position, entry.units));
                profit -= if is_shared { unit_price * entry.units as f64 } else { 0.0 };
            }
            if self.holds(video, cache) {
                own.iter().for_each(|&(position, units)| limits[position as usize] += units);
            }
            profits.push(profit);
            entries.push(own.drain(..).filter(|entry| entry.1 != 0));
        }
        Multidimensional { profits, entries, limits, multipliers }
    }

    /// Gives a cache those of these videos that are open there, whatever the rows say.
    pub fn replace(&mut self, cache: CacheId, mut videos: Vec<VideoId>) {
        videos.sort_unstable();
        let gone = self.videos(cache).iter().copied().filter(|video| videos.binary_search(video).is_err());
        gone.collect::<Vec<_>>().into_iter().for_each(|video| self.remove(video, cache));
        for video in videos {
            if !self.holds(video, cache) && self.problem.instance.is_open(video, cache) {
                self.add(video, cache);
            }
        }
    }

    /// Drops the copies that are worth least per MB until a cache fits, as far as the rows allow.
    pub fn shed(&mut self, cache: CacheId) {
        if self.free(cache) >= 0 {
            return;
        }
        let held = self.videos(cache).to_vec();
        let density =
            |video| (self.worth(video, cache) as f64 / (self.problem.instance.footprint(video).max(1) as f64), video);
        let mut videos: Vec<_> = held.into_iter().map(density).collect();
        videos.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, video) in videos {
            if self.free(cache) < 0 && self.may_flip(video, cache) {
                self.remove(video, cache);
            }
        }
    }
}
