//! One video's facility location problem: which caches hold it, and what that saves.

use super::costs::{all_amounts, amounts};
use super::demand_index::DemandIndex;
use super::known_sets::{CacheSet, Caches};
use super::savings::{Gains, Savings, Site, larger};
use crate::problem::{CacheId, CopyRange, Demand, Instance, VideoId};
use smallvec::SmallVec;

/// What an amount costs at a price. Searches with soft capacities have a convex function in its place.
#[inline(always)]
pub(crate) fn linear(price: f32, amount: f32) -> f32 {
    price * amount
}

/// A workspace that holds the copies of one video at a time. Its moves keep to the pins, the bans and the limits
/// on copies.
#[derive(Debug)]
pub(crate) struct FacilityLocation<'a> {
    instance: &'a Instance,
    table: Option<&'a Savings>,
    video: VideoId,
    demands: &'a [Demand],
    /// How many copies it may have beside the fixed ones.
    range: CopyRange,
    /// The first `fixed` of them are never moved, and are no part of the video's set.
    copies: Caches,
    fixed: usize,
    held: Vec<bool>,
    /// For each demand, the saving per request at its fastest copy, and that copy.
    levels: Vec<f32>,
    servers: Vec<Option<CacheId>>,
    /// The levels that `gains` stands at, or none for a video that has not been scanned.
    scanned: Vec<f32>,
    pub gains: Gains<'a>,
    pub sites: Vec<Site>,
    weights: Vec<f32>,
    /// Scratch space: for each cache, what a copy costs in the rows.
    row_costs: Vec<f32>,
    /// [`all_amounts`] of the video, once a scan has needed them.
    amounts: Vec<(CacheId, usize, f32)>,
    amounts_of: Option<VideoId>,
    index: DemandIndex,
}

impl<'a> FacilityLocation<'a> {
    pub fn new(instance: &'a Instance, table: Option<&'a Savings>) -> Self {
        Self {
            instance,
            table,
            video: VideoId(0),
            demands: &[],
            range: CopyRange::ANY,
            copies: Caches::new(),
            fixed: 0,
            held: vec![false; instance.caches().len()],
            levels: Vec::new(),
            servers: Vec::new(),
            scanned: Vec::new(),
            gains: Gains::new(instance, table),
            sites: Vec::new(),
            weights: Vec::new(),
            row_costs: Vec::new(),
            amounts: Vec::new(),
            amounts_of: None,
            index: DemandIndex::default(),
        }
    }

    /// Turns to a video that its pins hold, and these caches as far as the rules allow.
    pub fn load(&mut self, video: VideoId, caches: impl IntoIterator<Item = CacheId>) {
        self.load_beside(video, &[], caches);
    }

    /// [`Self::load`], beside copies that are fixed.
    pub fn load_beside(&mut self, video: VideoId, fixed: &[CacheId], caches: impl IntoIterator<Item = CacheId>) {
        self.copies.drain(..).for_each(|cache| self.held[cache.index()] = false);
        self.copies.extend_from_slice(fixed);
        self.copies.extend(self.instance.pins(video));
        (self.video, self.fixed) = (video, self.copies.len());
        self.range = self.instance.copy_range(video).after(fixed.len());
        let all_open = self.instance.costs_only_space(video);
        let open = caches.into_iter().filter(|&cache| all_open || self.instance.is_open(video, cache));
        self.copies.extend(open.take(self.range.most.max(0) as usize));
        self.copies.iter().for_each(|cache| self.held[cache.index()] = true);
        self.demands = self.instance.demands_of(video);
        self.scanned.clear();
        self.levels.resize(self.demands.len(), 0.0);
        self.servers.resize(self.demands.len(), None);
        (0..self.demands.len()).for_each(|index| self.serve(index));
    }

