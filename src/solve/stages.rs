//! The stages of a round, and what they hand to each other.

use super::algorithm::Portfolio;
use super::branch::Branch;
use super::dual::Dual;
use super::primal::Primal;
use super::proof::Prover;
use super::rounds::Round;
use super::shares::{Ready, Shares, Turns};
use super::solution::Findings;
use super::whole::give_to_highs;
use crate::branch::Components;
use crate::run::{Run, Technique};

pub(super) struct Stages<'a> {
    run: &'a Run<'a>,
    dual: Dual,
    prover: Prover,
    primal: Primal,
    branch: Branch,
    components: Components,
    shares: Shares,
    /// Those of this round, once it has been shared.
    turns: Option<Turns>,
    has_converged: bool,
    /// Whether HiGHS has yet to be given whole components.
    awaits_highs: bool,
}

impl<'a> Stages<'a> {
    pub fn new(run: &'a Run<'a>, guess: Vec<f32>, components: Components, portfolio: &Portfolio) -> Self {
        let (dual, prover) = (Dual::new(run, guess, portfolio.tolerance), Prover::new(run));
        let (primal, branch) = (Primal::new(run), Branch::new());
        let shares = Shares::new(&portfolio.techniques, Round::beginning_now(run.budget, portfolio.until));
        Self {
            run,
            dual,
            prover,
            primal,
            branch,
            components,
            shares,
            turns: None,
            has_converged: false,
            awaits_highs: portfolio.techniques.contains(&Technique::HighsComponents),
        }
    }

    /// Returns whether there is another. A round that was too short for every technique is lengthened.
    pub fn begin_round(&mut self) -> bool {
        let (run, last, turns) = (self.run, self.shares.round, self.turns.take());
        self.has_converged = turns.is_some_and(|it| it.ready == 0) && self.dual.have_prices_converged(run);
        let was_too_short = turns.is_some_and(|it| it.ready > 0 && it.given == 0);
        let deadline = last.deadline.min(run.incumbent.end_of_patience());
        self.shares.round = if was_too_short {
            let needed = turns.and_then(|it| it.needed).map(|needed| needed + self.dual.prices.step_time());
            Round { deadline, ..last }.lengthened(run.budget.now(), needed)
        } else {
            Round::beginning_now(run.budget, deadline)
        };
        let is_out_of_time = (was_too_short && last.is_last) || run.budget.has_reached(deadline);
        !(run.incumbent.is_done() || self.has_converged || is_out_of_time)
    }

    /// Returns whether the round goes on. Everything else is guided by the prices, so only the last does not wait.
    pub fn prices(&mut self) -> bool {
        self.dual.improve_prices(self.run, self.shares.round);
        let goes_on = self.dual.are_prices_rough || self.shares.round.is_last;
        // A later rounding waits for the sets of the videos' trees.
        if goes_on && !self.primal.has_rounded() {
            self.primal.round_prices(self.run, &self.dual, &self.shares);
        }
        goes_on
    }

    /// Shares what is left of the round among these, the searches, and branch and bound.
    fn share(&mut self, earlier: impl IntoIterator<Item = Ready>) -> Turns {
        self.branch.restart_if_overtaken(&self.dual, &mut self.components);
        let Self { run, dual, primal, branch, components, .. } = &*self;
        let later = branch.ready(run, dual, components).into_iter().chain(primal.ready(run, dual, components));
        self.shares.plan(run, earlier.into_iter().chain(later))
    }

    pub fn dual(&mut self) {
        self.turns = Some(self.share(self.dual.ready(self.run).chain(self.prover.ready(self.run, &self.dual))));
        self.dual.improve_multipliers(self.run, &mut self.shares);
    }

    pub fn bound(&mut self) {
        self.share(self.prover.ready(self.run, &self.dual));
        let had_roots = self.dual.roots.is_some();
        let round_prices = |dual: &Dual, shares: &Shares| self.primal.round_prices(self.run, dual, shares);
        if self.prover.prove(self.run, &mut self.dual, &mut self.shares, round_prices) && !self.run.incumbent.is_done()
        {
            // The trees come across better sets than local search does, and the searches should have those.
            self.dual.refresh_prices(self.run, self.shares.round, self.shares.waiting());
        }
        self.primal.round_prices(self.run, &self.dual, &self.shares);
        if !had_roots && self.dual.roots.is_some() {
            // Where most of the gap has turned out to be the bound's, no search holds up the next round.
            if 2.0 * self.dual.duality_gap(self.run) < self.dual.open_gap(self.run) {
                self.shares.cancel_turns();
            }
            self.share([]);
        }
    }

    pub fn primal(&mut self) {
        self.primal.search(self.run, &mut self.dual, &mut self.components, &mut self.shares);
    }

    pub fn branch(&mut self) {
        self.branch.search(self.run, &self.dual, &mut self.components, &mut self.shares);
    }

    pub fn whole(&mut self) {
        if self.awaits_highs && !self.branch.is_closing(self.run) {
            let (run, round) = (self.run, self.shares.round);
            let has_tree = run.uses(Technique::BranchAndBound) && self.components.open_pairs(run.budget).is_some();
            let branch = |multipliers: &[f32], until| {
                has_tree && self.branch.branch(run, &mut self.components, multipliers, round, until)
            };
            self.awaits_highs = !give_to_highs(run, &self.dual, round.deadline, branch);
        }
    }

    /// Has the last proofs checked.
    pub fn conclude(mut self) -> Findings {
        self.dual.submit(self.run);
        self.prover.submit(self.run);
        self.branch.submit(self.run, &self.components);
        Findings {
            prices: self.dual.prices.prices().to_vec(),
            multipliers: self.dual.demand_multipliers().map(|(multipliers, _)| multipliers.to_vec()),
            estimate: self.dual.prices.has_searched().then(|| self.dual.estimate(self.run)),
            finished: self.has_converged,
        }
    }
}
