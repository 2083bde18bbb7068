//! A program that uses every public item that release 77310c5 added, with its exact types and traits.

use crate::support::{BINARY, project};
use cachemip::{CacheId, Certificate, ErrorKind, Evaluator, Instance, Method, Options, Placement, Result, Source};
use cachemip::{Solution, Status, VideoId};
use std::fmt::Debug;
use std::path::PathBuf;
use std::sync::Arc;

fn read(path: &str) -> Result<Instance> {
    Instance::read(Source::file(project(path))?)
}

#[test]
fn it_writes_a_heuristic_with_the_evaluator() -> Result<()> {
    let instance = read("tests/cases/example.in")?;
    let (cache, video) = (CacheId(0), VideoId(3));
    let mut state: Evaluator<&Instance> = Evaluator::new(&instance, &Placement::empty(&instance))?;
    assert_eq!(state.gain(CacheId(1), video)?, 1_050_000_u64);
    assert_eq!(state.best_cache(video)?, Some((cache, 1_350_000_u64)));
    assert_eq!(state.add(cache, video)?, 1_350_000_u64);
    assert_eq!((state.holds(cache, video)?, state.free(cache)?), (true, 70_u32));
    assert_eq!((state.saved(), state.score(), state.loss(cache, video)?), (1_350_000_u64, 337_500_u64, 1_350_000_u64));
    let placement: &Placement = state.placement();
    assert_eq!(placement.videos(cache), [video]);
    assert_eq!(state.add(cache, VideoId(2)).map_err(|error| error.kind()), Err(ErrorKind::Submission));
    assert_eq!(state.remove(cache, video)?, 1_350_000_u64);
    Ok(())
}

#[test]
fn an_evaluator_can_own_its_instance() -> Result<()> {
    fn shared<T: Debug + Clone + Send + Sync + Unpin + 'static>(value: T) -> T {
        value
    }
    let instance = Arc::new(read("tests/cases/example.in")?);
    let empty = Placement::empty(&instance);
    assert_eq!(shared(Evaluator::new(instance, &empty)?).score(), 0);
    Ok(())
}

#[test]
fn it_chooses_the_version_of_a_certificate() -> Result<()> {
    let instance = read("examples/sample.in")?;
    for version in [1_u32, 2] {
        let options = Options::default().work_limit(1_000_000).certificate_version(version);
        let certificate: Certificate = cachemip::bound(&instance, &options)?;
        assert_eq!((certificate.version(), cachemip::verify(&instance, &certificate)?), (version, certificate.bound()));
    }
    let refused = cachemip::bound(&instance, &Options::default().certificate_version(0));
    assert_eq!(refused.map_err(|error| error.kind()), Err(ErrorKind::Usage));
    Ok(())
}

#[test]
fn it_gets_an_optimum_with_its_certificate() -> Result<()> {
    let instance = read("examples/sample.in")?;
    let Solution { status, score, estimated_bound, certificate, .. } = cachemip::solve(&instance, &Options::default())?;
    assert_eq!((status, score, estimated_bound), (Status::Optimal, 632_163, None::<u64>));
    assert_eq!(cachemip::verify(&instance, &certificate)?, score);
    Ok(())
}

#[test]
fn it_names_a_worker() -> Result<()> {
    let instance = read("tests/cases/greedy-trap.in")?;
    for options in [Options::default().worker(BINARY), Options::default().worker(PathBuf::from(BINARY))] {
        assert_eq!(cachemip::solve(&instance, &options.method(Method::Exact))?.score, 326_797);
    }
    Ok(())
}
