//! Measures a heuristic of your own against a proved bound.
//!
//! `cargo run --release --example heuristic [INSTANCE]`

use cachemip::{Instance, Options, Placement, Source};
use std::cmp::Reverse;
use std::process::ExitCode;
use std::time::Duration;

/// Serves the largest demands first, each from its fastest cache that still has room.
fn largest_demands_first(instance: &Instance) -> cachemip::Result<Placement> {
    let mut placement = Placement::empty(instance);
    let mut free = vec![instance.capacity(); instance.caches().len()];
    let mut demands = instance.demands().to_vec();
    demands.sort_by_key(|demand| Reverse(demand.requests));
    for demand in demands {
        let size = instance.size(demand.video);
        for link in instance.links(demand.endpoint) {
            if placement.videos(link.cache).contains(&demand.video) {
                break;
            }
            if let Some(rest) = free[link.cache.0 as usize].checked_sub(size) {
                free[link.cache.0 as usize] = rest;
                placement.insert(link.cache, demand.video)?;
                break;
            }
        }
    }
    Ok(placement)
}

fn measure(path: &str) -> cachemip::Result<()> {
    let instance = Instance::read(Source::file(path)?)?;
    let score = instance.score(&largest_demands_first(&instance)?)?;
    let certificate = cachemip::bound(&instance, &Options::default().time_limit(Duration::from_secs(20)))?;
    let bound = cachemip::verify(&instance, &certificate)?;
    println!("the heuristic scores {score}, and no placement scores more than {bound}");
    println!("at most {} points are left to gain", bound - score);
    Ok(())
}

fn main() -> ExitCode {
    let path = std::env::args().nth(1).unwrap_or_else(|| "examples/sample.in".into());
    measure(&path).inspect_err(|error| eprintln!("error: {error}")).map_or(ExitCode::from(2), |()| ExitCode::SUCCESS)
}
