//! Certificates that are small, and dear or impossible to check.

use crate::certificates::sealed;
use crate::support::Desk;
use serde_json::Value;

/// The first lines of a certificate for `a.in`.
fn head(desk: &Desk, version: u32, bound: u64) -> String {
    desk.run("bound a.in --relaxation pooled --certificate pooled.cert").ok();
    format!("cachemip-certificate {version}\n{}\nbound {bound}\n", desk.read("pooled.cert").lines().nth(1).unwrap())
}

/// `a.cert` pools eleven caches of an odd size, and its videos' sizes are even: a subset sum in which no state can be dropped.
/// Its tree is a chain of so many splits, each with such a knapsack in a leaf.
fn subset_sum(videos: usize, largest: u64, splits: usize) -> Desk {
    let (desk, mut rng) = (Desk::new(), fastrand::Rng::with_seed(0));
    let sizes: Vec<u64> = (0..videos).map(|_| 2 * rng.u64(largest / 4..largest / 2)).collect();
    let mut text = format!("{videos} 1 {videos} 11 {}\n", largest - 1);
    text += &sizes.iter().map(|size| format!("{size} ")).collect::<String>();
    text.extend(["\n2 11\n".into()].into_iter().chain((0..11).map(|cache| format!("{cache} 1\n"))));
    text.extend(sizes.iter().enumerate().map(|(video, size)| format!("{video} 0 {size}\n")));
    desk.write("a.in", text);
    let (saves, caches) = (11 * (largest - 1), "0 1 2 3 4 5 6 7 8 9 10");
    let tree: String = (0..splits).map(|video| format!("split {video} 0\nclose\n")).collect();
    let head = head(&desk, 2, 1000 * saves / sizes.iter().sum::<u64>());
    desk.write(
        "a.cert",
        sealed(&format!("{head}group {caches}\nsaves {saves}\nscale 1\npool {caches}\n{tree}close\n")),
    );
    desk
}

/// Its check would take hours.
fn endless() -> Desk {
    subset_sum(3000, 200_000, 2000)
}

#[test]
fn slow_a_check_past_the_limit_on_memory_is_neither_valid_nor_rejected() {
    let desk = subset_sum(40, 10_000_000, 0);
    let ran = desk.shell("ulimit -v 1500000; $CACHEMIP verify a.in a.cert --json");
    assert_eq!(ran.says(2, &["neither valid nor rejected", "limit on memory"]).json()["valid"], Value::Null);
}

#[test]
fn verify_ends_at_its_limit_or_at_a_signal() {
    let desk = endless();
    assert_eq!(
        desk.run("verify a.in a.cert --time-limit 0.2 --json").says(2, &["cut its check short"]).json()["valid"],
        Value::Null
    );
    desk.shell("timeout --preserve-status 1 $CACHEMIP verify a.in a.cert").says(2, &["cut its check short"]);
}

#[test]
fn slow_other_commands_keep_their_deadlines_and_use_no_unchecked_bound() {
    let desk = endless();
    desk.shell("mkdir -p kept set class/blue; cp a.in set; echo 0 >class/blue/a.out").ok();
    // A false claim, which only the end of the check would show.
    let lines: Vec<_> = desk.read("a.cert").lines().map(String::from).collect();
    let forged = sealed(&([&lines[..2], &["bound 1".into()], &lines[3..lines.len() - 1]].concat().join("\n") + "\n"));
    desk.write("kept/a.cert", &forged);
    for command in [
        "compare a.in class --certificate kept/a.cert",
        "total set -o kept",
        "leaderboard set class --keep kept",
        "bench set --program a=@greedy --run-limit 0.1 --keep kept",
    ] {
        let result = desk.run(&format!("{command} --time-limit 0.2 --json")).says(0, &["a.cert is not used"]).json();
        assert!(result.get("bound").unwrap_or(&result["instances"][0]["bound"]).as_u64() > Some(1), "{command}");
    }
    let ran = desk
        .shell("timeout --preserve-status 1 $CACHEMIP compare a.in class --certificate kept/a.cert --time-limit 1h");
    ran.says(0, &["a.cert is not used"]);
    assert_eq!(desk.read("kept/a.cert"), forged);
}

#[test]
fn claims_that_sum_past_64_bits_give_the_bound_of_the_specification() {
    let desk = Desk::new();
    desk.write("a.in", "1 2 2 2 1\n1\n2 1\n0 1\n2 1\n1 1\n0 0 2000\n0 1 2000\n");
    let groups: String = (0..2).map(|cache| format!("group {cache}\nsaves {}\nscale 1\nclose\n", u64::MAX)).collect();
    desk.write("a.cert", sealed(&(head(&desk, 2, u64::MAX / 2) + &groups)));
    assert_eq!(desk.json("verify a.in a.cert")["bound"], u64::MAX / 2);
}

#[test]
#[ignore = "needs python3"]
fn with_python3_an_instance_past_the_limits_is_refused_by_both_checkers() {
    let desk = Desk::new();
    desk.run("bound example.in --certificate a.cert").ok();
    let sizes = "10000000 ".repeat(500);
    for text in [
        "1 1 1 1 4294967297\n4294967297\n2 1\n0 1\n0 0 1\n".into(),
        format!("500 1 1 1 5000000000\n{sizes}\n2 1\n0 1\n0 0 1\n"),
        "1 1 1 1 9\n-1\n2 1\n0 1\n0 0 1\n".into(),
        "1 1 1 1 9\n1\n2 1\n1 1\n0 0 1\n".into(),
        "1 1 1 1 9\n1\n2 1\n0 1\n0 0 1\n0 0 1\n".into(),
    ] {
        desk.write("a.in", &text);
        assert_eq!(
            [desk.run("verify a.in a.cert").code, desk.check_in_python("a.in a.cert").code],
            [Some(2); 2],
            "{text}"
        );
    }
}
