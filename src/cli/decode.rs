//! `cachemip decode`.

use super::console::Reply;
use super::output::Outputs;
use super::{Context, args, input};
use crate::error::{Error, ErrorKind, Result};
use crate::format::sol;
use serde_json::json;

pub(super) fn run(context: &Context, args: &args::Decode) -> Result<Reply> {
    let output = Outputs::protecting([&args.instance, &args.solution]).main(args.output.as_ref())?;
    let instance = context.instance(&args.instance)?;
    let mut placement = sol::read(&instance, context.source(&args.solution)?)?;
    if let Some((cache, start)) = args.cache.zip(args.start.as_ref()) {
        let cache = input::cache(&instance, cache)?;
        if let Some((_, other)) = placement.copies().find(|copy| copy.1 != cache) {
            let cause = format!("the solution fills cache {other}, but --cache names cache {cache}");
            return Err(Error::new(ErrorKind::Submission, cause).in_file(input::name(&args.solution)));
        }
        let videos = placement.videos(cache).to_vec();
        placement = context.submission(&instance, start)?;
        placement.set(cache, videos);
    }

    let score = instance.score(&placement)?;
    let reply = Reply::data(json!({ "valid": true, "score": score })).text(format!("score {score}\n"));
    match output {
        Some(output) => output.save(&placement).map(|()| reply),
        None => Ok(reply.carrying(&placement, args.output.as_ref())),
    }
}
