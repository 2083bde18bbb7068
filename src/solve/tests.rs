//! HiGHS on its own, with no bound to close the run before it starts.

use super::methods::whole_model;
use crate::Formulation;
use crate::search::neighbourhoods::{Guide, Neighbourhoods};
use crate::testing::{bare_run, tiny_instance};

#[test]
fn both_formulations_equal_brute_force() {
    for seed in 0..400 {
        let tiny = tiny_instance(seed);
        let optimum = tiny.raw.optimum();
        for formulation in [Formulation::Compact, Formulation::Textbook] {
            let run = bare_run(&tiny.instance, seed);
            whole_model(&run, formulation, run.share(1.0));
            assert_eq!((run.best().score, run.best().bound()), (optimum, optimum), "seed {seed}, {formulation}");
        }
    }
}

#[test]
fn neighbourhoods_reach_most_optima_from_an_empty_placement() {
    let reaches = |&seed: &u64| {
        let tiny = tiny_instance(seed);
        let run = bare_run(&tiny.instance, seed);
        let prices = vec![0.0; crate::kernel::savings::padded(&tiny.instance)];
        let guide = Guide { prices, favourites: vec![Vec::new(); tiny.raw.caches] };
        Neighbourhoods::new(&run).search(&run, &guide, 0.05);
        assert_eq!(tiny.raw.judge(&run.best().placement.to_string()), run.best().score, "seed {seed}");
        run.best().score == tiny.raw.optimum()
    };
    assert!((0..60).filter(reaches).count() >= 54);
}
