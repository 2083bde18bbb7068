//! `cachemip export`.

use super::console::Reply;
use super::output::Outputs;
use super::{Context, args, input, misuse};
use crate::error::Result;
use crate::format::{Style, compress, lp, mps, printable};
use crate::highs::memory::{Use, admit};
use crate::model::Program;
use crate::problem::Placement;
use serde_json::json;
use std::io::{self, Write};

type Writer = fn(&Program, Style, &mut dyn Write) -> io::Result<()>;

pub(super) fn run(context: &Context, args: &args::Export) -> Result<Reply> {
    let name = args.output.to_string_lossy().to_lowercase();
    let (plain, is_compressed) = name.strip_suffix(".gz").map_or((&name[..], false), |plain| (plain, true));
    let (write, is_mps) = match plain.rsplit_once('.') {
        Some((_, "lp")) => (lp::write as Writer, false),
        Some((_, "mps")) => (mps::write as Writer, true),
        _ => return Err(misuse("the name must end in .lp, .mps, .lp.gz or .mps.gz").in_file(input::name(&args.output))),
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
    let style = Style { negate: args.negate, relax: args.relax };
    output.write(|out| match is_compressed {
        true => compress(out, |out| write(&program, style, out)),
        false => write(&program, style, out),
    })?;
    if is_mps && !args.negate {
        log::warn!(
            "CBC and PuLP would minimise this MPS file, and GLPK refuses it: for those, export it with --negate"
        );
    }
    let mut size = program.size();
    if args.relax {
        size.continuous += std::mem::take(&mut size.binaries);
    }
    Ok(Reply::data(json!({ "file": output.name(), "model": size }))
        .text(format!("wrote {}: {size}\n", printable(output.name()))))
}
