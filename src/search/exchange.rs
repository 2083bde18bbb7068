//! Annealing with hard capacities, for caches that hold few videos.
//!
//! There a price cannot stand in for capacity, because one video is a large part of a cache. A move
//! puts a copy in, evicts what it must, perhaps drops another copy of the same video, and fills the
//! holes greedily.

use super::layout::Layout;
use crate::problem::Jagged;
use crate::problem::subproblem::Subproblem;
use crate::run::Run;
use rayon::prelude::*;

/// A subproblem with the indexes that moves need.
#[derive(Debug)]
pub(crate) struct Exchange {
    problem: Subproblem,
    /// For each candidate, its row and the demands that it has an offer for.
    rows: Vec<usize>,
    demands: Jagged<u32>,
}

/// The best two savings among the chosen offers of a demand.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
struct Service {
    best: i64,
    second: i64,
}

impl Service {
    /// What an offer adds if it is not chosen, and what is lost without it if it is.
    #[inline]
    fn worth(self, saving: i64, chosen: bool) -> i64 {
        (saving - if chosen { self.second } else { self.best }).max(0)
    }
}

#[derive(Debug)]
struct Chain<'a> {
    exchange: &'a Exchange,
    rng: fastrand::Rng,
    chosen: Vec<bool>,
    /// For each candidate, the sum of [`Service::worth`] over its offers.
    worths: Vec<i64>,
    services: Vec<Service>,
    contents: Vec<Vec<usize>>,
    free: Vec<i64>,
    saved: i64,
    best: (i64, Vec<bool>),
    /// The flips of the move under way.
    journal: Vec<usize>,
    work: u64,
}

impl Exchange {
    pub fn new(problem: Subproblem) -> Self {
        let rows = problem.candidates.rows().enumerate().flat_map(|(row, candidates)| vec![row; candidates.len()]);
        let offers = (0..).zip(problem.offers.rows());
        let pairs =
            offers.flat_map(|(demand, offers)| offers.iter().map(move |offer| (offer.candidate as usize, demand)));
        let demands = Jagged::group(problem.candidates.items().len(), pairs);
        Self { rows: rows.collect(), demands, problem }
    }

    /// Runs one chain per thread from the best placement, cooling from `hot` to `cold`, and offers
    /// the best result. Returns what that saves.
    pub fn anneal(&self, run: &Run<'_>, (hot, cold): (f64, f64), until: f64) -> u64 {
        const STAGES: f64 = 200.0;
        if run.over(until) || self.rows.is_empty() {
            return 0;
        }
        let start = run.best().placement;
        let start = self.problem.mark(|video, cache| start.holds(cache, video));
        let mut chains: Vec<_> = (0..run.threads).map(|_| Chain::new(self, &start, run.rng())).collect();
        let (began, span) = (run.clock.now(), 0.98 * (until - run.clock.now()));
        let stint = (span * 1e9 / STAGES).clamp(2e4, 2e7) as u64;
        while !run.over(began + span) {
            let temperature = hot * (cold / hot).powf((run.clock.now() - began) / span);
            chains.par_iter_mut().for_each(|chain| run.clock.tick(chain.walk(temperature, stint)));
        }
        let Some((_, chosen)) = chains.into_iter().map(|chain| chain.best).max_by_key(|best| best.0) else { return 0 };
        let mut layout = Layout::new(run.instance, self.problem.copies(&chosen));
        layout.repair(run, until);
        log::debug!("exchanges on {} copies reached {}", self.rows.len(), run.instance.score_of(layout.saved()));
        run.offer(layout.placement(), "annealing, exchanges")
    }
}

impl<'a> Chain<'a> {
    fn new(exchange: &'a Exchange, start: &[bool], rng: fastrand::Rng) -> Self {
        let problem = &exchange.problem;
        let mut worths = vec![0; start.len()];
        problem.offers.items().iter().for_each(|offer| worths[offer.candidate as usize] += offer.saving as i64);
        let mut chain = Self {
            exchange,
            rng,
            chosen: vec![false; start.len()],
            worths,
            services: vec![Service::default(); problem.offers.len()],
            contents: vec![Vec::new(); problem.space.len()],
            free: problem.space.iter().map(|&space| space.into()).collect(),
            saved: 0,
            best: (0, vec![false; start.len()]),
            journal: Vec::new(),
            work: 0,
        };
        (0..start.len()).filter(|&candidate| start[candidate]).for_each(|candidate| chain.flip(candidate));
        chain
    }

    fn size(&self, candidate: usize) -> i64 {
        self.exchange.problem.candidates.items()[candidate].size.into()
    }

