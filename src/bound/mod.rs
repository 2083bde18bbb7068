//! Relaxations that produce certificates, and how they share the time.

pub(crate) mod dual;
mod market;
pub(crate) mod per_cache;
mod per_video;
mod pooled;

pub(crate) use market::Market;
pub(crate) use pooled::pooled;

use crate::run::Run;
use crate::certificate::Relaxation;
use crate::kernel::savings::padded;
use crate::{Certificate, Instance, VideoId, knob};
use per_cache::PerCache;
use per_video::Forest;

/// The denominator of all multipliers: a power of two that gives an average demand about 32 bits,
/// and keeps the scaled ceiling under the checker's 2^62.
pub(crate) fn scale(instance: &Instance) -> u64 {
    let ceiling = instance.ceiling().max(1);
    let average = (ceiling / instance.demands().len().max(1) as u64).max(1);
    1 << 32u32.saturating_sub(average.ilog2()).max(8).min(60 - ceiling.ilog2())
}

/// The price of each cache, if the certificate has them.
pub(crate) fn prices_in(instance: &Instance, certificate: &Certificate) -> Option<Vec<f32>> {
    let Relaxation::PerVideo { prices, .. } = &certificate.proof.relaxation else { return None };
    let prices = prices.iter().map(|&price| price as f32 / certificate.proof.scale as f32);
    Some(prices.chain(std::iter::repeat(0.0)).take(padded(instance)).collect())
}

/// Both relaxations. Neither dominates, so each gets a turn, and then time goes where it helps.
#[derive(Debug)]
pub(crate) struct Bounds {
    pub market: Market,
    planted: f64,
    forest: Option<Forest>,
    /// The lowest per-video value so far, and whether more work could lower it.
    per_video: f64,
    per_video_open: bool,
    per_cache: Option<PerCache>,
    /// How fast the per-cache value has lately fallen, per second.
    per_cache_rate: f64,
}

impl Bounds {
    /// Tunes the prices from a first guess.
    pub fn new(run: &Run<'_>, prices: Vec<f32>, tolerance: f64, until: f64) -> Self {
        let mut market = Market::new(run, prices, until);
        market.tune(run, tolerance, until.min(knob!("TUNE", 1e9)));
        log::debug!("{:.2} s: the prices suggest a bound of {:.1}", run.clock.now(), market.estimate() / run.instance.point());
        Self { market, planted: run.clock.elapsed(), forest: None, per_video: f64::INFINITY, per_video_open: true, per_cache: None, per_cache_rate: f64::INFINITY }
    }

    /// Lowers the certified bound until time is up or less than `tolerance` of it is left to gain.
    pub fn tighten(&mut self, run: &Run<'_>, tolerance: f64, until: f64) {
        let part = |share: f64| run.clock.now() + share * (until - run.clock.now());
        // The first turn is short, in case the other relaxation is the one that suits the instance.
        if self.forest.is_none() {
            self.prove_per_video(run, tolerance.max(3e-4), part(0.5));
        }
        self.prove_per_cache(run, tolerance, until);
        self.per_video_open = true;
        while self.per_video_open && self.market.estimate() < self.per_cache_value() && !run.over(until) {
            self.prove_per_video(run, tolerance, until);
        }
    }

    fn per_cache_value(&self) -> f64 {
        self.per_cache.as_ref().map_or(f64::INFINITY, PerCache::value)
    }

