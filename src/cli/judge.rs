//! `cachemip score` and `cachemip verify`.

use super::console::Reply;
use super::{Context, args};
use crate::error::Result;
use serde_json::json;

pub(super) fn score(context: &Context, args: &args::Score) -> Result<Reply> {
    let instance = context.instance(&args.instance)?;
    let score = instance.score(&context.submission(&instance, &args.submission)?)?;
    Ok(Reply::data(json!({ "valid": true, "score": score })).text(format!("{score}\n")))
}

pub(super) fn verify(context: &Context, args: &args::Verify) -> Result<Reply> {
    let instance = context.instance(&args.instance)?;
    let bound = context.certificate(&instance, &args.certificate)?.bound();
    let text = format!("valid: no placement scores more than {bound}\n");
    Ok(Reply::data(json!({ "valid": true, "bound": bound })).text(text))
}
