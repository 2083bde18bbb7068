//! One node of the tree: tune the multipliers, fix what they rule out, and split.

use super::fixing::losses;
use super::pseudo_costs::{PseudoCosts, Split};
use crate::bound::dual::{Dual, Pace};
use crate::bound::scale;
use crate::kernel::knapsack::Knapsack;
use crate::problem::Instance;
use crate::problem::groups::cache_classes;
use crate::problem::subproblem::{Offer, Subproblem};

/// Subgradient steps at the root and at every other node.
const ROOT_STEPS: usize = 200;
const NODE_STEPS: usize = 32;
/// Steps aim this share below the target, so that they do not stall just above it.
const UNDERSHOOT: f64 = 1e-4;
/// A node is tuned again, rather than split, if more than this share of its candidates was fixed.
const RETUNE_SHARE: f64 = 0.2;

/// For each candidate of the root: placed, left out, or undecided.
type Decisions = Box<[Option<bool>]>;

#[derive(Debug, Clone)]
pub(super) struct Node {
    pub bound: u64,
    decisions: Decisions,
    /// One for each demand of the root, counting what placed copies already save it.
    multipliers: Box<[f32]>,
    split: Option<Split>,
}

impl Node {
    /// The node that decides nothing. `multipliers` has one for each demand of the instance.
    pub fn first(problem: &Subproblem, multipliers: &[f64]) -> Self {
        Self {
            bound: problem.offers.rows().map(|offers| offers[0].saving).sum(),
            decisions: vec![None; problem.candidates.items().len()].into(),
            multipliers: problem.demands.iter().map(|&demand| multipliers[demand as usize] as f32).collect(),
            split: None,
        }
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&*self.decisions) + size_of_val(&*self.multipliers)
    }
}

impl Ord for Node {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.bound.cmp(&other.bound)
    }
}

impl PartialOrd for Node {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.bound == other.bound
    }
}

impl Eq for Node {}

#[derive(Debug, Default)]
pub(super) struct Expansion {
    /// Between them, they hold every placement of the node that reaches the target, or its mirror image.
    pub children: Vec<Node>,
    /// A placement better than the best known, with its saving.
    pub found: Option<(u64, Vec<bool>)>,
    /// How far the split that made this node lowered the bound.
    pub lesson: Option<(Split, f64)>,
    pub work: u64,
}

/// What is left to decide at a node, with maps back to the root.
struct Remainder {
    dual: Dual,
    /// What the placed copies save in all, and for each remaining demand.
    base: u64,
    levels: Vec<u64>,
    origins: Vec<usize>,
}

#[derive(Debug)]
pub(super) struct Root {
    pub problem: Subproblem,
    scale: u64,
    /// For each row, a label that it shares with the rows of interchangeable caches.
    classes: Vec<usize>,
}

impl Root {
    pub fn new(instance: &Instance, problem: Subproblem) -> Self {
        let classes = cache_classes(instance);
        let classes = problem.candidates.rows().map(|row| classes[row[0].cache.index()]).collect();
        Self { problem, scale: scale(instance), classes }
    }

    /// Works on a node, looking for a saving of `target` and noting any above `saved`.
    pub fn expand(
        &self,
        mut node: Node,
        mut saved: u64,
        target: u64,
        pseudo_costs: &PseudoCosts,
        knapsack: &mut Knapsack,
        stop: &impl Fn() -> bool,
    ) -> Expansion {
        let mut expansion = Expansion::default();
        let inherited = node.bound;
        let mut steps = if node.split.is_none() { ROOT_STEPS } else { NODE_STEPS };
        loop {
            let Some(mut rest) = self.remainder(&node) else { return expansion };
            let aim = target as f64 - rest.base as f64 - UNDERSHOOT * target as f64;
            for _ in (0..steps).take_while(|_| !stop()) {
                let saving = rest.base + rest.dual.step(aim, knapsack);
                if saving > saved {
                    let mut chosen: Vec<bool> = node.decisions.iter().map(|&decision| decision == Some(true)).collect();
                    rest.origins.iter().zip(&rest.dual.chosen).for_each(|(&origin, &taken)| chosen[origin] = taken);
                    (saved, expansion.found) = (saving, Some((saving, chosen)));
                }
                node.bound = node.bound.min(rest.base.saturating_add(rest.dual.bound()));
                if node.bound < target || node.bound <= saved {
                    break;
                }
            }
            expansion.lesson = node.split.map(|split| (split, (inherited - node.bound.max(target - 1)) as f64));
            expansion.work += rest.dual.work + 8 * self.problem.offers.items().len() as u64;
            if node.bound < target {
                return expansion;
            }
            if node.bound <= saved || stop() {
                // A node whose best placement has just been found stays until the target has risen past it.
                expansion.children.push(node);
                return expansion;
            }

            let tuned = rest.dual.problem.demands.iter().zip(&rest.levels).zip(&rest.dual.best_multipliers);
            tuned.for_each(|((&demand, &level), multiplier)| {
                node.multipliers[demand as usize] = (level as f64 + multiplier) as f32
            });
            let (value, losses) =
                losses(&mut rest.dual, u128::from(target.saturating_sub(rest.base)) * u128::from(self.scale), knapsack);
            let mut fixed = 0;
            let bound_if = |loss: u64| {
                rest.base.saturating_add((value.saturating_sub(loss.into()) / u128::from(self.scale)) as u64)
            };
            for (&origin, [out, placed]) in rest.origins.iter().zip(&losses) {
                if bound_if(*out) < target || bound_if(*placed) < target {
                    node.decisions[origin] = Some(bound_if(*out) < target);
                    fixed += 1;
                }
            }
            match self.choose(&node, &rest, pseudo_costs) {
                Some(index) if fixed as f64 <= RETUNE_SHARE * rest.origins.len() as f64 => {
                    expansion.children =
                        self.children(node, rest.origins[index], rest.dual.usage[index], losses[index].map(bound_if));
                    return expansion;
                }
                _ => steps = NODE_STEPS / 2,
            }
        }
    }

