//! A folder that keeps the best placement and certificate of each instance, as `NAME.out` and `NAME.cert`.

use super::collection::Member;
use super::input;
use super::monitor::{Checkpoints, watch};
use super::output::{Output, Outputs};
use crate::certificate::{Certificate, verify};
use crate::error::{Error, ErrorKind, Result};
use crate::format::Source;
use crate::problem::{Instance, Placement};
use crate::solve::{Options, Solution, solve_since};
use std::path::{Path, PathBuf};
use std::time::Instant;

/// The two files of one instance, if there is such a folder.
#[derive(Debug)]
pub(super) struct Kept(Option<[(PathBuf, Output); 2]>);

impl Kept {
    /// Makes the folder, and checks that each member's files can be written.
    pub fn claim(folder: Option<&Path>, members: &[Member], outputs: &mut Outputs) -> Result<Vec<Self>> {
        let Some(folder) = folder else { return Ok(members.iter().map(|_| Self(None)).collect()) };
        let fail =
            |error| Error::new(ErrorKind::Io, format!("cannot make the folder: {error}")).in_file(input::name(folder));
        std::fs::create_dir_all(folder).map_err(fail)?;
        let mut claim = |member: &Member, ending| {
            let path = folder.join(format!("{}.{ending}", member.name));
            outputs.claim(&path).map(|output| (path, output))
        };
        members.iter().map(|member| Ok(Self(Some([claim(member, "out")?, claim(member, "cert")?])))).collect()
    }

    /// Solves from the better of what is kept and the start in `options`, and replaces only what that beats.
    pub fn improve(&self, began: Instant, instance: &Instance, mut options: Options) -> Result<Solution> {
        let solve = |options, checkpoints| {
            watch(began, options, checkpoints, |options| solve_since(began, instance, options)).map(|run| run.0)
        };
        let Some([(placed, placement), (proved, certificate)]) = &self.0 else {
            return solve(options, Checkpoints::default());
        };
        let kept = load(placed, |source| Placement::read(instance, source))?;
        let score = kept.as_ref().map(|kept| instance.score(kept)).transpose()?;
        options.start = [options.start, kept].into_iter().flatten().max_by_key(|start| instance.saved(start).ok());
        options.certificate = load(proved, |source| {
            Certificate::read(instance, source).and_then(|read| verify(instance, &read).map(|_| read))
        })?;
        let bound = options.certificate.as_ref().map(Certificate::bound);

        let checkpoints = Checkpoints { placement: Some(placement), certificate: None, held: score.unwrap_or(0) };
        let solution = solve(options, checkpoints)?;
        let is_higher = score.is_none_or(|score| solution.score > score);
        let is_lower = bound.is_none_or(|bound| solution.certificate.bound() < bound);
        let saved = [
            is_higher.then(|| placement.save(&solution.placement)),
            is_lower.then(|| certificate.save(&solution.certificate)),
        ];
        saved.into_iter().flatten().find_map(Result::err).map_or(Ok(solution), Err)
    }
}

/// What a file holds, if it is there and is valid. One that cannot be read may be the better, so that is an error.
fn load<T>(path: &Path, read: impl FnOnce(Source<'_>) -> Result<T>) -> Result<Option<T>> {
    if !path.is_file() {
        return Ok(None);
    }
    match Source::file(path).and_then(read) {
        Err(error) if error.kind() != ErrorKind::Io => {
            log::warn!(
                "{} is not valid for this instance, and will be replaced: {}",
                input::name(path),
                error.reason()
            );
            Ok(None)
        }
        read => read.map(Some),
    }
}
