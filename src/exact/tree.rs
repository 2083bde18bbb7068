//! Best-first branch and bound on copies, with the per-cache relaxation as the bound.

use super::node::{Expansion, Node, Root};
use super::pseudo_costs::PseudoCosts;
use crate::kernel::knapsack::Knapsack;
use crate::problem::subproblem::Subproblem;
use crate::problem::{CacheId, Instance, VideoId};
use crate::run::Run;
use rayon::prelude::*;
use std::collections::BinaryHeap;

/// Past this many bytes of open nodes in all trees, new nodes are searched depth first.
const MOST_BYTES: f64 = 300e6;

#[derive(Debug)]
pub(super) struct Tree {
    root: Root,
    open: BinaryHeap<Node>,
    overflow: Vec<Node>,
    pseudo_costs: PseudoCosts,
    /// The most that a placement in any closed part of the tree can save.
    closed: u64,
    nodes: u64,
}

impl Tree {
    pub fn new(instance: &Instance, problem: Subproblem, multipliers: &[f64]) -> Self {
        let first = Node::first(&problem, multipliers);
        let pseudo_costs = PseudoCosts::new(problem.candidates.items().len());
        Self {
            root: Root::new(instance, problem),
            open: [first].into(),
            overflow: Vec::new(),
            pseudo_costs,
            closed: 0,
            nodes: 0,
        }
    }

    /// The most that any placement can save in this group.
    pub fn bound(&self) -> u64 {
        self.open.peek().into_iter().chain(&self.overflow).map(|node| node.bound).fold(self.closed, u64::max)
    }

    /// Searches for a placement that saves at least `needed` more than `saved`, for `ticks` of work
    /// and within a `room` share of the memory. Returns early with any placement above `saved`.
    pub fn search(
        &mut self,
        run: &Run<'_>,
        saved: u64,
        needed: u64,
        (ticks, room): (u64, f64),
        until: f64,
    ) -> Option<Vec<(VideoId, CacheId)>> {
        let target = saved + needed;
        let mut work = 0;
        let mut found = None;
        // A node may overrun its slice, but not by more than the run has taken so far.
        let stop = || run.clock.cut(2.0 * until);
        while work < ticks && found.is_none() && !run.clock.cut(until) {
            let batch = self.next_batch(target, run.threads);
            if batch.is_empty() {
                break;
            }
            let expand = |knapsack: &mut Knapsack, node: Node| {
                self.root.expand(node, saved, target, &self.pseudo_costs, knapsack, &stop)
            };
            let expansions: Vec<Expansion> =
                batch.into_par_iter().with_max_len(1).map_init(Knapsack::default, expand).collect();
            // Whatever the nodes' children leave out cannot reach the target.
            self.closed = self.closed.max(target - 1);
            for expansion in expansions {
                self.nodes += 1;
                work += expansion.work;
                expansion.lesson.into_iter().for_each(|(split, fall)| self.pseudo_costs.learn(split, fall));
                found = found.max(expansion.found);
                for child in expansion.children {
                    let full = (self.open.len() * child.bytes()) as f64 > room * MOST_BYTES;
                    if full { self.overflow.push(child) } else { self.open.push(child) }
                }
            }
        }
        run.clock.tick(work);
        log::trace!("{} nodes, {} open", self.nodes, self.open.len());
        found.map(|(_, chosen)| self.root.problem.copies(&chosen).collect())
    }

    fn next_batch(&mut self, target: u64, threads: usize) -> Vec<Node> {
        let size = threads * (1 + self.open.len() / 32).min(8);
        let mut batch = Vec::new();
        while batch.len() < size
            && let Some(node) = self.overflow.pop().or_else(|| self.open.pop())
        {
            if node.bound >= target {
                batch.push(node);
            } else {
                self.closed = self.closed.max(node.bound);
            }
        }
        batch
    }
}
