//! The values in a solution file, checked as they come, and the placement that they make.

use super::Decoded;
use crate::error::{Error, ErrorKind, Result};
use crate::format::lines::quote;
use crate::format::lp::PLACEHOLDER;
use crate::model::Variable;
use crate::problem::limits::check_id;
use crate::problem::{CacheId, Instance, Placement, VideoId};
use std::collections::HashMap;

/// How far a binary may lie from 0 or 1. Solvers allow themselves 1e-5 or less.
const TOLERANCE: f64 = 1e-4;

/// What to do about a solver that has minimised.
pub(crate) const NEGATE_HINT: &str =
    "the solver seems to have minimised, as CBC and PuLP do with an MPS file: export it with --negate";

pub(super) struct Values<'a> {
    instance: &'a Instance,
    copies: HashMap<(VideoId, CacheId), bool>,
    loads: Vec<u64>,
    /// The highest value of a `y` variable, if any was listed.
    served: Option<f64>,
    /// As the file states it, which is negated if the model was.
    pub objective: Option<f64>,
}

pub(super) fn fault(cause: impl Into<String>) -> Error {
    Error::new(ErrorKind::Submission, cause)
}

impl<'a> Values<'a> {
    pub fn new(instance: &'a Instance) -> Self {
        Self {
            instance,
            copies: HashMap::new(),
            loads: vec![0; instance.caches().len()],
            served: None,
            objective: None,
        }
    }

    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let variable = Variable::parse(name);
        if variable.is_none() && name != PLACEHOLDER {
            let found = quote(name.as_bytes());
            return Err(fault(format!("expected a variable of an exported model, such as x_v3_c0, found {found}")));
        }
        let number = value.parse::<f64>().ok().filter(|value| value.is_finite());
        let value =
            number.ok_or_else(|| fault(format!("expected a value for {name}, found {}", quote(value.as_bytes()))))?;
        let Some(Variable::Holds(video, cache)) = variable else {
            self.served = Some(self.served.map_or(value, |served| served.max(value)));
            return Ok(());
        };

        check_id(ErrorKind::Submission, "video", video.0.into(), self.instance.videos().len())?;
        check_id(ErrorKind::Submission, "cache", cache.0.into(), self.loads.len())?;
        let placed = value > 0.5;
        if (value - f64::from(u8::from(placed))).abs() > TOLERANCE {
            return Err(fault(format!("{name} is {value}, not 0 or 1: is this the solution of a relaxation?")));
        }
        if self.copies.insert((video, cache), placed).is_some() {
            return Err(fault(format!("{name} is repeated")));
        }
        if placed {
            self.loads[cache.index()] += u64::from(self.instance.size(video));
            self.instance.check_load(cache, self.loads[cache.index()])?;
        }
        Ok(())
    }

    pub fn finish(&self, has_variables: bool) -> Result<Decoded> {
        let objective = self.objective.map(f64::abs);
        if self.copies.is_empty() && self.served.is_none_or(|served| served > 0.5) {
            let error = fault("the file is cut short or holds no solution: it lists no variable such as x_v3_c0");
            match objective {
                Some(0.0) if !has_variables => {}
                Some(0.0) => return Err(error.hint(NEGATE_HINT)),
                _ => return Err(error),
            }
        }
        let copies = self.copies.iter().filter_map(|(&copy, &placed)| placed.then_some(copy));
        let placement = Placement::from_copies(self.instance, copies);
        // Most of these formats have no end marker, so only the objective can show that lines are lost.
        let saved = self.instance.saved(&placement)?;
        match objective {
            Some(objective) if (saved as f64) < objective * (1.0 - TOLERANCE) - 1.0 => Err(fault(format!(
                "the file is cut short or is for another instance: it states an objective of {objective}, but its copies save {saved}"
            ))),
            _ => Ok(Decoded { placement, looks_minimised: has_variables && (saved == 0 || objective == Some(0.0)) }),
        }
    }
}
