//! Builds a program with good_lp and runs HiGHS on it. This runs in the child process.

use super::process::Pipe;
use super::{Ending, Event, Job, Purpose};
use crate::model::Program;
use good_lp::{Expression, ProblemVariables, SolverModel, variable};
use highs::{HighsModelStatus, HighsSolutionStatus, Model, SolvedModel};
use highs_sys::{HighsCallbackDataIn, HighsCallbackDataOut};
use std::ffi::{c_char, c_int, c_void};

/// The work counted for starting a solve of any size.
pub(super) const SETUP_TICKS: u64 = 8_000_000;

#[derive(Debug, Clone, Copy)]
pub(super) enum Limit {
    Seconds(f64),
    Ticks(u64),
}

/// What the child tells its parent.
#[derive(Debug, PartialEq)]
pub(super) enum Message {
    Event(Event),
    End(Ending, u64),
}

impl Message {
    fn encode(&self) -> Vec<u8> {
        let bytes = |values: &[f64]| values.iter().flat_map(|value| value.to_le_bytes()).collect();
        let (tag, number, rest): (u8, u64, Vec<u8>) = match self {
            Self::Event(Event::Solution(values)) => (0, 0, bytes(values)),
            Self::Event(Event::Duals(values)) => (5, 0, bytes(values)),
            Self::Event(Event::Bound(bound)) => (1, *bound, Vec::new()),
            Self::End(Ending::Optimal, ticks) => (2, *ticks, Vec::new()),
            Self::End(Ending::Stopped, ticks) => (3, *ticks, Vec::new()),
            Self::End(Ending::Failed(cause), ticks) => (4, *ticks, cause.clone().into_bytes()),
        };
        [&[tag][..], &number.to_le_bytes(), &rest].concat()
    }

    pub fn decode(frame: &[u8], program: &Program) -> Option<Self> {
        let (tag, frame) = frame.split_first()?;
        let (number, rest) = frame.split_first_chunk()?;
        let number = u64::from_le_bytes(*number);
        let values = || rest.as_chunks().0.iter().map(|value| f64::from_le_bytes(*value)).collect();
        Some(match tag {
            0 if rest.len() == 8 * program.columns.len() => Self::Event(Event::Solution(values())),
            5 if rest.len() == 8 * program.rows.len() => Self::Event(Event::Duals(values())),
            1 => Self::Event(Event::Bound(number)),
            2 => Self::End(Ending::Optimal, number),
            3 => Self::End(Ending::Stopped, number),
            4 => Self::End(Ending::Failed(String::from_utf8_lossy(rest).into()), number),
            _ => return None,
        })
    }
}

pub(super) fn solve(job: Job<'_>, limit: Limit, pipe: &Pipe) {
    // HiGHS takes costs above 1e6 for bad scaling. A power of two loses no digit.
    let highest = job.program.columns.iter().map(|column| column.saving).max().unwrap_or(1).max(1);
    let scale = 2f64.powi(18 - highest.ilog2() as i32);
    let mut watcher = Watcher { pipe, program: job.program, scale, limit, bound: u64::MAX, ticks: 0, shortfall: 0.0 };
    let mut ending = match job.purpose {
        Purpose::Relax => relax(job, &mut watcher),
        _ => run(job, Some(job.start), &mut watcher),
    }
    .unwrap_or_else(Ending::Failed);
    // HiGHS 1.16 values the start as presolve has changed it, but keeps it unchanged. It may then end
    // as optimal, with a true bound, on a solution that is worth less.
    if ending == Ending::Optimal && watcher.shortfall > 0.0 {
        ending = run(job, None, &mut watcher).unwrap_or_else(Ending::Failed);
    }
    pipe.send(&Message::End(ending, watcher.ticks).encode());
}

