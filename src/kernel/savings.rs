//! What one more copy of a video would gain in every cache, in one pass.
//!
//! The pass is in `f32`, which guides searches and multipliers but never states a score or a bound.

use crate::problem::{CacheId, Demand, EndpointId, Instance};
use multiversion::multiversion;

const LANES: usize = 16;
/// Dense rows are padded to a multiple of this many caches, which stay in registers together.
const BLOCK: usize = 4 * LANES;

#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
struct Block([f32; BLOCK]);

/// The saving per request of every (endpoint, cache), if the links are dense enough to pay for it.
#[derive(Debug)]
pub(crate) struct Savings {
    rows: Vec<Block>,
    blocks_per_row: usize,
}

impl Savings {
    /// The table, or `None` where walking the links is quicker.
    pub fn dense(instance: &Instance) -> Option<Self> {
        let cells = instance.endpoints().len() * padded(instance);
        (cells <= 32 * instance.link_count()).then(|| Self::new(instance))
    }

    pub fn new(instance: &Instance) -> Self {
        let blocks_per_row = padded(instance) / BLOCK;
        let mut rows = vec![Block([0.0; BLOCK]); instance.endpoints().len() * blocks_per_row];
        for endpoint in instance.endpoints() {
            for link in instance.links(endpoint) {
                let cache = link.cache.index();
                rows[endpoint.index() * blocks_per_row + cache / BLOCK].0[cache % BLOCK] = link.saving as f32;
            }
        }
        Self { rows, blocks_per_row }
    }

    #[inline]
    pub fn get(&self, endpoint: EndpointId, cache: CacheId) -> f32 {
        self.rows[endpoint.index() * self.blocks_per_row + cache.index() / BLOCK].0[cache.index() % BLOCK]
    }
}

/// The length of a slice with one value per cache that [`Gains::shortlist`] takes.
pub(crate) fn padded(instance: &Instance) -> usize {
    instance.caches().len().next_multiple_of(BLOCK)
}

/// A cache on a shortlist.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Site {
    pub cache: CacheId,
    pub gain: f32,
    /// The gain less the cost of the space.
    pub net: f32,
}

/// `gain(c) = Σ requests · max(0, saving(endpoint, c) - level)` over the demands of one video.
#[derive(Debug)]
pub(crate) struct Gains<'a> {
    instance: &'a Instance,
    table: Option<&'a Savings>,
    gains: Vec<f32>,
    nets: Vec<f32>,
    /// In the sparse form, the caches whose gain is not zero.
    touched: Vec<CacheId>,
    /// Roughly the nanoseconds spent; the caller hands it to the clock.
    pub work: u64,
}

impl<'a> Gains<'a> {
    pub fn new(instance: &'a Instance, table: Option<&'a Savings>) -> Self {
        let zeros = vec![0.0; padded(instance)];
        Self { instance, table, gains: zeros.clone(), nets: zeros, touched: Vec::new(), work: 0 }
    }

    pub fn compute(&mut self, demands: &[Demand], levels: &[f32]) {
        if let Some(table) = self.table {
            dense_gains(table, demands, levels, &mut self.gains);
            self.work += (40 + (demands.len() + 6) * (2 + self.gains.len() / LANES)) as u64;
            return;
        }
        self.touched.drain(..).for_each(|cache| self.gains[cache.index()] = 0.0);
        for (demand, &level) in demands.iter().zip(levels) {
            let requests = demand.requests as f32;
            let links = self.instance.links(demand.endpoint);
            for link in links.iter().take_while(|link| link.saving as f32 > level) {
                let gain = &mut self.gains[link.cache.index()];
                if *gain == 0.0 {
                    self.touched.push(link.cache);
                }
                *gain += requests * (link.saving as f32 - level);
            }
            self.work += 10 + links.len() as u64;
        }
        self.work += 30 + 3 * self.touched.len() as u64;
    }

    #[inline]
    pub fn of(&self, cache: CacheId) -> f32 {
        self.gains[cache.index()]
    }

    /// The saving per request over one link, or zero if there is no such link.
    #[inline]
    pub fn saving(&self, endpoint: EndpointId, cache: CacheId) -> f32 {
        match self.table {
            Some(table) => table.get(endpoint, cache),
            None => {
                let link = self.instance.links(endpoint).iter().find(|link| link.cache == cache);
                link.map_or(0.0, |link| link.saving as f32)
            }
        }
    }