    /// Finds a demand's fastest copy, by looking the copies up or walking the links, whichever is shorter.
    #[inline]
    fn serve(&mut self, index: usize) {
        let endpoint = self.demands[index].endpoint;
        let links = self.instance.links(endpoint);
        let (mut level, mut server) = (0.0, None);
        match self.table {
            Some(table) if self.copies.len() <= links.len() => {
                for &cache in &self.copies {
                    let saving = table.get(endpoint, cache);
                    server = if saving > level { Some(cache) } else { server };
                    level = larger(saving, level);
                }
            }
            _ => {
                if let Some(link) = links.iter().find(|link| self.held[link.cache.index()]) {
                    (level, server) = (link.saving as f32, Some(link.cache));
                }
            }
        }
        (self.levels[index], self.servers[index]) = (level, server);
        self.gains.work += 5 + self.copies.len().min(links.len()) as u64;
    }

    /// Those that are not fixed.
    pub fn copies(&self) -> &[CacheId] {
        &self.copies[self.fixed..]
    }

    pub fn levels(&self) -> &[f32] {
        &self.levels
    }

    /// The time that the copies save.
    pub fn saving(&self) -> f64 {
        self.demands.iter().zip(&self.levels).map(|(d, &level)| d.requests as f64 * f64::from(level)).sum()
    }

    pub fn set(&self) -> CacheSet {
        let mut caches = Caches::from_slice(self.copies());
        caches.sort_unstable();
        CacheSet::new(self.instance, self.video, self.saving(), caches)
    }

    /// Whether it has fewer copies than it must.
    pub fn is_short(&self) -> bool {
        (self.copies().len() as i64) < self.range.least
    }

    /// Whether it has as many as it may.
    pub fn is_full(&self) -> bool {
        self.copies().len() as i64 >= self.range.most
    }

    /// Whether a copy's demands are best found from its cache.
    fn uses_index(&mut self, cache: CacheId) -> bool {
        let pays = DemandIndex::pays(self.instance, self.table.is_some(), self.video, cache);
        self.gains.work += if pays { 2 * self.instance.clients(cache).len() as u64 } else { 0 };
        pays
    }

    /// Removes a copy.
    pub fn lift(&mut self, cache: CacheId) {
        self.copies.retain(|held| *held != cache);
        self.held[cache.index()] = false;
        if self.uses_index(cache) {
            let reached = self.index.reached(self.instance, self.video, cache).map(|reached| reached.0);
            let orphans: SmallVec<[_; 32]> = reached.filter(|&index| self.servers[index] == Some(cache)).collect();
            return orphans.into_iter().for_each(|index| self.serve(index));
        }
        for index in 0..self.demands.len() {
            if self.servers[index] == Some(cache) {
                self.serve(index);
            }
        }
        self.gains.work += self.demands.len() as u64;
    }

    /// Adds a copy to a cache that does not hold one.
    pub fn place(&mut self, cache: CacheId) {
        debug_assert!(!self.held[cache.index()]);
        self.held[cache.index()] = true;
        self.copies.push(cache);
        if self.uses_index(cache) {
            for (index, saving) in self.index.reached(self.instance, self.video, cache) {
                if saving as f32 > self.levels[index] {
                    (self.levels[index], self.servers[index]) = (saving as f32, Some(cache));
                }
            }
            return;
        }
        for ((demand, level), server) in self.demands.iter().zip(&mut self.levels).zip(&mut self.servers) {
            let saving = self.gains.saving(demand.endpoint, cache);
            *server = if saving > *level { Some(cache) } else { *server };
            *level = larger(saving, *level);
        }
        self.gains.work += 3 * self.demands.len() as u64;
    }

