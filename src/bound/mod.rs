//! Relaxations that produce certificates, and how they share the time.

pub(crate) mod dual;
mod per_cache;
mod per_video;
mod pooled;
mod prices;

pub(crate) use pooled::pooled;
pub(crate) use prices::Pricing;

use crate::certificate::{Certificate, Proof, Relaxation};
use crate::kernel::savings::padded;
use crate::problem::{CacheId, Instance, VideoId};
use crate::run::Run;
use per_cache::PerCache;
use per_video::Trees;

/// Where a cache holds at most this many videos, a price on its space says too little about what
/// fits, and knapsacks and exchanges come into their own.
const FEW_COPIES: f64 = 16.0;
/// Up to this many (demand, cache) pairs, the per-cache bound is always worth its time, and so is
/// branch and bound on it.
pub(crate) const FEW_PAIRS: usize = 40_000;

/// The denominator of all multipliers: a power of two that gives an average demand about 28 bits,
/// and keeps the scaled ceiling under the checker's 2^62.
pub(crate) fn scale(instance: &Instance) -> u64 {
    let ceiling = instance.ceiling().max(1);
    let average = (ceiling / instance.demands().len().max(1) as u64).max(1);
    1 << 28u32.saturating_sub(average.ilog2()).max(8).min(60 - ceiling.ilog2())
}

/// The price of each cache, if the certificate has them.
pub(crate) fn prices_in(instance: &Instance, certificate: &Certificate) -> Option<Vec<f32>> {
    let Relaxation::PerVideo { prices, .. } = &certificate.proof.relaxation else { return None };
    let prices = prices.iter().map(|&price| price as f32 / certificate.proof.scale as f32);
    Some(prices.chain(std::iter::repeat(0.0)).take(padded(instance)).collect())
}

/// If no demand has two caches, certifies the optimum and returns true: with zero multipliers, the
/// per-cache bound is then exact.
pub(crate) fn certify_lone_caches(run: &Run<'_>) -> bool {
    let instance = run.instance;
    let lone = instance.pair_count() == instance.demands().len() as u64;
    if lone && !run.precertified {
        let zeros = |video| (video, vec![0; instance.demands_of(video).len()]);
        let relaxation = Relaxation::PerCache { multipliers: instance.wanted_videos().map(zeros).collect() };
        run.offer_proof(Proof { scale: 1, relaxation }, "per-cache bound");
    }
    lone
}

/// Hands a relaxation's proofs to the checker, seldom enough that checking takes little of the time.
#[derive(Debug)]
struct Submissions {
    source: &'static str,
    /// The floating-point value of the last proof, and how long it took to check.
    value: f64,
    seconds: f64,
    next: f64,
}

impl Submissions {
    fn new(run: &Run<'_>, source: &'static str) -> Self {
        Self { source, value: f64::INFINITY, seconds: 1e-9 * run.instance.pair_count() as f64, next: 0.0 }
    }

    fn submit(&mut self, run: &Run<'_>, value: f64, last: bool, proof: impl FnOnce() -> Proof) {
        let began = run.clock.now();
        let useful = value < self.value && value < (run.best().certificate.bound + 1) as f64 * run.instance.point();
        if useful && (last || began >= self.next) && !run.precertified {
            run.offer_proof(proof(), self.source);
            (self.value, self.seconds) = (value, run.clock.now() - began);
            self.next = run.clock.now() + 12.0 * self.seconds + 0.1;
        }
    }

    /// When work must end so that its proof is checked, and can be written, by the end of the run.
    fn deadline(&self, run: &Run<'_>, until: f64) -> f64 {
        until.min(run.clock.end() - 3.0 * self.seconds)
    }
}

/// Both relaxations. Neither dominates, so each gets a turn, and then time goes where it helps.
#[derive(Debug)]
pub(crate) struct Bounds {
    pub pricing: Pricing,
    trees: Option<Trees>,
    /// How long the last trees took to plant.
    planting: f64,
    per_video_proofs: Submissions,
    per_cache: Option<PerCache>,
    /// How fast the per-cache value has lately fallen, per second.
    per_cache_rate: f64,
    per_cache_proofs: Submissions,
}

