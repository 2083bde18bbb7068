//! A placement that is changed one copy at a time, with its score kept current.

use super::instance::Reached;
use super::limits::check_id;
use super::{CacheId, Instance, Placement, VideoId};
use crate::error::{Error, ErrorKind, Result};
use std::cmp::Reverse;
use std::ops::Deref;

/// For writing heuristics: what one copy gains or loses, and adding or removing it, without scoring everything again.
///
/// The placement is always valid, and a call that fails changes nothing. Gains and losses are in milliseconds saved
/// over all requests. `I` is `&Instance`, or an owner of one such as `Arc<Instance>`.
///
/// ```
/// use cachemip::{Evaluator, Instance, Placement, Source};
///
/// let instance = Instance::read(Source::file("examples/sample.in")?)?;
/// let mut state = Evaluator::new(&instance, &Placement::empty(&instance))?;
/// for video in instance.videos() {
///     if let Some((cache, gain)) = state.best_cache(video)? {
///         assert_eq!(state.add(cache, video)?, gain);
///     }
/// }
/// assert_eq!(state.score(), instance.score(state.placement())?);
/// # Ok::<(), cachemip::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Evaluator<I> {
    instance: I,
    placement: Placement,
    /// For each video, the caches that hold it.
    holders: Vec<Vec<CacheId>>,
    /// For each demand.
    fastest: Vec<Fastest>,
    free: Vec<u32>,
    saved: u64,
}

/// What a request saves at the fastest copy of its video, and at the next.
#[derive(Debug, Clone, Copy, Default)]
struct Fastest {
    first: u32,
    second: u32,
}

impl Fastest {
    fn with(self, saving: u32) -> Self {
        Self { first: self.first.max(saving), second: self.second.max(self.first.min(saving)) }
    }
}

impl<I: Deref<Target = Instance>> Evaluator<I> {
    /// Starts from a placement.
    ///
    /// # Errors
    /// The first rule that the placement breaks, as for [`Instance::score`].
    pub fn new(instance: I, placement: &Placement) -> Result<Self> {
        instance.score(placement)?;
        let mut state = Self {
            placement: Placement::empty(&instance),
            holders: vec![Vec::new(); instance.videos().len()],
            fastest: vec![Fastest::default(); instance.demands().len()],
            free: vec![instance.capacity(); instance.caches().len()],
            saved: 0,
            instance,
        };
        placement.copies().try_for_each(|(video, cache)| state.add(cache, video).map(drop))?;
        Ok(state)
    }

    /// What a new copy would save, whether or not the cache has room for it now. It is 0 if the cache holds the video,
    /// or could not even when empty.
    ///
    /// # Errors
    /// An unknown cache or video.
    pub fn gain(&self, cache: CacheId, video: VideoId) -> Result<u64> {
        self.check_ids(cache, video)?;
        let gain = |at: Reached| at.requests * u64::from(at.saving.saturating_sub(self.fastest[at.demand].first));
        Ok(self.instance.reached(cache, video).map(gain).sum())
    }

    /// What removing a copy would lose. It is 0 if the cache does not hold the video.
    ///
    /// # Errors
    /// An unknown cache or video.
    pub fn loss(&self, cache: CacheId, video: VideoId) -> Result<u64> {
        if !self.holds(cache, video)? {
            return Ok(0);
        }
        // Only the fastest copy saves more than the second.
        let loss = |at: Reached| at.requests * u64::from(at.saving.saturating_sub(self.fastest[at.demand].second));
        Ok(self.instance.reached(cache, video).map(loss).sum())
    }

