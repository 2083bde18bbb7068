//! Tunes the multipliers of one leaf by subgradient steps.
//!
//! A multiplier is kept as a level: μ divided by its demand's requests, comparable to a saving per request.

use crate::kernel::facility::FacilityLocation;
use crate::kernel::known_sets::{CacheSet, KnownSets};
use crate::problem::{CacheId, Demand, Instance, VideoId};
use crate::run::Run;

/// The best set known for a video at the trees' prices.
#[derive(Debug)]
pub(super) struct Incumbent {
    pub video: VideoId,
    pub set: CacheSet,
    pub net: f64,
}

impl Incumbent {
    /// A bound this low is as good as `f32` can tell.
    pub fn cutoff(&self) -> f64 {
        self.net + 5e-7 * self.set.saving
    }
}

#[derive(Debug)]
pub(super) struct Relaxed {
    pub levels: Box<[f32]>,
    pub bound: f64,
    /// The cache to split this leaf on.
    pub branch: Option<CacheId>,
}

/// Stands in `terms` for a cache that the path to the leaf has decided.
const DECIDED: f32 = -1.0;

const MOMENTUM: f32 = 0.5;
/// Steps shrink after this many in a row without a new lowest bound.
const PATIENCE: u32 = 6;
/// A cache that is open in about this share of the steps makes the smallest trees.
const BRANCH_SHARE: f32 = 0.9;

pub(super) struct Relaxer<'a> {
    instance: &'a Instance,
    dense: bool,
    prices: &'a [f32],
    facility: FacilityLocation<'a>,
    /// The price of each cache, or [`DECIDED`].
    terms: Vec<f32>,
    /// The caches that the last evaluation put a copy in, as a list and as flags.
    open: Vec<CacheId>,
    is_open: Vec<bool>,
    /// The weight of the steps in which each cache was open, and the caches where that is not zero.
    usage: Vec<f32>,
    used: Vec<CacheId>,
}

impl<'a> Relaxer<'a> {
    pub fn new(run: &'a Run<'_>, prices: &'a [f32]) -> Self {
        Self {
            instance: run.instance,
            dense: run.savings.is_some(),
            prices,
            facility: run.facility(),
            terms: prices.to_vec(),
            open: Vec::new(),
            is_open: vec![false; prices.len()],
            usage: vec![0.0; prices.len()],
            used: Vec::new(),
        }
    }

    pub fn work(&self) -> u64 {
        self.facility.gains.work
    }

    pub fn take_work(&mut self) -> u64 {
        self.facility.take_work()
    }

    pub fn incumbent(&self, known: &KnownSets) -> Incumbent {
        let (set, net) = known.best(self.prices);
        Incumbent { video: known.video, set: set.clone(), net }
    }

    /// Levels at which each demand keeps its share of what the incumbent nets.
    pub fn first_levels(&mut self, incumbent: &Incumbent) -> Box<[f32]> {
        self.facility.load(incumbent.video, incumbent.set.caches.iter().copied());
        let share = (incumbent.net / incumbent.set.saving.max(1.0)).max(0.0) as f32;
        self.facility.levels().iter().map(|level| level * share).collect()
    }

    /// The bound at these levels as they are, with no cache to branch on.
    pub fn glance(&mut self, video: VideoId, levels: Box<[f32]>) -> Relaxed {
        Relaxed { bound: self.evaluate(video, &levels, &[]), levels, branch: None }
    }

