//! For each rule of version 2, a certificate that breaks only that rule. Both checkers must name the reason.

use crate::certificates::{documented, fingerprint, sealed};
use crate::support::{Desk, case, on_both_checkers};

const TREE: &str = "split 0 0 1\nclose\nclose\n";
const SECOND_GROUP: &str = "group 2\nsaves 2\nscale 1\nclose\n";

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("a.in", case("equal-caches.in"));
    desk
}

/// The documented certificate, with each of these pieces replaced.
fn edited(edits: &[(&str, &str)]) -> String {
    sealed(&edits.iter().fold(documented("bound 785"), |body, (from, to)| {
        assert!(body.contains(from), "{from}");
        body.replacen(from, to, 1)
    }))
}

fn with_tree(steps: &str) -> String {
    edited(&[(TREE, &(steps.replace("; ", "\n") + "\n"))])
}

/// One group of all three caches, which claims to save `saves`.
fn as_one_group(saves: u64, steps: &str) -> String {
    let (claim, bound) = (format!("saves {saves}"), format!("bound {}", 1000 * saves / 14));
    let steps = steps.replace("; ", "\n") + "\n";
    edited(&[
        (SECOND_GROUP, ""),
        ("group 0 1", "group 0 1 2"),
        ("saves 9", &claim),
        ("bound 785", &bound),
        (TREE, &steps),
    ])
}

#[track_caller]
fn assert_rejected(desk: &Desk, certificate: &str, [reason, its_reason]: [&str; 2], in_python: bool) {
    desk.write("a.cert", certificate);
    desk.run("verify a.in a.cert").says(1, &["rejected: a.cert", reason]);
    if in_python {
        let ran = desk.check_in_python("a.in a.cert");
        ran.says(1, &["rejected: a.cert", its_reason]);
    }
}

fn the_documented_proofs_and_others_of_each_kind_are_valid(in_python: bool) {
    let desk = desk();
    let joint = "video 0; charges 0 5 1 5; leaf 0; video 1; charges; leaf 0; video 2; charges; leaf 0";
    for certificate in [
        edited(&[]),
        with_tree("pool 0 1; fix 0 0 1 1 0 1 2 0 1; close"),
        with_tree("pool 1 0; fix 0 1 1 1 1 1 2 1 1; close"),
        with_tree("tune 1 1 0 0; close"),
        with_tree("fix 0 0 1; fix 1 0 0; close"),
        with_tree("split 0 0 1; split 1 0; close; close; close"),
        with_tree("method per-cache; video 0; multipliers 1; video 1; multipliers 0; video 2; multipliers 0"),
        with_tree(&format!("split 0 0 1; method joint; prices 1 1; {}; close", joint.replacen("leaf 0", "leaf 5", 1))),
        as_one_group(14, "method pooled; price 0"),
        as_one_group(12, "close"),
    ] {
        desk.write("a.cert", &certificate);
        let verdict = desk.json("verify a.in a.cert");
        assert_eq!(verdict["version"], 2);
        if in_python {
            let ran = desk.check_in_python("a.in a.cert");
            assert!(ran.ok().out.ends_with(&format!(" {}\n", verdict["bound"])));
        }
    }
}

fn each_rule_of_groups_and_pools_has_its_own_rejection(in_python: bool) {
    let desk = desk();
    let apart = "group 0\nsaves 4\nscale 1\nclose\ngroup 1\nsaves 5\nscale 1\n";
    for (certificate, reason, its_reason) in [
        (edited(&[("group 0 1", "group 1 0")]), "not in ascending order", "a group is malformed"),
        (edited(&[("group 2", "group 1 2")]), "cache 1 is in two groups", "a group is malformed"),
        (edited(&[("group 2", "group 2 3")]), "unknown cache 3", "a group is malformed"),
        (edited(&[(SECOND_GROUP, ""), ("bound 785", "bound 642")]), "cache 2 is in no group", "in no group"),
        (
            edited(&[
                ("group 0 1\nsaves 9\nscale 1\n", &apart.replace('4', "5")),
                (TREE, "close\n"),
                ("bound 785", "bound 857"),
            ]),
            "endpoint 0 joins two groups",
            "endpoint 0 joins two groups",
        ),
        (edited(&[("bound 785", "bound 784")]), "claims a bound of 784", "claims a bound of 784"),
        (edited(&[("scale 1", "scale 0")]), "group 1: the scale is zero", "the scale is zero"),
        (
            as_one_group(99, "pool 0 2; close"),
            "caches 0 and 2 are pooled, but their links differ",
            "pooled links differ",
        ),
        (as_one_group(99, "pool 0 1 1; close"), "cache 1 is pooled twice", "a pool is malformed"),
        (as_one_group(99, "pool 0 1; pool 1 0; close"), "cache 1 is pooled twice", "a pool is malformed"),
        (with_tree("pool 0 1 2; close"), "cache 2 is not in the group", "a pool is malformed"),
        (with_tree("pool 0; close"), "line 7", "a \"pool\" line has 1 values"),
        (with_tree("pool 0 1; split 0 1; close; close"), "cache 1 is not in the group", "not in the group"),
        (
            with_tree("pool 0 1; fix 0 0 1 1 0 1; close"),
            "a leaf does not close: it is worth 12",
            "a leaf does not close",
        ),
    ] {
        assert_rejected(&desk, &certificate, [reason, its_reason], in_python);
    }
}

