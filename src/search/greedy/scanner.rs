//! The greedy's choice within one video: its densest copy among those that the rules allow.

use crate::kernel::costs::cost_in_rows;
use crate::kernel::demand_index::DemandIndex;
use crate::kernel::savings::{Gains, Site, larger};
use crate::problem::{CacheId, VideoId};
use crate::state::{Problem, State};
use std::cmp::Reverse;

/// The bits of a copy's density, which order as positive floats do, and its cache.
type Candidate = (u32, CacheId);

/// The bits of a copy's density and of its gain, and its cache. The greedy takes the highest.
type Rank = (u32, u32, Reverse<CacheId>);

/// Some of a video's copies, with the ranks that they had and the highest last. Gains only fall, so no other copy ranks above
/// `floor`.
#[derive(Debug, Default)]
pub(super) struct RunnersUp {
    list: Vec<Rank>,
    floor: Option<Rank>,
}

impl RunnersUp {
    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }
}

/// A video's `next` copy, found as if it also had a copy in the cache `added`. The state does not have that one yet.
#[derive(Debug, Default)]
pub(super) struct Lookahead {
    pub video: VideoId,
    pub added: Option<CacheId>,
    pub runners_up: RunnersUp,
    pub next: Option<Candidate>,
}

/// Its methods take each cache's `free` space.
pub(super) struct Scanner<'a> {
    problem: &'a Problem<'a>,
    prices: Option<&'a [f32]>,
    /// A copy that costs nothing still takes space, at this price.
    least_price: f32,
    /// No cache has more space left.
    pub most_free: f32,
    gains: Gains<'a>,
    /// For each demand of the present video, the saving per request at its fastest copy.
    levels: Vec<f32>,
    index: DemandIndex,
    sites: Vec<Site>,
}

impl<'a> Scanner<'a> {
    pub fn new(problem: &'a Problem<'a>, prices: Option<&'a [f32]>) -> Self {
        let least_price = (1e-3 / problem.instance.mean_size()) as f32;
        Self {
            problem,
            prices,
            least_price,
            most_free: f32::MAX,
            gains: problem.gains(),
            levels: Vec::new(),
            index: DemandIndex::default(),
            sites: Vec::new(),
        }
    }

    /// Another, for another thread.
    pub fn fresh(&self) -> Self {
        Self { most_free: self.most_free, ..Self::new(self.problem, self.prices) }
    }

    pub fn work(&self) -> u64 {
        self.gains.work
    }

    /// Sets [`Lookahead::next`].
    pub fn find_next(&mut self, state: &State<'_>, free: &[f32], ahead: &mut Lookahead) {
        /// Runners-up are worth keeping while a video has this many demands for each that a step changes.
        const MANY_DEMANDS: usize = 16;
        let Lookahead { video, added, runners_up, next } = ahead;
        let (instance, video, mut changed) = (self.problem.instance, *video, 0);
        *next = None;
        if instance.footprint(video) as f32 > self.most_free
            || !state.count_allows(video, 1 + i64::from(added.is_some()))
        {
            return;
        }
        self.levels.clear();
        self.levels.extend(state.levels(video).iter().map(|&level| level as f32));
        if let Some(cache) = *added {
            let levels = &mut self.levels;
            visit_reached(self.problem, &mut self.index, (video, cache), |demand, saving| {
                changed += usize::from(saving > levels[demand]);
                levels[demand] = larger(saving, levels[demand]);
            });
        }
        // A first copy has yet to show how many it changes, and counts as changing one.
        changed = changed.max(usize::from(state.copies(video).is_empty()));
        *next = match self.levels.len() > MANY_DEMANDS * (1 + changed) {
            true => self.best_of(runners_up, state, free, video),
            false => self.best(state, free, video),
        };
    }

    /// Computes the gains. Returns the cost that rules out the caches without room. Rounding keeps the order of a size and a
    /// free space, so that is none with room.
    fn scan(&mut self, video: VideoId) -> impl Fn(f32) -> f32 + Copy + use<> {
        let size = self.problem.instance.footprint(video) as f32;
        self.gains.compute(self.problem.instance.demands_of(video), &self.levels);
        move |free: f32| if size <= free { 0.0 } else { f32::INFINITY }
    }

