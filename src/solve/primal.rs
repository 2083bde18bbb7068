//! The primal stage: the searches, guided by the multipliers.

use super::dual::{Dual, Roots};
use super::durations;
use super::shares::{Ready, Shares};
use crate::bound::PerCache;
use crate::branch::{BY_BRANCHING, Components};
use crate::mip::{BY_HIGHS, RelaxAndFix, Sweeps};
use crate::problem::subproblem::Subproblem;
use crate::problem::{CacheId, Instance, VideoId};
use crate::run::{Aim, Run, Technique};
use crate::search::anneal::Annealer;
use crate::search::dive::Diving;
use crate::search::exchange::Exchange;
use crate::search::lagrangian::Lagrangian;
use crate::search::messages::Propagation;
use crate::search::neighbourhoods::{Guide, Neighbourhoods};
use crate::search::rounding::round;

struct Parameters {
    /// Until they have been timed, belief propagation and annealing need this many local searches for every video, to
    /// set up and to repair, and the time of this many sweeps of messages.
    first_turn: f64,
    first_sweeps: f64,
    /// A dive needs this many times the time of a step on the per-cache master, which has about as many passes.
    shortest_dive: f64,
    /// Belief propagation chooses among the sets that lose at most a *window* against their video's best. Summed over
    /// the caches, that is at first this share of what the first placement loses. It grows by `window_growth` with
    /// each search, up to `widest_window` times what the best placement loses.
    first_window: f64,
    window_growth: f64,
    widest_window: f64,
    /// The exchanges cool over this range, as multiples of what a copy of the first placement loses.
    hot: f64,
    cold: f64,
    /// They work on all copies of their videos if those have at most this many (demand, cache) pairs, and on no more
    /// pairs than `most_pairs`.
    widened_pairs: usize,
    most_pairs: usize,
    /// Where the bound is the only aim, the searches end once a round gains less than this share of the duality gap.
    telling: f64,
    /// At better prices, a rounding is expected to lose this share of what the last one did.
    next_rounding: f64,
}

const PARAMETERS: Parameters = Parameters {
    first_turn: 3.5,
    first_sweeps: 12.0,
    shortest_dive: 3.0,
    first_window: 0.3,
    window_growth: 1.4,
    widest_window: 8.0,
    hot: 1.5,
    cold: 0.1,
    widened_pairs: 1_000_000,
    most_pairs: 3_000_000,
    telling: 0.25,
    next_rounding: 0.5,
};

/// What a search's turn has left.
enum Outcome {
    /// It started afresh, and its own result saves this much.
    Afresh(u64),
    /// It worked on the best placement.
    Improved,
    /// It gains nothing until it gains all of this.
    Promise(u64),
}

#[derive(Debug)]
pub(super) struct Primal {
    /// What the first placement saved, and its number of copies.
    first: (f64, usize),
    /// For each search that starts afresh, the most that it has reached.
    reached: [Option<f64>; Technique::COUNT],
    /// What those searches added to the best placement in their last round.
    last_gain: f64,
    propagation: Propagation,
    window: f64,
    annealer: Option<Annealer>,
    diving: Diving,
    lagrangian: Lagrangian,
    are_exchanges_too_large: bool,
    neighbourhoods: Neighbourhoods,
    relax_and_fix: RelaxAndFix,
    sweeps: Sweeps,
    highs_neighbourhoods: Neighbourhoods,
    /// The step of the prices that was last rounded, and what that lost against their estimate.
    rounded: Option<(usize, f64)>,
}

impl Primal {
    pub fn new(run: &Run<'_>) -> Self {
        Self {
            first: (run.incumbent.saved(), run.incumbent.best().placement.copies().count()),
            reached: [None; Technique::COUNT],
            last_gain: f64::INFINITY,
            propagation: Propagation::default(),
            window: PARAMETERS.first_window,
            annealer: None,
            diving: Diving::default(),
            lagrangian: Lagrangian::new(run.budget),
            are_exchanges_too_large: false,
            neighbourhoods: Neighbourhoods::new(run.budget, BY_BRANCHING),
            relax_and_fix: RelaxAndFix::default(),
            sweeps: Sweeps::default(),
            highs_neighbourhoods: Neighbourhoods::new(run.budget, BY_HIGHS),
            rounded: None,
        }
    }

