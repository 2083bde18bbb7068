//! Which instance a file's path names. docs/commands.md has the rules.

use std::ops::Range;

/// These say nothing of a file's instance or team.
const ENDINGS: [&str; 6] = [".out", ".txt", ".gz", ".in", ".output", ".sol"];
/// A word such as these may stand in any name, so it never decides alone.
const FILLERS: [&str; 10] = ["the", "at", "me", "my", "of", "and", "in", "on", "to", "for"];

/// The names of some instances, in order.
#[derive(Debug)]
pub(crate) struct Names(Vec<Name>);

/// All in the form of [`key`].
#[derive(Debug)]
struct Name {
    whole: String,
    words: Vec<String>,
}

/// An instance, and the bytes of a path that name it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Mention {
    pub instance: usize,
    span: Range<usize>,
}

impl Names {
    pub fn new<'a>(names: impl Iterator<Item = &'a str>) -> Self {
        let words = |name: &str| name.split(|c: char| !c.is_alphanumeric()).map(key).collect();
        Self(names.map(|name| Name { whole: key(name), words: words(name) }).collect())
    }

    /// One mention of each instance whose whole name the path holds, other than as a part of a longer name.
    pub fn in_full(&self, path: &str) -> Vec<Mention> {
        let all = self.mentions(path, |name, found| name.whole == found);
        let is_within = |inner: &Range<usize>, outer: &Range<usize>| {
            inner != outer && outer.start <= inner.start && inner.end <= outer.end
        };
        once_each(
            all.iter()
                .filter(|mention| !all.iter().any(|other| is_within(&mention.span, &other.span)))
                .cloned()
                .collect(),
        )
    }

    /// The same, or else of each instance that alone has one of the path's words.
    pub fn in_path(&self, path: &str) -> Vec<Mention> {
        let has = |name: &Name, found: &str| name.words.iter().any(|word| word == found);
        let is_telling =
            |found: &str| !FILLERS.contains(&found) && self.0.iter().filter(|name| has(name, found)).count() == 1;
        match self.in_full(path) {
            none if none.is_empty() => {
                once_each(self.mentions(path, |name, found| has(name, found) && is_telling(found)))
            }
            some => some,
        }
    }

    /// A file's name without its ending, the mention, and the instance's other words beside that.
    pub fn rest(&self, file: &str, mention: &Mention) -> String {
        let (stem, words) = (without_endings(file), &self.0[mention.instance].words);
        let (mut before, mut after) = (&stem[..mention.span.start], &stem[mention.span.end..]);
        if let Some((rest, _)) = after.rsplit_once('.').filter(|(_, ending)| stem == file && ending.len() <= 4) {
            after = rest;
        }
        let is_gap = |c: char| !c.is_alphanumeric();
        let is_partial = key(&stem[mention.span.clone()]) != self.0[mention.instance].whole;
        let is_own = |word: &&str| is_partial && !word.is_empty() && words.contains(&key(word));
        while let Some(word) = before.trim_end_matches(is_gap).rsplit(is_gap).next().filter(is_own) {
            before = before.trim_end_matches(is_gap).strip_suffix(word).unwrap_or_default();
        }
        while let Some(word) = after.trim_start_matches(is_gap).split(is_gap).next().filter(is_own) {
            after = after.trim_start_matches(is_gap).strip_prefix(word).unwrap_or_default();
        }
        let parts = [before, after].map(|part| part.trim_matches(['_', '-', '.', ' ']));
        parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("_")
    }

    /// Tries every run of tokens within one part of the path.
    fn mentions(&self, path: &str, is_match: impl Fn(&Name, &str) -> bool) -> Vec<Mention> {
        let path = without_endings(path);
        let (tokens, mut mentions) = (tokens(path), Vec::new());
        for (index, first) in tokens.iter().enumerate() {
            let spans = tokens[index..].iter().map(|last| first.start..last.end);
            for span in spans.take_while(|span| !path[span.clone()].contains(std::path::is_separator)) {
                let found = key(&path[span.clone()]);
                let matches = self.0.iter().enumerate().filter(|(_, name)| is_match(name, &found));
                mentions.extend(matches.map(|(instance, _)| Mention { instance, span: span.clone() }));
            }
        }
        mentions
    }
}

