//! The copies that the per-video bound leaves in doubt: models/reductions.md, "The core".

use super::whole::{Part, hand_over};
use crate::bound::scale;
use crate::highs::{Ending, Purpose};
use crate::model::compact;
use crate::problem::subproblem::Subproblem;
use crate::problem::{CacheId, Instance, Placement, VideoId};
use crate::run::Run;

/// Every set of a video's caches is tried, if it has no more than this many.
const MOST_CACHES: usize = 10;

#[derive(Debug)]
pub(crate) struct Core {
    /// The scaled per-video bound, and for each useful copy `[out, placed]`: at least how much lower
    /// it is with that decision.
    bound: i128,
    losses: Vec<((VideoId, CacheId), [i128; 2])>,
    scale: i128,
}

impl Core {
    pub fn new(run: &Run<'_>, prices: &[f32]) -> Self {
        let instance = run.instance;
        let scale = i128::from(scale(instance));
        let price = |cache: CacheId| i128::from((f64::from(prices[cache.index()]) * scale as f64) as u64);
        let mut bound = instance.useful_caches().map(price).sum::<i128>() * i128::from(instance.capacity());
        let mut losses = Vec::new();
        for video in instance.wanted_videos() {
            let links = instance.demands_of(video).iter().flat_map(|demand| instance.links(demand.endpoint));
            let mut caches: Vec<_> = links.map(|link| link.cache).collect();
            caches.sort_unstable();
            caches.dedup();
            let mut highest = vec![[scale * i128::from(instance.video_ceiling(video)); 2]; caches.len()];
            if caches.len() <= MOST_CACHES {
                highest.fill([i128::MIN; 2]);
                for (set, saving) in savings(instance, video, &caches).into_iter().enumerate() {
                    let held = (0..caches.len()).filter(|bit| set >> bit & 1 == 1);
                    let rent = held.map(|bit| price(caches[bit])).sum::<i128>() * i128::from(instance.size(video));
                    for (bit, highest) in highest.iter_mut().enumerate() {
                        highest[set >> bit & 1] = highest[set >> bit & 1].max(scale * i128::from(saving) - rent);
                    }
                }
                run.clock.tick((20 + 3 * instance.demands_of(video).len() as u64) << caches.len());
            }
            let best = highest[0][0].max(highest[0][1]);
            bound += best;
            losses.extend(
                caches.into_iter().zip(highest).map(|(cache, nets)| ((video, cache), nets.map(|net| best - net))),
            );
        }
        Self { bound, losses, scale }
    }

    /// Fixes each copy on which all placements as good as the best so far agree, and has HiGHS
    /// solve the rest.
    pub fn solve(&self, run: &Run<'_>, until: f64) -> Ending {
        let instance = run.instance;
        let slack = self.bound - self.scale * i128::from(run.best().saved);
        let copies = |keep: fn([bool; 2]) -> bool| {
            let kept = self.losses.iter().filter(move |(_, losses)| keep(losses.map(|loss| loss <= slack)));
            kept.map(|(copy, _)| *copy)
        };
        let fixed = Placement::from_copies(instance, copies(|[may_be_out, _]| !may_be_out));
        let base = instance.saved(&fixed).expect("the best placement holds every fixed copy");
        let loads: Vec<u64> = fixed.contents().map(|(_, videos)| instance.load(videos)).collect();
        let space = |cache: CacheId| instance.capacity() - loads[cache.index()] as u32;
        let open = copies(|possible| possible == [true, true]).collect();
        let problem = Subproblem::new(instance, open, space, |video, cache| fixed.holds(cache, video));
        log::debug!("the core has {} of {} copies", problem.candidates.items().len(), self.losses.len());
        hand_over(run, &Part { program: compact(instance, &problem), fixed, base }, Purpose::Improve, until)
    }
}

/// What a video saves in each set of these caches, the sets numbered by their bits.
fn savings(instance: &Instance, video: VideoId, caches: &[CacheId]) -> Vec<u64> {
    let mut savings = vec![0; 1 << caches.len()];
    for demand in instance.demands_of(video) {
        let bit = |cache| caches.partition_point(|&other| other < cache);
        let links: Vec<_> = instance.links(demand.endpoint).iter().map(|link| (bit(link.cache), link.saving)).collect();
        for (set, saving) in savings.iter_mut().enumerate() {
            let fastest = links.iter().find(|link| set >> link.0 & 1 == 1);
            *saving += fastest.map_or(0, |link| demand.requests * u64::from(link.1));
        }
    }
    savings
}
