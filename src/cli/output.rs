//! Output files: checked before the work starts, and replaced atomically.

use super::input::is_dash;
use super::{console, misuse};
use crate::certificate::Certificate;
use crate::error::{Error, ErrorKind, Result};
use std::fmt::Display;
use std::fs::{self, File, Metadata, Permissions};
use std::io::{self, BufWriter, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use tempfile::NamedTempFile;

#[derive(Debug)]
pub(super) struct Output {
    /// As the user wrote it, and with links followed.
    name: String,
    path: PathBuf,
    kind: Kind,
    /// The bound of the certificate that was last written here.
    certified: Mutex<Option<u64>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Kind {
    File,
    /// A device or a named pipe, which cannot be replaced.
    Special,
    /// Standard output under another name, such as /dev/stdout.
    Stdout,
}

/// Hands out the outputs of one command, none of which may be an input or another output.
#[derive(Debug)]
pub(super) struct Outputs {
    inputs: Vec<PathBuf>,
    taken: Vec<PathBuf>,
}

impl Outputs {
    pub fn protecting<'a>(inputs: impl IntoIterator<Item = &'a PathBuf>) -> Self {
        Self { inputs: inputs.into_iter().cloned().collect(), taken: Vec::new() }
    }

    /// Protects more inputs from the outputs that follow.
    pub fn protect<'a>(&mut self, inputs: impl IntoIterator<Item = &'a PathBuf>) {
        self.inputs.extend(inputs.into_iter().cloned());
    }

    /// The file of `-o`, or `None` for standard output.
    pub fn main(&mut self, path: Option<&PathBuf>) -> Result<Option<Output>> {
        self.optional(path.filter(|path| !is_dash(path)))
    }

    pub fn optional(&mut self, path: Option<&PathBuf>) -> Result<Option<Output>> {
        path.map(|path| self.claim(path)).transpose()
    }

    pub fn claim(&mut self, path: &Path) -> Result<Output> {
        let name = path.display().to_string();
        let refuse = |cause: &str| Err(misuse(cause).in_file(&name));
        if is_dash(path) {
            return refuse("this output needs a file name");
        }
        if path.is_dir() || name.ends_with('/') {
            return refuse("this is a folder; name a file to write");
        }
        let kind = match fs::metadata(path) {
            Ok(target) if is_same(Ok(target.clone()), metadata_of(io::stdout())) => Kind::Stdout,
            Ok(target) if !target.is_file() => Kind::Special,
            _ => Kind::File,
        };
        if path.is_file() && self.inputs.iter().any(|input| is_same_file(path, input)) {
            return refuse("this output is also an input, such as the instance, and would overwrite it");
        }
        if kind != Kind::File {
            return Ok(Output { name, path: path.into(), kind, certified: Mutex::default() });
        }
        let resolved = resolve(path).map_err(|error| write_error(&name, &error))?;
        if self.taken.contains(&resolved) {
            return refuse("two outputs name this file");
        }
        self.taken.push(resolved.clone());
        let output = Output { name, path: resolved, kind, certified: Mutex::default() };
        output.probe().map_err(|error| write_error(&output.name, &error))?;
        Ok(output)
    }
}

fn metadata_of(stream: impl AsFd) -> io::Result<Metadata> {
    File::from(stream.as_fd().try_clone_to_owned()?).metadata()
}

fn is_same(a: io::Result<Metadata>, b: io::Result<Metadata>) -> bool {
    a.ok().zip(b.ok()).is_some_and(|(a, b)| (a.dev(), a.ino()) == (b.dev(), b.ino()))
}

pub(super) fn is_same_file(path: &Path, input: &Path) -> bool {
    is_same(fs::metadata(path), if is_dash(input) { metadata_of(io::stdin()) } else { fs::metadata(input) })
}

/// The absolute path of the file itself, which need not exist yet, so that a link stays a link.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    match path.canonicalize() {
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            let path = std::path::absolute(path)?;
            let (folder, name) = path.parent().zip(path.file_name()).ok_or(error)?;
            match fs::read_link(&path) {
                Ok(target) => resolve(&folder.join(target)),
                Err(_) => Ok(folder.canonicalize()?.join(name)),
            }
        }
        resolved => resolved,
    }
}

fn fill(file: &File, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, file);
    write(&mut out).and_then(|()| out.flush())
}

fn write_error(name: &str, error: &io::Error) -> Error {
    Error::new(ErrorKind::Io, format!("cannot write it: {error}")).in_file(name)
}

impl Output {
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether writing again replaces what was written before.
    pub fn is_replaceable(&self) -> bool {
        self.kind == Kind::File
    }

    pub fn save(&self, content: &impl Display) -> Result<()> {
        self.write(|out| write!(out, "{content}"))
    }

    /// Saves one of a run's certificates, unless it is there already: a large one takes long to write.
    pub fn save_certificate(&self, certificate: &Certificate) -> Result<()> {
        let mut certified = self.certified.lock().unwrap_or_else(PoisonError::into_inner);
        if *certified != Some(certificate.bound()) || !self.path.exists() {
            self.save(certificate)?;
            *certified = Some(certificate.bound());
        }
        Ok(())
    }

    pub fn write(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let written = match self.kind {
            Kind::Stdout => return console::stream(write),
            Kind::Special => File::create(&self.path).and_then(|file| fill(&file, write)),
            Kind::File => self.temporary().and_then(|temporary| {
                fill(temporary.as_file(), write)?;
                temporary.as_file().sync_data()?;
                temporary.persist(&self.path).map(drop).map_err(|failure| failure.error)
            }),
        };
        written.map_err(|error| write_error(&self.name, &error))
    }

    fn probe(&self) -> io::Result<()> {
        // Renaming over a read-only file would succeed, against its owner's wish.
        if self.path.exists() {
            File::options().append(true).open(&self.path)?;
        }
        self.temporary().map(drop)
    }

    /// A file beside the target, with the permissions that the target has or would get.
    fn temporary(&self) -> io::Result<NamedTempFile> {
        let mut builder = tempfile::Builder::new();
        builder.prefix(".cachemip-").permissions(Permissions::from_mode(0o666));
        let temporary = builder.tempfile_in(self.path.parent().unwrap_or(&self.path))?;
        if let Ok(existing) = fs::metadata(&self.path) {
            // Some file systems have no permissions to set.
            let _ = temporary.as_file().set_permissions(existing.permissions());
        }
        Ok(temporary)
    }
}
