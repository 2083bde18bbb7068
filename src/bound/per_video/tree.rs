//! Best-first branch and bound on "this cache holds the video, or it does not".

use super::relax::{Incumbent, Relaxed, Relaxer};
use crate::certificate::Node;
use crate::kernel::known_sets::{CacheSet, KnownSets};
use crate::problem::{CacheId, Instance, VideoId};
use std::collections::BinaryHeap;

#[derive(Debug)]
struct Vertex {
    parent: Option<u32>,
    relaxed: Relaxed,
    /// The child that holds a copy in `relaxed.branch`. The child that does not comes right after it.
    first_child: Option<u32>,
}

#[derive(Debug)]
pub(super) struct Tree {
    incumbent: Incumbent,
    vertices: Vec<Vertex>,
    /// The leaves, by the bits of their bounds, which are never negative.
    leaves: BinaryHeap<(u64, u32)>,
    /// What the last growth took off the bound, and the work it took.
    fall: f64,
    work: f64,
}

impl Tree {
    /// A tree of one leaf, tuned from the root of an `earlier` tree if there is one.
    pub fn new(relaxer: &mut Relaxer<'_>, known: &KnownSets, earlier: Option<&Self>, hurried: bool) -> Self {
        let mut incumbent = relaxer.incumbent(known);
        let levels = earlier.map_or_else(|| relaxer.first_levels(&incumbent), |tree| tree.root_levels().into());
        let root =
            if hurried { relaxer.glance(known.video, levels) } else { relaxer.relax(&mut incumbent, &[], levels) };
        let mut tree =
            Self { incumbent, vertices: Vec::new(), leaves: BinaryHeap::new(), fall: 0.0, work: relaxer.work() as f64 };
        tree.add_leaf(None, root);
        tree.fall = 0.5 * tree.excess();
        tree
    }

    fn add_leaf(&mut self, parent: Option<u32>, relaxed: Relaxed) {
        let bound = if relaxed.bound > 0.0 { relaxed.bound } else { 0.0 };
        self.leaves.push((bound.to_bits(), self.vertices.len() as u32));
        self.vertices.push(Vertex { parent, relaxed, first_child: None });
    }

    pub fn bound(&self) -> f64 {
        self.leaves.peek().map_or(0.0, |leaf| f64::from_bits(leaf.0))
    }

    pub fn excess(&self) -> f64 {
        (self.bound() - self.incumbent.net).max(0.0)
    }

    pub fn set(&self) -> CacheSet {
        self.incumbent.set.clone()
    }

    /// The highest leaf and the cache to split it on, unless splitting cannot lower the bound.
    fn next_split(&self) -> Option<(u32, CacheId)> {
        let &(_, leaf) = self.leaves.peek().filter(|_| self.bound() > self.incumbent.cutoff())?;
        Some((leaf, self.vertices[leaf as usize].relaxed.branch?))
    }

    pub fn is_open(&self) -> bool {
        self.next_split().is_some()
    }

    /// The fall in the bound to expect per unit of work.
    pub fn promise(&self) -> f64 {
        self.fall.clamp(0.02 * self.excess(), self.excess()) / (self.work + 1.0)
    }

    /// The multipliers stored beyond the root's, with an allowance for the lines that hold them.
    pub fn multipliers(&self) -> usize {
        (self.leaves.len() - 1) * (self.root_levels().len() + 8)
    }

    pub fn root_levels(&self) -> &[f32] {
        &self.vertices[0].relaxed.levels
    }

    /// Splits the highest leaves: more of them the larger the tree is, so that progress shows.
    pub fn grow(&mut self, relaxer: &mut Relaxer<'_>, stop: impl Fn() -> bool) {
        let before = self.bound();
        let splits = (1 + self.leaves.len() / 4).min(64);
        for _ in 0..splits {
            let Some((leaf, cache)) = self.next_split().filter(|_| !stop()) else { break };
            self.leaves.pop();
            self.vertices[leaf as usize].first_child = Some(self.vertices.len() as u32);
            for holds in [true, false] {
                let mut decisions = self.decisions(leaf);
                decisions.push((cache, holds));
                let levels = self.vertices[leaf as usize].relaxed.levels.clone();
                let relaxed = relaxer.relax(&mut self.incumbent, &decisions, levels);
                self.add_leaf(Some(leaf), relaxed);
            }
        }
        (self.fall, self.work) = (before - self.bound(), relaxer.work() as f64);
    }

    fn decisions(&self, mut vertex: u32) -> Vec<(CacheId, bool)> {
        let mut decisions = Vec::new();
        while let Some(parent) = self.vertices[vertex as usize].parent {
            let above = &self.vertices[parent as usize];
            decisions.extend(above.relaxed.branch.map(|cache| (cache, above.first_child == Some(vertex))));
            vertex = parent;
        }
        decisions
    }

    /// The tree in preorder, with multipliers over `scale`.
    pub fn certificate(&self, instance: &Instance, scale: u64) -> (VideoId, Vec<Node>) {
        let demands = instance.demands_of(self.incumbent.video);
        let (mut nodes, mut pending) = (Vec::new(), vec![0]);
        while let Some(vertex) = pending.pop().map(|vertex: u32| &self.vertices[vertex as usize]) {
            if let Some((child, cache)) = vertex.first_child.zip(vertex.relaxed.branch) {
                nodes.push(Node::Branch(cache));
                pending.extend([child + 1, child]);
            } else {
                let scaled = |(d, &level): (&crate::problem::Demand, &f32)| {
                    ((d.requests * scale) as f64 * f64::from(level)).round() as u64
                };
                nodes.push(Node::Leaf(demands.iter().zip(&vertex.relaxed.levels).map(scaled).collect()));
            }
        }
        (self.incumbent.video, nodes)
    }
}
