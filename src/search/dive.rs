//! Fills the caches one at a time, the dearest first, each by an exact knapsack.
//!
//! Where many caches rank alike, space wasted in one displaces videos through all that follow. A search
//! that moves a few copies at a time cannot follow that chain, and this follows it by construction.

use super::layout::Layout;
use super::repair::repair;
use crate::run::Run;

/// The first dives count these shares of the multipliers. Later ones vary the share that did best.
const FIRST_SHARES: [f64; 2] = [0.0, 0.8];
/// They move its distance from 1 by up to this factor.
const VARIATION: f64 = 4.0;

#[derive(Debug)]
pub(crate) struct Dives {
    count: usize,
    /// What the best dive saved, and its share.
    best: (u64, f64),
    rng: fastrand::Rng,
}

impl Dives {
    pub fn new(run: &Run<'_>) -> Self {
        Self { count: 0, best: (0, 0.0), rng: run.rng() }
    }

    /// One dive. A demand's multiplier is about what it nets if a later cache serves it, so a cache
    /// earns only what it saves beyond a share of that.
    pub fn dive(&mut self, run: &Run<'_>, prices: &[f32], multipliers: &[f64], until: f64) {
        let varied = 1.0 - (1.0 - self.best.1) * VARIATION.powf(2.0 * self.rng.f64() - 1.0);
        let share = FIRST_SHARES.get(self.count).copied().unwrap_or(varied.max(0.0));
        self.count += 1;
        let floors: Vec<u64> = multipliers.iter().map(|multiplier| (share * multiplier) as u64).collect();
        let mut caches: Vec<_> = run.instance.useful_caches().collect();
        self.rng.shuffle(&mut caches);
        caches.sort_by(|a, b| prices[b.index()].total_cmp(&prices[a.index()]));

        let (mut layout, mut knapsack) = (Layout::new(run, []), run.knapsack());
        for cache in caches {
            if run.clock.past(f64::INFINITY) {
                return;
            }
            let (items, work) = layout.items_above(cache, &floors);
            run.clock.tick(work + layout.refill_from(cache, items, &mut knapsack).work);
        }
        repair(run, &mut layout, Some(prices), until);
        log::debug!("a dive at a share of {share:.3} reached {}", run.instance.score_of(layout.saved()));
        let saved = layout.offer(run, "knapsacks by price");
        if saved > self.best.0 {
            self.best = (saved, share);
        }
    }
}
