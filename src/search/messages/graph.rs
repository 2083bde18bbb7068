//! What the messages run on: each video's nearly best sets, and the caches in which those differ.

use crate::bound::{Combination, PriceMaster};
use crate::kernel::costs::limits;
use crate::kernel::facility::{FacilityLocation, linear};
use crate::kernel::known_sets::CacheSet;
use crate::kernel::savings::padded;
use crate::problem::{CacheId, Instance, VideoId};
use crate::run::Run;
use rayon::prelude::*;

/// A video chooses from at most this many sets, which is one for each bit of [`Edge::sets`].
pub(super) const SETS: usize = 32;
/// Reduced profits are whole numbers, in which the window is this wide.
pub(super) const WINDOW: f64 = 16384.0;
/// Sizes are rounded to units of which the largest video has at most this many.
const MOST_UNITS: u64 = 1024;
/// The neighbours of at most this many sets of a combination are listed.
const BASES: usize = 4;
/// A set counts as at most this many windows below the best, which keeps sums of reduced profits in range.
const MOST_WINDOWS: f64 = 100.0;
/// The videos have about this many sets beside their best, for each cache. A knapsack gains nothing from a wider choice.
const SETS_PER_CACHE: usize = 2000;
/// So many videos show how wide a window gives that number. It is narrowed to no less than this share.
const SAMPLE: usize = 1000;
const NARROWEST: f64 = 1e-3;

#[derive(Debug)]
pub(super) struct Video {
    pub id: VideoId,
    pub sets: Vec<CacheSet>,
    /// The reduced profit of each set, less that of the best.
    pub reduced_profits: Vec<i32>,
}

/// A copy that some of a video's sets have, and others do not.
#[derive(Debug, Clone, Copy)]
pub(super) struct Edge {
    pub video: u32,
    /// A bit for each set that has the copy.
    pub sets: u32,
    pub size: i32,
}

#[derive(Debug, Default)]
pub(super) struct Cache {
    /// In order of video.
    pub edges: Vec<Edge>,
    /// What the copies that are in every set leave, and the price of one unit of it.
    pub space: i32,
    pub unit_price: f32,
}

#[derive(Debug)]
pub(super) struct Graph {
    /// The videos that have a choice.
    pub videos: Vec<Video>,
    /// The copies of the others, and for each price their load less the limit.
    pub settled: Vec<(VideoId, CacheId)>,
    pub overflows: Vec<f64>,
    pub caches: Vec<Cache>,
    /// How much reduced profit a video may lose against its best set.
    pub window: f64,
}

impl Graph {
    /// Takes the sets whose reduced profit is within `window` of their video's best, or within less if those are too many.
    pub fn new(run: &Run<'_>, master: &PriceMaster, window: f64) -> Self {
        let (instance, prices) = (run.problem.instance, master.prices());
        let held = run.incumbent.best().placement.by_video(instance);
        let sets_of = |facility: &mut FacilityLocation<'_>, combination: &Combination, window: Option<f64>| {
            facility.load(combination.known.video, held[combination.known.video.index()].iter().copied());
            facility.complete(prices, combination.known.size);
            let own = facility.set();
            nearly_best(instance, facility, combination, own, prices, window.filter(|_| !run.budget.must_stop()))
        };
        let (window, stride) = narrowed(run, master, window, |facility, it| sets_of(facility, it, Some(window)));
        let chosen = run.budget.rng().usize(..stride);
        let list = |facility: &mut FacilityLocation<'_>, (position, combination): (usize, &Combination)| {
            let (id, size) = (combination.known.video, combination.known.size);
            let sets = sets_of(facility, combination, (position % stride == chosen).then_some(window));
            let best = sets.iter().map(|set| set.reduced_profit(size, prices)).fold(f64::MIN, f64::max);
            let reduced_profit = |set: &CacheSet| {
                (WINDOW * ((set.reduced_profit(size, prices) - best) / window).max(-MOST_WINDOWS)) as i32
            };
            run.budget.tick(facility.take_work() + 300 * sets.len() as u64);
            Video { id, reduced_profits: sets.iter().map(reduced_profit).collect(), sets }
        };
        let (mut videos, mut settled, mut overflows) = (Vec::new(), Vec::new(), limits(instance));
        overflows.iter_mut().for_each(|limit| *limit = -*limit);
        // A part at a time, so that the settled videos never take memory together.
        for part in master.combinations().chunks(1 << 16) {
            let part = part.par_iter().enumerate().with_max_len(64).map_init(|| run.problem.facility(), list);
            for video in part.collect::<Vec<_>>() {
                let [set] = &video.sets[..] else {
                    videos.push(video);
                    continue;
                };
                settled.extend(set.caches.iter().map(|&cache| (video.id, cache)));
                set.loads(instance.footprint(video.id)).for_each(|(row, load)| overflows[row] += load);
            }
        }

        let unit =
            videos.iter().map(|video| instance.footprint(video.id)).max().unwrap_or(0).div_ceil(MOST_UNITS).max(1);
        let mut spaces: Vec<_> = instance.caches().map(|cache| instance.signed_space(cache)).collect();
        settled.iter().for_each(|&(video, cache)| spaces[cache.index()] -= instance.footprint(video) as i64);
        let mut caches: Vec<_> = instance.caches().map(|_| Cache::default()).collect();
        let (mut masks, mut listed) = (vec![0u32; caches.len()], Vec::<CacheId>::new());
        for (index, video) in (0..).zip(&videos) {
            for (bit, set) in video.sets.iter().enumerate() {
                listed.extend(set.caches.iter().filter(|cache| masks[cache.index()] == 0));
                set.caches.iter().for_each(|cache| masks[cache.index()] |= 1 << bit);
            }
            let size = instance.footprint(video.id);
            for cache in listed.drain(..).map(CacheId::index) {
                match std::mem::take(&mut masks[cache]) {
                    all if all.count_ones() as usize == video.sets.len() => spaces[cache] -= size as i64,
                    sets => {
                        caches[cache].edges.push(Edge { video: index, sets, size: ((size + unit / 2) / unit) as i32 })
                    }
                }
            }
        }
        for ((cache, space), &price) in caches.iter_mut().zip(spaces).zip(prices) {
            cache.space = (space / unit as i64).clamp(0, i32::MAX.into()) as i32;
            cache.unit_price = (f64::from(price) * unit as f64 * WINDOW / window) as f32;
        }
        caches.extend(rows_as_caches(instance, &videos, &overflows, prices, window));
        caches.retain(|cache| !cache.edges.is_empty());
        Self { videos, settled, overflows, caches, window }
    }
}

