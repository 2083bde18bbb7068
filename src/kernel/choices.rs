//! The good sets of caches found so far for one video.

use crate::problem::{CacheId, VideoId};
use smallvec::SmallVec;

pub(crate) type Caches = SmallVec<[CacheId; 4]>;

/// A set of caches, in order, and the time that a video saves when they hold it.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Choice {
    pub saving: f64,
    pub caches: Caches,
}

impl Choice {
    /// The saving less the rent of `size` MB in each cache.
    #[inline]
    pub fn net(&self, size: u32, prices: &[f32]) -> f64 {
        let price: f64 = self.caches.iter().map(|cache| f64::from(prices[cache.index()])).sum();
        self.saving - price * f64::from(size)
    }
}

/// A video with a short, never empty list of choices. Reusing one costs no pass over its demands.
#[derive(Debug, Clone)]
pub(crate) struct Repertoire {
    pub video: VideoId,
    pub size: u32,
    pub choices: Vec<Choice>,
}

impl Repertoire {
    const LONGEST: usize = 24;

    pub fn new(video: VideoId, size: u32, first: Choice) -> Self {
        Self { video, size, choices: vec![first] }
    }

    /// The choice that nets most at these prices, and that net.
    pub fn best(&self, prices: &[f32]) -> (&Choice, f64) {
        let nets = self.choices.iter().map(|choice| (choice, choice.net(self.size, prices)));
        nets.fold((&self.choices[0], f64::MIN), |best, next| if next.1 > best.1 { next } else { best })
    }

    /// Adds a choice, in place of the one that nets least if the list is full. Returns its
    /// position and whether it is new.
    pub fn remember(&mut self, choice: Choice, prices: &[f32]) -> (usize, bool) {
        if let Some(position) = self.choices.iter().position(|known| *known == choice) {
            return (position, false);
        }
        if self.choices.len() == Self::LONGEST {
            let nets = self.choices.iter().map(|known| known.net(self.size, prices)).enumerate();
            let worst = nets.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(position, _)| position);
            self.choices.swap_remove(worst);
        }
        self.choices.push(choice);
        (self.choices.len() - 1, true)
    }

    /// Roughly the nanoseconds that one pass over the choices takes.
    pub fn work(&self) -> u64 {
        10 + self.choices.len() as u64 * (3 + self.choices[0].caches.len() as u64)
    }
}