    fn flip(&mut self, candidate: usize) {
        let (row, size, placed) = (self.exchange.rows[candidate], self.size(candidate), !self.chosen[candidate]);
        self.chosen[candidate] = placed;
        if placed {
            self.contents[row].push(candidate);
        } else {
            self.contents[row].retain(|&held| held != candidate);
        }
        let sign = if placed { 1 } else { -1 };
        self.free[row] -= sign * size;
        // A copy is worth the same on either side of its own flip.
        let worth = self.worths[candidate];
        self.saved += sign * worth;
        for &demand in &self.exchange.demands[candidate] {
            let offers = &self.exchange.problem.offers[demand as usize];
            let mut served =
                offers.iter().filter(|offer| self.chosen[offer.candidate as usize]).map(|o| o.saving as i64);
            let new = Service { best: served.next().unwrap_or(0), second: served.next().unwrap_or(0) };
            let old = std::mem::replace(&mut self.services[demand as usize], new);
            self.work += 6 + 2 * offers.len() as u64;
            for offer in if old == new { &[] } else { offers } {
                let (saving, chosen) = (offer.saving as i64, self.chosen[offer.candidate as usize]);
                self.worths[offer.candidate as usize] += new.worth(saving, chosen) - old.worth(saving, chosen);
            }
        }
        self.worths[candidate] = worth;
        self.work += 20;
    }

    fn record_flip(&mut self, candidate: usize) {
        self.journal.push(candidate);
        self.flip(candidate);
    }

    /// Makes moves until `stint` ticks of work are done, and returns the work.
    fn walk(&mut self, temperature: f64, stint: u64) -> u64 {
        while self.work < stint {
            self.work += 40;
            let candidate = self.rng.usize(..self.chosen.len());
            if self.chosen[candidate] || self.worths[candidate] == 0 && self.rng.bool() {
                continue;
            }
            let least = self.saved + (temperature * (1.0 - self.rng.f64()).ln()) as i64;
            self.journal.clear();
            self.try_move(candidate, least);
            if self.saved < least {
                while let Some(flipped) = self.journal.pop() {
                    self.flip(flipped);
                }
            } else if self.saved > self.best.0 {
                self.best.0 = self.saved;
                self.best.1.copy_from_slice(&self.chosen);
            }
        }
        debug_assert_eq!(self.saved as u64, self.exchange.problem.saving(&self.chosen));
        std::mem::take(&mut self.work)
    }

    fn try_move(&mut self, candidate: usize, least: i64) {
        let row = self.exchange.rows[candidate];
        let mut evicted = smallvec::SmallVec::<[usize; 8]>::new();
        let mut space = self.free[row] - self.size(candidate);
        self.rng.shuffle(&mut self.contents[row]);
        for &held in &self.contents[row] {
            if space >= 0 {
                break;
            }
            space += self.size(held);
            evicted.push(held);
        }
        let source = if self.rng.bool() { self.rival_copy(candidate) } else { None };
        if source.is_none() {
            // Different videos do not affect each other, so this move can be judged before it is made.
            let lost: i64 = evicted.iter().map(|&held| self.worths[held]).sum();
            let refill = self.best_fit(row, space, candidate).map_or(0, |fit| self.worths[fit]);
            if self.saved + self.worths[candidate] - lost + 2 * refill < least {
                return;
            }
        }
        evicted.iter().chain(&source).for_each(|&held| self.record_flip(held));
        self.record_flip(candidate);
        if let Some(source) = source {
            self.fill(self.exchange.rows[source], source);
        }
        self.fill(row, candidate);
    }

    /// A chosen copy of the same video that serves one of the candidate's demands.
    fn rival_copy(&mut self, candidate: usize) -> Option<usize> {
        let demand = *self.rng.choice(&self.exchange.demands[candidate])?;
        let mut offers = self.exchange.problem.offers[demand as usize].iter();
        offers.find(|offer| self.chosen[offer.candidate as usize]).map(|offer| offer.candidate as usize)
    }

    /// The unchosen candidate of a row that is worth most and fits in `space`.
    fn best_fit(&mut self, row: usize, space: i64, barred: usize) -> Option<usize> {
        let span = self.exchange.problem.candidates.span(row);
        self.work += span.len() as u64;
        let (mut best, mut highest) = (None, 0);
        for candidate in span {
            let fits = !self.chosen[candidate] & (self.size(candidate) <= space) & (candidate != barred);
            if self.worths[candidate] * i64::from(fits) > highest {
                (best, highest) = (Some(candidate), self.worths[candidate]);
            }
        }
        best
    }

    fn fill(&mut self, row: usize, barred: usize) {
        while let Some(candidate) = self.best_fit(row, self.free[row], barred) {
            self.record_flip(candidate);
        }
    }
}