/// The window within which the videos have no more than [`SETS_PER_CACHE`], judged by a sample. Where ties leave more
/// than that, only one video in so many gets its choice, which is the second number.
fn narrowed(
    run: &Run<'_>,
    master: &PriceMaster,
    window: f64,
    sets_of: impl Fn(&mut FacilityLocation<'_>, &Combination) -> Vec<CacheSet> + Sync,
) -> (f64, usize) {
    let (all, most) = (master.combinations(), SETS_PER_CACHE * run.problem.instance.useful_caches().count());
    if all.len() * SETS <= most.max(SAMPLE * SETS) {
        return (window, 1);
    }
    let losses_of = |facility: &mut FacilityLocation<'_>, combination: &Combination| {
        let sets = sets_of(facility, combination);
        run.budget.tick(facility.take_work() + 300 * sets.len() as u64);
        let mut profits: Vec<_> =
            sets.iter().map(|set| set.reduced_profit(combination.known.size, master.prices())).collect();
        profits.sort_by(|a, b| b.total_cmp(a));
        profits[1..].iter().map(|profit| profits[0] - profit).collect::<Vec<_>>()
    };
    let step = all.len().div_ceil(SAMPLE);
    let mut losses: Vec<_> =
        all.par_iter().step_by(step).map_init(|| run.problem.facility(), losses_of).flatten().collect();
    losses.sort_by(f64::total_cmp);
    let window = losses.get(most / step).map_or(window, |loss| loss.clamp(NARROWEST * window, window));
    (window, (step * losses.partition_point(|&loss| loss <= window) / most.max(1)).max(1))
}