impl Bounds {
    /// Tunes the prices from a first guess.
    pub fn new(run: &Run<'_>, prices: Vec<f32>, tolerance: f64, until: f64) -> Self {
        let mut pricing = Pricing::new(run, prices, until);
        pricing.tune(run, tolerance, until);
        log::debug!("the prices suggest a bound of {:.1}", pricing.estimate() / run.instance.point());
        Self {
            pricing,
            trees: None,
            planting: 0.0,
            per_video_proofs: Submissions::new(run, "per-video bound"),
            per_cache: None,
            per_cache_rate: f64::INFINITY,
            per_cache_proofs: Submissions::new(run, "per-cache bound"),
        }
    }

    pub fn has_few_copies(&self) -> bool {
        self.pricing.copies_per_cache() <= FEW_COPIES
    }

    /// Lowers the certified bound until time is up or less than `tolerance` of it is left to gain.
    pub fn tighten(&mut self, run: &Run<'_>, tolerance: f64, until: f64) {
        let part = |share: f64| run.clock.now() + share * (until - run.clock.now());
        let pairs = run.instance.pair_count();
        let few_links = pairs <= 20 * run.instance.demands().len() as u64;
        if pairs <= FEW_PAIRS as u64 || (few_links && self.has_few_copies()) {
            // The first turn is short, in case the other relaxation is the one that suits the instance.
            if self.trees.is_none() {
                self.prove_per_video(run, tolerance.max(1e-3), part(0.3));
            }
            self.prove_per_cache(run, tolerance, part(0.6));
        } else if run.precertified {
            return;
        }
        while self.per_video_leads() && self.prove_per_video(run, tolerance, until) {}
        if self.per_cache_value() < self.per_video_proofs.value || !self.per_video_leads() {
            self.prove_per_cache(run, tolerance, until);
        }
    }

    /// Whether there would be time to prove more and to have it checked.
    pub fn has_time_left(&self, run: &Run<'_>) -> bool {
        run.clock.left() > 3.5 * self.per_video_proofs.seconds.max(self.per_cache_proofs.seconds)
    }

    pub fn per_video_leads(&self) -> bool {
        self.pricing.estimate() < self.per_cache_value()
    }

    fn per_cache_value(&self) -> f64 {
        self.per_cache.as_ref().map_or(f64::INFINITY, PerCache::value)
    }

    /// Grows the trees, or a new one if the prices have moved much. Returns true if it stopped
    /// because its search found so much that the prices are off.
    fn prove_per_video(&mut self, run: &Run<'_>, tolerance: f64, until: f64) -> bool {
        if run.over(self.per_video_proofs.deadline(run, until)) {
            return false;
        }
        let slack = (tolerance * self.pricing.estimate()).max(0.2 * run.instance.point());
        let (mut trees, is_new) = self.current_trees(run, tolerance, slack, self.per_video_proofs.deadline(run, until));
        let surprise = |trees: &Trees, pricing: &Pricing| trees.value() - trees.excess() - pricing.estimate();
        // What an old trees shows at the start was too little, or came too late, to plant a new one.
        let known = if is_new { 0.0 } else { surprise(&trees, &self.pricing) };
        let mispriced = loop {
            let until = self.per_video_proofs.deadline(run, until);
            // New sets worth more than what is left to prove mean that the prices should move first.
            let mispriced = surprise(&trees, &self.pricing) - known > trees.excess().max(2.0 * slack);
            let done = mispriced || trees.excess() <= slack || run.over(until) || !trees.grow(run, until);
            self.per_video_proofs.submit(run, trees.value(), done, || trees.proof(run));
            if done {
                break mispriced;
            }
        };
        let [value, excess] = [trees.value(), trees.excess()].map(|saved| saved / run.instance.point());
        log::debug!("the per-video bound is {value:.1}, of which more nodes could remove {excess:.1}");
        self.pricing.learn(run, trees.sets());
        self.trees = Some(trees);
        mispriced
    }

