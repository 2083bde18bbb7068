//! Annealing with priced, soft capacities. docs/methods.md describes it.

mod walker;

use super::layout::Layout;
use super::repair::repair;
use crate::bound::{Mixture, Pricing};
use crate::run::Run;
use rayon::prelude::*;
use walker::{Stage, VideoState, Walker};

/// At the start and the end of the cooling, as shares of what a copy loses against the estimate.
const TEMPERATURES: (f64, f64) = (0.5, 0.03);
/// At the same two moments, overfilling a cache by an average video costs half this many temperatures.
const PENALTY: (f64, f64) = (1.0, 200.0);
/// The share of the time in which the temperature falls. In the rest only the penalty grows, which
/// squeezes the overflow out of the caches before the repair.
const COOLING: f64 = 0.6;
/// By the end, overfilling a cache by an average video raises its price this many times. Under a far higher penalty,
/// caches drive out whichever video is visited first, however much that saves.
const SQUEEZE: f64 = 30.0;

/// The start and end of the cooling. Each value moves geometrically between them.
#[derive(Debug)]
struct Schedule {
    temperature: (f64, f64),
    penalty: (f64, f64),
    /// The factor by which the penalty grows after the cooling.
    squeeze: f64,
}

impl Schedule {
    fn derive(run: &Run<'_>, pricing: &Pricing, loss: f64) -> Self {
        let sizes = run.instance.wanted_videos().map(|video| f64::from(run.instance.size(video)));
        let size = (sizes.sum::<f64>() / pricing.mixtures().len() as f64).max(1.0);
        let (hot, cold) = (TEMPERATURES.0 * loss, TEMPERATURES.1 * loss);
        let penalty = (PENALTY.0 * hot / (size * size), PENALTY.1 * cold / (size * size));
        let squeeze = (SQUEEZE * pricing.mean_price() / size / penalty.1).max(1.0);
        Self { temperature: (hot, cold), penalty, squeeze }
    }

    fn at(&self, progress: f64) -> Stage {
        let between = |(from, to): (f64, f64), share: f64| from * (to / from).powf(share);
        let soft = (progress / COOLING).min(1.0);
        let hard = ((progress - COOLING) / (1.0 - COOLING)).max(0.0);
        Stage {
            temperature: between(self.temperature, soft) as f32,
            penalty: (between(self.penalty, soft) * self.squeeze.powf(hard)) as f32,
        }
    }
}

/// What one schedule leaves to the next: each video's sets, and the one that it ended on.
#[derive(Debug)]
pub(crate) struct Annealer {
    videos: Vec<VideoState>,
    /// How long the last schedule took to set up and to repair.
    overhead: f64,
    repair_time: f64,
}

impl Annealer {
    /// Each video starts on a set drawn from its mixture.
    pub fn new(run: &Run<'_>, pricing: &Pricing) -> Self {
        let mut rng = run.rng();
        let start = |mixture: &Mixture| {
            VideoState::new(mixture.known.clone(), mixture.draw(&mut rng).clone(), pricing.prices())
        };
        let repair_time = 2e-7 * run.instance.demands().len() as f64 + 2e-10 * run.instance.pair_count() as f64;
        Self { videos: pricing.mixtures().iter().map(start).collect(), overhead: 0.0, repair_time }
    }

    pub fn shortest_schedule(&self) -> f64 {
        3.0 * (self.overhead + self.repair_time)
    }

