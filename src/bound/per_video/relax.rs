//! Tunes the multipliers of one leaf: on a working set of caches, which a pass over all caches widens.

use super::table::{BLOCK, Descent, Table, Workspace, padded};
use crate::bound::CopyCosts;
use crate::kernel::facility::FacilityLocation;
use crate::kernel::known_sets::CacheSet;
use crate::kernel::savings::{Gains, Savings, Site};
use crate::problem::{CacheId, Instance, VideoId};
use crate::run::Network;

/// A leaf keeps this many caches to try a split on.
const MOST_CANDIDATES: usize = 4;
/// A working set starts with this many caches, and this many more for each in the best set.
const WORKING_SET: (usize, usize) = (24, 3);
/// It is wide enough once the caches outside it add less than this share of the leaf's excess.
const OUTSIDERS_SHARE: f64 = 0.2;
/// The share of a saving that is lost in sums of `f32`.
const PRECISION: f64 = 5e-7;
/// Rounding opens the caches that were open in more than this share of the steps.
const LIKELY: f32 = 0.35;

/// What all leaves of a video's tree share.
#[derive(Debug, Clone)]
pub(super) struct Subject {
    pub video: VideoId,
    /// Its position among the wanted videos.
    pub position: usize,
    /// The best set known at the trees' prices, and what it nets.
    pub set: CacheSet,
    pub net: f64,
}

impl Subject {
    /// A bound this low is as good as `f32` can tell.
    pub fn cutoff(&self) -> f64 {
        self.net + PRECISION * self.set.saving
    }
}

/// Whether a cache holds the video.
pub(super) type Decision = (CacheId, bool);

pub(super) struct Relaxer<'a> {
    data: (&'a Instance, Option<&'a Savings>),
    copy_costs: &'a CopyCosts,
    /// What a copy of the current video costs in each cache.
    costs: Vec<f32>,
    facility: FacilityLocation<'a>,
    gains: Gains<'a>,
    /// The costs, but infinite in the working set: a pass over all caches lists only the others.
    terms: Vec<f32>,
    sites: Vec<Site>,
    table: Table,
    /// The working set, which the table holds, and what is decided for each of its caches.
    caches: Vec<CacheId>,
    decisions: Vec<Option<bool>>,
    /// The caches that do not hold the video in this leaf.
    ruled_out: Vec<CacheId>,
    workspace: Workspace,
    work: u64,
}

impl<'a> Relaxer<'a> {
    pub fn new(network: Network<'a>, copy_costs: &'a CopyCosts) -> Self {
        Self {
            data: (network.instance, network.savings),
            copy_costs,
            costs: Vec::new(),
            facility: network.facility(),
            gains: Gains::new(network.instance, network.savings),
            terms: Vec::new(),
            sites: Vec::new(),
            table: Table::default(),
            caches: Vec::new(),
            ruled_out: Vec::new(),
            decisions: Vec::new(),
            workspace: Workspace::default(),
            work: 0,
        }
    }

    /// Comes before any other work on a video.
    pub fn turn_to(&mut self, subject: &Subject) {
        self.copy_costs.costs(subject.position, self.data.0.size(subject.video), &mut self.costs);
        self.terms.clone_from(&self.costs);
    }

    pub fn take_work(&mut self) -> u64 {
        std::mem::take(&mut self.work) + std::mem::take(&mut self.gains.work) + self.facility.take_work()
    }

    /// The undecided columns that the last steps opened part of the time, the best to split on first.
    /// Those are the ones that were open in about four steps of five.
    pub fn candidates(&self) -> Box<[CacheId]> {
        let undecided = self
            .caches
            .iter()
            .copied()
            .zip(self.workspace.usage.iter().zip(&self.decisions))
            .filter(|(_, (_, decision))| decision.is_none());
        let promise = |(column, (&usage, _)): (CacheId, (&f32, _))| (usage.powi(4) * (1.0 - usage), column);
        let mut ranked: Vec<_> = undecided.map(promise).filter(|candidate| candidate.0 > 0.0).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        ranked.into_iter().take(MOST_CANDIDATES).map(|(_, column)| column).collect()
    }

    /// Multipliers at which each demand keeps its share of what the best set nets.
    pub fn first_descent(&mut self, subject: &Subject) -> Descent {
        self.facility.load(subject.video, subject.set.caches.iter().copied());
        let share = (subject.net / subject.set.saving.max(1.0)).max(0.0) as f32;
        let demands = self.data.0.demands_of(subject.video).iter().zip(self.facility.levels());
        let multipliers = padded(demands.map(|(demand, level)| demand.requests as f32 * level * share));
        Descent { multipliers, bound: f64::INFINITY, step_factor: 1.0 }
    }