    /// The trees to grow, and whether it is new.
    fn current_trees(&mut self, run: &Run<'_>, tolerance: f64, slack: f64, until: f64) -> (Trees, bool) {
        let old = self.trees.take();
        if old.is_some() {
            self.pricing.stir();
            self.pricing.tune(run, (tolerance / 4.0).max(2e-6), run.clock.now() + 0.1 * (until - run.clock.now()));
        }
        let began = run.clock.now();
        let outdated = |old: &Trees| {
            let gain = old.value() - old.excess() - self.pricing.estimate();
            gain > slack.max(0.25 * old.excess()) && began + 3.0 * self.planting < until
        };
        match old {
            Some(old) if !outdated(&old) => (old, false),
            old => {
                let trees = Trees::plant(run, &self.pricing, old.as_ref(), until);
                self.planting = run.clock.now() - began;
                (trees, true)
            }
        }
    }

    /// Tunes the per-cache bound for as long as it leads, or falls fast enough to take the lead.
    fn prove_per_cache(&mut self, run: &Run<'_>, tolerance: f64, until: f64) {
        let until = self.per_cache_proofs.deadline(run, until);
        let Some(trees) = self.trees.as_ref().filter(|_| !run.over(until)) else { return };
        let bound = self.per_cache.get_or_insert_with(|| PerCache::new(run, trees.root_multipliers(run)));
        let rival = trees.value() - 0.5 * trees.excess();
        for round in 0.. {
            let reach = self.per_cache_rate * (until - run.clock.now()).max(1e-3);
            let hopeless = round >= 3 && (bound.value() - 0.2 * reach > rival || reach < tolerance * rival);
            let done = hopeless || bound.has_converged() || run.over(until);
            self.per_cache_proofs.submit(run, bound.value(), done, || bound.proof(run));
            if done || run.closed() {
                break;
            }
            let (before, began) = (bound.value(), run.clock.now());
            bound.advance(run, until);
            let rate = (before - bound.value()) / (run.clock.now() - began).max(1e-9);
            self.per_cache_rate = if round == 0 { rate } else { 0.7 * self.per_cache_rate + 0.3 * rate };
        }
        log::debug!("the per-cache bound is {:.1}", bound.value() / run.instance.point());
    }

    /// How much more work could plausibly take off the certified bound.
    pub fn promise(&self) -> f64 {
        let proved = self.per_video_proofs.value.min(self.per_cache_value());
        (proved - self.pricing.estimate()).max(0.0)
    }

    /// A multiplier for each demand, from which the per-cache relaxation can start.
    pub fn multipliers(&self, run: &Run<'_>) -> Vec<f64> {
        match (&self.per_cache, &self.trees) {
            (Some(bound), _) => bound.multipliers().to_vec(),
            (None, Some(trees)) => trees.root_multipliers(run),
            (None, None) => vec![0.0; run.instance.demands().len()],
        }
    }

    /// The copies that either relaxation has shown interest in, and those of the best placement.
    pub fn promising_copies(&self, run: &Run<'_>) -> Vec<(VideoId, CacheId)> {
        let mut copies: Vec<_> = run.best().placement.copies().collect();
        for known in self.pricing.known_sets() {
            let caches = known.sets.iter().flat_map(|set| &set.caches);
            copies.extend(caches.map(|&cache| (known.video, cache)));
        }
        for (cache, videos) in run.instance.caches().zip(self.favourites(run.instance)) {
            copies.extend(videos.into_iter().map(|video| (video, cache)));
        }
        per_cache::widen(run.instance, copies)
    }

    /// For each cache, the videos that its knapsack in the per-cache bound tends to choose.
    pub fn favourites(&self, instance: &Instance) -> Vec<Vec<VideoId>> {
        let caches = instance.caches().len();
        self.per_cache.as_ref().map_or_else(|| vec![Vec::new(); caches], |bound| bound.favourites(caches))
    }
}

#[cfg(test)]
mod tests;
