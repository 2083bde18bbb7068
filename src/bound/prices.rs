//! Prices on capacity, tuned so that videos which each buy their best caches just fill them.
//!
//! The videos' problems are solved by local search here, so the value is an estimate and never a
//! bound. `per_video` proves a bound at these prices.

use crate::kernel::facility::FacilityLocation;
use crate::kernel::known_sets::{CacheSet, KnownSets};
use crate::run::Run;
use rayon::prelude::*;

#[derive(Debug, Clone)]
pub(crate) struct Pricing {
    prices: Vec<f32>,
    known_sets: Vec<KnownSets>,
    capacity: f64,
    useful: Vec<usize>,
    /// How far one step may move a price, as a share of it.
    stride: f64,
    estimate: f64,
    calm_rounds: u32,
    /// What the best placement saved at the start, and its number of copies.
    first_saved: f64,
    first_copies: usize,
}

impl Pricing {
    /// Starts from a guess at the prices and from the best placement so far.
    pub fn new(run: &Run<'_>, prices: Vec<f32>, until: f64) -> Self {
        let (instance, best) = (run.instance, run.best());
        let copies = best.placement.by_video(instance);
        let videos: Vec<_> = instance.wanted_videos().collect();
        let start = |facility: &mut FacilityLocation<'_>, &video| {
            let mut known = KnownSets::new(video, instance.size(video), CacheSet::default());
            facility.load(video, copies[video.index()].iter().copied());
            known.remember(facility.set(), &prices);
            run.clock.tick(facility.take_work());
            known
        };
        let known_sets = videos.par_iter().map_init(|| run.facility(), start).collect();
        let useful = instance.useful_caches().map(|cache| cache.index()).collect();
        let capacity = f64::from(instance.capacity());
        let mut pricing = Self {
            prices,
            known_sets,
            capacity,
            useful,
            stride: 0.01,
            estimate: 0.0,
            calm_rounds: 0,
            first_saved: best.saved as f64,
            first_copies: best.placement.copies().count(),
        };
        pricing.search(run, until);
        pricing.estimate = pricing.evaluate(run).0;
        pricing
    }

    pub fn prices(&self) -> &[f32] {
        &self.prices
    }

    pub fn known_sets(&self) -> &[KnownSets] {
        &self.known_sets
    }

    /// Roughly what the per-video bound would be at these prices.
    pub fn estimate(&self) -> f64 {
        self.estimate
    }

    /// What a copy of the first placement loses against the estimate, on average. It is the scale of
    /// the differences that a search must resolve, and so of its temperatures.
    pub fn loss_per_copy(&self) -> f64 {
        (self.estimate - self.first_saved).max(1e-4 * self.first_saved).max(1.0) / self.first_copies.max(1) as f64
    }

    pub fn copies_per_cache(&self) -> f64 {
        self.first_copies as f64 / self.useful.len().max(1) as f64
    }

    pub fn mean_price(&self) -> f64 {
        self.useful.iter().map(|&cache| f64::from(self.prices[cache])).sum::<f64>() / self.useful.len().max(1) as f64
    }

    /// What all capacity is worth at these prices.
    pub fn rent(&self) -> f64 {
        self.capacity * self.mean_price() * self.useful.len() as f64
    }

    /// Takes in one set for each video, found by other means.
    pub fn learn(&mut self, run: &Run<'_>, sets: impl Iterator<Item = CacheSet>) {
        for (known, set) in self.known_sets.iter_mut().zip(sets) {
            known.remember(set, &self.prices);
        }
        self.estimate = self.evaluate(run).0;
    }

    /// Lets the prices move again after they have settled.
    pub fn stir(&mut self) {
        self.calm_rounds = 0;
        self.stride = self.stride.max(2e-4);
    }

    /// Alternates between moving the prices and searching at them, until the estimate moves by less
    /// than `tolerance` of itself.
    pub fn tune(&mut self, run: &Run<'_>, tolerance: f64, until: f64) {
        while self.calm_rounds < 3 && !run.over(until) {
            let before = self.estimate;
            self.adjust(run, until);
            let known = self.evaluate(run).0;
            self.search(run, until);
            self.estimate = self.evaluate(run).0;
            let unrest = (before - known).abs().max(self.estimate - known);
            self.calm_rounds = if unrest <= tolerance * self.estimate { self.calm_rounds + 1 } else { 0 };
            log::trace!(
                "the prices suggest {:.1}, at a stride of {:.1e}",
                self.estimate / run.instance.point(),
                self.stride
            );
        }
    }

    /// The relaxation's value over the known sets, and each cache's load.
    fn evaluate(&self, run: &Run<'_>) -> (f64, Vec<u64>) {
        let tally = |known_sets: &[KnownSets]| {
            let (mut value, mut loads, mut work) = (0.0, vec![0; self.prices.len()], 0);
            for known in known_sets {
                let (set, net) = known.best(&self.prices);
                set.caches.iter().for_each(|cache| loads[cache.index()] += u64::from(known.size));
                value += net;
                work += known.work();
            }
            run.clock.tick(work);
            (value, loads)
        };
        // Fixed chunks, added in order, give the same sum on any number of threads.
        let parts: Vec<_> = self.known_sets.par_chunks(1024).map(tally).collect();
        let (mut value, mut loads) = (self.rent(), vec![0; self.prices.len()]);
        for part in parts {
            value += part.0;
            loads.iter_mut().zip(part.1).for_each(|(load, part)| *load += part);
        }
        (value, loads)
    }

    /// Subgradient steps with momentum over the known sets. The stride grows if the prices travel
    /// far, and shrinks if they only shake.
    fn adjust(&mut self, run: &Run<'_>, until: f64) {
        const STEPS: usize = 30;
        const MOMENTUM: f64 = 0.7;
        let floor =
            0.1 * self.mean_price().max(1e-3 * self.estimate / (self.capacity.max(1.0) * self.useful.len() as f64));
        let units: Vec<f64> = self.prices.iter().map(|&price| f64::from(price) + floor).collect();
        let start = self.prices.clone();
        let mut best = (f64::INFINITY, start.clone());
        let mut direction = vec![0.0; self.prices.len()];
        let mut travelled = 0.0;
        for step in (0..=STEPS).take_while(|_| !run.clock.past(until)) {
            let (value, loads) = self.evaluate(run);
            if value < best.0 {
                best = (value, self.prices.clone());
            }
            let mut norm = 0.0;
            for &cache in &self.useful {
                let excess = (loads[cache] as f64 / self.capacity.max(1.0) - 1.0).min(1.0);
                let excess = if self.prices[cache] > 0.0 { excess } else { excess.max(0.0) };
                direction[cache] = MOMENTUM * direction[cache] + (1.0 - MOMENTUM) * excess;
                norm += excess * excess / self.useful.len() as f64;
            }
            let length = self.stride * (1.0 - 0.9 * step as f64 / STEPS as f64);
            travelled += length;
            for &cache in &self.useful {
                let change = length * units[cache] * direction[cache] / norm.sqrt().max(1e-9);
                self.prices[cache] = (f64::from(self.prices[cache]) + change).max(0.0) as f32;
            }
        }
        self.prices = best.1;
        let moved = self.useful.iter().map(|&c| (f64::from(self.prices[c] - start[c]) / units[c]).powi(2)).sum::<f64>();
        let straightness = (moved / self.useful.len() as f64).sqrt() / travelled;
        let growth = match straightness {
            0.3.. => 1.5,
            0.1.. => 0.9,
            _ => 0.6,
        };
        self.stride = (self.stride * growth).clamp(1e-6, 0.03);
    }

    /// Local search for every video: from its best known set, and from that set shaken.
    fn search(&mut self, run: &Run<'_>, until: f64) {
        let (prices, seed) = (&self.prices, run.rng().u64(..));
        let improve = |facility: &mut FacilityLocation<'_>, known: &mut KnownSets| {
            if run.clock.cut(until) {
                return;
            }
            let mut rng = fastrand::Rng::with_seed(seed ^ u64::from(known.video.0));
            facility.load(known.video, known.best(prices).0.caches.iter().copied());
            facility.descend(prices, known.size);
            known.remember(facility.set(), prices);
            if !facility.copies().is_empty() {
                let demands = run.instance.demands_of(known.video);
                for _ in 0..=facility.copies().len() / 8 {
                    let links = run.instance.links(demands[rng.usize(..demands.len())].endpoint);
                    let cache = links[rng.usize(..links.len().div_ceil(3))].cache;
                    if facility.copies().contains(&cache) { facility.lift(cache) } else { facility.place(cache) }
                }
                facility.descend(prices, known.size);
                known.remember(facility.set(), prices);
            }
            run.clock.tick(facility.take_work() + 200);
        };
        self.known_sets.par_iter_mut().with_min_len(16).for_each_init(|| run.facility(), improve);
    }
}
