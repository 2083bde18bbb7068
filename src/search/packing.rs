//! Bin packing into interchangeable caches.

use crate::VideoId;
use crate::kernel::knapsack::{Item, Knapsack};
use crate::run::Run;
use std::cmp::Reverse;

/// How many of the videos left a bin chooses its last ones from.
const SAMPLE: usize = 400;

/// Packs videos into `bins` bins, each as full as a subset sum can make it. Videos for which no room
/// is left are dropped. Each call takes the videos in another order.
pub(crate) fn pack(run: &Run<'_>, videos: &[VideoId], bins: usize) -> Vec<Vec<VideoId>> {
    let instance = run.instance;
    let size = |video: VideoId| u64::from(instance.size(video));
    let mut rng = run.rng();
    let mut left = videos.to_vec();
    rng.shuffle(&mut left);
    left.sort_by_key(|&video| size(video));
    let mut knapsack = Knapsack::default();
    let overdue = run.clock.overdue(0.2);

    let mut packed = vec![Vec::new(); bins];
    for bin in packed.iter_mut().take_while(|_| !overdue()) {
        // The largest go in first, while that leaves the subset sum room to work with.
        let mut space = u64::from(instance.capacity());
        while let Some(video) = left.pop_if(|video| bin.is_empty() || 4 * size(*video) <= space) {
            space -= size(video);
            bin.push(video);
        }
        let fitting = left.partition_point(|&video| size(video) <= space);
        let sample = rng.choose_multiple(0..fitting as u32, SAMPLE);
        // Of equal sums, the one with fewer videos wins: small ones are needed for the last bins.
        let item = |id: u32| {
            let size = instance.size(left[id as usize]);
            Item { id, size, profit: (u64::from(size) * SAMPLE as u64).saturating_sub(1) }
        };
        run.clock.tick(knapsack.solve(sample.into_iter().map(item), space).work + 5 * left.len() as u64);
        let mut chosen = knapsack.chosen().to_vec();
        chosen.sort_unstable_by_key(|&id| Reverse(id));
        bin.extend(chosen.into_iter().map(|id| left.remove(id as usize)));
    }
    packed
}
