//! The values that flags take.

use super::Choice;
use crate::model::Formulation;
use crate::problem::generator::{ANY, SHAPES};
use crate::run::BoundKind;
use crate::solve::Method;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use std::time::Duration;

pub(super) fn seconds(text: &str) -> Result<Duration, String> {
    let limit = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    limit.ok_or_else(|| "expected a number of seconds, 0 or more".into())
}

/// A parser for one of `choices`, each a name, a line of help and a value.
fn one_of<T: Copy + Send + Sync + 'static>(
    choices: Vec<(&'static str, &'static str, T)>,
) -> impl TypedValueParser<Value = T> {
    let names = PossibleValuesParser::new(choices.iter().map(|&(name, help, _)| PossibleValue::new(name).help(help)));
    names.try_map(move |name| {
        choices.iter().find(|choice| choice.0 == name).map(|choice| choice.2).ok_or("unknown value")
    })
}

pub(super) fn method() -> impl TypedValueParser<Value = Method> {
    one_of(vec![
        ("auto", "whatever suits the instance", Method::Auto),
        ("exact", "the whole model in HiGHS", Method::Exact),
        ("per-cache", "one knapsack per cache in HiGHS", Method::PerCache),
        ("greedy", "highest saving per MB first", Method::Greedy),
        ("anneal", "annealing with priced capacities", Method::Anneal),
    ])
}

pub(super) fn formulation() -> impl TypedValueParser<Value = Formulation> {
    one_of(vec![
        ("compact", "only what can matter", Formulation::Compact),
        ("textbook", "a variable for every pair", Formulation::Textbook),
    ])
}

pub(super) fn relaxation() -> impl TypedValueParser<Value = Choice> {
    let only = |kind: BoundKind, help| (kind.name(), help, Some(kind));
    one_of(vec![
        ("auto", "whichever is lowest", None),
        only(BoundKind::Pooled, "all capacity in one cache"),
        only(BoundKind::Lp, "the LP relaxation, in HiGHS"),
        only(BoundKind::PerCache, "an exact knapsack for each cache"),
        only(BoundKind::PerVideo, "a tree for each video, at prices on capacity"),
        only(BoundKind::Joint, "both, with a price on each copy"),
    ])
}

pub(super) fn shape() -> impl TypedValueParser<Value = &'static str> {
    let shapes = SHAPES.iter().map(|shape| (shape.name, shape.about)).chain([ANY]);
    one_of(shapes.map(|(name, about)| (name, about, name)).collect())
}