    /// Fills [`Self::sites`] with the caches for one more copy of `size` MB whose reduced profit is at least
    /// `floor(the highest)`. A cache or a row costs `cost(its term, the copy's amount)`.
    ///
    /// A copy that gains nothing is listed only if its cost in the rows is negative, or the video is short of copies.
    #[inline]
    pub fn scan(&mut self, terms: &[f32], size: f32, cost: impl Fn(f32, f32) -> f32, floor: impl Fn(f32) -> f32) {
        match self.scanned.is_empty() {
            true => self.gains.compute(self.demands, &self.levels),
            false => self.gains.update(self.demands, &self.scanned, &self.levels),
        }
        self.scanned.clone_from(&self.levels);
        if self.is_full() {
            self.sites.clear();
        } else if self.is_short() || !self.instance.costs_only_space(self.video) {
            self.list_under_rules(terms, size, cost);
            let floor = floor(self.sites.iter().fold(f32::MIN, |highest, site| larger(site.reduced_profit, highest)));
            self.sites.retain(|site| site.reduced_profit >= floor);
        } else {
            self.gains.shortlist(terms, |term| cost(term, size), floor, &mut self.sites);
            self.sites.retain(|site| !self.held[site.cache.index()]);
        }
    }

    fn list_under_rules(&mut self, terms: &[f32], size: f32, cost: impl Fn(f32, f32) -> f32) {
        let (instance, video, is_short) = (self.instance, self.video, self.is_short());
        if self.amounts_of.replace(video) != Some(video) {
            self.amounts.clear();
            self.amounts.extend(all_amounts(instance, video));
        }
        let Self { gains, sites, row_costs, held, amounts, .. } = self;
        row_costs.resize(held.len(), 0.0);
        row_costs.fill(0.0);
        for &(cache, row, amount) in &*amounts {
            row_costs[cache.index()] += terms.get(row).map_or(0.0, |&term| cost(term, amount));
        }
        gains.work += 3 * amounts.len() as u64;
        instance.fixed(video).iter().for_each(|copy| row_costs[copy.0.index()] = f32::INFINITY);
        sites.clear();
        let space = instance.footprint(video) as i64;
        let mut list = |cache: CacheId, gain: f32| {
            let price = cost(terms[cache.index()], size) + row_costs[cache.index()];
            let is_of_use = gains.is_real(gain) || price < 0.0 || is_short;
            if is_of_use && !held[cache.index()] && space <= instance.signed_space(cache) {
                sites.push(Site { cache, gain, reduced_profit: gain - price });
            }
        };
        match instance.may_need_video(video) {
            true => instance.caches().for_each(|cache| list(cache, gains.of(cache))),
            false => gains.for_each(list),
        }
        gains.work += (held.len() / 16 + 4 * sites.len()) as u64;
    }

    /// What one copy of `size` MB costs at these prices.
    #[inline]
    pub fn cost(&self, prices: &[f32], size: f32, cache: CacheId) -> f32 {
        let in_rows =
            amounts(self.instance, self.video, cache).filter_map(|(row, amount)| Some(prices.get(row)? * amount));
        in_rows.fold(prices[cache.index()] * size, |sum, cost| sum + cost)
    }

    /// The cache where one more copy has the highest reduced profit, if that is positive or the video is short.
    pub fn best_site(&mut self, prices: &[f32], size: f32) -> Option<Site> {
        let least = if self.is_short() { f32::MIN } else { f32::MIN_POSITIVE };
        self.scan(prices, size, linear, |highest| larger(highest, least));
        self.sites.iter().copied().min_by_key(|site| site.cache)
    }

    /// Adds the best copies until the video has as many as it must.
    pub fn complete(&mut self, prices: &[f32], size: u64) {
        while self.is_short()
            && let Some(site) = self.best_site(prices, size as f32)
        {
            self.place(site.cache);
        }
    }

    /// What a free copy in a cache that holds none would add to the saving less the cost: as one more, or in the place
    /// of a copy that is not fixed. It is the fast interchange of Whitaker (1983).
    pub fn worth_of_free_copy(&mut self, cache: CacheId, cost: impl Fn(CacheId) -> f64) -> f64 {
        let mut swaps: SmallVec<[f64; 8]> = self.copies().iter().map(|&old| cost(old)).collect();
        let mut added = 0.0;
        for ((demand, &level), &server) in self.demands.iter().zip(&self.levels).zip(&self.servers) {
            let (saving, requests) = (self.gains.saving(demand.endpoint, cache), demand.requests as f64);
            added += requests * f64::from(larger(saving - level, 0.0));
            if let Some(at) = self.copies().iter().position(|&old| Some(old) == server).filter(|_| saving < level) {
                let others = self.copies.iter().filter(|&&other| Some(other) != server);
                let next = others.fold(saving, |best, &other| larger(self.gains.saving(demand.endpoint, other), best));
                swaps[at] -= requests * f64::from(level - next);
            }
        }
        self.gains.work += (self.demands.len() * (5 + 2 * self.copies.len())) as u64;
        added + swaps.into_iter().fold(if self.is_full() { f64::NEG_INFINITY } else { 0.0 }, f64::max)
    }

