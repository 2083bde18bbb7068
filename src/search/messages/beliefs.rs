//! The messages, and one sweep over them.
//!
//! A video bids for a cache the reduced profit of its best set with the copy, less that of its best set without.
//! The cache answers with what its other bidders lose by making room. Bid less cost is the belief in the copy, and
//! reinforcement adds a share of that to the copy's worth, which drives the beliefs to agree.

use super::cache::{Bid, CostSolver, LARGEST};
use super::graph::{Cache, Edge, Graph, SETS, WINDOW};
use crate::run::Budget;
use multiversion::multiversion;
use rayon::prelude::*;

struct Parameters {
    /// A thread with fewer caches than this would mostly wait for the others.
    caches_per_thread: usize,
    /// Up to this share of the window is added to each reduced profit at random, which breaks ties.
    noise: f64,
    /// The reduced profits are brought up to date this many times in a sweep.
    batches: usize,
    /// A cost moves this share of the way to its new value. Whole steps oscillate.
    step: f32,
}

const PARAMETERS: Parameters = Parameters { caches_per_thread: 16, noise: 0.02, batches: 16, step: 0.7 };

/// A cache, with its message to each video that it may hold.
type CacheMessages<'a> = (&'a Cache, Vec<Message>);

/// The reduced profit of each of a video's sets, after the charges on its copies.
#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
struct ReducedProfits([i32; SETS]);

/// The reduced profit of a set that is not there.
const ABSENT: i32 = -(1 << 30);

#[derive(Debug, Clone, Copy, Default)]
struct Message {
    cost: f32,
    reinforcement: f32,
    /// The cost less the reinforcement, as the video's sets have it, and how far that has just moved.
    charge: i32,
    change: i32,
}

#[derive(Debug)]
pub(super) struct Beliefs<'a> {
    graph: &'a Graph,
    reduced_profits: Vec<ReducedProfits>,
    caches: Vec<CacheMessages<'a>>,
    /// One for each thread.
    solvers: Vec<(CostSolver, Vec<Bid>)>,
    rng: fastrand::Rng,
}

impl<'a> Beliefs<'a> {
    pub fn new(budget: &Budget, graph: &'a Graph) -> Self {
        let mut rng = budget.rng();
        let noise = (PARAMETERS.noise * WINDOW) as i32;
        let mut reduced_profits = |reduced_profits: &[i32]| {
            ReducedProfits(std::array::from_fn(|set| {
                reduced_profits.get(set).map_or(ABSENT, |reduced_profit| reduced_profit + rng.i32(0..=noise))
            }))
        };
        let threads = budget.threads.min(graph.caches.len() / PARAMETERS.caches_per_thread).max(1);
        Self {
            graph,
            reduced_profits: graph.videos.iter().map(|video| reduced_profits(&video.reduced_profits)).collect(),
            caches: graph.caches.iter().map(|cache| (cache, vec![Message::default(); cache.edges.len()])).collect(),
            solvers: (0..threads).map(|_| Default::default()).collect(),
            rng,
        }
    }

