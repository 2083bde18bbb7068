//! A program that uses every public item of the release, with its exact types and traits.

use cachemip::{
    CacheId, Certificate, Demand, EndpointId, Error, ErrorKind, Formulation, Instance, InstanceBuilder, Link, Method,
    Options, Placement, Progress, Result, Solution, Source, Status, StopSignal, VideoId,
};
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::{Arc, Mutex};
use std::time::Duration;

const OPTIMUM: u64 = 562_500;

/// Compiles only if each type has all the traits.
macro_rules! implement {
    ([$($type:ty),+]: $($bounds:tt)+) => {
        const _: () = {
            const fn check<T: Debug + Clone + Send + Sync + Unpin + 'static + $($bounds)+>() {}
            $(check::<$type>();)+
        };
    };
}

implement!([VideoId, CacheId, EndpointId]: Copy + Default + Ord + Hash + Display);
implement!([Link]: Copy + Eq + Hash);
implement!([Demand, ErrorKind]: Copy + Eq);
implement!([Method, Formulation]: Copy + Default + Eq + Display);
implement!([Status]: Copy + Eq + Display);
implement!([Placement, Certificate]: Eq + Display);
implement!([Error]: Eq + std::error::Error);
implement!([Options, StopSignal]: Default);
implement!([Instance, InstanceBuilder, Placement, Certificate, Solution, Progress, Error]: UnwindSafe + RefUnwindSafe);

/// The contest's worked example.
fn example() -> Result<Instance> {
    let mut builder: InstanceBuilder = InstanceBuilder::new(3_usize, 100_u32)?;
    let videos: Vec<VideoId> =
        [50_u32, 50, 80, 30, 110].into_iter().map(|size| builder.add_video(size)).collect::<Result<_>>()?;
    let linked: EndpointId =
        builder.add_endpoint(1000_u32, [(CacheId(0), 100_u32), (CacheId(2), 200), (CacheId(1), 300)])?;
    let unlinked = builder.add_endpoint(500, [])?;
    for (video, endpoint, count) in [(3, linked, 1500_u64), (0, unlinked, 1000), (4, linked, 500), (1, linked, 1000)] {
        builder.add_requests(videos[video], endpoint, count)?;
    }
    Ok(builder.build())
}