    /// Runs one schedule, whose temperatures are on the scale of `loss`. Repairs the result, offers it,
    /// and returns what it saves.
    pub fn anneal(&mut self, run: &Run<'_>, pricing: &Pricing, loss: f64, until: f64) -> u64 {
        let (schedule, called) = (Schedule::derive(run, pricing, loss), run.clock.now());
        for (video, mixture) in self.videos.iter_mut().zip(pricing.mixtures()) {
            mixture.in_use().for_each(|(set, _)| video.learn(set, pricing.prices()));
        }
        let mut walkers = Walkers::new(run, std::mem::take(&mut self.videos), pricing.prices().to_vec());
        let began = run.clock.now();
        self.overhead = began - called;
        let span = until - began;
        let reserve = (1.2 * self.repair_time).min(0.4 * span);
        // How much squeezing is best differs, so where repairs are cheap, earlier states get one too.
        let repairs = if reserve < 0.02 * span { 4 } else { 1 };
        let mut saved = 0;
        for repairs_left in (0..repairs).rev() {
            let part = 0.0..1.0 - 0.25 * (1.0 - COOLING) * f64::from(repairs_left);
            while let Some(progress) = Some((run.clock.now() - began) / (span - reserve)).filter(|p| part.contains(p))
                && !run.clock.halted()
            {
                walkers.epoch(run, schedule.at(progress));
            }
            let repair_began = run.clock.now();
            saved = saved.max(walkers.offer(run, until.min(repair_began + 2.0 * reserve)));
            self.repair_time = run.clock.now() - repair_began;
            if run.over(until) {
                break;
            }
        }
        self.videos = walkers.walkers.into_iter().flat_map(Walker::into_videos).collect();
        self.videos.sort_unstable_by_key(VideoState::video);
        saved
    }
}

/// The videos, shared out among threads that meet after every short epoch to add up their loads.
struct Walkers<'a> {
    walkers: Vec<Walker<'a>>,
    prices: Vec<f32>,
    /// Each cache's load less its capacity.
    overflows: Vec<i64>,
    /// The work that each walker does in one epoch.
    budget: f64,
}

impl<'a> Walkers<'a> {
    fn new(run: &'a Run<'_>, videos: Vec<VideoState>, prices: Vec<f32>) -> Self {
        let instance = run.instance;
        let mut overflows = vec![-i64::from(instance.capacity()); prices.len()];
        // With few caches for each, walkers get in each other's way.
        let threads = run.threads.min(instance.useful_caches().count() / 24).max(1);
        let mut shares = vec![Vec::new(); threads];
        run.clock.tick(300 * videos.len() as u64);
        for (index, video) in videos.into_iter().enumerate() {
            video.caches().iter().for_each(|cache| overflows[cache.index()] += i64::from(instance.size(video.video())));
            shares[index % threads].push(video);
        }
        let walkers = shares.into_iter().map(|videos| Walker::new(run.facility(), videos, run.rng())).collect();
        Self { walkers, prices, overflows, budget: 2e4 }
    }

    fn epoch(&mut self, run: &Run<'_>, stage: Stage) {
        let (prices, overflows, budget) = (&self.prices, &self.overflows, self.budget as u64);
        self.walkers.par_iter_mut().for_each(|walker| walker.walk(stage, prices, overflows, budget));

        let (mut changes, mut visits) = (0, 0.0f64);
        let before = self.overflows.clone();
        for walker in &self.walkers {
            for ((overflow, seen), before) in self.overflows.iter_mut().zip(&walker.overflows).zip(&before) {
                *overflow += seen - before;
            }
            changes += walker.changes;
            visits += walker.sweeps / self.walkers.len() as f64;
            run.clock.tick(walker.work + 20 * before.len() as u64);
        }
        // A walker does not see the others' moves within an epoch, so there must be few per cache.
        let allowed = 0.5 * run.instance.caches().len() as f64;
        let growth = if changes as f64 > allowed { 0.9 } else { 1.1 };
        self.budget = (self.budget * growth).clamp(2e4, 2e6);

        let rate = 0.05 * visits.min(1.0) as f32 * stage.penalty;
        for (price, &overflow) in self.prices.iter_mut().zip(&self.overflows) {
            let step = rate * overflow as f32;
            let most = 0.01 * *price + 1e-3 * stage.temperature / run.instance.capacity() as f32;
            *price = (*price + step.clamp(-most, most)).max(0.0);
        }
    }

    /// Repairs the present state and offers the result. Returns what that saves.
    fn offer(&self, run: &Run<'_>, until: f64) -> u64 {
        let mut layout = Layout::new(run, self.walkers.iter().flat_map(Walker::copies));
        repair(run, &mut layout, Some(&self.prices), until);
        log::debug!("annealing reached {}", run.instance.score_of(layout.saved()));
        layout.offer(run, "annealing")
    }
}
