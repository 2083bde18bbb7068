//! Proofs of optimality, group by independent group of caches: models/reductions.md.

mod core;
mod fixing;
mod node;
mod pseudo_costs;
mod tree;
mod whole;

pub(crate) use core::Core;
pub(crate) use whole::{hand_over, whole_model};

use crate::kernel::knapsack::{Item, Knapsack};
use crate::problem::subproblem::Subproblem;
use crate::problem::{CacheId, Instance, VideoId, groups};
use crate::run::Run;
use crate::search::layout::Layout;
use crate::search::packing::pack;
use crate::search::repacking::Repacking;
use crate::search::repair::repair;
use rayon::prelude::*;
use tree::Tree;

/// Branch and bound is tried on groups with up to this many (demand, cache) pairs.
const FEW_PAIRS: usize = 40_000;

#[derive(Debug)]
struct Group {
    caches: Vec<CacheId>,
    pairs: usize,
    /// The best filling seen for these caches, what it saves, and what none can exceed.
    filling: Vec<Vec<VideoId>>,
    saved: u64,
    bound: u64,
    tree: Option<Tree>,
    /// The search for a packing of the pooled knapsack's videos, where a first try left some out.
    repacking: Option<Repacking>,
}

impl Group {
    fn is_open(&self) -> bool {
        self.saved < self.bound
    }
}

/// The groups share no endpoint, so their savings add up, and so do their bounds.
#[derive(Debug)]
pub(crate) struct Groups(Vec<Group>);

impl Groups {
    pub fn new(instance: &Instance) -> Self {
        let group = |caches: Vec<CacheId>| {
            let clients = caches.iter().flat_map(|&cache| instance.clients(cache));
            let pairs = clients.map(|&(endpoint, _)| instance.asks(endpoint).len()).sum();
            Group {
                filling: vec![Vec::new(); caches.len()],
                caches,
                pairs,
                saved: 0,
                bound: u64::MAX,
                tree: None,
                repacking: None,
            }
        };
        Self(groups::independent(instance).into_iter().map(group).collect())
    }

    /// Whether any group without a proof is small enough for branch and bound.
    pub fn any_small(&self) -> bool {
        self.0.iter().any(|group| group.is_open() && group.pairs <= FEW_PAIRS)
    }

    /// Solves each group of interchangeable caches as one knapsack and a bin packing. A lone cache
    /// is such a group, and needs no packing.
    pub fn pool(&mut self, run: &Run<'_>, until: f64) {
        let instance = run.instance;
        let solve = |(profits, knapsack): &mut (Vec<u64>, Knapsack), group: &mut Group| {
            if run.clock.cut(until) || !groups::interchangeable(instance, &group.caches) {
                return None;
            }
            let gain = |ask: &crate::problem::Ask, saving: u32| ask.requests * u64::from(saving);
            let (items, work): (Vec<Item>, _) = crate::kernel::knapsack_items(instance, group.caches[0], profits, gain);
            let filling = knapsack.solve(items, group.caches.len() as u64 * u64::from(instance.capacity()));
            run.clock.tick(work + filling.work);
            group.bound = filling.bound;
            Some(knapsack.chosen().iter().map(|&id| VideoId(id)).collect::<Vec<_>>())
        };
        let scratch = || (vec![0; instance.videos().len()], Knapsack::default());
        let pooled: Vec<_> = self.0.par_iter_mut().map_init(scratch, solve).collect();
        if pooled.iter().all(Option::is_none) {
            return;
        }

        let mut layout = Layout::new(run, run.best().placement.copies());
        for (group, videos) in self.0.iter_mut().zip(pooled) {
            if let Some(videos) = videos {
                group.repacking = fill_pooled(run, &mut layout, &group.caches, videos, until);
            }
        }
        run.offer(layout.placement(), "pooled knapsack");
        self.settle(run, "pooled knapsack");
    }

    /// What the groups could gain whose pooled knapsack may yet be packed.
    pub fn unpacked(&self) -> u64 {
        self.0.iter().filter(|group| group.repacking.is_some()).map(|group| group.bound - group.saved).sum()
    }

    /// Goes on looking for those packings.
    pub fn repack(&mut self, run: &Run<'_>, until: f64) {
        const SOURCE: &str = "bin packing";
        self.settle(run, SOURCE);
        let mut open: Vec<_> = self.0.iter_mut().filter(|group| group.is_open() && group.repacking.is_some()).collect();
        while let Some(group) = open.pop() {
            let until = run.clock.now() + (until - run.clock.now()) / (1 + open.len()) as f64;
            if let Some(bins) = group.repacking.as_mut().and_then(|repacking| repacking.search(run, until)) {
                let mut placement = (*run.best().placement).clone();
                group.caches.iter().zip(bins).for_each(|(&cache, videos)| placement.set(cache, videos));
                run.offer(placement, SOURCE);
                group.repacking = None;
            }
            group.repacking.take_if(|repacking| !repacking.can_trade());
        }
        self.settle(run, SOURCE);
    }