#[test]
fn it_reads_instances() -> Result<()> {
    let file = Source::file(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases/example.in"))?.strict(true);
    assert!(!format!("{file:?}").is_empty());
    for instance in [Instance::read(file)?, example()?] {
        assert_eq!((instance.videos().len(), instance.caches().len(), instance.endpoints().len()), (5, 3, 2));
        assert_eq!(
            (instance.capacity(), instance.size(VideoId(2)), instance.total_requests()),
            (100_u32, 80_u32, 4000_u64)
        );
        assert_eq!(instance.warning(), None::<&str>);
        let links: &[Link] = instance.links(EndpointId(0));
        assert_eq!((links[0].cache, links[0].saving), (CacheId(0), 900_u32));
        let demands: &[Demand] = instance.demands();
        let demands: Vec<_> =
            demands.iter().map(|demand| (demand.video.index(), demand.endpoint.0, demand.requests)).collect();
        assert_eq!(demands, [(1_usize, 0_u32, 1000_u64), (3, 0, 1500)]);

        // The ids do not borrow the instance.
        let ids = (instance.videos(), instance.caches(), instance.endpoints());
        drop(instance);
        assert_eq!(ids.clone().0.last(), ids.0.max());
    }
    Ok(())
}

#[test]
fn it_judges_placements() -> Result<()> {
    let instance = example()?;
    let mut placement = Placement::empty(&instance);
    placement.insert(CacheId(1), VideoId(3))?;
    assert_eq!(placement.videos(CacheId(1)), [VideoId(3)]);
    assert_eq!(instance.score(&placement)?, 262_500_u64);
    let text = placement.to_string();
    assert_eq!(Placement::read(&instance, Source::reader("a.out", text.as_bytes()))?, placement);
    Ok(())
}

#[test]
fn it_solves_by_each_method() -> Result<()> {
    let instance = example()?;
    let methods = [Method::Auto, Method::Exact, Method::PerCache, Method::Greedy, Method::Anneal];
    assert_eq!(methods.map(|method| method.to_string()), ["auto", "exact", "per-cache", "greedy", "anneal"]);
    assert_eq!((Method::default(), Formulation::default()), (Method::Auto, Formulation::Compact));
    for method in methods {
        let heard: Arc<Mutex<Vec<Progress>>> = Arc::default();
        let log = Arc::clone(&heard);
        let options = Options::default()
            .method(method)
            .formulation(Formulation::Textbook)
            .time_limit(Duration::from_secs(100))
            .work_limit(1_000_000_u64)
            .gap(0.0_f64)
            .threads(2_usize)
            .seed(1_u64)
            .start(Placement::empty(&instance))
            .stop_signal(StopSignal::new())
            .on_progress(move |progress: &Progress| log.lock().unwrap().push(progress.clone()));
        let solution: Solution = cachemip::solve(&instance, &options)?;
        assert_eq!((solution.status, solution.gap()), (Status::Optimal, Some(0.0_f64)));
        let Solution { placement, score, bound, certificate, seconds, .. } = solution;
        assert_eq!([instance.score(&placement)?, score, bound, certificate.bound()], [OPTIMUM; 4]);

        let last: Progress = heard.lock().unwrap().pop().unwrap();
        let (source, placement, certificate): (&'static str, Arc<Placement>, Arc<Certificate>) =
            (last.source, last.placement, last.certificate);
        assert_eq!([instance.score(&placement)?, last.score, last.bound, certificate.bound()], [OPTIMUM; 4]);
        assert!(!source.is_empty() && (0.0_f64..=seconds).contains(&last.seconds));
    }
    Ok(())
}

#[test]
fn it_proves_and_checks_a_bound() -> Result<()> {
    let instance = example()?;
    let certificate: Certificate = cachemip::bound(&instance, &Options::default())?;
    let text = certificate.to_string();
    assert_eq!(Certificate::read(&instance, Source::reader(String::from("a.cert"), text.as_bytes()))?, certificate);
    assert_eq!(cachemip::verify(&instance, &certificate)?, OPTIMUM);
    Ok(())
}

#[test]
fn it_stops_and_says_why() -> Result<()> {
    let instance = Instance::read(Source::file(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/sample.in"))?)?;
    let stop = StopSignal::new();
    stop.stop();
    assert!(stop.is_stopped());
    for (options, status, name) in [
        (Options::default().stop_signal(stop), Status::Interrupted, "interrupted"),
        (Options::default().time_limit(Duration::ZERO), Status::TimeLimit, "time-limit"),
        (Options::default().work_limit(1), Status::WorkLimit, "work-limit"),
        (Options::default().gap(10.0), Status::GapLimit, "gap-limit"),
        (Options::default().method(Method::Greedy), Status::Finished, "finished"),
    ] {
        assert_eq!((cachemip::solve(&instance, &options)?.status, status.to_string().as_str()), (status, name));
    }
    Ok(())
}

#[test]
fn it_tells_errors_apart() -> Result<()> {
    let (instance, text) = (example()?, |text: &'static str| Source::reader("a.txt", text.as_bytes()));
    let errors: [(Option<Error>, ErrorKind, Option<u64>); 6] = [
        (Source::file("no such file").err(), ErrorKind::Io, None),
        (Instance::read(text("1 1 1 1 1\nx\n")).err(), ErrorKind::Instance, Some(2)),
        (Placement::read(&instance, text("1\n0 4\n")).err(), ErrorKind::Submission, Some(2)),
        (Certificate::read(&instance, text("no proof\n")).err(), ErrorKind::Certificate, Some(1)),
        (Instance::read(text("4000000000 1 1 1 1\n")).err(), ErrorKind::TooLarge, Some(1)),
        (cachemip::solve(&instance, &Options::default().gap(-1.0)).err(), ErrorKind::Usage, None),
    ];
    for (error, kind, line) in errors {
        let error = error.unwrap();
        assert_eq!((error.kind(), error.line()), (kind, line));
        assert!(error.to_string().contains(error.cause()));
    }
    Ok(())
}
