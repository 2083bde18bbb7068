//! The joint bound's charges: one for each copy, by the method of multipliers. docs/methods.md describes it.
//!
//! As with the prices, the videos' problems are solved by local search, so the value is an estimate.

mod blend;
mod block;
mod columns;

use super::{CopyCosts, Pricing};
use crate::kernel::knapsack::Item;
use crate::kernel::knapsack_items;
use crate::kernel::known_sets::CacheSet;
use crate::problem::{CacheId, Instance, VideoId};
use crate::run::Run;
use block::{Block, Choice, Copy};
use rayon::prelude::*;

/// Something is stored for each useful copy, so an instance with more than this has no joint bound.
pub(crate) const MOST_COPIES: u64 = 20_000_000;

/// A step has this many rounds of knapsacks, a round this many updates of the multipliers, and an update this
/// many passes over the weights.
const ROUNDS: usize = 4;
const UPDATES: usize = 2;
const PASSES: usize = 3;
/// A whole copy of excess moves a charge by this share of its first value.
const PENALTY: f32 = 0.1;
/// That value counts as at least this share of the mean charge of a placed copy.
const LEAST_CHARGE: f64 = 0.1;
/// The estimate is taken to be this many of its recent steps from its end.
const STEPS_AHEAD: f64 = 5.0;
/// The weight of the latest among those steps.
const FORGETTING: f64 = 0.2;
/// Where the prices are all near zero, the charges are still taken to sum to this share of the estimate, and none
/// counts as less than this.
const TINY: f64 = 1e-3;

/// A copy in its cache's knapsack.
#[derive(Debug, Clone, Copy)]
struct Entry {
    /// The position of its video among the wanted ones.
    video: u32,
    /// Its charge until it has one of its own.
    default: f32,
    copy: Option<std::num::NonZeroU32>,
}

#[derive(Debug)]
struct Video {
    id: VideoId,
    block: Block,
    /// Its copies that have a charge of their own, in order of cache.
    copies: Vec<(CacheId, u32)>,
    /// Whether no search has seen it at its present charges.
    is_stale: bool,
}

#[derive(Debug)]
struct Cache {
    block: Block,
    /// In order of video.
    entries: Vec<Entry>,
    /// The positions of those that have lately come near its knapsack.
    shortlist: Vec<u32>,
}

#[derive(Debug)]
pub(crate) struct Joint {
    /// The charges as the trees take them, at the last multipliers.
    copy_costs: CopyCosts,
    videos: Vec<Video>,
    caches: Vec<Cache>,
    /// The first is never used, so that an index is never zero.
    copies: Vec<Copy>,
    cache_of: Vec<CacheId>,
    /// What a copy's penalty is a multiple of, if its own charge is less.
    least_charge: f32,
    estimate: f64,
    /// How far the estimate has lately moved in a step.
    movement: f64,
    steps: usize,
    rng: fastrand::Rng,
}

impl Joint {
    /// At least the number of useful copies.
    pub fn size(instance: &Instance) -> u64 {
        instance.pair_count().min((instance.wanted_videos().count() * instance.useful_caches().count()) as u64)
    }

    /// Starts from the per-video prices, with all weight on the best placement.
    pub fn new(run: &Run<'_>, pricing: &Pricing) -> Self {
        let network = run.network();
        let (instance, prices) = (network.instance, network.prices(pricing.prices()));
        let mut positions = vec![0; instance.videos().len()];
        (0..).zip(instance.wanted_videos()).for_each(|(position, video)| positions[video.index()] = position);
        let nothing = || Choice { saving: 0.0, copies: Default::default(), weight: 0.0 };
        let cache = |profits: &mut Vec<u64>, cache: CacheId| {
            let (items, work) =
                knapsack_items(instance, cache, profits, |ask, saving| ask.requests * u64::from(saving));
            let default = |item: &Item| (prices[cache.index()] * item.size as f32).min(item.profit as f32);
            let mut entries: Vec<_> = items
                .iter()
                .map(|item| Entry { video: positions[item.id as usize], default: default(item), copy: None })
                .collect();
            entries.sort_unstable_by_key(|entry| entry.video);
            run.clock.tick(work + 10 * entries.len() as u64);
            Cache { block: Block::new(-1.0, nothing()), entries, shortlist: Vec::new() }
        };
        let caches: Vec<_> = instance.caches().collect();
        let video = |id| Video { id, block: Block::new(1.0, nothing()), copies: Vec::new(), is_stale: true };
        let placed = run.best().placement.by_video(run.instance);
        let mut joint = Self {
            videos: instance.wanted_videos().map(video).collect(),
            caches: caches.into_par_iter().map_init(|| vec![0; positions.len()], cache).collect(),
            copies: vec![Copy { margin: 0.0, penalty: 0.0, excess: 0.0 }],
            cache_of: vec![CacheId(0)],
            least_charge: (LEAST_CHARGE * pricing.revenue().max(TINY * pricing.estimate())
                / placed.items().len().max(1) as f64)
                .max(TINY) as f32,
            copy_costs: CopyCosts { prices, charges: None, revenue: pricing.revenue() },
            estimate: pricing.estimate(),
            movement: f64::MAX,
            steps: 0,
            rng: run.rng(),
        };
        let mut facility = run.facility();
        for (position, mixture) in pricing.mixtures().iter().enumerate() {
            let video = mixture.known.video;
            facility.load(video, placed[video.index()].iter().copied());
            let choice = joint.choice(position, &network.set(&facility.set()));
            choice.copies.iter().for_each(|&copy| {
                joint.caches[joint.cache_of[copy as usize].index()].block.choices[0].copies.push(copy)
            });
            joint.videos[position].block = Block::new(1.0, choice);
            mixture.in_use().for_each(|(set, _)| _ = joint.learn_set(position, &network.set(set)));
        }
        run.clock.tick(facility.take_work() + 300 * joint.videos.len() as u64);
        joint
    }

