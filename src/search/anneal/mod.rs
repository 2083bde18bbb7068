//! Annealing with priced, soft capacities. docs/methods.md describes it.

mod walker;

use super::layout::Layout;
use crate::bound::Market;
use crate::kernel::choices::Choice;
use crate::run::Run;
use crate::knob;
use rayon::prelude::*;
use walker::{Climate, Walker, Wanderer};

/// The start and end of the schedule. Each value moves geometrically between them.
#[derive(Debug)]
struct Schedule {
    temperature: (f64, f64),
    stiffness: (f64, f64),
    final_stiffness: f64,
}

impl Schedule {
    fn derive(run: &Run<'_>, market: &Market) -> Self {
        let (instance, best) = (run.instance, run.best());
        let copies = best.placement.copies().count().max(1) as f64;
        let size = (instance.wanted_videos().map(|v| f64::from(instance.size(v))).sum::<f64>() / instance.wanted_videos().count() as f64).max(1.0);
        let loss = (market.estimate() - market.greedy_saved).max(1e-4 * best.saved as f64).max(1.0) / copies;
        let hot = knob!("T0", 0.5) * loss;
        let cold = knob!("T1", 0.03) * loss;
        log::debug!("loss per copy {loss:.0}, mean price {:.1}, size {size:.0}, copies {copies}", market.mean_price());
        Self {
            temperature: (hot, cold),
            stiffness: (knob!("R0", 1.0) * hot / (size * size), knob!("R1", 2000.0) * cold / (size * size)),
            final_stiffness: knob!("R2", 30.0),
        }
    }

    fn at(&self, progress: f64) -> Climate {
        let between = |(from, to): (f64, f64), share: f64| from * (to / from).powf(share);
        let split = knob!("SPLIT", 0.85);
        let soft = (progress / split).min(1.0);
        let hard = ((progress - split) / (1.0 - split)).max(0.0);
        Climate {
            temperature: between(self.temperature, soft) as f32,
            stiffness: (between(self.stiffness, soft) * self.final_stiffness.powf(hard)) as f32,
        }
    }
}

/// Anneals from the market's prices and choices, repairs the result and offers it.
pub(crate) fn anneal(run: &Run<'_>, market: &Market, until: f64) {
    if run.over(until) {
        return;
    }
    let schedule = Schedule::derive(run, market);
    let mut crowd = Crowd::new(run, market);
    let began = run.clock.now();
    let span = until - began;
    let reserve = (run.instance.pair_count() as f64 * 12e-9).min(0.2 * span);
    let mut next_report = 0.0;
    loop {
        let progress = (run.clock.now() - began) / (span - reserve);
        if progress >= 1.0 || run.clock.halted() {
            break;
        }
        crowd.epoch(run, schedule.at(progress));
        if progress > next_report && knob!("TRACE", 0.0) > 0.0 {
            next_report += 0.1;
            crowd.report(run, progress, schedule.at(progress));
        }
    }
    let mut layout = crowd.layout(run);
    layout.repair(run, until);
    let saved = run.offer(layout.placement(), "annealing");
    log::debug!("annealing reached {}", run.instance.score_of(saved));
}

/// The videos, shared out among threads that meet after every short epoch to add up their loads.
struct Crowd<'a> {
    walkers: Vec<Walker<'a>>,
    prices: Vec<f32>,
    /// Each cache's load less its capacity.
    overflows: Vec<i64>,
    /// The work that each walker does in one epoch.
    stint: f64,
    epochs: u64,
}

impl<'a> Crowd<'a> {
    fn new(run: &'a Run<'_>, market: &Market) -> Self {
        let instance = run.instance;
        let prices = market.prices().to_vec();
        let start = run.best().placement.by_video(instance);
        let mut siting = run.siting();
        let mut overflows = vec![-i64::from(instance.capacity()); prices.len()];
        let threads = run.threads.min(instance.useful_caches().count() / 24).min(knob!("TH", 99.0) as usize).max(1);
        let mut shares = vec![Vec::new(); threads];
        for (index, repertoire) in market.repertoires().iter().enumerate() {
            siting.load(repertoire.video, start[repertoire.video.index()].iter().copied());
            let choice: Choice = siting.choice();
            choice.caches.iter().for_each(|cache| overflows[cache.index()] += i64::from(repertoire.size));
            shares[index % threads].push(Wanderer::new(repertoire.clone(), choice, &prices));
        }
        run.clock.tick(siting.take_work());
        let walkers = shares.into_iter().map(|videos| Walker::new(run.siting(), videos, run.rng())).collect();
        Self { walkers, prices, overflows, stint: 2e4, epochs: 0 }
    }

    fn epoch(&mut self, run: &Run<'_>, climate: Climate) {
        self.epochs += 1;
        let (prices, overflows, stint) = (&self.prices, &self.overflows, self.stint as u64);
        self.walkers.par_iter_mut().for_each(|walker| walker.walk(climate, prices, overflows, stint));

        let (mut changes, mut visits) = (0, 0.0);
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
        let allowed = knob!("STALE", 0.5) * run.instance.caches().len() as f64;
        let growth = if changes as f64 > allowed { 0.9 } else { 1.1 };
        self.stint = (self.stint * growth).clamp(2e4, 2e6);

        let rate = (knob!("ETA", 0.05) * visits).min(knob!("ETAMAX", 0.05)) as f32 * climate.stiffness;
        for (price, &overflow) in self.prices.iter_mut().zip(&self.overflows) {
            let step = rate * overflow as f32;
            let most = knob!("CLIP", 0.01) as f32 * *price + 1e-3 * climate.temperature / run.instance.capacity() as f32;
            *price = (*price + step.clamp(-most, most)).max(0.0);
        }
    }

    fn report(&self, run: &Run<'_>, progress: f64, climate: Climate) {
        let n = run.instance.caches().len();
        let mut layout = self.layout(run);
        let over = &self.overflows[..n];
        let soft = layout.saved() as f64 - over.iter().zip(&self.prices).map(|(&o, &p)| o as f64 * p as f64).sum::<f64>();
        let rms = (over.iter().map(|&o| (o * o) as f64).sum::<f64>() / n as f64).sqrt();
        if knob!("TRACE", 0.0) > 1.0 { layout.repair(run, 1e9); }
        let mean = self.prices[..n].iter().sum::<f32>() / n as f32;
        let all = self.walkers.iter().flat_map(|w| &w.videos);
        let count = all.clone().count() as f32;
        log::debug!("{progress:.2} T {:.0} rho {:.2} price {mean:.1} soft {:.0} rms {rms:.1} repaired {} stint {:.0} epochs {} act {:.3} nov {:.3} rep {:.1}", climate.temperature, climate.stiffness, soft / run.instance.point(), run.instance.score_of(layout.saved()), self.stint, self.epochs, all.clone().map(|v| v.activity).sum::<f32>() / count, all.clone().map(|v| v.novelty).sum::<f32>() / count, all.map(|v| v.repertoire.choices.len() as f32).sum::<f32>() / count);
    }

    fn layout<'b>(&self, run: &Run<'b>) -> Layout<'b> {
        Layout::new(run.instance, self.walkers.iter().flat_map(Walker::copies))
    }
}
