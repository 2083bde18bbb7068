//! Integer programs as data. One description feeds both HiGHS and the file writers.
//! models/ states the formulations in mathematics.

mod compact;
mod size;
mod textbook;

pub(crate) use compact::compact;
pub(crate) use size::Size;

use crate::problem::subproblem::Subproblem;
use crate::problem::{CacheId, EndpointId, Instance, Jagged, Placement, VideoId, groups};
use std::fmt;

/// How the problem is written as an integer program.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Formulation {
    /// Only what can matter, with equal endpoints and equal savings merged.
    #[default]
    Compact,
    /// A variable for every (video, cache) and every (demand, cache).
    Textbook,
}

impl fmt::Display for Formulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Compact => "compact",
            Self::Textbook => "textbook",
        })
    }
}

/// Maximises the milliseconds saved, with every variable between 0 and 1.
#[derive(Debug, Clone, Default)]
pub(crate) struct Program {
    pub columns: Vec<Column>,
    pub rows: Vec<Row>,
    /// The left side of each row.
    pub terms: Jagged<Term>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Column {
    pub variable: Variable,
    pub saving: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Variable {
    /// Binary: the cache holds the video.
    Holds(VideoId, CacheId),
    /// Continuous: this cache, or an equally fast one, serves the demand.
    Serves(VideoId, EndpointId, CacheId),
}

/// `terms <= limit`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Row {
    pub rule: Rule,
    pub limit: u32,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Rule {
    Capacity(CacheId),
    /// A demand is served only from a cache that holds the video. The first term is its variable.
    Held(VideoId, EndpointId, CacheId),
    /// A demand is served once at most.
    Once(VideoId, EndpointId),
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Term {
    pub column: u32,
    pub factor: i32,
}

impl Program {
    /// The model of a whole instance. Check its [`Size`] first.
    pub fn whole(instance: &Instance, formulation: Formulation) -> Self {
        match formulation {
            Formulation::Textbook => textbook::textbook(instance),
            Formulation::Compact => {
                let caches: Vec<_> = instance.useful_caches().collect();
                compact(instance, &Subproblem::fresh(instance, groups::useful_copies(instance, &caches)))
            }
        }
    }

    /// The knapsack of one cache, while the other caches hold what they do in `others`.
    pub fn one_cache(instance: &Instance, cache: CacheId, others: &Placement) -> Self {
        let fixed = |video, holder| holder != cache && others.holds(holder, video);
        let problem = |copies| Subproblem::new(instance, copies, |_| instance.capacity(), fixed);
        let all = problem(groups::useful_copies(instance, &[cache]));
        let offered = all.offers.items().iter().map(|offer| all.candidates.items()[offer.candidate as usize]);
        compact(instance, &problem(offered.map(|candidate| (candidate.video, cache)).collect()))
    }

    pub fn size(&self) -> Size {
        let binaries = self.columns.iter().filter(|column| column.variable.is_binary()).count() as u64;
        let continuous = self.columns.len() as u64 - binaries;
        Size { binaries, continuous, rows: self.rows.len() as u64, nonzeros: self.terms.items().len() as u64 }
    }

    /// A value for every variable, given which copies are placed.
    pub fn encode(&self, holds: impl Fn(VideoId, CacheId) -> bool) -> Vec<f64> {
        let placed = |column: &Column| matches!(column.variable, Variable::Holds(video, cache) if holds(video, cache));
        let mut values: Vec<bool> = self.columns.iter().map(placed).collect();
        // The `Held` rows of a demand come together, the fastest cache first.
        let mut served = None;
        for (row, terms) in self.rows.iter().zip(self.terms.rows()) {
            if let Rule::Held(video, endpoint, _) = row.rule
                && served != Some((video, endpoint))
                && terms[1..].iter().any(|term| values[term.column as usize])
            {
                values[terms[0].column as usize] = true;
                served = Some((video, endpoint));
            }
        }
        values.into_iter().map(|set| f64::from(u8::from(set))).collect()
    }

    /// The copies that a solver's values place. Binaries come back slightly off, so they are rounded.
    pub fn decode(&self, values: &[f64]) -> Vec<(VideoId, CacheId)> {
        let placed = |(column, &value): (&Column, &f64)| match column.variable {
            Variable::Holds(video, cache) if value > 0.5 => Some((video, cache)),
            _ => None,
        };
        self.columns.iter().zip(values).filter_map(placed).collect()
    }

    fn add_column(&mut self, variable: Variable, saving: u64) -> u32 {
        self.columns.push(Column { variable, saving });
        self.columns.len() as u32 - 1
    }

    fn add_row(&mut self, rule: Rule, terms: impl IntoIterator<Item = (u32, i32)>, limit: u32) {
        self.rows.push(Row { rule, limit });
        self.terms.push(terms.into_iter().map(|(column, factor)| Term { column, factor }));
    }
}

impl Variable {
    pub fn is_binary(self) -> bool {
        matches!(self, Self::Holds(..))
    }

    /// The inverse of `to_string`.
    pub fn parse(name: &str) -> Option<Self> {
        let (letter, ids) = name.split_once('_')?;
        let mut ids = ids.split('_');
        let mut id = |prefix: char| ids.next()?.strip_prefix(prefix)?.parse::<u32>().ok();
        let variable = match letter {
            "x" => Self::Holds(VideoId(id('v')?), CacheId(id('c')?)),
            "y" => Self::Serves(VideoId(id('v')?), EndpointId(id('e')?), CacheId(id('c')?)),
            _ => return None,
        };
        ids.next().is_none().then_some(variable)
    }
}

impl fmt::Display for Variable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Holds(video, cache) => write!(f, "x_v{video}_c{cache}"),
            Self::Serves(video, endpoint, cache) => write!(f, "y_v{video}_e{endpoint}_c{cache}"),
        }
    }
}

impl Rule {
    /// Whether this is how the name of a row begins.
    pub fn is_name(name: &str) -> bool {
        ["capacity_c", "held_v", "once_v"].iter().any(|prefix| name.starts_with(prefix))
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Capacity(cache) => write!(f, "capacity_c{cache}"),
            Self::Held(video, endpoint, cache) => write!(f, "held_v{video}_e{endpoint}_c{cache}"),
            Self::Once(video, endpoint) => write!(f, "once_v{video}_e{endpoint}"),
        }
    }
}
