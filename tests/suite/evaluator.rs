//! `Evaluator` against the independent judge.

use crate::oracle::Raw;
use crate::support::{case, parse};
use cachemip::{CacheId, ErrorKind, Evaluator, Placement, VideoId};
use std::cmp::Reverse;

#[test]
fn every_figure_is_the_judges_after_any_sequence_of_changes() {
    for seed in 0..300 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let raw = Raw::random(seed, rng.usize(1..12), rng.usize(1..12), rng.usize(1..7));
        let instance = parse(&raw.text());
        let mut state = Evaluator::new(&instance, &Placement::empty(&instance)).unwrap();
        let (mut sets, mut free) = (vec![0u64; raw.caches], vec![raw.capacity; raw.caches]);
        for _ in 0..100 {
            let (c, v) = (rng.usize(..raw.caches), rng.usize(..raw.sizes.len()));
            let (cache, video, size) = (CacheId(c as u32), VideoId(v as u32), raw.sizes[v]);
            let flipped = |c: usize| {
                let mut other = sets.clone();
                other[c] ^= 1 << v;
                raw.saved(&other).abs_diff(raw.saved(&sets))
            };
            let open = (0..raw.caches).filter(|&c| sets[c] >> v & 1 == 0 && size <= free[c] && flipped(c) > 0);
            let best = open.map(|c| (CacheId(c as u32), flipped(c))).min_by_key(|best| Reverse(best.1));
            assert_eq!(state.best_cache(video), Ok(best), "seed {seed}");

            let (is_held, change) = (sets[c] >> v & 1 == 1, if size > raw.capacity { 0 } else { flipped(c) });
            let expected = if is_held { (0, change) } else { (change, 0) };
            assert_eq!((state.gain(cache, video).unwrap(), state.loss(cache, video).unwrap()), expected, "seed {seed}");
            if is_held {
                assert!(state.add(cache, video).is_err());
                assert_eq!(state.remove(cache, video), Ok(change));
                (sets[c], free[c]) = (sets[c] ^ 1 << v, free[c] + size);
            } else if size <= free[c] {
                assert!(state.remove(cache, video).is_err());
                assert_eq!(state.add(cache, video), Ok(change));
                (sets[c], free[c]) = (sets[c] ^ 1 << v, free[c] - size);
            } else {
                assert!(state.add(cache, video).unwrap_err().cause().contains("over capacity"));
            }
            assert_eq!((state.saved(), state.free(cache)), (raw.saved(&sets), Ok(free[c] as u32)), "seed {seed}");
            assert_eq!(state.score(), raw.judge(&state.placement().to_string()), "seed {seed}");
            if rng.u32(..20) == 0 {
                state = Evaluator::new(&instance, state.placement()).unwrap();
            }
        }
    }
}

#[test]
fn unknown_ids_and_an_invalid_start_are_errors() {
    let instance = parse(&case("example.in"));
    let mut state = Evaluator::new(&instance, &Placement::empty(&instance)).unwrap();
    for (cache, video, cause) in [(3, 0, "unknown cache 3"), (0, 5, "unknown video 5")] {
        let (cache, video) = (CacheId(cache), VideoId(video));
        for result in [state.gain(cache, video), state.loss(cache, video), state.add(cache, video)] {
            assert!(result.unwrap_err().cause().starts_with(cause));
        }
    }
    assert!(state.best_cache(VideoId(5)).is_err() && state.free(CacheId(3)).is_err());

    let mut overfull = Placement::empty(&instance);
    overfull.insert(CacheId(0), VideoId(4)).unwrap();
    assert_eq!(Evaluator::new(&instance, &overfull).unwrap_err().kind(), ErrorKind::Submission);
}