fn run(job: Job<'_>, start: Option<&[f64]>, watcher: &mut Watcher<'_>) -> Result<Ending, String> {
    let mut model = build(job, watcher.scale)?;
    configure(&mut model, job, watcher.limit).ok_or("it refused an option")?;
    if start.is_some() {
        model.try_set_solution(start, None, None, None).map_err(|_| "it refused the start")?;
    }
    // SAFETY: the pointer is to a live model, and the watcher outlives the solve below, during
    // which nothing else uses it. HiGHS calls back from one thread at a time.
    unsafe {
        highs_sys::Highs_setCallback(model.as_mut_ptr(), Some(callback), std::ptr::from_mut(watcher).cast());
        highs_sys::Highs_startCallback(model.as_mut_ptr(), highs_sys::kHighsCallbackMipImprovingSolution);
        highs_sys::Highs_startCallback(model.as_mut_ptr(), highs_sys::kHighsCallbackMipInterrupt);
    }
    let (solved, ending) = finish(model)?;
    if solved.primal_solution_status() == HighsSolutionStatus::Feasible {
        let solution = solved.get_solution();
        watcher.solution(solution.columns());
        // Without a solution, the bound may be a default that HiGHS never computed.
        let dual = solved.double_info_value(c"mip_dual_bound").unwrap_or(f64::INFINITY);
        watcher.bound(dual);
        let worth: f64 =
            job.program.columns.iter().zip(solution.columns()).map(|(c, value)| c.saving as f64 * value).sum();
        watcher.shortfall = dual / watcher.scale - worth * (1.0 + 1e-9) - 0.5;
    }
    Ok(ending)
}

fn relax(job: Job<'_>, watcher: &mut Watcher<'_>) -> Result<Ending, String> {
    let mut model = build(job, watcher.scale)?;
    configure(&mut model, job, watcher.limit).ok_or("it refused an option")?;
    if let Limit::Ticks(ticks) = watcher.limit {
        let iterations = i32::try_from(ticks / watcher.ticks_per_iteration()).unwrap_or(i32::MAX);
        model.try_set_option("simplex_iteration_limit", iterations).map_err(|_| "it refused an option")?;
    }
    let (solved, ending) = finish(model)?;
    watcher.count(solved.simplex_iteration_count());
    if ending == Ending::Optimal {
        let duals = solved.get_solution().dual_rows().iter().map(|dual| dual / watcher.scale).collect();
        watcher.pipe.send(&Message::Event(Event::Duals(duals)).encode());
    }
    Ok(ending)
}

fn finish(model: Model) -> Result<(SolvedModel, Ending), String> {
    let solved = model.try_solve().map_err(|_| "it reported an error, as it does when memory runs out")?;
    let ending = match solved.status() {
        HighsModelStatus::Optimal => Ending::Optimal,
        HighsModelStatus::ReachedTimeLimit
        | HighsModelStatus::ReachedIterationLimit
        | HighsModelStatus::ReachedInterrupt => Ending::Stopped,
        HighsModelStatus::ReachedMemoryLimit => return Err("it ran out of memory".into()),
        status => return Err(format!("it ended with status {status:?}")),
    };
    Ok((solved, ending))
}

fn build(job: Job<'_>, scale: f64) -> Result<Model, String> {
    let program = job.program;
    let mut problem = ProblemVariables::new();
    let mut objective = Expression::with_capacity(program.columns.len());
    let mut variables = Vec::with_capacity(program.columns.len());
    for column in &program.columns {
        let is_binary = column.variable.is_binary() && job.purpose != Purpose::Relax;
        let added = problem.add(if is_binary { variable().binary() } else { variable().clamp(0, 1) });
        objective.add_mul(column.saving as f64 * scale, added);
        variables.push(added);
    }
    let mut model = problem.maximise(objective).using(good_lp::highs);
    for (row, terms) in program.rows.iter().zip(program.terms.rows()) {
        let mut left = Expression::with_capacity(terms.len());
        terms.iter().for_each(|term| left.add_mul(term.factor, variables[term.column as usize]));
        model.add_constraint(left.leq(row.limit));
    }
    model.try_into_inner().map_err(|error| error.to_string())
}