    /// The undecided candidate whose two children promise the largest fall in the bound.
    fn choose(&self, node: &Node, rest: &Remainder, pseudo_costs: &PseudoCosts) -> Option<usize> {
        let candidates = rest.dual.problem.candidates.items();
        let mean = candidates.iter().map(|c| f64::from(c.size)).sum::<f64>() / candidates.len() as f64;
        let promise = |index: usize| {
            let usage = rest.dual.usage[index];
            let prior = f64::from(candidates[index].size.max(1)) / mean.max(1.0);
            let falls = [(false, usage), (true, 1.0 - usage)].map(|(placed, change)| {
                pseudo_costs.expect(Split { candidate: rest.origins[index], placed, change }, prior) + 1e-6
            });
            (falls[0] * falls[1], index)
        };
        let undecided = (0..candidates.len()).filter(|&index| node.decisions[rest.origins[index]].is_none());
        undecided.map(promise).max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
    }

    fn children(&self, node: Node, candidate: usize, usage: f32, bounds: [u64; 2]) -> Vec<Node> {
        let child = |placed: bool, change: f32| {
            let mut child = Node { split: Some(Split { candidate, placed, change }), ..node.clone() };
            child.bound = child.bound.min(bounds[usize::from(placed)]);
            child.decisions[candidate] = Some(placed);
            child
        };
        let (mut without, with) = (child(false, usage), child(true, 1.0 - usage));
        // A placement with the video in an equal cache, equally decided, mirrors one in `with`.
        let spans = (0..self.classes.len()).map(|row| (self.classes[row], self.problem.candidates.span(row)));
        if let Some((class, home)) = spans.clone().find(|(_, span)| span.contains(&candidate)) {
            for (_, twin) in spans.filter(|row| row.0 == class) {
                if node.decisions[twin.clone()] == node.decisions[home.clone()] {
                    without.decisions[twin.start + (candidate - home.start)] = Some(false);
                }
            }
        }
        vec![without, with]
    }

    /// The node's undecided part, or `None` if its placed copies do not fit.
    fn remainder(&self, node: &Node) -> Option<Remainder> {
        let candidates = self.problem.candidates.items();
        let mut problem = Subproblem::default();
        let mut origins = Vec::new();
        let mut renumbered = vec![None; candidates.len()];
        for (row, &space) in self.problem.space.iter().enumerate() {
            let span = self.problem.candidates.span(row);
            let mut placed = span.clone().filter(|&index| node.decisions[index] == Some(true));
            let space = placed.try_fold(space, |space, index| space.checked_sub(candidates[index].size))?;
            let first = origins.len();
            for index in span.filter(|&index| node.decisions[index].is_none() && candidates[index].size <= space) {
                renumbered[index] = Some(origins.len() as u32);
                origins.push(index);
            }
            if origins.len() > first {
                problem.candidates.push(origins[first..].iter().map(|&index| candidates[index]));
                problem.space.push(space);
            }
        }

        let mut own = vec![0; origins.len()];
        let (mut base, mut levels, mut multipliers, mut row) = (0, Vec::new(), Vec::new(), Vec::new());
        for (demand, offers) in self.problem.offers.rows().enumerate() {
            let served = offers.iter().find(|offer| node.decisions[offer.candidate as usize] == Some(true));
            let level = served.map_or(0, |offer| offer.saving);
            base += level;
            row.clear();
            row.extend(offers.iter().take_while(|offer| offer.saving > level).filter_map(|offer| {
                renumbered[offer.candidate as usize].map(|candidate| Offer { candidate, saving: offer.saving - level })
            }));
            match row[..] {
                [] => {}
                [only] => own[only.candidate as usize] += only.saving,
                [_, second, ..] => {
                    // A multiplier above the second offer only takes from the first what it adds itself.
                    multipliers
                        .push((f64::from(node.multipliers[demand]) - level as f64).clamp(0.0, second.saving as f64));
                    levels.push(level);
                    problem.demands.push(demand as u32);
                    problem.offers.push(row.iter().copied());
                }
            }
        }
        let pace = Pace { boldness: 0.8, growth: 1.0, momentum: 0.5, patience: 4, forgetting: 0.1 };
        Some(Remainder { dual: Dual::new(problem, own, self.scale, multipliers, pace), base, levels, origins })
    }
}
