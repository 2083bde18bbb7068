//! A part of an instance, written out pair by pair: some copies to decide, all else fixed.
//!
//! This is the one place that stores something per (demand, cache) pair, so callers keep it small.

use super::{CacheId, Instance, Jagged, VideoId};

/// A copy that may be placed.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Candidate {
    pub video: VideoId,
    pub cache: CacheId,
    pub size: u32,
}

/// What a candidate would add to the saving of one demand.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Offer {
    pub candidate: u32,
    pub saving: u64,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Subproblem {
    /// One row for each cache that has candidates, each row ordered by video.
    pub candidates: Jagged<Candidate>,
    /// The free space of each row's cache.
    pub space: Vec<u32>,
    /// One row for each demand that a candidate would serve better, the best offer first.
    pub offers: Jagged<Offer>,
    /// The index in the instance of each row's demand, ascending.
    pub demands: Vec<u32>,
}

impl Subproblem {
    /// Decides `copies` in otherwise empty caches.
    pub fn fresh(instance: &Instance, copies: Vec<(VideoId, CacheId)>) -> Self {
        Self::new(instance, copies, |_| instance.capacity(), |_, _| false)
    }

    /// Decides `copies`, given each cache's free `space` and the copies that stay `fixed`.
    pub fn new(
        instance: &Instance,
        mut copies: Vec<(VideoId, CacheId)>,
        space: impl Fn(CacheId) -> u32,
        fixed: impl Fn(VideoId, CacheId) -> bool,
    ) -> Self {
        copies.retain(|&(video, cache)| instance.size(video) <= space(cache));
        copies.sort_unstable_by_key(|&(video, cache)| (cache, video));
        copies.dedup();
        let mut problem = Self::default();
        for row in copies.chunk_by(|a, b| a.1 == b.1) {
            problem.space.push(space(row[0].1));
            let candidate = |&(video, cache)| Candidate { video, cache, size: instance.size(video) };
            problem.candidates.push(row.iter().map(candidate));
        }

        let mut by_video: Vec<u32> = (0..copies.len() as u32).collect();
        by_video.sort_by_key(|&candidate| copies[candidate as usize].0);
        let mut candidate_in = vec![None; instance.caches().len()];
        let mut row = Vec::new();
        for same in by_video.chunk_by(|&a, &b| copies[a as usize].0 == copies[b as usize].0) {
            let video = copies[same[0] as usize].0;
            same.iter().for_each(|&i| candidate_in[copies[i as usize].1.index()] = Some(i));
            for (index, demand) in instance.demand_span(video).zip(instance.demands_of(video)) {
                let links = instance.links(demand.endpoint);
                let served = links.iter().find(|link| fixed(video, link.cache));
                let level = served.map_or(0, |link| link.saving);
                row.extend(links.iter().take_while(|link| link.saving > level).filter_map(|link| {
                    let saving = demand.requests * u64::from(link.saving - level);
                    candidate_in[link.cache.index()].map(|candidate| Offer { candidate, saving })
                }));
                if !row.is_empty() {
                    problem.offers.push(row.drain(..));
                    problem.demands.push(index as u32);
                }
            }
            same.iter().for_each(|&i| candidate_in[copies[i as usize].1.index()] = None);
        }
        problem
    }

    /// What the chosen candidates add to the total saving.
    pub fn saving(&self, chosen: &[bool]) -> u64 {
        let best = |offers: &[Offer]| offers.iter().find(|o| chosen[o.candidate as usize]).map(|o| o.saving);
        self.offers.rows().filter_map(best).sum()
    }

    /// Marks the candidates for which `holds` is true.
    pub fn mark(&self, holds: impl Fn(VideoId, CacheId) -> bool) -> Vec<bool> {
        self.candidates.items().iter().map(|c| holds(c.video, c.cache)).collect()
    }

    /// The chosen candidates as copies.
    pub fn copies(&self, chosen: &[bool]) -> impl Iterator<Item = (VideoId, CacheId)> {
        let candidates = self.candidates.items().iter().zip(chosen);
        candidates.filter(|(_, chosen)| **chosen).map(|(c, _)| (c.video, c.cache))
    }

    /// Whether the chosen candidates fit in every cache.
    pub fn fits(&self, chosen: &[bool]) -> bool {
        self.space.iter().enumerate().all(|(row, &space)| {
            let taken = self.candidates.span(row).filter(|&i| chosen[i]);
            taken.map(|i| u64::from(self.candidates.items()[i].size)).sum::<u64>() <= space.into()
        })
    }
}
