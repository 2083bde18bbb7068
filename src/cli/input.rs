//! Opens the files that a command names.

use super::{Context, misuse};
use crate::certificate::Certificate;
use crate::error::{Error, ErrorKind, Result};
use crate::format::Source;
use crate::problem::limits::check_id;
use crate::problem::{CacheId, Instance, Placement};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

pub(super) fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// What messages call a file.
pub(super) fn name(path: &Path) -> String {
    if is_dash(path) { "standard input".into() } else { path.display().to_string() }
}

impl Context {
    pub(super) fn source(&self, path: &Path) -> Result<Source<'static>> {
        static STDIN_USED: AtomicBool = AtomicBool::new(false);
        let source = match is_dash(path) {
            true if STDIN_USED.swap(true, Ordering::Relaxed) => {
                return Err(misuse("only one file can be standard input"));
            }
            true => Source::reader(name(path), std::io::stdin()),
            false => Source::file(path)?,
        };
        Ok(source.strict(self.global.strict))
    }

    pub(super) fn instance(&self, path: &Path) -> Result<Instance> {
        let instance = Instance::read(self.source(path)?)?;
        if let Some(warning) = instance.warning() {
            log::warn!("{} is outside the contest's rules, and is used as it is: {warning}", name(path));
        }
        Ok(instance)
    }

    pub(super) fn submission(&self, instance: &Instance, path: &Path) -> Result<Placement> {
        Placement::read(instance, self.source(path)?)
    }

    /// Reads a certificate and has the checker confirm it.
    pub(super) fn certificate(&self, instance: &Instance, path: &Path) -> Result<Certificate> {
        let certificate = Certificate::read(instance, self.source(path)?)?;
        crate::certificate::verify(instance, &certificate).map_err(|error| error.in_file(name(path)))?;
        Ok(certificate)
    }
}

/// The cache that `--cache` names.
pub(super) fn cache(instance: &Instance, id: u32) -> Result<CacheId> {
    check_id(ErrorKind::Usage, "cache", id.into(), instance.caches().len()).map(CacheId)
}

/// What a folder holds, in order of name, without hidden files.
pub(super) fn list(folder: &Path) -> Result<Vec<PathBuf>> {
    let paths = std::fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = paths
        .map_err(|error| Error::new(ErrorKind::Io, format!("cannot list the folder: {error}")).in_file(name(folder)))?;
    paths.retain(|path| !path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b".")));
    paths.sort();
    Ok(paths)
}
