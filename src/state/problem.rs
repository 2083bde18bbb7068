//! The problem as the solver sees it: an instance with its constraints, and the tables that are made from it once.

use super::PooledView;
use crate::kernel::facility::FacilityLocation;
use crate::kernel::savings::{Gains, Savings, larger};

use crate::problem::pools::Pools;
use crate::problem::{CacheId, Instance, Reached, VideoId};
use std::marker::PhantomData;
use std::ops::Deref;
use std::sync::{Arc, OnceLock};

type Pooled = (Pools, Option<Savings>);

/// Clones share the tables. `I` is a reference, except in an [`Evaluator`](super::Evaluator), which may own its
/// instance.
#[derive(Debug, Clone)]
pub(crate) struct Problem<'a, I = &'a Instance> {
    pub instance: I,

    savings: Option<Arc<Savings>>,
    pools: Arc<OnceLock<Option<Pooled>>>,
    /// Whether a certificate could say that equal caches are pooled.
    pub may_pool: bool,
    lifetime: PhantomData<&'a ()>,
}

impl<I: Deref<Target = Instance>> Problem<'_, I> {
    pub fn new(instance: I) -> Self {
        let savings = Savings::dense(&instance).map(Arc::new);
        Self { instance, savings, pools: Arc::default(), may_pool: true, lifetime: PhantomData }
    }

    /// Whether it has the table of [`Savings`].
    pub fn has_table(&self) -> bool {
        self.savings.is_some()
    }

    /// Visits the demands that a copy could serve. With the table, whose `f32`s hold every saving exactly, it is quicker
    /// to visit the video's others too, with a saving of 0.
    #[inline]
    pub fn visit_reached(&self, video: VideoId, cache: CacheId, mut visit: impl FnMut(Reached)) {
        let Some(table) = &self.savings else { return self.instance.reached(cache, video).for_each(visit) };
        for (demand, it) in self.instance.demand_span(video).zip(self.instance.demands_of(video)) {
            visit(Reached { demand, requests: it.requests, saving: table.get(it.endpoint, cache) as u32 });
        }
    }

    /// A demand's saving per request at the fastest of these caches, which are in order, other than one.
    #[inline]
    pub(super) fn fastest(&self, demand: usize, caches: &[CacheId], except: Option<CacheId>) -> u32 {
        let endpoint = self.instance.demands()[demand].endpoint;
        let links = self.instance.links(endpoint);
        match &self.savings {
            // A walk over the links ends at about every k-th of them, for k caches.
            Some(table) if caches.len() * caches.len() <= links.len() => {
                let others = caches.iter().filter(|&&cache| Some(cache) != except);
                others.fold(0.0, |best, &cache| larger(table.get(endpoint, cache), best)) as u32
            }
            _ if caches == except.as_slice() => 0,
            _ => {
                let server =
                    links.iter().find(|link| Some(link.cache) != except && caches.binary_search(&link.cache).is_ok());
                server.map_or(0, |link| link.saving)
            }
        }
    }
}

impl Problem<'_> {
    /// A saving in points of score, for the log.
    pub fn points(&self, saved: f64) -> f64 {
        saved / self.instance.point()
    }

    pub fn facility(&self) -> FacilityLocation<'_> {
        FacilityLocation::new(self.instance, self.savings.as_deref())
    }

    pub fn gains(&self) -> Gains<'_> {
        Gains::new(self.instance, self.savings.as_deref())
    }

    /// The equal caches, if there are any.
    pub fn pools(&self) -> Option<&Pools> {
        self.pools_and_savings().map(|pooled| &pooled.0)
    }

    fn pools_and_savings(&self) -> Option<&Pooled> {
        let with_savings = |pools: Pools| {
            let savings = Savings::dense(&pools.instance);
            (pools, savings)
        };
        self.pools.get_or_init(|| Pools::new(self.instance).map(with_savings)).as_ref()
    }

    /// What the certified bounds work on.
    pub fn pooled(&self) -> PooledView<'_> {
        match self.pools_and_savings().filter(|_| self.may_pool) {
            Some((pools, table)) => PooledView {
                instance: &pools.instance,
                savings: table.as_ref(),
                real: self.instance,
                pools: Some(pools),
            },
            None => PooledView {
                instance: self.instance,
                savings: self.savings.as_deref(),
                real: self.instance,
                pools: None,
            },
        }
    }
}