    /// Branch and bound on the open groups, from the per-cache bound's multipliers.
    pub fn branch(&mut self, run: &Run<'_>, multipliers: &[f64], until: f64) {
        const SOURCE: &str = "branch and bound";
        let instance = run.instance;
        self.settle(run, SOURCE);
        let mut slice = 1_000_000;
        while !run.over(until) {
            let best = run.best();
            // Only the last open group can tell what a whole point of the total score takes.
            let last = self.0.iter().filter(|group| group.is_open()).count() == 1;
            let needed = if last { instance.next_point(best.saved) - best.saved } else { 1 };
            let searchable = |group: &&mut Group| group.pairs <= FEW_PAIRS && group.saved + needed <= group.bound;
            let mut open: Vec<_> = self.0.iter_mut().filter(searchable).collect();
            if open.is_empty() {
                break;
            }
            let room = 1.0 / open.len() as f64;
            let search = |group: &mut &mut Group| {
                let tree = group.tree.get_or_insert_with(|| {
                    let problem = Subproblem::fresh(instance, groups::useful_copies(instance, &group.caches));
                    Tree::new(instance, problem, multipliers)
                });
                let found = tree.search(run, group.saved, needed, (slice, room), until);
                group.bound = group.bound.min(tree.bound());
                found
            };
            let found: Vec<_> = open.par_iter_mut().with_max_len(1).map(search).collect();

            let mut placement = (*best.placement).clone();
            for (group, copies) in open.iter().zip(&found) {
                let Some(copies) = copies else { continue };
                for &cache in &group.caches {
                    placement.set(cache, copies.iter().filter(|copy| copy.1 == cache).map(|copy| copy.0).collect());
                }
            }
            if found.iter().any(Option::is_some) {
                // The relaxation's knapsacks duplicate each other, which leaves room to refill.
                let mut layout = Layout::new(run, placement.copies());
                repair(run, &mut layout, None, until);
                run.offer(layout.placement(), SOURCE);
            }
            self.settle(run, SOURCE);
            slice = (2 * slice).min(40_000_000);
        }
    }

    /// Gives each group the best filling seen for it, and offers the sum of the bounds.
    fn settle(&mut self, run: &Run<'_>, source: &'static str) {
        let best = run.best().placement;
        let mut by_cache = vec![0; run.instance.caches().len()];
        run.instance.serve(&best, |_, cache, saving| by_cache[cache.index()] += saving);
        let mut combined = None;
        for group in &mut self.0 {
            let saved = group.caches.iter().map(|cache| by_cache[cache.index()]).sum();
            if saved >= group.saved {
                group.filling = group.caches.iter().map(|&cache| best.videos(cache).to_vec()).collect();
                group.saved = saved;
            } else {
                let placement = combined.get_or_insert_with(|| (*best).clone());
                group
                    .caches
                    .iter()
                    .zip(&group.filling)
                    .for_each(|(&cache, videos)| placement.set(cache, videos.clone()));
            }
        }
        combined.map(|placement| run.offer(placement, source));
        if let Some(total) = self.bound() {
            run.offer_bound(total, source);
        }
    }

    /// The sum of the groups' bounds, if each has one.
    pub fn bound(&self) -> Option<u64> {
        self.0.iter().try_fold(0u64, |total, group| total.checked_add(group.bound)).filter(|&total| total < u64::MAX)
    }
}

/// Packs the pooled knapsack's videos into the caches, and keeps the packing that saves most. Returns a
/// search to go on with, if none held them all.
fn fill_pooled(
    run: &Run<'_>,
    layout: &mut Layout<'_>,
    caches: &[CacheId],
    videos: Vec<VideoId>,
    until: f64,
) -> Option<Repacking> {
    const ATTEMPTS: usize = 3;
    let contents = |layout: &Layout<'_>| caches.iter().map(|&cache| layout.videos(cache).to_vec()).collect::<Vec<_>>();
    let install = |layout: &mut Layout<'_>, bins: Vec<Vec<VideoId>>| {
        caches.iter().zip(bins).for_each(|(&cache, videos)| layout.replace(cache, videos));
    };
    let mut best = (layout.saved(), contents(layout));
    let mut knapsack = Knapsack::default();
    let mut repacking = None;
    for _ in (0..ATTEMPTS).take_while(|_| !run.clock.past(until)) {
        let bins = if caches.len() == 1 { vec![videos.clone()] } else { pack(run, &videos, caches.len()) };
        let complete = bins.iter().map(Vec::len).sum::<usize>() == videos.len();
        repacking = (!complete).then(|| Repacking::new(run.instance, &videos, &bins, run.rng()));
        install(layout, bins);
        for &cache in caches.iter().rev().take_while(|_| !complete && !run.clock.past(until)) {
            run.clock.tick(layout.refill(cache, &mut knapsack).work);
        }
        if layout.saved() > best.0 {
            best = (layout.saved(), contents(layout));
        }
        if complete {
            break;
        }
    }
    install(layout, best.1);
    repacking
}

#[cfg(test)]
mod tests;