    pub fn ready(&self, run: &Run<'_>, dual: &Dual, components: &Components) -> Vec<Ready> {
        let instance = run.problem.instance;
        let sweeps = PARAMETERS.first_sweeps * run.budget.in_parallel(durations::message_sweep(instance));
        let first_turn = PARAMETERS.first_turn * dual.search_time + sweeps;
        let has_placement = run.incumbent.best().has_placement;
        let shortest = |search| match search {
            Technique::Exchanges | Technique::Sweeps | Technique::HighsNeighbourhoods | Technique::Neighbourhoods
                if !has_placement =>
            {
                None
            }
            Technique::BinPacking => (components.unpacked() > 0).then_some(0.0),
            Technique::BeliefPropagation => Some(self.propagation.shortest_search().unwrap_or(first_turn)),
            Technique::Annealing => Some(self.annealer.as_ref().map_or(first_turn, Annealer::shortest_schedule)),
            Technique::Diving => dual.per_cache().map(|_| PARAMETERS.shortest_dive * dual.per_cache_step_time()),
            Technique::Lagrangian => dual
                .is_lp_tight(run)
                .then(|| self.lagrangian.filling_time.unwrap_or(durations::lagrangian_filling(instance))),
            Technique::Exchanges => {
                (!self.are_exchanges_too_large).then(|| durations::exchanges(instance, PARAMETERS.most_pairs))
            }
            Technique::RelaxAndFix => (!self.relax_and_fix.is_exhausted())
                .then(|| self.relax_and_fix.pass_time.unwrap_or(durations::priced_pass(instance))),
            Technique::Sweeps => {
                (!self.sweeps.are_settled(&run.incumbent)).then(|| durations::neighbourhoods(instance))
            }
            Technique::HighsNeighbourhoods => {
                (!run.highs.is_given_up()).then(|| BY_HIGHS.aim + durations::neighbourhoods(instance))
            }
            Technique::Neighbourhoods => Some(durations::neighbourhoods(instance)),
            Technique::Rounding
            | Technique::PerCache
            | Technique::Joint
            | Technique::PerVideo
            | Technique::BranchAndBound
            | Technique::HighsComponents => None,
        };
        let ready = |search| Some(Ready::new(search, dual.duality_gap(run), shortest(search)?));
        // Where the bound is the only aim, a placement only tells how much each relaxation could gain.
        let is_telling = self.last_gain < PARAMETERS.telling * dual.duality_gap(run);
        let is_wanted = !run.incumbent.is_gap_closed() && (run.incumbent.seeks_placements() || !is_telling);
        Technique::SEARCHES.into_iter().filter(|_| is_wanted).filter_map(ready).collect()
    }

    /// Gives each search its turn. Those that start afresh come before those that improve the best placement.
    pub fn search(&mut self, run: &Run<'_>, dual: &mut Dual, components: &mut Components, shares: &mut Shares) {
        let (start, began, mut results) = (run.incumbent.saved(), run.budget.now(), Vec::new());
        for search in Technique::SEARCHES {
            let Some(until) = shares.turn(run, search).filter(|_| !run.incumbent.is_gap_closed()) else { continue };
            let (before, share) = (run.incumbent.saved(), (until - run.budget.now()) / (until - began));
            match self.take_turn(run, dual, components, search, until) {
                Outcome::Afresh(reached) => results.push((search, reached as f64)),
                Outcome::Promise(gain) => shares.report(&run.problem, search, gain as f64, 0.0),
                // A short turn would gain little and lead to another short turn. So its gain is scaled to the time of
                // all searches.
                Outcome::Improved => {
                    let gain = (run.incumbent.saved() - before) / share;
                    shares.report(&run.problem, search, gain, 0.0);
                }
            }
        }
        for (search, reached) in results {
            self.last_gain = run.incumbent.saved() - start;
            let earlier = self.reached[search as usize].unwrap_or(self.first.0);
            self.reached[search as usize] = Some(reached.max(earlier));
            shares.report(&run.problem, search, (reached - earlier).max(0.0), run.incumbent.saved() - reached);
        }
        if run.incumbent.saved() > start {
            dual.prices.learn_placement(&run.problem, run.budget, &run.incumbent.best().placement);
        }
    }