    /// Updates every cache's messages, in random order. Threads take a few caches at once, which do
    /// not see each other's changes. `reinforcement` of each belief is reinforced.
    pub fn sweep(&mut self, budget: &Budget, reinforcement: f32) {
        self.rng.shuffle(&mut self.caches);
        let each = (self.caches.len() / (PARAMETERS.batches * self.solvers.len())).max(1);
        for batch in self.caches.chunks_mut(each * self.solvers.len()).take_while(|_| !budget.must_stop()) {
            let reduced_profits = &self.reduced_profits;
            let update = |(caches, (solver, bids)): (&mut [CacheMessages<'_>], &mut (CostSolver, Vec<Bid>))| {
                for (cache, messages) in caches {
                    collect_bids(&cache.edges, messages, reduced_profits, bids);
                    budget.tick(solver.price(bids, cache.space, cache.unit_price) + 25 * bids.len() as u64);
                    answer(messages, bids, &solver.costs, reinforcement);
                }
            };
            batch.par_chunks_mut(each).zip(&mut self.solvers).for_each(update);
            // Each thread takes the changes to a stretch of the videos.
            let stretch = self.reduced_profits.len().div_ceil(self.solvers.len()).max(1);
            self.reduced_profits.par_chunks_mut(stretch).enumerate().for_each(|(index, videos)| {
                batch.iter().for_each(|(cache, messages)| charge(&cache.edges, messages, index * stretch, videos))
            });
        }
    }

    /// For each video, the position of the set that it believes in most.
    pub fn choices(&self) -> Vec<usize> {
        let best = |(reduced_profits, video): (&ReducedProfits, &super::graph::Video)| {
            (0..video.sets.len()).max_by_key(|&set| reduced_profits.0[set]).unwrap_or(0)
        };
        self.reduced_profits.iter().zip(&self.graph.videos).map(best).collect()
    }
}

#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512bw", "x86_64+avx2"))]
fn collect_bids(edges: &[Edge], messages: &[Message], reduced_profits: &[ReducedProfits], bids: &mut Vec<Bid>) {
    bids.clear();
    for (edge, message) in edges.iter().zip(messages) {
        let (mut with, mut without) = (ABSENT, ABSENT);
        for (set, &reduced_profit) in reduced_profits[edge.video as usize].0.iter().enumerate() {
            let holds = edge.sets & (1 << set) != 0;
            with = with.max(if holds { reduced_profit } else { ABSENT });
            without = without.max(if holds { ABSENT } else { reduced_profit });
        }
        let profit = with.saturating_sub(without).saturating_add(message.cost as i32);
        bids.push(Bid { size: edge.size, profit: profit.clamp(-LARGEST, LARGEST) });
    }
}

fn answer(messages: &mut [Message], bids: &[Bid], costs: &[i32], reinforcement: f32) {
    /// The reinforcement leaves room for a cost beside it.
    const MOST: f32 = (LARGEST / 4) as f32;
    for ((message, bid), &cost) in messages.iter_mut().zip(bids).zip(costs) {
        message.cost += PARAMETERS.step * (cost as f32 - message.cost);
        message.reinforcement = (reinforcement * (bid.profit as f32 - message.cost)).clamp(-MOST, MOST);
        let charge = (message.cost - message.reinforcement) as i32;
        message.change = charge - std::mem::replace(&mut message.charge, charge);
    }
}

/// Applies the changes of the messages to the videos from the `first` on, of which these are the reduced profits.
// Only a set with hundreds of copies at the highest charge could wrap, and that costs no more than a poor guess.
#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512bw", "x86_64+avx2"))]
fn charge(edges: &[Edge], messages: &[Message], first: usize, reduced_profits: &mut [ReducedProfits]) {
    let start = edges.partition_point(|edge| (edge.video as usize) < first);
    for (edge, message) in edges[start..].iter().zip(&messages[start..]) {
        let Some(own) = reduced_profits.get_mut(edge.video as usize - first) else { break };
        for (set, reduced_profit) in own.0.iter_mut().enumerate() {
            *reduced_profit = reduced_profit.wrapping_sub(if edge.sets & (1 << set) != 0 { message.change } else { 0 });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bound::PriceMaster;
    use crate::search::greedy::greedy;
    use crate::testing::{Raw, Tiny, bare_run};

    #[test]
    fn the_reduced_profits_equal_a_recount_from_the_messages() {
        let mut charged = 0;
        for seed in 0..30 {
            let instance = &Tiny::from(Raw::random(seed, 30, 10, 8)).instance;
            let run = bare_run(instance, seed);
            let graph = Graph::new(
                &run,
                &PriceMaster::new(&run, greedy(&run, f64::INFINITY)),
                0.02 * instance.ceiling() as f64 + 1.0,
            );
            let mut beliefs = Beliefs::new(run.budget, &graph);
            let mut recount: Vec<_> = beliefs.reduced_profits.iter().map(|profits| profits.0).collect();
            (0..5).for_each(|_| beliefs.sweep(run.budget, 0.3));
            for (edge, message) in beliefs.caches.iter().flat_map(|(cache, messages)| cache.edges.iter().zip(messages))
            {
                (0..SETS)
                    .filter(|set| edge.sets >> set & 1 == 1)
                    .for_each(|set| recount[edge.video as usize][set] -= message.charge);
                charged += usize::from(message.charge != 0);
            }
            assert!(beliefs.reduced_profits.iter().map(|profits| profits.0).eq(recount), "seed {seed}");
        }
        assert!(charged > 100);
    }
}