fn each_rule_of_the_tree_has_its_own_rejection(in_python: bool) {
    let desk = desk();
    let videos = |first: &str, own: &str| format!("video 0; {first}; video 1; {own}leaf 0; video 2; {own}leaf 0");
    let joint =
        |charges: &str| format!("method joint; prices 1 1; {}", videos(&format!("{charges}; leaf 0"), "charges; "));
    let per_video = |first: &str| format!("method per-video; prices 0 0; {}", videos(first, ""));
    for (certificate, reason, its_reason) in [
        (with_tree("close"), "step 1: a leaf does not close: it is worth 10", "a leaf does not close"),
        (with_tree("split 1 0; close; close"), "step 3: a leaf does not close", "a leaf does not close"),
        // The multipliers of the first side are not those of the second.
        (with_tree("split 2 0; tune 1 1 0; close; close"), "expected 0 multipliers", "expected 0 multipliers"),
        (
            with_tree("split 2 0; close; tune 1 1 0; split 2 1; close; close; close"),
            "expected a \"end\" line",
            "left over",
        ),
        (with_tree("split 0 0 1; close"), "the tree of the group is incomplete", "expected a \"close\" line"),
        (
            with_tree("tune 1 1 0; close"),
            "expected 3 multipliers for the open demands, found 2",
            "expected 3 multipliers",
        ),
        (with_tree("tune 0 4294967296 0 0; close"), "too many for 32 bits", "32 bits"),
        (
            as_one_group(10, "fix 1 0 1; close"),
            "without video 1, cache 0 may save more",
            "video 1 in cache 0 does not close",
        ),
        (with_tree("fix 0 0 0; close"), "with video 0, cache 0 may save more", "video 0 in cache 0 does not close"),
        // The second fixing would close on a line of its own.
        (as_one_group(10, "fix 2 0 0 1 0 0; close"), "a fixing does not close", "does not close"),
        (with_tree("fix 0 0 1 0 0 1; close"), "video 0 is decided twice for cache 0", "decided twice"),
        (with_tree("fix 0 0 2; close"), "expected 0 or 1, found 2", "a fixing is malformed"),
        (with_tree("fix 0 2 1; close"), "cache 2 is not in the group", "not in the group"),
        (
            edited(&[("saves 2\nscale 1\n", "saves 2\nscale 1\nfix 1 2 0\n")]),
            "video 1 is not in the group",
            "not in the group",
        ),
        (with_tree("split 0 0 1; split 0 0; close; close; close"), "decided twice", "decided twice"),
        (with_tree("split 0 0 1 1; close; close"), "video 0 is decided twice for cache 1", "decided twice"),
        (as_one_group(99, "split 0 0 2; close; close"), "their links differ", "no mirror"),
        (with_tree("fix 0 0 1; split 1 0 1; close; close"), "their decisions differ", "no mirror"),
        (
            with_tree("method pooled; price 0"),
            "claims to save at most 9, but a leaf is worth 12",
            "a method does not close",
        ),
        (
            with_tree(&per_video("leaf 5")),
            "claims to save at most 9, but a leaf is worth 19",
            "a method does not close",
        ),
        (
            with_tree(&format!("fix 0 0 1; {}", per_video("branch 0; leaf 0; leaf 0"))),
            "branches twice",
            "decided twice",
        ),
        (
            with_tree(&joint("charges 0 0")),
            "claims to save at most 9, but a leaf is worth 14",
            "a method does not close",
        ),
        (with_tree(&joint("charges 1 5 0 5")), "the charges of video 0 are not in order", "malformed charges"),
        (with_tree(&joint("charges 2 5")), "cache 2 is not in the group", "malformed charges"),
    ] {
        assert_rejected(&desk, &certificate, [reason, its_reason], in_python);
    }
}

/// A certificate for `count` videos of 1 MB that one endpoint wants once each, from any of three equal caches.
fn many_videos(desk: &Desk, count: u64, steps: &str) -> String {
    let requests: String = (0..count).map(|video| format!("{video} 0 1\n")).collect();
    desk.write(
        "a.in",
        format!("{count} 1 {count} 3 1\n{}\n2 3\n0 1\n1 1\n2 1\n{requests}", "1 ".repeat(count as usize)),
    );
    let numbers = [count, 1, count, 3, 1].into_iter().chain((0..count).map(|_| 1)).chain([2, 3, 0, 1, 1, 1, 2, 1]);
    let instance = fingerprint(numbers.chain((0..count).flat_map(|video| [video, 0, 1])));
    let head = format!("cachemip-certificate 2\ninstance {instance}\nbound {}\n", 3000 / count);
    sealed(&format!("{head}group 0 1 2\nsaves 3\nscale 1\n{steps}"))
}

fn a_pool_is_no_mirror_of_a_single_cache(in_python: bool) {
    let desk = Desk::new();
    let certificate = many_videos(&desk, 3, "pool 0 1\nsplit 0 2 0\nclose\nclose\n");
    assert_rejected(&desk, &certificate, ["their capacities differ", "no mirror"], in_python);
}

#[test]
fn the_deepest_tree_needs_no_call_stack_and_a_deeper_one_is_refused() {
    let desk = Desk::new();
    let deep = |splits: usize| {
        let steps: String = (0..splits).map(|n| format!("split {} {}\n", n / 3, n % 3)).collect();
        desk.write("a.cert", many_videos(&desk, 3400, &(steps + &"close\n".repeat(splits + 1))));
        desk.shell("ulimit -s 256; $CACHEMIP verify a.in a.cert")
    };
    deep(10_000).ok();
    deep(10_001).says(2, &["a.cert, line 10007", "limit of 10000 splits"]);
}

on_both_checkers!(
    the_documented_proofs_and_others_of_each_kind_are_valid,
    each_rule_of_groups_and_pools_has_its_own_rejection,
    each_rule_of_the_tree_has_its_own_rejection,
    a_pool_is_no_mirror_of_a_single_cache
);