/// Each priced row as one more knapsack. A video takes from it at least what its lightest set does, and has an edge for
/// each larger amount that a set takes. So no size is negative.
fn rows_as_caches(instance: &Instance, videos: &[Video], overflows: &[f64], prices: &[f32], window: f64) -> Vec<Cache> {
    let (rows, first) = (instance.priced_rows(), padded(instance));
    let mut spaces: Vec<_> = overflows[first..].iter().map(|overflow| -overflow).collect();
    let (mut edges, mut entries) = (vec![Vec::new(); rows.len()], Vec::new());
    for (index, video) in (0..).zip(videos) {
        entries.clear();
        for (bit, set) in video.sets.iter().enumerate() {
            entries.extend(set.amounts().iter().map(|&(row, amount)| (row as usize - first, amount, 1u32 << bit)));
        }
        entries.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        for same in entries.chunk_by(|a, b| a.0 == b.0) {
            let mask = |entries: &[(usize, f32, u32)]| entries.iter().fold(0, |mask, entry| mask | entry.2);
            let others = u32::MAX >> (SETS - video.sets.len()) & !mask(same);
            let levels = same.chunk_by(|a, b| a.1 == b.1).map(|level| (level[0].1, mask(level)));
            let least = if others == 0 { same[0].1 } else { same[0].1.min(0.0) };
            spaces[same[0].0] -= f64::from(least);
            let above = levels.chain([(0.0, others)]).filter(|level| level.0 > least && level.1 != 0);
            edges[same[0].0].extend(above.map(|(amount, sets)| (index, sets, amount - least)));
        }
    }
    let cache = |(row, (edges, space)): (usize, (Vec<_>, f64))| {
        let unit = (edges.iter().fold(0.0, |most, edge: &(u32, u32, f32)| edge.2.max(most)) / MOST_UNITS as f32)
            .max(rows[row].weight);
        let edge = |(video, sets, amount): (u32, u32, f32)| Edge { video, sets, size: (amount / unit).round() as i32 };
        Cache {
            edges: edges.into_iter().map(edge).collect(),
            space: (space / f64::from(unit) + 0.01).max(0.0) as i32,
            unit_price: (f64::from(prices[first + row] * unit) * WINDOW / window) as f32,
        }
    };
    let can_bind = |cache: &Cache| {
        cache.unit_price > 0.0 || cache.edges.iter().map(|it| it.size as i64).sum::<i64>() > cache.space.into()
    };
    edges.into_iter().zip(spaces).enumerate().map(cache).filter(can_bind).collect()
}

/// The sets of the combination and the `own` one of the best placement. Then, given a `window`, the best of the
/// other known sets, and of those that add, drop or move one copy.
fn nearly_best(
    instance: &Instance,
    facility: &mut FacilityLocation<'_>,
    combination: &Combination,
    own: CacheSet,
    prices: &[f32],
    window: Option<f64>,
) -> Vec<CacheSet> {
    let (known, size) = (&combination.known, combination.known.size);
    let mut floor = known.best(prices).1 - window.unwrap_or(0.0);
    let mut sets: Vec<_> = known.sets.iter().map(|set| (set.reduced_profit(size, prices), set.clone())).collect();
    sets.extend(combination.in_use().map(|(set, _)| (f64::MAX, set.clone())));
    sets.push((f64::MAX, own));
    for (base, _) in combination.in_use().take(window.map_or(0, |_| BASES)) {
        facility.load(known.video, base.caches.iter().copied());
        for lifted in [None].into_iter().chain(base.caches.iter().copied().map(Some)) {
            lifted.into_iter().for_each(|cache| facility.lift(cache));
            let rest = facility.set();
            let reduced_profit = rest.reduced_profit(size, prices);
            facility.scan(prices, size as f32, linear, |_| (floor - reduced_profit) as f32);
            if facility.sites.len() > SETS {
                facility.sites.select_nth_unstable_by(SETS, |a, b| b.reduced_profit.total_cmp(&a.reduced_profit));
            }
            for site in facility.sites.iter().take(SETS) {
                let mut caches = rest.caches.clone();
                caches.insert(caches.partition_point(|&cache| cache < site.cache), site.cache);
                let set = CacheSet::new(instance, known.video, rest.saving + f64::from(site.gain), caches);
                sets.push((reduced_profit + f64::from(site.reduced_profit), set));
            }
            sets.extend((!facility.is_short()).then_some((reduced_profit, rest)));
            lifted.into_iter().for_each(|cache| facility.place(cache));
            if sets.len() >= 2 * SETS {
                floor = keep_best(&mut sets, floor);
            }
        }
    }
    keep_best(&mut sets, floor);
    // Collecting would reuse the room of the longer list.
    let mut kept = Vec::with_capacity(sets.len());
    kept.extend(sets.into_iter().map(|(_, set)| set));
    kept
}

/// Keeps the distinct sets of the highest reduced profit, and returns what another needs to join them.
fn keep_best(sets: &mut Vec<(f64, CacheSet)>, floor: f64) -> f64 {
    sets.retain(|(reduced_profit, _)| *reduced_profit >= floor);
    sets.sort_unstable_by(|a, b| a.1.caches.cmp(&b.1.caches).then(b.0.total_cmp(&a.0)));
    sets.dedup_by(|a, b| a.1.caches == b.1.caches);
    if sets.len() <= SETS {
        return floor;
    }
    let floor = sets.select_nth_unstable_by(SETS, |a, b| b.0.total_cmp(&a.0)).1.0;
    sets.truncate(SETS);
    floor
}
