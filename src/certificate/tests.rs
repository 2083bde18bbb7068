//! Nothing that the checker accepts may bound an instance below its brute-force optimum.

use super::Certificate;
use crate::testing::proofs::Forger;
use crate::testing::{Tiny, reverified, tiny_instance};
use std::io::Write;
use std::process::{Command, Stdio};

fn forged(seed: u64) -> (Tiny, impl Iterator<Item = Certificate>) {
    let (tiny, mut rng) = (tiny_instance(seed), fastrand::Rng::with_seed(seed));
    let mut forger = Forger { instance: &tiny.instance, draw: &mut |most| rng.u64(..=most) };
    let certificates = [forger.version_1(), forger.version_1(), forger.version_2()];
    (tiny, certificates.into_iter().flatten())
}

#[test]
fn arbitrary_proofs_give_true_bounds() {
    let mut exact = [0; 2];
    for seed in 0..4000 {
        let (tiny, certificates) = forged(seed);
        let optimum = tiny.raw.optimum();
        for certificate in certificates {
            let bound = reverified(&tiny.instance, &certificate);
            assert!(bound >= optimum, "seed {seed}:\n{certificate}");
            exact[certificate.version() as usize - 1] += u32::from(bound == optimum);
        }
    }
    // A bound that is far too high would hide a fault.
    assert!(exact[0] > 500 && exact[1] > 500, "{exact:?}");
}

/// Each claim is the least that this checker accepts, so the other must accept it, and refuse one less.
#[test]
#[ignore = "needs python3"]
fn with_python3_the_other_checker_draws_the_line_at_the_same_claim() {
    const DRIVER: &str = "
import json, sys
from check_certificate import *
for line in sys.stdin:
    seed, instance, certificate, is_valid = json.loads(line)
    try:
        verdict = check(Instance(instance), Lines(certificate)) >= 0
    except Rejected:
        verdict = False
    assert verdict == is_valid, (seed, is_valid, certificate)
";
    let mut command = Command::new("python3");
    command.args(["-B", "-c", DRIVER]).current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts"));
    let mut python = command.stdin(Stdio::piped()).spawn().unwrap();
    for seed in 0..1500 {
        let (tiny, certificates) = forged(seed);
        for mut certificate in certificates {
            let mut send = |certificate: &Certificate, is_valid: bool| {
                let case = serde_json::json!([seed, tiny.raw.text(), certificate.to_string(), is_valid]);
                writeln!(python.stdin.as_mut().unwrap(), "{case}").unwrap();
            };
            send(&certificate, true);
            if let super::Body::Groups(groups) = &mut certificate.body
                && let Some(group) = groups.iter_mut().find(|group| group.saves > 0)
            {
                group.saves -= 1;
                certificate.bound = tiny.instance.score_of(groups.iter().map(|group| group.saves).sum());
                send(&certificate, false);
            }
        }
    }
    assert!(python.wait().unwrap().success());
}
