//! What each search must find on its own. The judge and the optima are those of the test suite's brute force.

use super::anneal::Annealer;
use super::dive::Diving;
use super::exchange::Exchange;
use super::greedy::greedy;
use super::lagrangian::Lagrangian;
use super::messages::Propagation;
use super::neighbourhoods::{Guide, Neighbourhoods};
use super::repair::repair;
use super::rounding::round;
use crate::bound::{PerCache, PriceMaster};
use crate::mip::Sweeps;
use crate::problem::groups::useful_copies;
use crate::problem::subproblem::Subproblem;
use crate::problem::{CacheId, EndpointId, Instance, InstanceBuilder, VideoId};
use crate::run::Run;
use crate::state::{Problem, State};
use crate::testing::{Raw, Tiny, bare_run, tiny_instance};
use std::cmp::Reverse;

/// What the stages before a search hand to it.
struct Start<'a> {
    run: &'a Run<'a>,
    master: PriceMaster,
    multipliers: Vec<f32>,
    /// What the greedy placement loses against the optimum.
    loss: f64,
    until: f64,
}

/// Of the first 100 tiny instances whose optimum the greedy misses, how many a search solves in 5 ms of work.
fn solved(search: impl Fn(&Start<'_>)) -> usize {
    let attempt = |seed: u64| {
        let Tiny { raw, instance } = &tiny_instance(seed);
        let (run, optimum) = (&bare_run(instance, seed), raw.optimum());
        let mut master = PriceMaster::new(run, greedy(run, f64::INFINITY));
        let loss = Some((optimum - run.incumbent.best().score) as f64 * instance.point()).filter(|&loss| loss > 0.0)?;
        (0..10).for_each(|_| master.advance(&run.problem, run.budget));
        let multipliers = instance.demands().iter().map(|demand| 0.5 * instance.best_saving(demand) as f32).collect();
        search(&Start { run, master, multipliers, loss, until: run.budget.now() + 0.005 });
        assert_eq!(raw.judge(&run.incumbent.best().placement.to_string()), run.incumbent.best().score, "seed {seed}");
        Some(run.incumbent.best().score == optimum)
    };
    (0..).filter_map(attempt).take(100).filter(|&is_solved| is_solved).count()
}

#[track_caller]
fn assert_solves(least: usize, search: impl Fn(&Start<'_>)) {
    let count = solved(search);
    assert!(count >= least, "only {count} were solved");
}

#[test]
fn slow_belief_propagation_finds_what_the_greedy_misses() {
    assert_solves(80, |start| {
        _ = Propagation::default().search(start.run, &start.master, 3.0 * start.loss, start.until)
    });
}

#[test]
fn slow_annealing_finds_what_the_greedy_misses() {
    assert_solves(70, |start| {
        _ = Annealer::new(start.run.problem.instance, start.run.budget, &start.master).anneal(
            start.run,
            &start.master,
            start.loss,
            start.until,
        )
    });
}

#[test]
fn exchanges_find_what_the_greedy_misses() {
    assert_solves(95, |&Start { run, ref master, loss, until, .. }| {
        let copies = useful_copies(run.problem.instance, &run.problem.instance.caches().collect::<Vec<_>>());
        Exchange::new(Subproblem::fresh(run.problem.instance, copies)).anneal(
            run,
            master.prices(),
            (3.0 * loss, 0.1 * loss),
            until,
        );
    });
}

#[test]
fn slow_diving_finds_what_the_greedy_misses() {
    assert_solves(85, |&Start { run, ref master, ref multipliers, until, .. }| {
        let mut relaxation = PerCache::new(run, master.prices(), multipliers);
        (0..10).for_each(|_| relaxation.advance(run.problem.instance, run.budget, until));
        Diving::default().search(run, relaxation.master(), master.prices(), 1e-5, until);
    });
}

#[test]
fn the_lagrangian_heuristic_finds_what_the_greedy_misses() {
    assert_solves(45, |start| {
        _ = Lagrangian::new(start.run.budget).search(start.run, start.master.prices(), &start.multipliers, start.until)
    });
}

#[test]
fn slow_neighbourhoods_find_what_the_greedy_misses() {
    assert_solves(95, |&Start { run, ref master, until, .. }| {
        let guide = Guide {
            prices: master.prices().to_vec(),
            row_multipliers: Vec::new(),
            favourites: vec![Vec::new(); run.problem.instance.caches().len()],
        };
        Neighbourhoods::new(run.budget, crate::branch::BY_BRANCHING).search(run, &guide, until);
    });
}

/// For each cache, its videos as bits.
fn sets(state: &State<'_>, caches: usize) -> Vec<u64> {
    (0..caches as u32).map(|cache| state.videos(CacheId(cache)).iter().map(|video| 1 << video.0).sum()).collect()
}

/// Whether the placement fits, and no other filling of one cache saves more.
fn is_optimal_in_each_cache(raw: &Raw, sets: &[u64]) -> bool {
    let fits = |set: &u64| {
        (0..raw.sizes.len()).map(|video| raw.sizes[video] * (set >> video & 1)).sum::<u64>() <= raw.capacity
    };
    let with = |cache: usize, set| raw.saved(&[&sets[..cache], &[set], &sets[cache + 1..]].concat());
    let best = |cache| (0..1 << raw.sizes.len()).filter(fits).map(|set| with(cache, set)).max();
    sets.iter().all(fits) && (0..raw.caches).all(|cache| best(cache) == Some(raw.saved(sets)))
}

#[test]
fn the_repair_and_the_sweeps_end_where_no_single_cache_can_gain() {
    for seed in 0..200 {
        let Tiny { raw, instance } = &tiny_instance(seed);
        let (run, mut rng) = (bare_run(instance, seed), fastrand::Rng::with_seed(seed));
        let all = instance.videos().flat_map(|video| instance.caches().map(move |cache| (video, cache)));
        let mut state = run.state(all.filter(|_| rng.bool()));
        repair(&run.problem, run.budget, &mut state, None, f64::INFINITY);
        assert!(is_optimal_in_each_cache(raw, &sets(&state, raw.caches)), "seed {seed}");

        Sweeps::default().search(&run, f64::INFINITY);
        let swept = run.best_state();
        assert!(
            run.incumbent.is_gap_closed() || is_optimal_in_each_cache(raw, &sets(&swept, raw.caches)),
            "seed {seed}"
        );
    }
}

#[test]
fn a_state_equals_a_recount_after_any_changes() {
    for seed in 0..100 {
        let Tiny { raw, instance } = &Raw::random(seed, 9, 6, 7).into();
        let (run, mut rng) = (bare_run(instance, seed), fastrand::Rng::with_seed(seed));
        let mut state = run.state([]);
        for _ in 0..100 {
            let (video, cache) = (VideoId(rng.u32(..9)), CacheId(rng.u32(..7)));
            if instance.size(video) > instance.capacity() {
                continue;
            }
            let (before, worth) = (state.saved(), state.worth(video, cache));
            if state.holds(video, cache) {
                state.remove(video, cache)
            } else {
                state.add(video, cache)
            }
            assert_eq!(
                (state.saved(), state.saved().abs_diff(before)),
                (raw.saved(&sets(&state, 7)), worth),
                "seed {seed}"
            );
            let load: u64 = state.videos(cache).iter().map(|video| raw.sizes[video.index()]).sum();
            assert_eq!(state.free(cache), i64::from(instance.capacity()) - load as i64, "seed {seed}");
        }
    }
}

/// The greedy as its definition has it: the densest of all copies, found anew for each step.
fn eager_greedy(instance: &Instance) -> u64 {
    let mut state = State::new(Problem::new(instance), []);
    let all: Vec<_> = instance.videos().flat_map(|video| instance.caches().map(move |cache| (video, cache))).collect();
    loop {
        let rank = |&(video, cache): &_| {
            let gain = state.worth(video, cache) as f32;
            ((gain / instance.footprint(video) as f32).to_bits(), Reverse(video), gain.to_bits(), Reverse(cache))
        };
        let best = all.iter().filter(|copy| state.may_add(copy.0, copy.1)).map(rank).max();
        let Some((_, Reverse(video), 1.., Reverse(cache))) = best else { return state.saved() };
        state.add(video, cache);
    }
}

/// Sums stay below 2^24, so that the greedy's floating point is exact.
fn sparse_instance(seed: u64, (videos, endpoints, caches): (u32, u32, u32), capacity: u32, lines: usize) -> Instance {
    let (rng, mut builder) =
        (&mut fastrand::Rng::with_seed(seed), InstanceBuilder::new(caches as usize, capacity).unwrap());
    (0..videos).for_each(|_| _ = builder.add_video(rng.u32(1..30)).unwrap());
    for _ in 0..endpoints {
        let links: Vec<_> = (0..rng.usize(1..4)).map(|_| (CacheId(rng.u32(..caches)), rng.u32(1..50))).collect();
        builder.add_endpoint(100, links).unwrap();
    }
    for _ in 0..lines {
        builder.add_requests(VideoId(rng.u32(..videos)), EndpointId(rng.u32(..endpoints)), rng.u64(1..20)).unwrap();
    }
    builder.build()
}

#[test]
fn runners_up_and_lookaheads_leave_the_greedy_exact() {
    // Few videos with many demands, without a table of savings and with one. Then several batches of videos.
    let shapes = [((12, 200, 70), 40), ((12, 200, 6), 60), ((200, 20, 6), 300)];
    for (seed, (counts, capacity)) in (0..9).zip(shapes.into_iter().cycle()) {
        let instance = &sparse_instance(seed, counts, capacity, 1500);
        let run = bare_run(instance, seed);
        greedy(&run, f64::INFINITY);
        assert_eq!(run.incumbent.best().saved, eager_greedy(instance), "seed {seed}");
    }
}

#[test]
fn where_caches_hold_hundreds_rounding_and_messages_lose_little() {
    let instance = &sparse_instance(1, (6000, 12, 5), 9000, 15_000);
    let run = &bare_run(instance, 1);
    let mut master = PriceMaster::new(run, greedy(run, f64::INFINITY));
    (0..12).for_each(|_| master.advance(&run.problem, run.budget));
    let loss = |saved: u64| 1.0 - saved as f64 / master.estimate();
    let (by_greedy, by_rounding) = (loss(run.incumbent.best().saved), loss(round(run, &master, f64::INFINITY).0));
    assert!(by_greedy > 3e-3 && by_rounding < 3e-4, "{by_greedy} and {by_rounding}");
    // This window would admit every set of every video.
    let by_messages =
        Propagation::default().search(run, &master, instance.ceiling() as f64 / 500.0, run.budget.now() + 0.05);
    assert!(loss(by_messages) < 3e-4, "{}", loss(by_messages));
}
