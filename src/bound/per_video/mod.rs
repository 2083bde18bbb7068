//! The per-video bound: at fixed prices, one tree of branch and bound for each video.

mod relax;
mod tree;

use super::{Pricing, scale};
use crate::certificate::{Proof, Relaxation};
use crate::kernel::known_sets::CacheSet;
use crate::run::Run;
use rayon::prelude::*;
use relax::Relaxer;
use tree::Tree;

/// So that checking stays quick, trees stop growing at this many multipliers beyond their roots, or
/// when the links of those multipliers' demands number this many.
const MOST_MULTIPLIERS: f64 = 8e6;
const MOST_LINKS: f64 = 3e9;

#[derive(Debug)]
pub(crate) struct Trees {
    prices: Vec<f32>,
    rent: f64,
    trees: Vec<Tree>,
}

impl Trees {
    /// Bounds every video at its root. Once time is up, the multipliers are no longer tuned.
    pub fn plant(run: &Run<'_>, pricing: &Pricing, earlier: Option<&Self>, until: f64) -> Self {
        let prices = pricing.prices().to_vec();
        let plant = |relaxer: &mut Relaxer<'_>, (index, known)| {
            let tree = Tree::new(relaxer, known, earlier.map(|trees| &trees.trees[index]), run.clock.cut(until));
            run.clock.tick(relaxer.take_work());
            tree
        };
        let trees = pricing
            .known_sets()
            .par_iter()
            .enumerate()
            .with_max_len(64)
            .map_init(|| Relaxer::new(run, &prices), plant)
            .collect();
        Self { rent: pricing.rent(), prices, trees }
    }

    /// The bound, in floating point.
    pub fn value(&self) -> f64 {
        self.rent + self.trees.iter().map(Tree::bound).sum::<f64>()
    }

    /// How far the bound could still fall at these prices.
    pub fn excess(&self) -> f64 {
        self.trees.iter().map(Tree::excess).sum()
    }

    /// The best set found for each video.
    pub fn sets(&self) -> impl Iterator<Item = CacheSet> {
        self.trees.iter().map(Tree::set)
    }

    /// Gives more nodes to the trees that have lately lowered the bound most per unit of work.
    /// Returns false if no tree can grow.
    pub fn grow(&mut self, run: &Run<'_>, until: f64) -> bool {
        let multipliers = self.trees.iter().map(Tree::multipliers).sum::<usize>() as f64;
        let links = multipliers * run.instance.pair_count() as f64 / run.instance.demands().len() as f64;
        if multipliers > MOST_MULTIPLIERS || links > MOST_LINKS {
            return false;
        }
        let mut open: Vec<&mut Tree> = self.trees.iter_mut().filter(|tree| tree.is_open()).collect();
        open.sort_by(|a, b| b.promise().total_cmp(&a.promise()));
        let Some(best) = open.first().map(|tree| tree.promise()) else { return false };
        let worthy = open.partition_point(|tree| tree.promise() >= best / 8.0);
        open.truncate(worthy.max(4 * run.threads).min(2000));
        let grow = |relaxer: &mut Relaxer<'_>, tree: &mut &mut Tree| {
            tree.grow(relaxer, || run.clock.cut(until));
            run.clock.tick(relaxer.take_work());
        };
        open.par_iter_mut().for_each_init(|| Relaxer::new(run, &self.prices), grow);
        run.clock.tick(20 * self.trees.len() as u64);
        true
    }

    /// For each demand, the multiplier at the root of its video's tree.
    pub fn root_multipliers(&self, run: &Run<'_>) -> Vec<f64> {
        let levels = self.trees.iter().flat_map(Tree::root_levels);
        run.instance.demands().iter().zip(levels).map(|(d, &level)| d.requests as f64 * f64::from(level)).collect()
    }

    pub fn proof(&self, run: &Run<'_>) -> Proof {
        let scale = scale(run.instance);
        let prices = &self.prices[..run.instance.caches().len()];
        let prices = prices.iter().map(|&price| (f64::from(price) * scale as f64).round() as u64).collect();
        let trees = self.trees.iter().map(|tree| tree.certificate(run.instance, scale)).collect();
        Proof { scale, relaxation: Relaxation::PerVideo { prices, trees } }
    }
}