    /// The lowest bound found from these levels, under these decisions.
    pub fn relax(
        &mut self,
        incumbent: &mut Incumbent,
        decisions: &[(CacheId, bool)],
        mut levels: Box<[f32]>,
    ) -> Relaxed {
        let demands = self.instance.demands_of(incumbent.video);
        let forced: Vec<_> = decisions.iter().filter(|decision| decision.1).map(|decision| decision.0).collect();
        decisions.iter().for_each(|(cache, _)| self.terms[cache.index()] = DECIDED);

        let mut best = Relaxed { levels: levels.clone(), bound: f64::INFINITY, branch: None };
        let mut direction = vec![0.0; demands.len()];
        let mut slopes = vec![0.0; demands.len()];
        let (steps, mut boldness) = if decisions.is_empty() { (80.0, 1.0) } else { (22.0, 0.6) };
        let steps = (steps * (demands.len() as f64 / 20.0).sqrt().sqrt()) as usize + 5;
        let (mut stalled, mut total_weight) = (0, 0.0);
        for step in 1..=steps {
            let bound = self.evaluate(incumbent.video, &levels, &forced);
            stalled += 1;
            if bound < best.bound {
                best.levels.copy_from_slice(&levels);
                (best.bound, stalled) = (bound, 0);
            }
            let weight = step as f32;
            total_weight += weight;
            for cache in &self.open[forced.len()..] {
                if self.usage[cache.index()] == 0.0 {
                    self.used.push(*cache);
                }
                self.usage[cache.index()] += weight;
            }
            if best.bound <= incumbent.cutoff() {
                break;
            }
            if stalled == PATIENCE {
                (boldness, stalled) = (0.6 * boldness, 0);
            }

            let mut norm = 0.0;
            for (index, demand) in demands.iter().enumerate() {
                let slope = self.servers(demand, levels[index]) as f32 - 1.0;
                slopes[index] = if levels[index] > 0.0 { slope } else { slope.max(0.0) };
                direction[index] = MOMENTUM * direction[index] + slopes[index];
                norm += demand.requests as f64 * f64::from(direction[index] * direction[index]);
            }
            if slopes.iter().all(|&slope| slope == 0.0) {
                // The open caches are optimal here, and save what the bound says.
                self.improve(incumbent, self.open.clone());
                break;
            }
            let length = (boldness * (bound - incumbent.net) / norm.max(1e-3)) as f32;
            levels
                .iter_mut()
                .zip(&direction)
                .for_each(|(level, direction)| *level = (*level + length * direction).max(0.0));
        }

        if best.bound > incumbent.cutoff() {
            let share = |cache: &CacheId| self.usage[cache.index()] / total_weight;
            let doubt = |cache: &CacheId| (share(cache) - BRANCH_SHARE).abs();
            best.branch = self.used.iter().copied().min_by(|a, b| doubt(a).total_cmp(&doubt(b)));
            let likely = self.used.iter().copied().filter(|cache| share(cache) > 0.35);
            self.improve(incumbent, likely.chain(forced).collect());
        }
        self.used.drain(..).for_each(|cache| self.usage[cache.index()] = 0.0);
        decisions.iter().for_each(|(cache, _)| self.terms[cache.index()] = self.prices[cache.index()]);
        best
    }

    /// The leaf's bound at these levels. Opens the forced caches, then those that net something.
    fn evaluate(&mut self, video: VideoId, levels: &[f32], forced: &[CacheId]) -> f64 {
        let (demands, size) = (self.instance.demands_of(video), self.instance.size(video) as f32);
        let FacilityLocation { gains, sites, .. } = &mut self.facility;
        gains.compute(demands, levels);
        let rent = |term: f32| if term == DECIDED { f32::INFINITY } else { term * size };
        gains.shortlist(&self.terms, rent, |_| f32::MIN_POSITIVE, sites);

        self.open.drain(..).for_each(|cache| self.is_open[cache.index()] = false);
        self.open.extend(forced.iter().copied().chain(sites.iter().map(|site| site.cache)));
        self.open.iter().for_each(|cache| self.is_open[cache.index()] = true);
        gains.work += (demands.len() * (8 + self.open.len().min(10))) as u64;
        let net =
            |cache: &CacheId| f64::from(gains.of(*cache)) - f64::from(self.prices[cache.index()]) * f64::from(size);
        let kept = demands.iter().zip(levels).map(|(demand, &level)| demand.requests as f64 * f64::from(level));
        kept.sum::<f64>() + self.open.iter().map(net).sum::<f64>()
    }

    /// How many open caches save a demand more than its level.
    #[inline]
    fn servers(&self, demand: &Demand, level: f32) -> usize {
        let links = self.instance.links(demand.endpoint);
        if self.dense && self.open.len() <= links.len() {
            self.open.iter().filter(|&&cache| self.facility.gains.saving(demand.endpoint, cache) > level).count()
        } else {
            links.iter().map(|link| usize::from((link.saving as f32 > level) & self.is_open[link.cache.index()])).sum()
        }
    }

    /// Local search from these caches, in case it beats the incumbent.
    fn improve(&mut self, incumbent: &mut Incumbent, caches: Vec<CacheId>) {
        let size = self.instance.size(incumbent.video);
        self.facility.load(incumbent.video, caches);
        self.facility.descend(self.prices, size);
        let set = self.facility.set();
        let net = set.net(size, self.prices);
        if net > incumbent.net {
            (incumbent.set, incumbent.net) = (set, net);
        }
    }
}
