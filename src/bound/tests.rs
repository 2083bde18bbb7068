//! No multipliers, tuned or not, may bound an instance below its brute-force optimum.

use super::*;
use crate::certificate::{Node, certify};
use crate::search::greedy::greedy;
use crate::testing::{bare_run, reverified, tiny_instance};

fn proved(instance: &Instance, proof: Proof) -> u64 {
    reverified(instance, &certify(instance, proof, 1, &|| false).unwrap())
}

/// Multipliers around what the demands save, which is where a wrong formula would show.
fn random_multipliers(instance: &Instance, video: VideoId, scale: u64, rng: &mut fastrand::Rng) -> Vec<u64> {
    let draw = |demand| rng.u64(..=instance.best_saving(demand) * scale) * rng.u64(..=4) / 3;
    instance.demands_of(video).iter().map(draw).collect()
}

fn random_tree(
    instance: &Instance,
    video: VideoId,
    scale: u64,
    mut free: Vec<CacheId>,
    rng: &mut fastrand::Rng,
) -> Vec<Node> {
    rng.shuffle(&mut free);
    match free.pop().filter(|_| rng.u32(..4) > 0) {
        None => vec![Node::Leaf(random_multipliers(instance, video, scale, rng).into())],
        Some(cache) => {
            let subtrees = (0..2).flat_map(|_| random_tree(instance, video, scale, free.clone(), rng));
            [Node::Branch(cache)].into_iter().chain(subtrees).collect()
        }
    }
}

#[test]
fn random_multipliers_and_trees_give_true_bounds() {
    for seed in 0..4000 {
        let tiny = tiny_instance(seed);
        let (instance, optimum) = (&tiny.instance, tiny.raw.optimum());
        let rng = &mut fastrand::Rng::with_seed(seed);
        let scale = rng.u64(1..=1000);
        let dearest = scale * instance.ceiling() / u64::from(instance.capacity()).max(1) / 2;
        let multipliers = instance.wanted_videos().map(|v| (v, random_multipliers(instance, v, scale, rng))).collect();
        let tree = |video| (video, random_tree(instance, video, scale, instance.caches().collect(), rng));
        let trees = instance.wanted_videos().map(tree).collect();
        let prices = instance.caches().map(|_| rng.u64(..=dearest) / rng.u64(1..=8)).collect();
        for relaxation in [
            Relaxation::Pooled { price: rng.u64(..=dearest) },
            Relaxation::PerCache { multipliers },
            Relaxation::PerVideo { prices, trees },
        ] {
            let name = relaxation.name();
            assert!(proved(instance, Proof { scale, relaxation }) >= optimum, "seed {seed}, {name}");
        }
    }
}

#[test]
fn tuned_bounds_are_true_wherever_the_search_is_cut() {
    let mut branched = 0;
    for seed in 0..3000 {
        let tiny = tiny_instance(seed);
        let (instance, optimum) = (&tiny.instance, tiny.raw.optimum());
        let run = bare_run(instance, seed);
        let cut = || run.clock.now() + 10f64.powf(-7.0 + 4.0 * run.rng().f64());
        let mut pricing = Pricing::new(&run, greedy(&run), cut());
        pricing.tune(&run, 1e-6, cut());
        let mut trees = Trees::plant(&run, &pricing, None, cut());
        for _ in 0..seed % 4 {
            branched += u32::from(trees.grow(&run, cut()));
        }
        let bound = proved(instance, trees.proof(&run));
        assert!(bound >= optimum, "seed {seed}, per video");
        // The checker and the search compute the same number in different ways.
        let slack = 2.0 + 1e-4 * bound as f64 + 1.0 / instance.point();
        assert!((bound as f64 - trees.value() / instance.point()).abs() < slack, "seed {seed}");

        let mut per_cache = PerCache::new(&run, trees.root_multipliers(&run));
        (0..seed % 3).for_each(|_| per_cache.advance(&run, cut()));
        assert!(proved(instance, per_cache.proof(&run)) >= optimum, "seed {seed}, per cache");
    }
    assert!(branched > 20, "only {branched} sets of trees were grown");
}
