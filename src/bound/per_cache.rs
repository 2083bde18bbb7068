//! The per-cache bound: a multiplier on each demand, and an exact knapsack for each cache.
//!
//! The multipliers are tuned on a working set of promising copies. Between rounds, a survey of all
//! copies gives the true value and brings in those that the knapsacks want.

use super::dual::{Dual, Pace, SHRINKAGE, scaled};
use super::scale;
use crate::certificate::{Proof, Relaxation};
use crate::kernel::knapsack::{Item, Knapsack};
use crate::kernel::knapsack_items;
use crate::problem::subproblem::Subproblem;
use crate::problem::{CacheId, Placement, VideoId};
use crate::run::Run;
use rayon::prelude::*;

/// So many steps on the working set cost more than the survey that follows them.
const STEPS_PER_ROUND: usize = 150;
/// How many copies join the working set from each cache, beyond those that its knapsack chose.
const RUNNERS_UP: usize = 20;
/// A working set has all copies of its videos only up to this many pairs.
const MOST_WIDE_PAIRS: usize = 1_000_000;
/// The multipliers start near their best, so the steps start short and keep their direction.
const FIRST_PACE: Pace = Pace { step_factor: 0.01, growth: 1.03, momentum: 0.9, patience: 30, forgetting: 0.01 };
/// The bound has converged at this step factor. That shrinks after a round that gains less than this share.
const LAST_STEP_FACTOR: f64 = 1e-4;
const LEAST_GAIN: f64 = 1e-7;
/// A copy that was chosen in a smaller share of the steps is no favourite.
const LEAST_USAGE: f32 = 0.01;

#[derive(Debug)]
pub(crate) struct PerCache {
    scale: u64,
    /// The multipliers after the last round, and the lowest surveyed value with its own.
    multipliers: Vec<f64>,
    best: (f64, Vec<f64>),
    working_set: Vec<(VideoId, CacheId)>,
    /// The copies that the knapsacks chose lately, with how often.
    usage: Vec<(f32, VideoId, CacheId)>,
    pace: Pace,
}

impl PerCache {
    /// Starts from a multiplier for each demand.
    pub fn new(run: &Run<'_>, mut multipliers: Vec<f64>) -> Self {
        let instance = run.instance;
        for (multiplier, demand) in multipliers.iter_mut().zip(instance.demands()) {
            // With one cache there is nothing to count twice, and zero is best.
            let most = if instance.links(demand.endpoint).len() == 1 { 0 } else { instance.best_saving(demand) };
            *multiplier = multiplier.min(most as f64);
        }
        let pace = FIRST_PACE;
        let best = (f64::INFINITY, multipliers.clone());
        let working_set = run.best().placement.copies().collect();
        let mut bound = Self { scale: scale(instance), multipliers, best, working_set, usage: Vec::new(), pace };
        bound.survey(run);
        bound
    }

    /// The lowest bound so far, in floating point.
    pub fn value(&self) -> f64 {
        self.best.0
    }

    pub fn multipliers(&self) -> &[f64] {
        &self.best.1
    }

    pub fn has_converged(&self) -> bool {
        self.pace.step_factor < LAST_STEP_FACTOR
    }

    /// For each cache, the videos that its knapsack chose lately, the most often first.
    pub fn favourites(&self, caches: usize) -> Vec<Vec<VideoId>> {
        let mut usage = self.usage.clone();
        usage.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut favourites = vec![Vec::new(); caches];
        usage.into_iter().for_each(|(_, video, cache)| favourites[cache.index()].push(video));
        favourites
    }