fn once_each(mut mentions: Vec<Mention>) -> Vec<Mention> {
    mentions.sort_by_key(|mention| mention.instance);
    mentions.dedup_by_key(|mention| mention.instance);
    mentions
}

fn without_endings(mut path: &str) -> &str {
    let is_ending = |at: &usize, path: &str| ENDINGS.iter().any(|ending| ending.eq_ignore_ascii_case(&path[*at..]));
    while let Some(at) = path.rfind('.').filter(|at| is_ending(at, path)) {
        path = &path[..at];
    }
    path
}

/// The runs of letters and of digits. A capital after a small letter begins a new one.
fn tokens(text: &str) -> Vec<Range<usize>> {
    let (mut tokens, mut last): (Vec<Range<usize>>, char) = (Vec::new(), ' ');
    for (at, c) in text.char_indices() {
        let goes_on =
            last.is_alphanumeric() && last.is_numeric() == c.is_numeric() && !(last.is_lowercase() && c.is_uppercase());
        match tokens.last_mut() {
            _ if !c.is_alphanumeric() => {}
            Some(token) if goes_on => token.end = at + c.len_utf8(),
            _ => tokens.push(at..at + c.len_utf8()),
        }
        last = c;
    }
    tokens
}

/// A name in small letters and without separators, other than between two numbers.
fn key(text: &str) -> String {
    tokens(text).into_iter().fold(String::new(), |key, token| {
        let is_between_numbers = key.ends_with(char::is_numeric) && text[token.clone()].starts_with(char::is_numeric);
        key + if is_between_numbers { "_" } else { "" } + &text[token].to_lowercase()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const NAMES: [&str; 8] =
        ["cat_and_mouse", "night_at_the_farm", "top_today", "top_40_1k", "t1", "t10", "big", "big_ä"];

    fn matched(path: &str) -> Vec<&'static str> {
        Names::new(NAMES.into_iter()).in_path(path).iter().map(|mention| NAMES[mention.instance]).collect()
    }

    #[test]
    fn a_whole_name_in_any_spelling_goes_before_a_word() {
        let paths =
            ["cat_and_mouse.out", "v2/Cat-And-MOUSE/out.txt", "cat and mouse (1).txt", "myCatAndMouse2", "catandmouse"];
        for path in paths.into_iter().chain(["farm/cat_and_mouse.out", "mouse.out", "output.cat", "cat/mouse.out"]) {
            assert_eq!(matched(path), ["cat_and_mouse"], "{path}");
        }
        for (path, name) in
            [("t1.out", "t1"), ("t10.out", "t10"), ("t1_0.out", "t1"), ("BIG-Ä.out", "big_ä"), ("big.in.out", "big")]
        {
            assert_eq!(matched(path), [name], "{path}");
        }
    }

    #[test]
    fn nothing_is_guessed() {
        for path in ["top.out", "the_best.out", "farmer.out", "t/1.out", "t100.out", "", ".out", "run_1.out"] {
            assert_eq!(matched(path), [""; 0], "{path}");
        }
        assert_eq!(matched("big/top_today.out"), ["top_today", "big"]);
        assert_eq!(matched("farm_today.out"), ["night_at_the_farm", "top_today"]);
    }

    #[test]
    fn the_rest_of_a_name_is_the_team() {
        let names = Names::new(NAMES.into_iter());
        let cases = [
            ("blue_big.out", "blue"),
            ("Big - Blue Team.txt", "Blue Team"),
            ("top_today.blue.out", "blue"),
            ("top_today.in.out", ""),
            ("top_today.cert", ""),
            ("cat_top_today.out", "cat"),
            ("blue_the_farm.out", "blue"),
            ("cat_mouse_red.out", "red"),
            ("a_big_b.out", "a_b"),
        ];
        for (file, team) in cases {
            assert_eq!(names.rest(file, &names.in_path(file)[0]), team, "{file}");
        }
    }
}