    /// Of the caches with room for a video, the one where it gains most, and that gain. A tie goes to the lowest id.
    /// `None` if it gains in none of them.
    ///
    /// # Errors
    /// An unknown video.
    pub fn best_cache(&self, video: VideoId) -> Result<Option<(CacheId, u64)>> {
        let instance = &*self.instance;
        check_id(ErrorKind::Submission, "video", video.0.into(), self.holders.len())?;
        let mut gains = vec![0; self.free.len()];
        for (demand, fastest) in instance.demands_of(video).iter().zip(&self.fastest[instance.demand_span(video)]) {
            for link in instance.links(demand.endpoint).iter().take_while(|link| link.saving > fastest.first) {
                gains[link.cache.index()] += demand.requests * u64::from(link.saving - fastest.first);
            }
        }
        let is_open = |&(cache, gain): &(CacheId, u64)| gain > 0 && self.free[cache.index()] >= instance.size(video);
        Ok(instance.caches().zip(gains).filter(is_open).min_by_key(|&(_, gain)| Reverse(gain)))
    }

    /// Adds a copy, and returns its gain.
    ///
    /// # Errors
    /// An unknown cache or video, or a cache that holds the video already or has no room for it.
    pub fn add(&mut self, cache: CacheId, video: VideoId) -> Result<u64> {
        if self.holds(cache, video)? {
            return Err(Error::new(ErrorKind::Submission, format!("cache {cache} already holds video {video}")));
        }
        let (size, free) = (self.instance.size(video), self.free[cache.index()]);
        if size > free {
            let cause = format!("video {video} of {size} MB would put cache {cache} over capacity: {free} MB are free");
            return Err(Error::new(ErrorKind::Submission, cause));
        }
        let gain = self.gain(cache, video)?;
        self.placement.insert(cache, video)?;
        self.holders[video.index()].push(cache);
        for at in self.instance.reached(cache, video) {
            self.fastest[at.demand] = self.fastest[at.demand].with(at.saving);
        }
        self.free[cache.index()] -= size;
        self.saved += gain;
        Ok(gain)
    }

    /// Removes a copy, and returns its loss.
    ///
    /// # Errors
    /// An unknown cache or video, or a cache that does not hold the video.
    pub fn remove(&mut self, cache: CacheId, video: VideoId) -> Result<u64> {
        if !self.holds(cache, video)? {
            return Err(Error::new(ErrorKind::Submission, format!("cache {cache} does not hold video {video}")));
        }
        let (loss, instance) = (self.loss(cache, video)?, &*self.instance);
        self.placement.remove(cache, video);
        let holders = &mut self.holders[video.index()];
        holders.retain(|&holder| holder != cache);
        for at in instance.reached(cache, video) {
            if at.saving >= self.fastest[at.demand].second {
                let endpoint = instance.demands()[at.demand].endpoint;
                let savings = holders.iter().filter_map(|&holder| instance.saving(holder, endpoint));
                self.fastest[at.demand] = savings.fold(Fastest::default(), Fastest::with);
            }
        }
        self.free[cache.index()] += instance.size(video);
        self.saved -= loss;
        Ok(loss)
    }

    /// Whether a cache holds a video.
    ///
    /// # Errors
    /// An unknown cache or video.
    pub fn holds(&self, cache: CacheId, video: VideoId) -> Result<bool> {
        self.check_ids(cache, video).map(|()| self.placement.holds(cache, video))
    }

    /// The MB that a cache has left.
    ///
    /// # Errors
    /// An unknown cache.
    pub fn free(&self, cache: CacheId) -> Result<u32> {
        check_id(ErrorKind::Submission, "cache", cache.0.into(), self.free.len()).map(|_| self.free[cache.index()])
    }

    /// The milliseconds that the placement saves over all requests.
    pub fn saved(&self) -> u64 {
        self.saved
    }

    /// The contest's score of the placement.
    pub fn score(&self) -> u64 {
        self.instance.score_of(self.saved)
    }

    /// The placement as it stands.
    pub fn placement(&self) -> &Placement {
        &self.placement
    }

    fn check_ids(&self, cache: CacheId, video: VideoId) -> Result<()> {
        self.free(cache)?;
        check_id(ErrorKind::Submission, "video", video.0.into(), self.holders.len()).map(drop)
    }
}