    /// One round of steps on the working set, then a survey.
    pub fn advance(&mut self, run: &Run<'_>, until: f64) {
        let instance = run.instance;
        let problem = Subproblem::fresh(instance, widen(run, std::mem::take(&mut self.working_set)));
        let multipliers = problem.demands.iter().map(|&demand| self.multipliers[demand as usize]).collect();
        let own = vec![0; problem.candidates.items().len()];
        let mut dual = Dual::new(problem, own, self.scale, multipliers, self.pace);

        let mut knapsack = run.knapsack();
        let mut saved = run.best().saved;
        let mut found = None;
        for _ in 0..STEPS_PER_ROUND {
            let saving = dual.step(saved as f64, &mut knapsack);
            if saving > saved {
                (saved, found) = (saving, Some(Placement::from_copies(instance, dual.problem.copies(&dual.chosen))));
            }
            run.clock.tick(std::mem::take(&mut dual.work));
            if dual.bound() <= saved || run.clock.past(until) {
                break;
            }
        }
        found.map(|placement| run.offer(placement, "per-cache bound"));

        self.pace = dual.pace;
        // Demands outside the working set add their multipliers to the bound and nothing else.
        self.multipliers.iter_mut().for_each(|multiplier| *multiplier *= 0.5);
        for (&demand, &multiplier) in dual.problem.demands.iter().zip(&dual.best_multipliers) {
            self.multipliers[demand as usize] = multiplier;
        }
        let candidates = dual.problem.candidates.items().iter().zip(&dual.usage);
        self.usage = candidates
            .clone()
            .filter(|(_, usage)| **usage > LEAST_USAGE)
            .map(|(c, &usage)| (usage, c.video, c.cache))
            .collect();
        self.working_set = candidates.map(|(c, _)| (c.video, c.cache)).collect();
        let before = self.best.0;
        let value = self.survey(run);
        if self.best.0 > before - LEAST_GAIN * before {
            self.pace.step_factor *= SHRINKAGE;
        }
        log::trace!("the per-cache bound is {:.1}, tuned on {} copies", value / instance.point(), dual.chosen.len());
    }

    /// Solves every cache's knapsack over all videos, and adds the best copies to the working set.
    fn survey(&mut self, run: &Run<'_>) -> f64 {
        let instance = run.instance;
        let multipliers: Vec<u64> = self.multipliers.iter().map(|&multiplier| scaled(multiplier, self.scale)).collect();
        let survey_cache = |(profits, knapsack): &mut (Vec<u64>, Knapsack), &cache: &CacheId| {
            if run.clock.halted() {
                return (f64::INFINITY, Vec::new());
            }
            let (mut items, work) = knapsack_items(instance, cache, profits, |ask, saving| {
                (ask.requests * u64::from(saving) * self.scale).saturating_sub(multipliers[ask.demand as usize])
            });
            let filling = knapsack.solve(items.iter().copied(), instance.capacity().into());
            run.clock.tick(work + 2 * filling.work);
            let net = |item: &Item| item.profit as f64 - filling.price * f64::from(item.size);
            let keep = knapsack.chosen().len() + RUNNERS_UP;
            if keep < items.len() {
                items.select_nth_unstable_by(keep, |a, b| net(b).total_cmp(&net(a)));
            }
            let kept = items.iter().take(keep).map(|item| item.id).chain(knapsack.chosen().iter().copied());
            (filling.bound as f64, kept.map(|id| (VideoId(id), cache)).collect())
        };
        let caches: Vec<_> = instance.useful_caches().collect();
        let scratch = || (vec![0; instance.videos().len()], run.knapsack());
        let surveyed: Vec<_> = caches.par_iter().map_init(scratch, survey_cache).collect();

        let mut total: f64 = multipliers.iter().map(|&multiplier| multiplier as f64).sum();
        for (profit, copies) in surveyed {
            total += profit;
            self.working_set.extend(copies);
        }
        let value = total / self.scale as f64;
        if value < self.best.0 {
            self.best = (value, self.multipliers.clone());
        }
        value
    }

    pub fn proof(&self, run: &Run<'_>) -> Proof {
        let row = |video| {
            let multipliers = &self.best.1[run.instance.demand_span(video)];
            (video, multipliers.iter().map(|&multiplier| scaled(multiplier, self.scale)).collect())
        };
        Proof {
            scale: self.scale,
            relaxation: Relaxation::PerCache { multipliers: run.instance.wanted_videos().map(row).collect() },
        }
    }
}

/// Adds every other copy of the same videos, if that is affordable. Multipliers tuned on only some
/// of a video's caches make the others look too good.
pub(crate) fn widen(run: &Run<'_>, copies: Vec<(VideoId, CacheId)>) -> Vec<(VideoId, CacheId)> {
    let instance = run.instance;
    let mut videos: Vec<_> = copies.iter().map(|copy| copy.0).collect();
    videos.sort_unstable();
    videos.dedup();
    let links =
        videos.iter().flat_map(|&video| instance.demands_of(video)).map(|d| (d.video, instance.links(d.endpoint)));
    if links.clone().map(|(_, links)| links.len()).sum::<usize>() > run.most_pairs(MOST_WIDE_PAIRS) {
        return copies;
    }
    links.flat_map(|(video, links)| links.iter().map(move |link| (video, link.cache))).collect()
}