    /// Grows the forest. If its search finds so much that the prices are off, plants a new one.
    fn prove_per_video(&mut self, run: &Run<'_>, tolerance: f64, until: f64) {
        if run.over(until) {
            return;
        }
        let began = run.clock.now();
        let slack = (tolerance * self.market.estimate()).max(0.2 * run.instance.point());
        let mut forest = match self.forest.take() {
            Some(old) => {
                self.market.stir();
                self.market.tune(run, tolerance / 4.0, began + 0.25 * (until - began));
                if self.market.estimate() < old.value() - old.excess() - slack { Forest::plant(run, &self.market, Some(&old), until) } else { old }
            }
            None => Forest::plant(run, &self.market, None, until),
        };
        if knob!("EXP", 0.0) > 0.0 {
            let p = run.instance.point();
            let t = run.clock.elapsed();
            eprint!("root {:.0} ", forest.value() / p);
            while run.clock.elapsed() < t + knob!("EXP", 0.0) && forest.grow(run, 1e9) {}
            eprintln!("plant {:.2} then {:.0} excess {:.0}", t - self.planted, forest.value() / p, forest.excess() / p);
            std::process::exit(0);
        }
        let surprise = |forest: &Forest, market: &Market| forest.value() - forest.excess() - market.estimate();
        let expected = surprise(&forest, &self.market);
        let mut next_proof = 0.0;
        loop {
            // New choices worth more than what is left to prove mean that the prices should move first.
            let mispriced = surprise(&forest, &self.market) > forest.excess().max(2.0 * slack) * knob!("MISP", 1.0);
            let done = mispriced || forest.excess() <= slack || run.over(until) || !forest.grow(run, until);
            if (done || run.clock.now() >= next_proof) && forest.value() < self.per_video {
                let before = run.clock.now();
                self.per_video = forest.value();
                run.offer_proof(forest.proof(run), "per-video bound");
                next_proof = run.clock.now() + 12.0 * (run.clock.now() - before) + 0.1;
            }
            if done {
                self.per_video_open = mispriced;
                break;
            }
        }
        log::debug!("{:.2} s: per-video bound {:.1}, excess {:.1}, surprise {:.1} then {:.1}", run.clock.now(), forest.value() / run.instance.point(), forest.excess() / run.instance.point(), expected / run.instance.point(), surprise(&forest, &self.market) / run.instance.point());
        self.market.learn(run, forest.choices());
        self.forest = Some(forest);
    }

    /// Tunes the per-cache bound for as long as it leads, or falls fast enough to take the lead.
    fn prove_per_cache(&mut self, run: &Run<'_>, tolerance: f64, until: f64) {
        let Some(forest) = self.forest.as_ref().filter(|_| !run.over(until)) else { return };
        let bound = self.per_cache.get_or_insert_with(|| PerCache::new(run, forest.root_multipliers(run)));
        let rival = self.market.estimate();
        let mut offered = f64::INFINITY;
        let (mut rounds, mut next_proof) = (0, 0.0);
        loop {
            let reach = self.per_cache_rate * (until - run.clock.now()).max(1e-3);
            let hopeless = rounds >= 3 && (bound.value() - 0.2 * reach > rival || reach < tolerance * rival);
            let done = hopeless || bound.has_converged() || run.over(until);
            if (done || run.clock.now() >= next_proof) && bound.value() < offered.min(self.per_video) {
                let before = run.clock.now();
                offered = bound.value();
                run.offer_proof(bound.proof(run), "per-cache bound");
                next_proof = run.clock.now() + 12.0 * (run.clock.now() - before) + 0.1;
            }
            if done || run.closed() {
                break;
            }
            let (before, began) = (bound.value(), run.clock.now());
            bound.advance(run, until);
            let rate = (before - bound.value()) / (run.clock.now() - began).max(1e-9);
            self.per_cache_rate = if rounds == 0 { rate } else { 0.7 * self.per_cache_rate + 0.3 * rate };
            rounds += 1;
        }
        log::debug!("{:.2} s: per-cache bound {:.1}", run.clock.now(), bound.value() / run.instance.point());
    }

    /// The per-cache bound's multiplier for each demand, if it has been tuned.
    pub fn multipliers(&self) -> Option<&[f64]> {
        self.per_cache.as_ref().map(PerCache::multipliers)
    }

    /// The copies that either relaxation has shown interest in, and those of the best placement.
    pub fn promising_copies(&self, run: &Run<'_>) -> Vec<(VideoId, crate::CacheId)> {
        let known = self.market.repertoires().iter().flat_map(|repertoire| {
            repertoire.choices.iter().flat_map(|choice| &choice.caches).map(|&cache| (repertoire.video, cache))
        });
        let favourites = self.favourites(run.instance);
        let favourites = run.instance.caches().zip(&favourites).flat_map(|(cache, videos)| videos.iter().map(move |&video| (video, cache)));
        known.chain(favourites).chain(run.best().placement.copies()).collect()
    }

    /// For each cache, the videos that its knapsack in the per-cache bound tends to choose.
    pub fn favourites(&self, instance: &Instance) -> Vec<Vec<VideoId>> {
        let caches = instance.caches().len();
        self.per_cache.as_ref().map_or_else(|| vec![Vec::new(); caches], |bound| bound.favourites(caches))
    }
}
