//! Several instances at once, and the folder that keeps their results.

use crate::support::{Desk, case};
use serde_json::Value;

#[test]
fn total_adds_up_a_folder_and_goes_on_past_a_broken_file() {
    let desk = Desk::new();
    desk.write("all/a.in", case("example.in"));
    desk.write("all/b.in.txt", case("greedy-trap.in"));
    let total = desk.json("total all -o answers");
    assert_eq!([&total["score"], &total["bound"]], [562_500 + 326_797; 2]);
    assert_eq!(desk.json("score all/b.in.txt answers/b.out")["score"], 326_797);
    desk.run("verify all/a.in answers/a.cert").ok();
    desk.write("all/aa.in", "nonsense");
    assert!(desk.run("total all").says(2, &["aa.in, line 1"]).out.contains("889297"));
}

fn names(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|item| item["name"].as_str().unwrap()).collect()
}

#[test]
fn instances_are_found_by_their_content_and_the_rest_is_named() {
    let desk = Desk::new();
    for name in ["all/a.dat", "all/a.in", "all/b.txt", "all/c", "all/deeper/a.in", "all/.hidden"] {
        desk.write(name, format!("\u{feff}{}", case("example.in")));
    }
    desk.write("all/a.out", case("example.valid.out"));
    desk.write("all/notes.txt", "one two three four five");
    desk.shell("gzip all/c && mkfifo all/pipe").ok();
    let ran = desk
        .run("total all example.in all/deeper/a.in all/b.txt -o answers --json")
        .says(0, &["passed over all/notes.txt"]);
    let total = ran.json();
    assert_eq!(names(&total["instances"]), ["a.dat", "a", "b", "c", "example", "a.in"]);
    assert_eq!(names(&total["passed_over"]), ["all/a.out", "all/deeper", "all/notes.txt", "all/pipe", "all/b.txt"]);
    assert_eq!(total["score"], 6 * 562_500);
    desk.run("total answers").says(2, &["answers: no file here"]);
    desk.run("total all/notes.txt").says(2, &["notes.txt, line 1"]);
}

#[test]
fn slow_running_again_never_lowers_a_score_or_raises_a_bound() {
    let (desk, mut rng) = (Desk::new(), fastrand::Rng::with_seed(0));
    let mut gains = [0, 0];
    for seed in 0..4 {
        desk.run(&format!(
            "generate --shape tight --videos 300 --requests 2000 --caches 20 --seed {seed} -o {seed}.in"
        ))
        .ok();
        let mut last = [0, u64::MAX];
        for work in ["0", "1e4", "0", "1e5", "1e3", "1e6", "1e5", "0"] {
            let files = || ["out", "cert"].map(|ending| desk.read(&format!("kept/{seed}.{ending}")));
            let before = (last[1] < u64::MAX).then(files);
            let total = desk.json(&format!("total {seed}.in -o kept --work-limit {work} --seed {}", rng.u8(..)));
            let verdict = desk.json(&format!("verify {seed}.in kept/{seed}.cert kept/{seed}.out"));
            let now = ["score", "bound"].map(|key| verdict[key].as_u64().unwrap());
            assert!(now[0] >= last[0] && now[1] <= last[1], "seed {seed}: {last:?}, then {now:?}");
            assert!(total["score"] == now[0] && total["instances"][0]["certified_bound"] == now[1]);
            for (side, before) in before.into_iter().flatten().enumerate() {
                assert_eq!(before == files()[side], now[side] == last[side]);
                gains[side] += usize::from(now[side] != last[side]);
            }
            last = now;
        }
    }
    assert!(gains[0] >= 4 && gains[1] >= 8, "{gains:?}");
}

#[test]
fn what_is_kept_is_checked_before_it_is_believed() {
    let desk = Desk::new();
    desk.write("other.in", case("greedy-trap.in"));
    desk.shell("mkdir kept; $CACHEMIP bound other.in --certificate kept/example.cert").ok();
    desk.write("kept/example.out", case("example.over-capacity.out"));
    let ran =
        desk.run("total example.in -o kept --json").says(0, &["example.out is not valid", "example.cert is not valid"]);
    assert_eq!(ran.json()["bound"], 562_500);
    assert_eq!(desk.json("verify example.in kept/example.cert kept/example.out")["optimal"], true);
}
