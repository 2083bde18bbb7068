//! What the scheduler runs: each bound, search and exact method, with its own outlook.

mod bounds;
mod proofs;
mod searches;
mod trend;

pub(super) use bounds::{LpBound, PerCacheBound, PerVideoBound, Prices};
pub(super) use proofs::{BranchAndBound, HighsOnCore};
pub(super) use searches::{
    Annealing, BeliefPropagation, BinPacking, Exchanges, HighsOnNeighbourhoods, KnapsacksByPrice,
};

use super::scheduler::Part;
use crate::bound::{PerCache, Pricing, Trees, widen};
use crate::exact::Groups;
use crate::problem::{CacheId, Instance, VideoId};
use crate::run::Run;

pub(super) type Parts<'a> = Vec<Box<dyn Part<Known> + 'a>>;

/// What the parts have found that others can use, beside the run's best placement and bound.
#[derive(Debug)]
pub(super) struct Known {
    pub pricing: Pricing,
    trees: Option<Trees>,
    per_cache: Option<PerCache>,
    groups: Groups,
    /// What the first placement saved, and its number of copies.
    first: (f64, usize),
}

impl Known {
    pub fn new(run: &Run<'_>, prices: Vec<f32>, groups: Groups) -> Self {
        let best = run.best();
        let first = (best.saved as f64, best.placement.copies().count());
        Self { pricing: Pricing::new(run, prices), trees: None, per_cache: None, groups, first }
    }

    /// Where the per-video bound would end if its trees closed, as far as that is known.
    pub fn estimate(&self) -> f64 {
        self.pricing.estimate()
    }

    /// Tells the prices of the sets in the best placement, which their own search may have missed.
    fn learn_best(&mut self, run: &Run<'_>) {
        let (copies, mut facility) = (run.best().placement.by_video(run.instance), run.facility());
        let set = |video: VideoId| {
            facility.load(video, copies[video.index()].iter().copied());
            facility.set()
        };
        self.pricing.learn(run, run.instance.wanted_videos().map(set));
        run.clock.tick(facility.take_work());
    }

    /// What a copy of the first placement loses against the estimate, on average. It is the scale of
    /// the differences that a search must resolve, and so of its temperatures.
    fn loss_per_copy(&self) -> f64 {
        let (saved, copies) = self.first;
        (self.estimate() - saved).max(1e-4 * saved).max(1.0) / copies.max(1) as f64
    }

    /// A multiplier for each demand, from which the per-cache relaxation can start.
    fn multipliers(&self, run: &Run<'_>) -> Vec<f64> {
        match (&self.per_cache, &self.trees) {
            (Some(bound), _) => bound.multipliers().to_vec(),
            (None, Some(trees)) => trees.root_multipliers(run),
            (None, None) => vec![0.0; run.instance.demands().len()],
        }
    }

    /// The copies that either relaxation has shown interest in, and those of the best placement.
    fn promising_copies(&self, run: &Run<'_>) -> Vec<(VideoId, CacheId)> {
        let mut copies: Vec<_> = run.best().placement.copies().collect();
        for known in self.pricing.mixtures().iter().map(|mixture| &mixture.known) {
            copies.extend(known.sets.iter().flat_map(|set| &set.caches).map(|&cache| (known.video, cache)));
        }
        for (cache, videos) in run.instance.caches().zip(self.favourites(run.instance)) {
            copies.extend(videos.into_iter().map(|video| (video, cache)));
        }
        widen(run.instance, copies)
    }

    /// For each cache, the videos that its knapsack in the per-cache bound tends to choose.
    fn favourites(&self, instance: &Instance) -> Vec<Vec<VideoId>> {
        let caches = instance.caches().len();
        self.per_cache.as_ref().map_or_else(|| vec![Vec::new(); caches], |bound| bound.favourites(caches))
    }
}

/// The least saving that the certified bound, or the lowest bound of any kind, rules out.
fn certified(run: &Run<'_>) -> f64 {
    let best = run.best();
    let bound = if run.wants(best.relaxation) {
        best.certificate.bound()
    } else {
        2 * run.instance.score_of(run.instance.ceiling()) + 1
    };
    (bound + 1) as f64 * run.instance.point()
}

fn bounded(run: &Run<'_>) -> f64 {
    (run.best().bound() + 1) as f64 * run.instance.point()
}

fn saved(run: &Run<'_>) -> f64 {
    run.best().saved as f64
}