    /// Turns to a leaf. The working set is the caches that hold the video there, the `wanted` ones, and
    /// the undecided ones that net most at the leaf's multipliers.
    pub fn focus(&mut self, subject: &Subject, decisions: &[Decision], wanted: &[CacheId], descent: &Descent) {
        self.ruled_out.clear();
        self.ruled_out.extend(decisions.iter().filter(|decision| !decision.1).map(|decision| decision.0));
        self.caches.clear();
        self.caches.extend(decisions.iter().filter(|decision| decision.1).map(|decision| decision.0));
        self.decisions.clear();
        self.decisions.resize(self.caches.len(), Some(true));
        self.caches.extend(wanted);
        self.list_outsiders(subject.video, descent);
        self.admit(subject.video, WORKING_SET.0 + WORKING_SET.1 * subject.set.caches.len());
    }

    /// Steps on the working set alone, under one more decision if there is one. Their bound is not a true one.
    pub fn step(&mut self, subject: &mut Subject, extra: Option<Decision>, descent: &mut Descent, steps: usize) {
        let extra =
            extra.and_then(|(cache, holds)| Some((self.caches.iter().position(|&other| other == cache)?, holds)));
        extra.inspect(|&(column, holds)| self.decisions[column] = Some(holds));
        let aim = (subject.net, subject.cutoff());
        self.work += self.table.descend(descent, &self.decisions, aim, steps, &mut self.workspace);
        if let Some((column, _)) = extra {
            (self.decisions[column], self.workspace.usage[column]) =
                (None, f32::from(u8::from(extra.is_some_and(|e| e.1))));
        }
        if self.workspace.solved && descent.bound > subject.cutoff() {
            let open = self.workspace.open.iter().map(|&column| self.caches[column as usize]).collect();
            self.improve(subject, open);
        }
    }

    /// [`Self::step`], and then adds to the bound what the caches outside the working set net. If that
    /// is much, they join it for more steps. Returns whether it is little in the end.
    pub fn relax(
        &mut self,
        subject: &mut Subject,
        extra: Option<Decision>,
        descent: &mut Descent,
        steps: usize,
    ) -> bool {
        for (steps, is_last) in [(steps, false), (1 + 3 * steps / 4, true)] {
            self.step(subject, extra, descent, steps);
            let excess = (descent.bound - subject.net).max(0.0);
            self.list_outsiders(subject.video, descent);
            let missed = self.sites.iter().filter(|site| site.net > 0.0);
            let (count, missed) = missed.fold((0, 0.0), |sum, site| (sum.0 + 1, sum.1 + f64::from(site.net)));
            descent.bound += missed;
            if missed <= OUTSIDERS_SHARE * excess || descent.bound <= subject.cutoff() {
                return true;
            }
            if !is_last {
                self.admit(subject.video, self.caches.len() + count.min(self.caches.len()));
            }
        }
        false
    }

    /// Lists the undecided caches outside the working set, with what each nets at these multipliers.
    fn list_outsiders(&mut self, video: VideoId, descent: &Descent) {
        let demands = self.data.0.demands_of(video);
        let multipliers = demands.iter().zip(descent.multipliers.as_flattened());
        let levels: Vec<f32> = multipliers.map(|(demand, multiplier)| multiplier / demand.requests as f32).collect();
        self.gains.compute(demands, &levels);
        let inside = || self.caches.iter().chain(&self.ruled_out).map(|cache| cache.index());
        inside().for_each(|cache| self.terms[cache] = f32::INFINITY);
        self.gains.shortlist(&self.terms, |cost| cost, |_| f32::MIN, &mut self.sites);
        inside().for_each(|cache| self.terms[cache] = self.costs[cache]);
        self.work += 100 + 2 * (demands.len() + self.sites.len()) as u64;
    }

    /// Fills the working set up to at least `columns` with the best outsiders, and loads the table.
    fn admit(&mut self, video: VideoId, columns: usize) {
        // A block of the table takes as long whether it is full or not.
        let newcomers = columns.max(self.caches.len() + 1).next_multiple_of(BLOCK) - self.caches.len();
        if newcomers < self.sites.len() {
            self.sites.select_nth_unstable_by(newcomers, |a, b| b.net.total_cmp(&a.net));
        }
        self.caches.extend(self.sites.iter().take(newcomers).map(|site| site.cache));
        self.decisions.resize(self.caches.len(), None);
        self.work += 4 * self.sites.len() as u64 + self.table.load(self.data, video, &self.caches, &self.costs);
    }

    /// Local search from the caches that the last steps mostly opened.
    pub fn round(&mut self, subject: &mut Subject) {
        let likely = self.caches.iter().zip(&self.workspace.usage).filter(|(_, usage)| **usage > LIKELY);
        self.improve(subject, likely.map(|(&cache, _)| cache).collect());
    }

    fn improve(&mut self, subject: &mut Subject, caches: Vec<CacheId>) {
        self.facility.load(subject.video, caches);
        self.facility.descend(&self.costs, 1);
        let set = self.facility.set();
        let net = set.net(1, &self.costs);
        if net > subject.net {
            (subject.set, subject.net) = (set, net);
        }
    }
}
