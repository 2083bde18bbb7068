//! Annealing with priced, soft capacities. docs/methods.md describes it.

mod walker;

use super::layout::Layout;
use crate::bound::Pricing;
use crate::kernel::known_sets::CacheSet;
use crate::run::Run;
use rayon::prelude::*;
use walker::{Stage, VideoState, Walker};

/// The share of the time in which the temperature falls. In the rest only the stiffness grows, which
/// squeezes the overflow out of the caches before the repair.
const COOLING: f64 = 0.6;
/// By the end, overfilling a cache by an average video raises its price this many times. Far stiffer
/// caches drive out whichever video is visited first, however much that saves.
const SQUEEZE: f64 = 30.0;

/// The start and end of the cooling. Each value moves geometrically between them.
#[derive(Debug)]
struct Schedule {
    temperature: (f64, f64),
    stiffness: (f64, f64),
    /// The factor by which the stiffness grows after the cooling.
    squeeze: f64,
}

impl Schedule {
    fn derive(run: &Run<'_>, pricing: &Pricing) -> Self {
        let sizes = run.instance.wanted_videos().map(|video| f64::from(run.instance.size(video)));
        let size = (sizes.sum::<f64>() / pricing.known_sets().len() as f64).max(1.0);
        let (hot, cold) = (0.5 * pricing.loss_per_copy(), 0.03 * pricing.loss_per_copy());
        // At first, overfilling a cache by an average video costs half the temperature.
        let stiffness = (hot / (size * size), 200.0 * cold / (size * size));
        let squeeze = (SQUEEZE * pricing.mean_price() / size / stiffness.1).max(1.0);
        Self { temperature: (hot, cold), stiffness, squeeze }
    }

    fn at(&self, progress: f64) -> Stage {
        let between = |(from, to): (f64, f64), share: f64| from * (to / from).powf(share);
        let soft = (progress / COOLING).min(1.0);
        let hard = ((progress - COOLING) / (1.0 - COOLING)).max(0.0);
        Stage {
            temperature: between(self.temperature, soft) as f32,
            stiffness: (between(self.stiffness, soft) * self.squeeze.powf(hard)) as f32,
        }
    }
}

/// Anneals from the best placement at the tuned prices, repairs the result and offers it. Returns what that saves.
pub(crate) fn anneal(run: &Run<'_>, pricing: &Pricing, until: f64) -> u64 {
    if run.over(until) {
        return 0;
    }
    let schedule = Schedule::derive(run, pricing);
    let mut annealer = Annealer::new(run, pricing);
    let began = run.clock.now();
    let span = until - began;
    let reserve = (run.instance.pair_count() as f64 * 12e-9).min(0.2 * span);
    // How much squeezing is best differs, so where repairs are cheap, earlier states get one too.
    let stages = if reserve < 0.01 * span { 4 } else { 1 };
    let mut saved = 0;
    for stages_left in (0..stages).rev() {
        let part = 0.0..1.0 - 0.25 * (1.0 - COOLING) * f64::from(stages_left);
        while let Some(progress) = Some((run.clock.now() - began) / (span - reserve)).filter(|p| part.contains(p))
            && !run.clock.halted()
        {
            annealer.epoch(run, schedule.at(progress));
        }
        saved = saved.max(repair(run, &annealer, if stages_left == 0 { until } else { run.clock.now() + reserve }));
        if run.over(until) {
            break;
        }
    }
    saved
}

fn repair(run: &Run<'_>, annealer: &Annealer<'_>, until: f64) -> u64 {
    let mut layout = annealer.layout(run);
    let unrepaired = log::log_enabled!(log::Level::Debug).then(|| layout.clone().saved_after_shedding());
    layout.repair(run, until);
    let saved = run.offer(layout.placement(), "annealing");
    if let Some(shed) = unrepaired.map(|shed| run.instance.score_of(shed)) {
        log::debug!("annealing reached {}, or {shed} without the knapsacks", run.instance.score_of(saved));
    }
    saved
}

/// The videos, shared out among threads that meet after every short epoch to add up their loads.
struct Annealer<'a> {
    walkers: Vec<Walker<'a>>,
    prices: Vec<f32>,
    /// Each cache's load less its capacity.
    overflows: Vec<i64>,
    /// The work that each walker does in one epoch.
    stint: f64,
}

impl<'a> Annealer<'a> {
    fn new(run: &'a Run<'_>, pricing: &Pricing) -> Self {
        let instance = run.instance;
        let prices = pricing.prices().to_vec();
        let start = run.best().placement.by_video(instance);
        let mut facility = run.facility();
        let mut overflows = vec![-i64::from(instance.capacity()); prices.len()];
        // With few caches for each, walkers get in each other's way.
        let threads = run.threads.min(instance.useful_caches().count() / 24).max(1);
        let mut shares = vec![Vec::new(); threads];
        for (index, known) in pricing.known_sets().iter().enumerate() {
            facility.load(known.video, start[known.video.index()].iter().copied());
            let set: CacheSet = facility.set();
            set.caches.iter().for_each(|cache| overflows[cache.index()] += i64::from(known.size));
            shares[index % threads].push(VideoState::new(known.clone(), set, &prices));
        }
        run.clock.tick(facility.take_work());
        let walkers = shares.into_iter().map(|videos| Walker::new(run.facility(), videos, run.rng())).collect();
        Self { walkers, prices, overflows, stint: 2e4 }
    }

    fn epoch(&mut self, run: &Run<'_>, stage: Stage) {
        let (prices, overflows, stint) = (&self.prices, &self.overflows, self.stint as u64);
        self.walkers.par_iter_mut().for_each(|walker| walker.walk(stage, prices, overflows, stint));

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
        self.stint = (self.stint * growth).clamp(2e4, 2e6);

        let rate = 0.05 * visits.min(1.0) as f32 * stage.stiffness;
        for (price, &overflow) in self.prices.iter_mut().zip(&self.overflows) {
            let step = rate * overflow as f32;
            let most = 0.01 * *price + 1e-3 * stage.temperature / run.instance.capacity() as f32;
            *price = (*price + step.clamp(-most, most)).max(0.0);
        }
    }

    fn layout<'b>(&self, run: &Run<'b>) -> Layout<'b> {
        Layout::new(run.instance, self.walkers.iter().flat_map(Walker::copies))
    }
}
