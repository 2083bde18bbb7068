//! `cachemip export`.

use super::console::Reply;
use super::output::Outputs;
use super::{Context, args, input, misuse};
use crate::error::Result;
use crate::format::{lp, mps, printable};
use crate::highs::memory::{Use, admit};
use crate::model::Program;
use crate::problem::Placement;
use serde_json::json;

pub(super) fn run(context: &Context, args: &args::Export) -> Result<Reply> {
    let ending = args.output.extension().map(|ending| ending.to_ascii_lowercase());
    let write = match ending.as_ref().and_then(|ending| ending.to_str()) {
        Some("lp") => lp::write,
        Some("mps") => mps::write,
        _ => return Err(misuse("the name must end in .lp or .mps").in_file(args.output.display().to_string())),
    };
    let output = Outputs::protecting([&args.instance].into_iter().chain(&args.start)).claim(&args.output)?;
    let instance = context.instance(&args.instance)?;
    let program = match args.cache {
        Some(cache) => {
            let others = args.start.as_ref().map(|path| context.submission(&instance, path)).transpose()?;
            let others = others.unwrap_or_else(|| Placement::empty(&instance));
            Program::one_cache(&instance, input::cache(&instance, cache)?, &others)
        }
        None => {
            admit(&instance, args.formulation, Use::Export)?;
            Program::whole(&instance, args.formulation)
        }
    };
    output.write(|out| write(&program, args.negate, out))?;
    let size = program.size();
    Ok(Reply::data(json!({ "file": output.name(), "model": size }))
        .text(format!("wrote {}: {size}\n", printable(output.name()))))
}
