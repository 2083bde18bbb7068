//! What each fuzz target checks. The parsers and the checker are compiled from their sources, which
//! need no solver, so HiGHS is not built.

#![allow(dead_code, unused_imports, reason = "only a part of the borrowed modules is called")]

#[path = "../../src/certificate/mod.rs"]
mod certificate;
#[path = "../../src/error.rs"]
mod error;
#[path = "../../src/format/mod.rs"]
mod format;
#[path = "../../src/model/mod.rs"]
mod model;
#[path = "../../tests/suite/oracle.rs"]
mod oracle;
#[path = "../../src/problem/mod.rs"]
mod problem;

use certificate::{Certificate, Node, Proof, Relaxation, certify, verify};
use error::{Error, ErrorKind, Result};
use format::Source;
use libfuzzer_sys::arbitrary::{self, Unstructured};
use problem::{CacheId, Demand, EndpointId, Instance, InstanceBuilder, Placement, VideoId};
use sha2::{Digest, Sha256};
use std::sync::LazyLock;

static EXAMPLE: LazyLock<Instance> = LazyLock::new(|| parse(include_str!("../../tests/cases/example.in")));
static CERTIFIED: LazyLock<Instance> = LazyLock::new(|| parse(include_str!("../../tests/fixtures/v1.in")));

fn source(bytes: &[u8]) -> Source<'_> {
    Source::reader("fuzz", bytes)
}

fn parse(text: &str) -> Instance {
    Instance::read(source(text.as_bytes())).unwrap()
}

/// What strict reading accepts, lenient reading accepts as the same instance, and it can be bounded.
pub fn instance(bytes: &[u8]) {
    let lenient = Instance::read(source(bytes));
    if let Ok(strict) = Instance::read(source(bytes).strict(true)) {
        assert_eq!(strict.fingerprint(), lenient.as_ref().unwrap().fingerprint());
    }
    if let Ok(instance) = lenient {
        let proof = Proof { scale: 1, relaxation: Relaxation::Pooled { price: 0 } };
        assert_eq!(certify(&instance, proof, 1, &|| false).unwrap().bound, instance.score_of(instance.ceiling()));
    }
}

fn assert_valid(placement: Result<Placement>) {
    if let Ok(placement) = placement {
        assert!(EXAMPLE.score(&placement).unwrap() <= 562_500);
        assert_eq!(Placement::read(&EXAMPLE, source(placement.to_string().as_bytes())), Ok(placement));
    }
}

pub fn submission(bytes: &[u8]) {
    assert_valid(Placement::read(&EXAMPLE, source(bytes)));
}

pub fn solution(bytes: &[u8]) {
    assert_valid(format::sol::read(&EXAMPLE, source(bytes)));
}

/// Tries the bytes as they are, and with a checksum that lets them through to the checker.
pub fn certificate(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let body = text.split("end ").next().unwrap_or_default();
    let checksum: String = Sha256::digest(body).iter().map(|byte| format!("{byte:02x}")).collect();
    for bytes in [bytes, format!("{body}end {checksum}\n").as_bytes()] {
        if let Ok(certificate) = Certificate::read(&CERTIFIED, source(bytes)) {
            assert!(verify(&CERTIFIED, &certificate).ok().is_none_or(|bound| bound == certificate.bound));
        }
    }
}

/// No proof that the checker accepts, however odd, bounds a tiny instance below its optimum.
pub fn checker(bytes: &[u8]) {
    let input = &mut Unstructured::new(bytes);
    let raw = oracle::Raw::tiny(input.arbitrary::<u16>().unwrap_or(0).into());
    let instance = parse(&raw.text());
    if let Some(certificate) =
        any_proof(&instance, input).ok().and_then(|proof| certify(&instance, proof, 1, &|| false).ok())
    {
        assert!(certificate.bound >= raw.optimum());
    }
}

fn any_proof(instance: &Instance, input: &mut Unstructured<'_>) -> arbitrary::Result<Proof> {
    let number = |input: &mut Unstructured<'_>| Ok(input.arbitrary::<u64>()? >> input.int_in_range(0..=63)?);
    let numbers =
        |input: &mut Unstructured<'_>, count| (0..count).map(|_| number(input)).collect::<arbitrary::Result<Vec<_>>>();
    let row = |input: &mut Unstructured<'_>, video| numbers(input, instance.demands_of(video).len());
    let tree = |input: &mut Unstructured<'_>, video| {
        let node = |_| match input.int_in_range(0..=9)? {
            cache @ 5.. => Ok(Node::Branch(CacheId(cache - 5))),
            _ => Ok(Node::Leaf(row(input, video)?.into())),
        };
        (0..1 + video.0 % 3 * 2).map(node).collect::<arbitrary::Result<Vec<_>>>()
    };
    let videos = instance.wanted_videos();
    let relaxation = match input.int_in_range(0..=2)? {
        0 => Relaxation::Pooled { price: number(input)? },
        1 => Relaxation::PerCache {
            multipliers: videos.map(|v| Ok((v, row(input, v)?))).collect::<arbitrary::Result<_>>()?,
        },
        _ => Relaxation::PerVideo {
            prices: numbers(input, instance.caches().len())?,
            trees: videos.map(|v| Ok((v, tree(input, v)?))).collect::<arbitrary::Result<_>>()?,
        },
    };
    Ok(Proof { scale: number(input)?, relaxation })
}