    fn rank(&self, video: VideoId, cache: CacheId, gain: f32) -> Rank {
        let instance = self.problem.instance;
        let size = instance.footprint(video) as f32;
        let cost = |prices: &[f32]| {
            (prices[cache.index()] * size + cost_in_rows(instance, prices, video, cache) as f32)
                .max(self.least_price * size)
        };
        ((gain / self.prices.map_or(size, cost)).to_bits(), gain.to_bits(), Reverse(cache))
    }

    /// The gain of one copy. This is the arithmetic of the scan, so a gain that has not changed has the same bits.
    fn gain(&mut self, video: VideoId, cache: CacheId) -> f32 {
        let (demands, mut gain) = (self.problem.instance.demands_of(video), 0.0);
        self.gains.work += 10 * demands.len() as u64;
        visit_reached(self.problem, &mut self.index, (video, cache), |demand, saving| {
            gain += demands[demand].requests as f32 * larger(saving - self.levels[demand], 0.0)
        });
        gain
    }

    /// Lists the caches with room that gain more than nothing, and at least this share of the most that any does.
    fn list(&mut self, free: &[f32], cost: impl Fn(f32) -> f32, share: f32) {
        self.gains.shortlist(free, cost, |most| (share * most).max(f32::MIN_POSITIVE), &mut self.sites);
        self.gains.work += 10 * self.sites.len() as u64;
    }

    fn best(&mut self, state: &State<'_>, free: &[f32], video: VideoId) -> Option<Candidate> {
        let cost = self.scan(video);
        let best = self.gains.best_site(free, cost, &mut self.sites)?;
        if self.prices.is_none() && state.may_add(video, best.cache) {
            return Some((self.rank(video, best.cache, best.gain).0, best.cache));
        }
        self.list(free, cost, 0.0);
        let allowed = self.sites.iter().filter(|site| state.may_add(video, site.cache));
        allowed.map(|site| self.rank(video, site.cache, site.gain)).max().map(|rank| (rank.0, rank.2.0))
    }

    /// [`Self::best`], which scans all caches only once no runner-up is left above the floor. It then keeps as many as the
    /// video has demands, so that their memory follows the request lines.
    fn best_of(
        &mut self,
        others: &mut RunnersUp,
        state: &State<'_>,
        free: &[f32],
        video: VideoId,
    ) -> Option<Candidate> {
        /// A copy that gains less than this share of the best is seldom needed before the next scan.
        const NEAR: f32 = 0.4;
        let instance = self.problem.instance;
        let demands = instance.demands_of(video);
        while let Some(old @ (_, _, Reverse(cache))) = others.list.pop() {
            if !state.may_add(video, cache) {
                continue;
            }
            let gain = self.gain(video, cache);
            match self.rank(video, cache, gain) {
                rank if rank >= old => return Some((rank.0, cache)),
                rank if Some(rank) >= others.floor && gain > 0.0 => {
                    others.list.insert(others.list.partition_point(|other| *other < rank), rank)
                }
                _ => {}
            }
        }
        *others = RunnersUp::default();
        let cost = self.scan(video);
        self.list(free, cost, if self.prices.is_none() { NEAR } else { 0.0 });
        let allowed = self.sites.iter().filter(|site| !instance.is_constrained() || state.may_add(video, site.cache));
        let mut ranks: Vec<_> = allowed.map(|site| self.rank(video, site.cache, site.gain)).collect();
        let first = ranks.len().saturating_sub(demands.len());
        if first > 0 {
            ranks.select_nth_unstable(first);
        }
        others.list = ranks[first..].to_vec();
        others.list.sort_unstable();
        others.floor = others.list.first().copied();
        // The rules may allow none of them. Also, sizes were compared in floating point.
        let allowed = std::iter::from_fn(|| others.list.pop())
            .map(|rank| (rank.0, rank.2.0))
            .find(|copy| state.may_add(video, copy.1));
        allowed.or_else(|| (!self.sites.is_empty()).then(|| self.best(state, free, video))?)
    }
}

/// Visits the demands that a copy could serve, in order: the position of each among the video's, and its saving per request.
#[inline]
fn visit_reached(
    problem: &Problem<'_>,
    index: &mut DemandIndex,
    (video, cache): (VideoId, CacheId),
    mut visit: impl FnMut(usize, f32),
) {
    let (instance, first) = (problem.instance, problem.instance.demand_span(video).start);
    if DemandIndex::pays(instance, problem.has_table(), video, cache) {
        index.reached(instance, video, cache).for_each(|(demand, saving)| visit(demand, saving as f32));
    } else {
        problem.visit_reached(video, cache, |at| visit(at.demand - first, at.saving as f32));
    }
}
