//! `cachemip total`.

use super::collection::{Collection, Member};
use super::console::Reply;
use super::monitor::{Checkpoints, watch};
use super::output::{Output, Outputs};
use super::{Context, args, input, signals};
use crate::error::{Error, ErrorKind, Result};
use crate::problem::gap;
use crate::report::percent;
use crate::report::table::Table;
use crate::solve::{Options, Solution, solve_since};
use serde_json::json;
use std::path::PathBuf;
use std::time::Instant;

/// An instance, and where its submission and certificate go.
struct Job {
    name: String,
    path: PathBuf,
    outputs: Option<[Output; 2]>,
}

pub(super) fn run(context: &Context, args: &args::Total) -> Result<Reply> {
    let options = args.effort.options()?.stop_signal(signals::catch()?);
    let mut table = Table::new(&["instance", "score", "bound", "gap", "status"]).left_aligned_last();
    let (mut rows, mut score, mut bound, mut failure) = (Vec::new(), 0, 0, None);
    let Collection { members, passed_over } = Collection::of(&args.instances)?;
    for job in jobs(args, members)? {
        log::info!("{}", job.name);
        match solve(context, &job, options.clone()) {
            Ok(solution) => {
                (score, bound) = (score + solution.score, bound + solution.bound);
                let status = solution.status.to_string();
                rows.push(json!({
                    "name": job.name,
                    "status": status,
                    "score": solution.score,
                    "bound": solution.bound,
                    "certified_bound": solution.certificate.bound(),
                    "gap": solution.gap(),
                }));
                table.row([
                    job.name,
                    solution.score.to_string(),
                    solution.bound.to_string(),
                    percent(solution.gap()),
                    status,
                ]);
            }
            Err(error) => {
                rows.push(json!({ "name": job.name, "error": error.to_string() }));
                table.row([job.name, "-".into(), "-".into(), "-".into(), format!("left out: {}", error.reason())]);
                failure.get_or_insert(error);
            }
        }
    }
    table.row(["total".into(), score.to_string(), bound.to_string(), percent(gap(score, bound))]);
    let data = json!({ "score": score, "bound": bound, "gap": gap(score, bound), "instances": rows, "passed_over": passed_over });
    Ok(Reply::data(data).text(table.to_string()).failing(failure))
}

fn jobs(args: &args::Total, members: Vec<Member>) -> Result<Vec<Job>> {
    if let Some(folder) = &args.output {
        let fail =
            |error| Error::new(ErrorKind::Io, format!("cannot make the folder: {error}")).in_file(input::name(folder));
        std::fs::create_dir_all(folder).map_err(fail)?;
    }
    let mut outputs = Outputs::protecting(members.iter().map(|member| &member.path));
    let job = |Member { name, path }| {
        let mut claim = |folder: &PathBuf, ending| outputs.claim(&folder.join(format!("{name}.{ending}")));
        let outputs =
            args.output.as_ref().map(|folder| Ok([claim(folder, "out")?, claim(folder, "cert")?])).transpose()?;
        Ok(Job { name, path, outputs })
    };
    members.into_iter().map(job).collect()
}

fn solve(context: &Context, job: &Job, options: Options) -> Result<Solution> {
    let began = Instant::now();
    let instance = context.instance(&job.path)?;
    let checkpoints = Checkpoints { placement: job.outputs.as_ref().map(|outputs| &outputs[0]), certificate: None };
    let (solution, _) = watch(began, options, checkpoints, |options| solve_since(began, &instance, options))?;
    if let Some([placement, certificate]) = &job.outputs {
        placement.save(&solution.placement)?;
        certificate.save(&solution.certificate)?;
    }
    Ok(solution)
}