    /// Adds, drops and moves single copies until none of those raises the saving less the cost.
    pub fn descend(&mut self, prices: &[f32], size: u64) {
        let size = size as f32;
        // Rounding could make two equal sets each look better than the other.
        for _ in 0..20 {
            while let Some(site) = self.best_site(prices, size) {
                self.place(site.cache);
            }
            let mut changed = false;
            for old in Caches::from_slice(self.copies()) {
                self.lift(old);
                let best = self.best_site(prices, size);
                let stay = self.gains.of(old) - self.cost(prices, size, old);
                let new = best.map(|site| if site.reduced_profit > stay { site.cache } else { old });
                changed |= new != Some(old);
                new.into_iter().for_each(|cache| self.place(cache));
            }
            if !changed {
                break;
            }
        }
    }

    /// Moves, drops or adds one copy at a time, each drawn with Boltzmann weights at a falling temperature.
    pub fn anneal(&mut self, prices: &[f32], size: u64, moves: usize, rng: &mut fastrand::Rng) {
        /// The first and the last temperature, as shares of a copy's cost.
        const HOT: f32 = 0.27;
        const COLD: f32 = 0.02;
        /// Keeps the temperature positive where copies are free.
        const COLDEST: f32 = 1e-9;
        let size = size as f32;
        let costs = self.copies().iter().map(|&cache| self.cost(prices, size, cache).abs());
        let mean_cost = costs.sum::<f32>() / self.copies().len() as f32 + self.price_of_limit(prices, size);
        for left in (1..=moves).rev() {
            let temperature = mean_cost * (COLD + (HOT - COLD) * left as f32 / moves as f32) + COLDEST;
            if let Some(&cache) = self.copies().get(rng.usize(..=self.copies().len() * 5 / 4)) {
                self.lift(cache);
            }
            self.place_at_random(prices, size, linear, temperature, rng);
        }
    }

    /// About the multiplier of the limit on copies: the reduced profit of the best copy that it rules out.
    fn price_of_limit(&mut self, prices: &[f32], size: f32) -> f32 {
        if !self.is_full() {
            return 0.0;
        }
        let range = std::mem::replace(&mut self.range, CopyRange::ANY);
        let refused = self.best_site(prices, size);
        self.range = range;
        refused.map_or(0.0, |site| site.reduced_profit)
    }

    /// The heat-bath step of both annealings over sets: draws a cache for one more copy, or no copy, with weights
    /// exp(reduced profit / temperature).
    #[inline]
    pub fn place_at_random(
        &mut self,
        terms: &[f32],
        size: f32,
        cost: impl Fn(f32, f32) -> f32,
        temperature: f32,
        rng: &mut fastrand::Rng,
    ) -> Option<CacheId> {
        /// A site this many temperatures below the best is never drawn.
        const WINDOW: f32 = 7.0;
        let without = if self.is_short() { f32::MIN } else { 0.0 };
        self.scan(terms, size, cost, |highest| larger(highest, without) - WINDOW * temperature);
        self.weights.clear();
        self.weights.extend(self.sites.iter().map(|site| site.reduced_profit).chain([without]));
        let cache = self.sites.get(super::boltzmann::draw(&mut self.weights, temperature, rng))?.cache;
        self.place(cache);
        Some(cache)
    }

    pub fn take_work(&mut self) -> u64 {
        std::mem::take(&mut self.gains.work)
    }
}
