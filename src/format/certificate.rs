//! The certificate file, version 1. docs/certificates.md is the specification.

use super::Source;
use super::lines::{Lines, quote};
use crate::certificate::{Certificate, Node, Proof, Relaxation};
use crate::error::{ErrorKind, Result};
use crate::problem::{CacheId, Instance, VideoId};
use sha2::{Digest, Sha256};
use std::fmt;

const MAGIC: &str = "cachemip-certificate";
const VERSION: u64 = 1;
/// Limits on what is held in memory. The solver's certificates stay well below them.
const MOST_FIELDS: usize = 24_000_000;
const MOST_LINES: usize = 4_000_000;
/// The text is hashed and handed on in pieces of about this many bytes.
const CHUNK: usize = 1 << 16;

impl Certificate {
    /// Reads a certificate for an instance and checks its form. [`verify`](crate::verify) checks
    /// its bound.
    pub fn read(instance: &Instance, source: Source<'_>) -> Result<Self> {
        let lines = Lines::new(source.strict(false), ErrorKind::Certificate)?;
        Reader { instance, lines, hash: Sha256::new(), fields: 0, count: 0 }.read()
    }
}

struct Reader<'a> {
    instance: &'a Instance,
    lines: Lines<'a>,
    hash: Sha256,
    fields: usize,
    count: usize,
}

impl Reader<'_> {
    fn read(mut self) -> Result<Certificate> {
        let version = self.number(MAGIC)?;
        if version != VERSION {
            return Err(self.lines.error(format!("unknown version {version}: this release reads version {VERSION}")));
        }
        let fingerprint = self.instance.fingerprint();
        self.line("instance", 1)?;
        if self.lines.field(1) != hex(&fingerprint).as_bytes() {
            return Err(self.lines.error("the certificate is for another instance"));
        }
        let (bound, scale) = (self.number("bound")?, self.number("scale")?);
        self.line("method", 1)?;
        let relaxation = match self.lines.field(1) {
            b"pooled" => Relaxation::Pooled { price: self.number("price")? },
            b"per-cache" => Relaxation::PerCache { multipliers: self.each_video(Self::multipliers)? },
            b"per-video" => {
                self.line("prices", self.instance.caches().len())?;
                Relaxation::PerVideo { prices: self.values("a price")?, trees: self.each_video(Self::tree)? }
            }
            other => return Err(self.lines.error(format!("unknown method {}", quote(other)))),
        };

        let checksum = hex(&self.hash.clone().finalize());
        self.line("end", 1)?;
        if self.lines.field(1) != checksum.as_bytes() {
            return Err(self.lines.error("the checksum does not match: the certificate was altered"));
        }
        if self.lines.advance()? {
            return Err(self.lines.error(format!("lines left over after the end: {}", self.lines.quoted())));
        }
        Ok(Certificate { fingerprint, bound, proof: Proof { scale, relaxation } })
    }

    fn each_video<T>(&mut self, body: fn(&mut Self, VideoId) -> Result<T>) -> Result<Vec<(VideoId, T)>> {
        let videos = self.instance.wanted_videos();
        let read = |video: VideoId| match self.number("video")? {
            found if found == u64::from(video.0) => Ok((video, body(self, video)?)),
            found => Err(self.lines.error(format!("expected video {video}, found video {found}"))),
        };
        videos.map(read).collect()
    }

    fn multipliers(&mut self, video: VideoId) -> Result<Vec<u64>> {
        self.line("multipliers", self.instance.demands_of(video).len())?;
        self.values("a multiplier")
    }

    fn tree(&mut self, video: VideoId) -> Result<Vec<Node>> {
        let (mut nodes, mut open) = (Vec::new(), 1);
        while open > 0 {
            self.next("leaf")?;
            match self.lines.field(0) {
                b"branch" => {
                    self.expect("branch", 1)?;
                    nodes.push(Node::Branch(CacheId(self.lines.id(1, "cache", self.instance.caches().len())?)));
                    open += 1;
                }
                b"video" | b"end" => return Err(self.lines.error(format!("the tree of video {video} is incomplete"))),
                _ => {
                    self.expect("leaf", self.instance.demands_of(video).len())?;
                    nodes.push(Node::Leaf(self.values("a multiplier")?.into()));
                    open -= 1;
                }
            }
        }
        Ok(nodes)
    }

    fn number(&mut self, keyword: &str) -> Result<u64> {
        self.line(keyword, 1)?;
        self.lines.integer(1, &format!("the number after \"{keyword}\""))
    }

    fn values(&self, what: &str) -> Result<Vec<u64>> {
        (1..self.lines.len()).map(|index| self.lines.integer(index, what)).collect()
    }

    fn line(&mut self, keyword: &str, values: usize) -> Result<()> {
        self.next(keyword)?;
        self.expect(keyword, values)
    }

    fn next(&mut self, keyword: &str) -> Result<()> {
        self.lines.require(|| format!("a \"{keyword}\" line"))?;
        self.fields += self.lines.len();
        self.count += 1;
        if self.fields > MOST_FIELDS || self.count > MOST_LINES {
            let cause = format!("the certificate is past the limit of {MOST_FIELDS} fields or {MOST_LINES} lines");
            return Err(self.lines.too_large(cause));
        }
        for index in 0..self.lines.len() {
            self.hash.update(self.lines.field(index));
            self.hash.update(if index + 1 == self.lines.len() { b"\n" } else { b" " });
        }
        Ok(())
    }

    fn expect(&self, keyword: &str, values: usize) -> Result<()> {
        let (lines, found) = (&self.lines, self.lines.len() - 1);
        if lines.field(0) != keyword.as_bytes() {
            Err(lines.error(format!("expected a \"{keyword}\" line, found {}", lines.quoted())))
        } else if found != values {
            let state = if found < values { "cut short" } else { "too long" };
            Err(lines
                .error(format!("the line is {state}: expected {values} values after \"{keyword}\", found {found}")))
        } else {
            Ok(())
        }
    }
}

/// The certificate file.
impl fmt::Display for Certificate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Proof { scale, relaxation } = &self.proof;
        let (fingerprint, bound, method) = (hex(&self.fingerprint), self.bound, relaxation.name());
        let mut text =
            format!("{MAGIC} {VERSION}\ninstance {fingerprint}\nbound {bound}\nscale {scale}\nmethod {method}\n");
        let (mut hash, mut digits) = (Sha256::new(), itoa::Buffer::new());
        let mut line = |keyword: &str, values: &[u64]| {
            text.push_str(keyword);
            for &value in values {
                text.push(' ');
                text.push_str(digits.format(value));
            }
            text.push('\n');
            if text.len() >= CHUNK {
                hash.update(&text);
                f.write_str(&text)?;
                text.clear();
            }
            Ok(())
        };
        match relaxation {
            Relaxation::Pooled { price } => line("price", &[*price])?,
            Relaxation::PerCache { multipliers } => {
                for (video, row) in multipliers {
                    line("video", &[video.0.into()])?;
                    line("multipliers", row)?;
                }
            }
            Relaxation::PerVideo { prices, trees } => {
                line("prices", prices)?;
                for (video, tree) in trees {
                    line("video", &[video.0.into()])?;
                    tree.iter().try_for_each(|node| match node {
                        Node::Branch(cache) => line("branch", &[cache.0.into()]),
                        Node::Leaf(multipliers) => line("leaf", multipliers),
                    })?;
                }
            }
        }
        hash.update(&text);
        writeln!(f, "{text}end {}", hex(&hash.finalize()))
    }
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