    pub fn has_rounded(&self) -> bool {
        self.rounded.is_some()
    }

    /// Rounds the prices' master, if that has changed and is expected to beat the best placement.
    ///
    /// The greedy knows nothing of what room in a row is worth, so under rows it can lose far more than the searches have
    /// to resolve. There a method rounds once, and takes that for its first placement. The method `greedy` does so only if it
    /// has none, so that its result does not depend on the clock.
    pub fn round_prices(&mut self, run: &Run<'_>, dual: &Dual, shares: &Shares) {
        let (instance, estimate) = (run.problem.instance, dual.prices.estimate());
        let is_greedy_enough = run.incumbent.goal.aim == Aim::Greedy && run.incumbent.best().has_placement;
        let is_first_placement = self.rounded.is_none() && !instance.rows().is_empty() && !is_greedy_enough;
        let loss = match self.rounded {
            None => dual.prices.mean_price() * instance.mean_size() * instance.useful_caches().count() as f64,
            Some((step, _)) if step == dual.price_steps => f64::INFINITY,
            Some((_, loss)) => PARAMETERS.next_rounding * loss,
        };
        let doubt = if dual.are_prices_rough { 0.0 } else { dual.prices.likely_error() };
        let is_due = shares.is_enabled(Technique::Rounding) && estimate - doubt - loss > run.incumbent.saved();
        if (is_first_placement || is_due) && !run.should_end(shares.round.deadline) {
            let (saved, copies) = round(run, &dual.prices, shares.round.end);
            log::debug!("at {:.3} s, rounding the prices reached {}", run.budget.now(), instance.score_of(saved));
            self.rounded = Some((dual.price_steps, (estimate - saved as f64).max(instance.point())));
            if is_first_placement {
                self.first = (run.incumbent.saved().max(saved as f64), copies);
            }
        }
    }

    fn take_turn(
        &mut self,
        run: &Run<'_>,
        dual: &Dual,
        components: &mut Components,
        search: Technique,
        until: f64,
    ) -> Outcome {
        let (instance, multipliers) = (run.problem.instance, dual.demand_multipliers().map(|found| found.0));
        let guide = || Guide {
            prices: dual.prices.prices().to_vec(),
            row_multipliers: multipliers
                .map_or_else(|| vec![0.0; instance.rows().len()], |all| all[instance.demands().len()..].to_vec()),
            favourites: favourites(instance, dual),
        };
        match search {
            Technique::BinPacking => {
                components.repack(run, until);
                return Outcome::Promise(components.unpacked());
            }
            Technique::BeliefPropagation => return Outcome::Afresh(self.propagate(run, dual, until)),
            Technique::Annealing => {
                let loss = self.loss_per_copy(dual);
                let annealer =
                    self.annealer.get_or_insert_with(|| Annealer::new(run.problem.instance, run.budget, &dual.prices));
                return Outcome::Afresh(annealer.anneal(run, &dual.prices, loss, until));
            }
            Technique::Diving => {
                let pass_time = dual.per_cache_step_time() / PARAMETERS.shortest_dive;
                let search =
                    |bound: &PerCache| self.diving.search(run, bound.master(), dual.prices.prices(), pass_time, until);
                return Outcome::Afresh(dual.per_cache().map_or(0, search));
            }
            Technique::Lagrangian => {
                let search =
                    |roots: &Roots| self.lagrangian.search(run, dual.prices.prices(), &roots.multipliers, until);
                return Outcome::Afresh(dual.roots.as_ref().map_or(0, search));
            }
            Technique::RelaxAndFix => {
                return Outcome::Afresh(self.relax_and_fix.search(run, &dual.prices, &mut self.sweeps, until));
            }
            Technique::Exchanges => self.exchange(run, dual, until),
            Technique::Sweeps => self.sweeps.search(run, until),
            Technique::Neighbourhoods => self.neighbourhoods.search(run, &guide(), until),
            Technique::HighsNeighbourhoods => self.highs_neighbourhoods.search(run, &guide(), until),
            Technique::PerCache
            | Technique::Joint
            | Technique::PerVideo
            | Technique::BranchAndBound
            | Technique::HighsComponents
            | Technique::Rounding => {}
        }
        Outcome::Improved
    }

