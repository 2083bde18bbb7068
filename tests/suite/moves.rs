//! The moves of `compare`, against the oracle's judge and against brute force.

use crate::oracle::Raw;
use crate::support::{Desk, case};
use serde_json::Value;

fn fits(raw: &Raw, set: u64) -> bool {
    (0..raw.sizes.len()).filter(|video| set >> video & 1 == 1).map(|video| raw.sizes[video]).sum::<u64>()
        <= raw.capacity
}

/// For each cache, a random set of videos that fits.
pub fn random_sets(raw: &Raw, rng: &mut fastrand::Rng) -> Vec<u64> {
    let mut fill = || {
        let grown = (0..rng.usize(..=2 * raw.sizes.len())).map(|_| 1 << rng.usize(..raw.sizes.len()));
        grown.fold(0, |set, video| if fits(raw, set | video) { set | video } else { set })
    };
    (0..raw.caches).map(|_| fill()).collect()
}

pub fn submission(sets: &[u64]) -> String {
    let line = |(cache, set): (usize, &u64)| {
        (0..64)
            .filter(|video| set >> video & 1 == 1)
            .fold(format!("\n{cache}"), |line, video| format!("{line} {video}"))
    };
    format!("{}{}\n", sets.len(), sets.iter().enumerate().map(line).collect::<String>())
}

fn apply(raw: &Raw, sets: &[u64], found: &Value) -> Vec<u64> {
    let mut sets = sets.to_vec();
    for change in found["changes"].as_array().unwrap() {
        let [add, remove] = ["add", "remove"]
            .map(|key| change[key].as_array().unwrap().iter().map(|video| 1 << video.as_u64().unwrap()).sum::<u64>());
        let set = &mut sets[change["cache"].as_u64().unwrap() as usize];
        assert!(add != 0 && *set & add == 0 && *set & remove == remove, "{found}");
        *set ^= add | remove;
        assert!(fits(raw, *set), "{found}");
    }
    sets
}

#[test]
fn slow_every_move_is_valid_and_exact_and_no_gain_in_one_cache_is_missed() {
    let (desk, mut rng) = (Desk::new(), fastrand::Rng::with_seed(0));
    let (mut moves_seen, mut pairs_seen) = (0, 0);
    for seed in 0..60 {
        let raw = if seed % 2 == 0 { Raw::tiny(seed) } else { Raw::random(seed, 9, 6, 5) };
        desk.write("a.in", raw.text());
        // Each entry makes its best move, again and again, so the last ones are hard to improve.
        let mut entries: Vec<_> = (0..4).map(|_| random_sets(&raw, &mut rng)).collect();
        for _ in 0..5 {
            entries
                .iter()
                .enumerate()
                .for_each(|(index, sets)| desk.write(&format!("class/{index}"), submission(sets)));
            let comparison = desk.json("compare a.in class --time-limit 0");
            for entry in comparison["entries"].as_array().unwrap().iter().filter(|entry| entry["own"] == false) {
                let sets = &mut entries[entry["name"].as_str().unwrap()[6..].parse::<usize>().unwrap()];
                let (moves, before) = (entry["moves"].as_array().unwrap(), raw.score(sets));
                let scores: Vec<_> = moves.iter().map(|found| raw.score(&apply(&raw, sets, found))).collect();
                assert!(moves.iter().map(|found| found["score"].as_u64().unwrap()).eq(scores.clone()), "{entry}");
                assert!(scores.len() <= 5 && scores.is_sorted_by(|a, b| a >= b) && scores.iter().all(|&s| s > before));
                assert!((1..moves.len()).all(|index| !moves[..index].contains(&moves[index])), "{entry}");
                let refilled = |cache: usize, set| raw.score(&[&sets[..cache], &[set], &sets[cache + 1..]].concat());
                let mut fillings = (0..1 << raw.sizes.len()).filter(|&set| fits(&raw, set));
                let can_gain = fillings.any(|set| (0..raw.caches).any(|cache| refilled(cache, set) > before));
                assert!(!can_gain || !moves.is_empty(), "seed {seed}: {entry}");
                moves_seen += moves.len();
                pairs_seen += usize::from(!can_gain && !moves.is_empty());
                *sets = moves.first().map_or_else(|| sets.clone(), |best| apply(&raw, sets, best));
            }
        }
    }
    assert!(moves_seen > 1000 && pairs_seen > 3, "{moves_seen} moves, {pairs_seen} beyond one cache");
}

#[test]
fn two_caches_change_together_where_neither_can_gain_alone() {
    let desk = Desk::new();
    desk.write("a.in", case("cache-order-trap.in"));
    desk.write("a.out", "1\n0 0\n");
    let comparison = desk.json("compare a.in a.out --time-limit 0");
    let entry = comparison["entries"].as_array().unwrap().iter().find(|entry| entry["name"] == "a.out").unwrap();
    assert_eq!(entry["moves"][0]["score"], 394_736, "{entry}");
    assert_eq!(entry["moves"][0]["changes"].as_array().unwrap().len(), 2);
}

#[test]
fn gains_of_less_than_a_point_are_added_up() {
    let desk = Desk::new();
    // Each cache can save 1 ms, and a point takes 3.
    desk.write("a.in", "1 4 4 3 1\n1\n2 1\n0 1\n2 1\n1 1\n2 1\n2 1\n2 0\n0 0 1\n0 1 1\n0 2 1\n0 3 2997\n");
    desk.write("a.out", "0\n");
    let moves = &desk.json("compare a.in a.out --time-limit 0")["entries"][1]["moves"];
    assert!(moves[0]["score"] == 1 && moves[0]["changes"].as_array().unwrap().len() == 3, "{moves}");
}