fn configure(model: &mut Model, job: Job<'_>, limit: Limit) -> Option<()> {
    // The default gap of 1e-4 is fifty points on a small instance.
    model.try_set_option("mip_rel_gap", 0.0).ok()?;
    model.try_set_option("mip_abs_gap", 0.0).ok()?;
    match limit {
        Limit::Seconds(seconds) => {
            model.try_set_option("time_limit", (0.97 * seconds).max(0.001)).ok()?;
            model.try_set_option("threads", job.threads as i32).ok()?;
        }
        Limit::Ticks(_) => model.try_set_option("threads", 1).ok()?,
    }
    // Feasibility jump looks for a first solution, and every job has a start.
    model.try_set_option("mip_heuristic_run_feasibility_jump", false).ok()?;
    if job.purpose == Purpose::Improve {
        model.try_set_option("mip_heuristic_effort", 0.0).ok()?;
        model.try_set_option("mip_pscost_minreliable", 0).ok()?;
        for option in [
            "mip_heuristic_run_rins",
            "mip_heuristic_run_rens",
            "mip_heuristic_run_root_reduced_cost",
            "mip_allow_restart",
        ] {
            model.try_set_option(option, false).ok()?;
        }
    }
    Some(())
}

/// Passes on what HiGHS finds, and counts its work.
struct Watcher<'a> {
    pipe: &'a Pipe,
    program: &'a Program,
    scale: f64,
    limit: Limit,
    bound: u64,
    ticks: u64,
    /// How far the last solution was below the last bound, beyond rounding.
    shortfall: f64,
}

impl Watcher<'_> {
    fn solution(&self, values: &[f64]) {
        self.pipe.send(&Message::Event(Event::Solution(values.to_vec())).encode());
    }

    /// Rounds a dual bound up by what HiGHS's tolerances could hide: 1e-7 in the reduced cost of
    /// each variable, 1e-6 in pruning, and the rounding of the sum.
    fn bound(&mut self, dual: f64) {
        let slack = 1e-6 + 1e-7 * self.program.columns.len() as f64 + 1e-12 * dual.abs();
        let bound = ((dual + slack) / self.scale) as u64;
        if dual.is_finite() && dual + slack >= 0.0 && bound < self.bound {
            self.bound = bound;
            self.pipe.send(&Message::Event(Event::Bound(bound)).encode());
        }
    }

    fn ticks_per_iteration(&self) -> u64 {
        20_000 + 10 * self.program.terms.items().len() as u64
    }

    /// Whether the work limit has been reached.
    fn count(&mut self, iterations: i64) -> bool {
        self.ticks = self.ticks_per_iteration() * iterations.max(0) as u64;
        matches!(self.limit, Limit::Ticks(limit) if self.ticks >= limit)
    }
}

unsafe extern "C" fn callback(
    kind: c_int,
    _message: *const c_char,
    output: *const HighsCallbackDataOut,
    input: *mut HighsCallbackDataIn,
    watcher: *mut c_void,
) {
    // SAFETY: HiGHS passes its own live structures or null, and the pointer that `run` gave it.
    let (output, input, watcher) = unsafe { (output.as_ref(), input.as_mut(), &mut *watcher.cast::<Watcher<'_>>()) };
    let Some(output) = output else { return };
    if kind == highs_sys::kHighsCallbackMipImprovingSolution {
        let columns = watcher.program.columns.len();
        if !output.mip_solution.is_null() && output.mip_solution_size as usize == columns {
            // SAFETY: HiGHS states the length of the array, which lives through this call.
            watcher.solution(unsafe { std::slice::from_raw_parts(output.mip_solution, columns) });
        }
    } else if let Some(input) = input {
        watcher.bound(output.mip_dual_bound);
        input.user_interrupt = watcher.count(output.mip_total_lp_iterations).into();
    }
}