    /// What a copy of the first placement loses against the estimate, on average. It is the scale of
    /// the differences that a search must resolve, and so of its temperatures.
    fn loss_per_copy(&self, dual: &Dual) -> f64 {
        /// A first placement is taken to lose at least this share of its saving, as the estimate can be too low.
        const LEAST_LOSS: f64 = 1e-4;
        let (saved, copies) = self.first;
        (dual.prices.estimate() - saved).max(LEAST_LOSS * saved).max(1.0) / copies.max(1) as f64
    }

    fn propagate(&mut self, run: &Run<'_>, dual: &Dual, until: f64) -> u64 {
        /// The estimate can be too low, so the best placement is taken to lose at least the lesser of these shares.
        const OF_GAP: f64 = 0.2;
        const OF_SAVING: f64 = 0.002;
        let gap = dual.open_gap(run);
        let least = (OF_GAP * gap).min(OF_SAVING * run.incumbent.saved()).max(run.problem.instance.point());
        let headroom = (dual.estimate(run) - run.incumbent.saved()).max(least).min(gap);
        let loss = (self.window * (dual.prices.estimate() - self.first.0).max(headroom))
            .min(PARAMETERS.widest_window * headroom);
        // A longer search can choose among more sets.
        self.window *= PARAMETERS.window_growth;
        self.propagation.search(run, &dual.prices, loss / run.problem.instance.useful_caches().count() as f64, until)
    }

    fn exchange(&mut self, run: &Run<'_>, dual: &Dual, until: f64) {
        let mut copies: Vec<_> = run.incumbent.best().placement.copies().collect();
        for known in dual.prices.combinations().iter().map(|combination| &combination.known) {
            copies.extend(known.sets.iter().flat_map(|set| &set.caches).map(|&cache| (known.video, cache)));
        }
        for (cache, videos) in run.problem.instance.caches().zip(favourites(run.problem.instance, dual)) {
            copies.extend(videos.into_iter().map(|video| (video, cache)));
        }
        let mut copies = widen(run, copies);
        copies.sort_unstable();
        copies.dedup();
        let pairs = |same: &[(_, _)]| {
            let demands = run.problem.instance.demands_of(same[0].0).iter();
            demands.map(|demand| run.problem.instance.links(demand.endpoint).len().min(same.len())).sum::<usize>()
        };
        self.are_exchanges_too_large =
            copies.chunk_by(|a, b| a.0 == b.0).map(pairs).sum::<usize>() > run.budget.most_pairs(PARAMETERS.most_pairs);
        if !self.are_exchanges_too_large {
            let loss = self.loss_per_copy(dual);
            Exchange::new(Subproblem::fresh(run.problem.instance, copies)).anneal(
                run,
                dual.prices.prices(),
                (PARAMETERS.hot * loss, PARAMETERS.cold * loss),
                until,
            );
        }
    }
}

/// For each cache, the videos that the per-cache relaxation puts there.
fn favourites(instance: &Instance, dual: &Dual) -> Vec<Vec<VideoId>> {
    let caches = instance.caches().len();
    dual.per_cache().map_or_else(|| vec![Vec::new(); caches], |bound| bound.favourites(caches))
}

/// Adds every other copy of the same videos, if that is affordable.
fn widen(run: &Run<'_>, copies: Vec<(VideoId, CacheId)>) -> Vec<(VideoId, CacheId)> {
    let instance = run.problem.instance;
    let mut videos: Vec<_> = copies.iter().map(|copy| copy.0).collect();
    videos.sort_unstable();
    videos.dedup();
    let links =
        videos.iter().flat_map(|&video| instance.demands_of(video)).map(|d| (d.video, instance.links(d.endpoint)));
    if links.clone().map(|(_, links)| links.len()).sum::<usize>() > run.budget.most_pairs(PARAMETERS.widened_pairs) {
        return copies;
    }
    links.flat_map(|(video, links)| links.iter().map(move |link| (video, link.cache))).chain(copies).collect()
}
