//! Sorts the files under a folder of submissions by team and by instance.

use super::collection::Member;
use super::input;
use super::misuse;
use crate::compare::{Names, Unused};
use crate::error::Result;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

#[derive(Debug, Default)]
pub(super) struct Teams {
    /// For each team, its files with the index of their instance.
    pub files: BTreeMap<String, Vec<(usize, PathBuf)>>,
    pub unmatched: Vec<Unused>,
}

impl Teams {
    /// Leaves out the `skipped` files and folders.
    pub fn under(folder: &Path, members: &[Member], skipped: &[&PathBuf]) -> Result<Self> {
        let (names, mut teams, mut found) =
            (Names::new(members.iter().map(|member| &member.name[..])), Self::default(), Vec::new());
        if input::list(folder)?.is_empty() {
            return Err(misuse("the folder is empty").in_file(input::name(folder)));
        }
        input::gather(folder, skipped, &mut found);
        let own_name =
            folder.canonicalize().ok().and_then(|path| Some(path.file_name()?.to_string_lossy().into_owned()));
        let own_name = own_name.unwrap_or_else(|| input::name(folder));
        for (path, listed) in found {
            let (team, below) = split(folder, &path);
            team.iter().for_each(|team| _ = teams.files.entry(team.clone()).or_default());
            let reason = match (listed, &names.in_path(&below)[..]) {
                (Err(error), _) => error.reason(),
                (_, []) => "its path names no instance".into(),
                (_, [mention]) => {
                    let team = team.or_else(|| Some(names.rest(&below, mention)).filter(|rest| !rest.is_empty()));
                    teams
                        .files
                        .entry(team.unwrap_or_else(|| own_name.clone()))
                        .or_default()
                        .push((mention.instance, path));
                    continue;
                }
                (_, several) => {
                    let named: Vec<_> = several.iter().map(|mention| &members[mention.instance].name[..]).collect();
                    format!("its path names several instances: {}", named.join(", "))
                }
            };
            teams.unmatched.push(Unused { name: input::name(&path), reason });
        }
        Ok(teams)
    }
}

/// The team's folder that a path is in or is, and the path below that. A team's name says nothing of an instance.
fn split(folder: &Path, path: &Path) -> (Option<String>, String) {
    let mut parts = path.strip_prefix(folder).unwrap_or(path).iter();
    let is_in_folder = parts.clone().count() > 1 || path.is_dir();
    let team = is_in_folder.then(|| parts.next()).flatten().map(|name| name.to_string_lossy().into());
    (team, parts.as_path().to_string_lossy().into())
}
