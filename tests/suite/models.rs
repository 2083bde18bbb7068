//! Exported models in other solvers, and their solutions decoded.

use crate::oracle::Raw;
use crate::support::{Desk, case, project};

#[test]
fn the_models_of_the_worked_example_are_current() {
    let desk = Desk::new();
    for formulation in ["compact", "textbook"] {
        desk.run(&format!("export example.in --formulation {formulation} -o a.lp")).ok();
        let kept = std::fs::read_to_string(project(&format!("models/example.{formulation}.lp"))).unwrap();
        assert_eq!(desk.read("a.lp"), kept, "export tests/cases/example.in to models/ again");
    }
}

/// `solver` is a shell line that solves `$MODEL` and writes `a.sol`.
fn assert_round_trips(solver: &str, mps_flags: &str, seeds: std::ops::Range<u64>) {
    let desk = Desk::new();
    let instances = seeds.map(Raw::tiny).map(|raw| (raw.text(), raw.optimum()));
    for (text, optimum) in instances.chain([(case("nothing-fits.in"), 0)]) {
        desk.write("a.in", &text);
        for formulation in ["compact", "textbook"] {
            for (model, flags) in [("a.lp", ""), ("a.mps", mps_flags)] {
                desk.run(&format!("export a.in --formulation {formulation} -o {model}{flags}")).ok();
                desk.shell(&format!("rm -f a.sol; export MODEL={model}; {solver}")).ok();
                assert_eq!(desk.json("decode a.in a.sol -o a.out")["score"], optimum, "{formulation} {model}\n{text}");
                assert_eq!(desk.json("score a.in a.out")["score"], optimum);
            }
        }
    }
}

#[test]
#[ignore = "needs cbc"]
fn with_cbc_both_formats_reach_the_optimum() {
    assert_round_trips("cbc $MODEL solve solution a.sol", " --negate", 0..25);
}

#[test]
#[ignore = "needs pyscipopt"]
fn with_pyscipopt_both_formats_reach_the_optimum() {
    let script = "import pyscipopt, sys; m = pyscipopt.Model(); m.readProblem(sys.argv[1]); m.optimize(); m.writeBestSol('a.sol')";
    assert_round_trips(&format!("python3 -c \"{script}\" $MODEL"), "", 25..29);
}

#[test]
#[ignore = "needs highspy"]
fn with_highspy_both_formats_reach_the_optimum() {
    let script =
        "import highspy, sys; h = highspy.Highs(); h.readModel(sys.argv[1]); h.run(); h.writeSolution('a.sol', 0)";
    assert_round_trips(&format!("python3 -c \"{script}\" $MODEL"), "", 29..33);
}

#[test]
#[ignore = "needs cbc"]
fn with_cbc_one_exported_cache_gets_its_best_filling_beside_the_others() {
    let desk = Desk::new();
    desk.write("start.out", case("example.valid.out"));
    desk.run("export example.in --cache 0 --start start.out -o a.lp").ok();
    assert!(desk.read("a.lp").contains("saved: 100000 x_v1_c0 + 300000 x_v3_c0"));
    desk.shell("cbc a.lp solve solution a.sol").ok();
    let decoded = desk.run("decode example.in a.sol --cache 0 --start start.out").says(0, &["score 562500"]);
    assert_eq!(decoded.out, "3\n0 1 3\n1 1 3\n2 0 1\n");
}
