//! Each way in which a certificate can be wrong has its own rejection.

use crate::support::{Desk, case, project};
use sha2::{Digest, Sha256};

fn hex(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Adds the end line, as docs/certificates.md defines it.
fn sealed(body: &str) -> String {
    format!("{body}end {}\n", hex(body.as_bytes()))
}

fn fingerprint(numbers: impl IntoIterator<Item = u64>) -> String {
    hex(&numbers.into_iter().flat_map(u64::to_le_bytes).collect::<Vec<_>>())
}

/// The certificate for the worked example that docs/certificates.md prints, without its end line.
fn documented() -> String {
    let page = std::fs::read_to_string(project("docs/certificates.md")).unwrap();
    let block = page.split("```").find(|block| block.contains("\nbound 562500\n"));
    let (body, _) = block.unwrap()[1..].split_once("end ").unwrap();
    assert!(page.contains(&sealed(body)));
    body.into()
}

#[test]
fn the_documented_certificate_is_valid_and_has_the_documented_fingerprint() {
    let desk = Desk::new();
    desk.write("a.cert", sealed(&documented()));
    assert_eq!(desk.json("verify example.in a.cert")["bound"], 562_500);
    let (header, sizes) = ([5, 2, 4, 3, 100], [50, 50, 80, 30, 110]);
    let endpoints = [1000, 3, 0, 100, 1, 300, 2, 200, 500, 0];
    let requests = [0, 1, 1000, 1, 0, 1000, 3, 0, 1500, 4, 0, 500];
    assert!(documented().contains(&fingerprint([&header[..], &sizes, &endpoints, &requests].concat())));
}

#[test]
fn certificates_of_version_1_still_open() {
    let desk = Desk::new();
    desk.write("v1.in", std::fs::read(project("tests/fixtures/v1.in")).unwrap());
    for (method, bound) in [("pooled", 775_243), ("per-cache", 838_204), ("per-video", 741_038)] {
        desk.write("v1.cert", std::fs::read(project(&format!("tests/fixtures/v1.{method}.cert"))).unwrap());
        assert_eq!(desk.json("verify v1.in v1.cert")["bound"], bound, "{method}");
    }
}

#[test]
fn a_certificate_is_tied_to_content_not_to_spacing_or_order() {
    let desk = Desk::new();
    desk.write("a.cert", sealed(&documented()).replace(' ', " \t").replace('\n', "\r\n"));
    desk.write(
        "same.in",
        case("example.in").replace("3 0 1500\n0 1 1000", "0  1 1000\n\n3\t0 1500").replace('\n', "\r\n"),
    );
    desk.write("other.in", case("example.in").replace("1500", "1501"));
    desk.run("verify same.in a.cert").ok();
    desk.run("verify other.in a.cert").says(1, &["a.cert, line 2", "another instance"]);
}

#[test]
fn each_corruption_is_rejected_for_its_own_reason() {
    let (desk, body) = (Desk::new(), documented());
    let resealed = |from: &str, to: &str| {
        assert!(body.contains(from), "{from}");
        sealed(&body.replacen(from, to, 1))
    };
    let huge = u64::MAX;
    let corrupt = [
        (String::new(), "the file is empty"),
        (body.clone(), "the file is cut short"),
        (sealed(&body)[..body.len() + 30].into(), "checksum does not match"),
        (sealed(&body).replace("leaf 900000", "leaf 900001"), "checksum does not match"),
        (sealed(&body) + "leaf 1\n", "lines left over"),
        (resealed("certificate 1", "certificate 3"), "unknown version 3"),
        (resealed("cachemip-certificate", "certificate"), "expected a \"cachemip-certificate\" line"),
        (resealed("per-video", "per-endpoint"), "unknown method"),
        (resealed("bound 562500", "bound 562499"), "claims a bound of 562499, but its multipliers prove 562500"),
        (resealed("scale 1", "scale 0"), "the scale is zero"),
        (resealed("scale 1", &format!("scale {huge}")), "savings overflow"),
        (resealed("prices 0", &format!("prices {huge}")), "the sum overflows"),
        (resealed("prices 0", "prices -1"), "is negative"),
        (resealed("prices 0", "prices"), "expected 3 values"),
        (resealed("leaf 900000", "leaf -900000"), "is negative"),
        (resealed("leaf 900000", "leaf 0.5"), "decimal number"),
        (resealed("leaf 900000", "leaf 1 2"), "too long"),
        (resealed("leaf 900000\n", ""), "the tree of video 1 is incomplete"),
        (resealed("leaf 900000\n", "branch 0\nleaf 0\nleaf 0\n"), "branches twice on cache 0"),
        (resealed("branch 0", "branch 3"), "unknown cache 3"),
        (resealed("video 1\n", "video 2\n"), "expected video 1, found video 2"),
    ];
    for (text, reason) in corrupt {
        desk.write("a.cert", &text);
        let verdict = desk.run("verify example.in a.cert --json").says(1, &["rejected: a.cert", reason]).json();
        assert!(verdict["valid"] == false && verdict["error"].as_str().unwrap().contains(reason));
    }
}

#[test]
fn the_deepest_tree_needs_no_call_stack() {
    const CACHES: u64 = 10_000;
    let desk = Desk::new();
    desk.write("deep.in", format!("1 1 1 {CACHES} 1\n1\n101 1\n0 1\n0 0 1\n"));
    let instance = fingerprint([1, 1, 1, CACHES, 1, 1, 101, 1, 0, 1, 0, 0, 1]);
    let mut body = format!("cachemip-certificate 1\ninstance {instance}\nbound 100000\nscale 1\nmethod per-video\n");
    body += &format!("prices{}\nvideo 0\n", " 0".repeat(CACHES as usize));
    body.extend((0..CACHES).map(|cache| format!("branch {cache}\n")));
    body += &"leaf 0\n".repeat(CACHES as usize + 1);
    desk.write("deep.cert", sealed(&body));
    assert_eq!(desk.shell("ulimit -s 256; $CACHEMIP verify deep.in deep.cert --json").ok().json()["bound"], 100_000);
}

#[test]
fn bound_and_solve_report_what_the_checker_finds() {
    let desk = Desk::with_hard_instance();
    let quick = desk.json("info hard.in")["bound"].as_u64();
    for limit in ["--time-limit 0", "--work-limit 20000", "--work-limit 1000000"] {
        for (command, key) in [("bound", "bound"), ("solve", "certified_bound")] {
            let reported = &desk.json(&format!("{command} hard.in {limit} --certificate a.cert"))[key];
            assert_eq!(&desk.json("verify hard.in a.cert")["bound"], reported, "{command} {limit}");
            assert!(reported.as_u64() <= quick, "{command} {limit}");
        }
    }
}

#[test]
fn the_checker_imports_no_solver_search_or_bound_code() {
    for file in std::fs::read_dir(project("src/certificate")).unwrap() {
        let text = std::fs::read_to_string(file.unwrap().path()).unwrap();
        for module in ["bound", "exact", "kernel", "model", "run", "search", "solve", "solver"] {
            assert!(!text.contains(&format!("{module}::")), "{module}");
        }
    }
}
