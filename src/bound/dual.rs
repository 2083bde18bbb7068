//! The per-cache relaxation of a subproblem, and subgradient steps on its multipliers.
//!
//! The multipliers move in floating point, but each value is computed in integers from their
//! rounded form, so each value is a true bound on the subproblem.

use crate::kernel::knapsack::{Item, Knapsack};
use crate::problem::subproblem::Subproblem;
use rayon::prelude::*;

/// How the steps are sized. `step_factor` is the share of Polyak's step, which aims at the target.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Pace {
    pub step_factor: f64,
    /// It grows by this factor when two steps in a row set a new lowest value.
    pub growth: f64,
    pub momentum: f64,
    /// The step factor shrinks after this many steps without a new lowest value.
    pub patience: u32,
    /// The weight of the newest step in [`Dual::usage`].
    pub forgetting: f32,
}

#[derive(Debug)]
pub(crate) struct Dual {
    pub problem: Subproblem,
    /// What each candidate saves beyond its offers, whatever else is chosen.
    own: Vec<u64>,
    scale: u64,
    pub pace: Pace,
    multipliers: Vec<f64>,
    velocity: Vec<f64>,
    slopes: Vec<f32>,
    stalled: u32,
    steps: u32,
    /// The scaled profit of each candidate, and the knapsacks' choice, at the last evaluation.
    pub profits: Vec<u64>,
    pub chosen: Vec<bool>,
    /// The recent share of steps in which each candidate was chosen.
    pub usage: Vec<f32>,
    /// The lowest scaled value so far, and its multipliers.
    pub lowest: u128,
    pub best_multipliers: Vec<f64>,
    pub work: u64,
}

/// Below this many candidates, threads cost more than they save.
const PARALLEL_FROM: usize = 3000;
/// Polyak's steps converge only up to this factor. It shrinks by the second when they stall.
const LARGEST_FACTOR: f64 = 2.0;
pub(super) const SHRINKAGE: f64 = 0.7;

impl Dual {
    pub fn new(problem: Subproblem, own: Vec<u64>, scale: u64, multipliers: Vec<f64>, pace: Pace) -> Self {
        let (candidates, demands) = (own.len(), multipliers.len());
        Self {
            problem,
            own,
            scale,
            pace,
            best_multipliers: multipliers.clone(),
            multipliers,
            velocity: vec![0.0; demands],
            slopes: vec![0.0; demands],
            stalled: 0,
            steps: 0,
            profits: vec![0; candidates],
            chosen: vec![false; candidates],
            usage: vec![0.0; candidates],
            lowest: u128::MAX,
            work: 0,
        }
    }

    /// The lowest bound so far on what the subproblem can save.
    pub fn bound(&self) -> u64 {
        u64::try_from(self.lowest / u128::from(self.scale)).unwrap_or(u64::MAX)
    }

    /// Evaluates the relaxation and moves the multipliers towards a value of `target`. Returns what
    /// [`Self::chosen`], which always fits, really saves.
    pub fn step(&mut self, target: f64, knapsack: &mut Knapsack) -> u64 {
        let value = self.price() + self.fill(knapsack);
        self.stalled += 1;
        if value < self.lowest {
            if self.stalled == 1 && self.steps > 0 {
                self.pace.step_factor = (self.pace.step_factor * self.pace.growth).min(LARGEST_FACTOR);
            }
            (self.lowest, self.stalled) = (value, 0);
            self.best_multipliers.copy_from_slice(&self.multipliers);
        } else if self.stalled >= self.pace.patience {
            self.pace.step_factor *= SHRINKAGE;
            self.stalled = 0;
        }
        self.steps += 1;
        let weight = self.pace.forgetting.max(1.0 / self.steps as f32);
        let mut saving = 0;
        for ((usage, &chosen), own) in self.usage.iter_mut().zip(&self.chosen).zip(&self.own) {
            *usage += weight * (f32::from(u8::from(chosen)) - *usage);
            saving += own * u64::from(chosen);
        }

        let mut norm = 0.0;
        for ((offers, &multiplier), slope) in self.problem.offers.rows().zip(&self.multipliers).zip(&mut self.slopes) {
            let (mut served, mut servers) = (0, 0);
            for offer in offers {
                let offered = offer.saving * u64::from(self.chosen[offer.candidate as usize]);
                served = served.max(offered);
                servers += i32::from(offered as i64 as f64 > multiplier);
            }
            saving += served;
            *slope = (servers - i32::from(servers > 0 || multiplier > 0.0)) as f32;
            norm += offers[0].saving as i64 as f64 * f64::from(*slope * *slope);
        }
        let length = self.pace.step_factor * (value as f64 / self.scale as f64 - target).max(0.0) / norm.max(1.0);
        let moving = self.multipliers.iter_mut().zip(&mut self.velocity).zip(&self.slopes);
        for (((multiplier, velocity), &slope), offers) in moving.zip(self.problem.offers.rows()) {
            let most = offers[0].saving as i64 as f64;
            *velocity = self.pace.momentum * *velocity + length * most * f64::from(slope);
            *multiplier = (*multiplier + *velocity).clamp(0.0, most);
        }
        self.work += 4 * self.problem.offers.items().len() as u64 + 8 * self.slopes.len() as u64;
        saving
    }

    /// Sets the profits, and returns the scaled sum of the multipliers.
    fn price(&mut self) -> u128 {
        self.profits.iter_mut().zip(&self.own).for_each(|(profit, own)| *profit = own * self.scale);
        let mut sum = 0;
        for (offers, multiplier) in self.problem.offers.rows().zip(&self.multipliers) {
            let multiplier = scaled(*multiplier, self.scale);
            sum += u128::from(multiplier);
            for offer in offers {
                self.profits[offer.candidate as usize] += (offer.saving * self.scale).saturating_sub(multiplier);
            }
        }
        sum
    }

    /// Solves every knapsack, and returns the sum of their bounds.
    fn fill(&mut self, knapsack: &mut Knapsack) -> u128 {
        let (problem, profits) = (&self.problem, &self.profits);
        let mut rest = &mut self.chosen[..];
        let rows = problem.candidates.rows().map(|row| rest.split_off_mut(..row.len()).unwrap_or_default());
        let solve = |knapsack: &mut Knapsack, (row, chosen): (usize, &mut [bool])| {
            let candidates = problem.candidates[row].iter().zip(&profits[problem.candidates.span(row)]);
            let items =
                (0..).zip(candidates).map(|(id, (candidate, &profit))| Item { id, size: candidate.size, profit });
            let filling = knapsack.solve(items, problem.space[row].into());
            chosen.fill(false);
            knapsack.chosen().iter().for_each(|&id| chosen[id as usize] = true);
            (u128::from(filling.bound), filling.work)
        };
        let add = |a: (u128, u64), b: (u128, u64)| (a.0 + b.0, a.1 + b.1);
        let (total, work) = if profits.len() < PARALLEL_FROM {
            rows.enumerate().map(|row| solve(knapsack, row)).fold((0, 0), add)
        } else {
            let rows: Vec<_> = rows.enumerate().collect();
            rows.into_par_iter().map_init(|| knapsack.sibling(), solve).reduce(|| (0, 0), add)
        };
        self.work += work;
        total
    }
}

pub(crate) fn scaled(multiplier: f64, scale: u64) -> u64 {
    (multiplier * scale as f64) as i64 as u64
}