    /// What the joint bound would be at the present charges if the videos' trees closed.
    pub fn estimate(&self) -> f64 {
        self.estimate
    }

    /// About how much lower that could be at better charges.
    pub fn likely_error(&self) -> f64 {
        self.movement
    }

    pub fn copy_costs(&self) -> CopyCosts {
        let charges = |video: &Video| {
            video.copies.iter().map(|&(cache, copy)| (cache, self.copies[copy as usize].charge())).collect()
        };
        CopyCosts { charges: Some(self.videos.iter().map(charges).collect()), ..self.copy_costs.clone() }
    }

    /// For each wanted video, the known set that nets it most.
    pub fn sets(&self) -> Vec<CacheSet> {
        self.videos.iter().map(|video| self.set(video.block.best(&self.copies).0)).collect()
    }

    /// Takes in one set for each video, found by other means.
    pub fn learn(&mut self, sets: impl Iterator<Item = CacheSet>) -> f64 {
        let found: f64 = sets.enumerate().map(|(position, set)| self.learn_set(position, &set)).sum();
        self.estimate += found;
        found
    }

    /// Moves the weights and the charges, and then looks for better sets and fillings.
    pub fn advance(&mut self, run: &Run<'_>) {
        let mut knapsack = run.knapsack();
        let rounds = if self.steps > 0 { ROUNDS } else { 0 };
        for round in (1..=rounds).take_while(|_| !run.clock.halted()) {
            for _ in 0..UPDATES {
                (0..PASSES).for_each(|_| self.pass(run));
                // The multipliers become the charges, and the excess acts on those afresh.
                self.copies.iter_mut().for_each(|copy| copy.margin = copy.charge() + copy.penalty * copy.excess);
            }
            self.pass(run);
            for cache in (0..self.caches.len()).filter(|_| round < rounds) {
                let (chosen, _) = self.fill(run, cache, self.caches[cache].shortlist.iter().copied(), &mut knapsack);
                self.learn_filling(cache, &chosen);
            }
        }
        let before = self.estimate;
        let (revenue, nets) = (self.survey(run), self.search(run));
        if run.clock.halted() {
            return;
        }
        (self.copy_costs.revenue, self.estimate) = (revenue, revenue + nets);
        let moved = STEPS_AHEAD * (before - self.estimate).abs();
        self.movement = if self.steps == 0 { moved } else { self.movement + FORGETTING * (moved - self.movement) };
        self.steps += 1;
    }

    fn pass(&mut self, run: &Run<'_>) {
        let videos = self.videos.iter_mut().map(|video| &mut video.block);
        let blocks = videos.chain(self.caches.iter_mut().map(|cache| &mut cache.block));
        run.clock.tick(blocks.map(|block| block.step(&mut self.copies)).sum());
    }

    fn learn_set(&mut self, video: usize, set: &CacheSet) -> f64 {
        let choice = self.choice(video, set);
        self.videos[video].block.learn(choice, &self.copies)
    }

    fn learn_filling(&mut self, cache: usize, entries: &[u32]) {
        let mut copies: smallvec::SmallVec<_> = entries.iter().map(|&entry| self.copy(cache, entry as usize)).collect();
        copies.sort_unstable();
        self.caches[cache].block.learn(Choice { saving: 0.0, copies, weight: 0.0 }, &self.copies);
    }

    /// A set as a choice of its video, without any copy that could serve nobody.
    fn choice(&mut self, video: usize, set: &CacheSet) -> Choice {
        let copy = |cache: &CacheId| {
            let entry = self.caches[cache.index()].entries.binary_search_by_key(&(video as u32), |entry| entry.video);
            Some(self.copy(cache.index(), entry.ok()?))
        };
        let mut copies: smallvec::SmallVec<_> = set.caches.iter().filter_map(copy).collect();
        copies.sort_unstable();
        Choice { saving: set.saving, copies, weight: 0.0 }
    }

    fn set(&self, choice: &Choice) -> CacheSet {
        let mut set = CacheSet {
            saving: choice.saving,
            caches: choice.copies.iter().map(|&copy| self.cache_of[copy as usize]).collect(),
        };
        set.caches.sort_unstable();
        set
    }

    /// The copy of an entry, which from now on has a charge of its own.
    fn copy(&mut self, cache: usize, entry: usize) -> u32 {
        let entry = &mut self.caches[cache].entries[entry];
        if entry.copy.is_none() {
            let (index, home) = (self.copies.len() as u32, CacheId(cache as u32));
            let penalty = PENALTY * entry.default.max(self.least_charge);
            self.copies.push(Copy { margin: entry.default, penalty, excess: 0.0 });
            self.cache_of.push(home);
            let own = &mut self.videos[entry.video as usize].copies;
            own.insert(own.partition_point(|other| other.0 < home), (home, index));
            entry.copy = std::num::NonZeroU32::new(index);
        }
        entry.copy.map_or(0, std::num::NonZeroU32::get)
    }
}