    /// The first cache with the highest net, if that is positive. `sites` is scratch space.
    pub fn best_site(&mut self, terms: &[f32], cost: impl Fn(f32) -> f32, sites: &mut Vec<Site>) -> Option<Site> {
        self.shortlist(terms, cost, |highest| larger(highest, f32::MIN_POSITIVE), sites);
        sites.iter().copied().min_by_key(|site| site.cache)
    }

    /// Lists the caches that gain something and whose net is at least `floor(highest net)`.
    /// The space in cache `c` costs `cost(terms[c])`.
    pub fn shortlist(
        &mut self,
        terms: &[f32],
        cost: impl Fn(f32) -> f32,
        floor: impl Fn(f32) -> f32,
        sites: &mut Vec<Site>,
    ) {
        sites.clear();
        if self.table.is_some() {
            return dense_shortlist(&self.gains, terms, &mut self.nets, cost, floor, sites);
        }
        sites.extend(self.touched.iter().map(|&cache| {
            let gain = self.gains[cache.index()];
            Site { cache, gain, net: gain - cost(terms[cache.index()]) }
        }));
        let floor = floor(sites.iter().fold(f32::MIN, |highest, site| larger(site.net, highest)));
        sites.retain(|site| site.net >= floor);
    }
}

/// `f32::max` without its care for NaN, which costs vector code two more instructions.
#[inline(always)]
pub(crate) fn larger(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

// The arithmetic is the same in every version, so a run repeats on any processor.
#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512bw", "x86_64+avx2"))]
fn dense_gains(table: &Savings, demands: &[Demand], levels: &[f32], gains: &mut [f32]) {
    for (block, gains) in gains.as_chunks_mut::<BLOCK>().0.iter_mut().enumerate() {
        let mut sum = [0.0; BLOCK];
        for (demand, &level) in demands.iter().zip(levels) {
            let requests = demand.requests as f32;
            let row = &table.rows[demand.endpoint.index() * table.blocks_per_row + block].0;
            for lane in 0..BLOCK {
                sum[lane] += requests * larger(row[lane] - level, 0.0);
            }
        }
        *gains = sum;
    }
}

#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512bw", "x86_64+avx2"))]
fn dense_shortlist<C: Fn(f32) -> f32, F: Fn(f32) -> f32>(
    gains: &[f32],
    terms: &[f32],
    nets: &mut [f32],
    cost: C,
    floor: F,
    sites: &mut Vec<Site>,
) {
    for ((net, &gain), &term) in nets.iter_mut().zip(gains).zip(terms) {
        let value = gain - cost(term);
        *net = if gain > 0.0 { value } else { f32::NEG_INFINITY };
    }
    // Floats of one sign order as their bits do, and an integer maximum vectorises freely.
    let ordered = |bits: i32| bits ^ ((bits >> 31) & i32::MAX);
    let start = ordered(f32::MIN.to_bits() as i32);
    let highest = nets.iter().fold(start, |highest, net| highest.max(ordered(net.to_bits() as i32)));
    let floor = floor(f32::from_bits(ordered(highest) as u32));

    for (index, lanes) in nets.as_chunks::<LANES>().0.iter().enumerate() {
        let mut mask = 0u32;
        for (lane, &net) in lanes.iter().enumerate() {
            mask |= u32::from(net >= floor) << lane;
        }
        while mask != 0 {
            let cache = index * LANES + mask.trailing_zeros() as usize;
            sites.push(Site { cache: CacheId(cache as u32), gain: gains[cache], net: nets[cache] });
            mask &= mask - 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::tiny_instance;

    #[test]
    fn dense_and_sparse_forms_list_the_same_sites() {
        let mut listed = 0;
        for seed in 0..300 {
            let instance = tiny_instance(seed).instance;
            let table = Savings::new(&instance);
            let mut rng = fastrand::Rng::with_seed(seed);
            let terms: Vec<f32> = (0..padded(&instance)).map(|_| rng.f32() * 1000.0).collect();
            for video in instance.wanted_videos() {
                let demands = instance.demands_of(video);
                let levels: Vec<f32> = demands.iter().map(|_| rng.f32() * 50.0).collect();
                let [dense, sparse] = [Some(&table), None].map(|table| {
                    let (mut gains, mut sites) = (Gains::new(&instance, table), Vec::new());
                    gains.compute(demands, &levels);
                    gains.shortlist(&terms, |term| 2.0 * term, |best| best - 5000.0, &mut sites);
                    sites.sort_by_key(|site| site.cache);
                    sites.iter().map(|site| (site.cache, site.gain, site.net)).collect::<Vec<_>>()
                });
                assert_eq!(dense, sparse, "seed {seed}");
                listed += dense.len();
            }
        }
        assert!(listed > 500);
    }
}
