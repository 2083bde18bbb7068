//! A group of caches after pooling, with its demands. Videos and caches go by their positions in it.

use super::Group;
use super::failure::{Checked, Failure, ensure};
use crate::problem::{CacheId, Instance, Jagged, VideoId};

#[derive(Debug, Clone, Copy)]
pub(super) struct Demand {
    /// The position of its endpoint.
    endpoint: u32,
    pub requests: u64,
}

#[derive(Debug)]
pub(super) struct Scope<'a> {
    pub instance: &'a Instance,
    /// The caches that are left, in order. For each, the spaces of all that it stands for, and their sum.
    pub caches: Vec<CacheId>,
    pub members: Vec<Vec<i64>>,
    capacities: Vec<i64>,
    /// Whether the group has every cache.
    pub is_whole: bool,
    /// The videos that have a demand here or that a row could need here, in order, and those demands.
    pub videos: Vec<VideoId>,
    pub demands: Jagged<Demand>,
    /// The positions of those that a row could need.
    pub needed: Vec<usize>,
    /// For each endpoint, the caches and their savings per request, the fastest first.
    links: Jagged<(u32, u32)>,
    /// The number of (demand, cache) pairs.
    pub pairs: u64,
}

/// Checks that every cache with a link is in one group, and that no endpoint reaches two. A row may join groups, as each
/// uses only the rows that hold for it alone.
pub(super) fn check_partition(instance: &Instance, groups: &[Group]) -> Checked<()> {
    let mut group_of = vec![None; instance.caches().len()];
    for (number, group) in (1..).zip(groups) {
        let is_ordered = group.caches.is_sorted_by(|a, b| a < b);
        ensure(is_ordered, || format!("the caches of group {number} are not in ascending order"))?;
        for &cache in &group.caches {
            let home =
                group_of.get_mut(cache.index()).ok_or_else(|| Failure::Rejected(format!("unknown cache {cache}")))?;
            ensure(home.replace(number).is_none(), || format!("cache {cache} is in two groups"))?;
        }
    }
    for cache in instance.caches().filter(|&cache| !instance.clients(cache).is_empty()) {
        ensure(group_of[cache.index()].is_some(), || format!("cache {cache} is in no group"))?;
    }
    for endpoint in instance.endpoints() {
        let mut pairs = instance.links(endpoint).windows(2);
        let is_apart = pairs.all(|pair| group_of[pair[0].cache.index()] == group_of[pair[1].cache.index()]);
        ensure(is_apart, || format!("endpoint {endpoint} joins two groups"))?;
    }
    Ok(())
}

impl<'a> Scope<'a> {
    /// `caches` are in ascending order, and share no endpoint with any others.
    pub fn new(instance: &'a Instance, caches: &[CacheId], pools: &[Vec<CacheId>]) -> Checked<Self> {
        let is_whole = caches.len() == instance.caches().len();
        let spaces = |caches: &[CacheId]| caches.iter().map(|&cache| instance.signed_space(cache)).collect::<Vec<_>>();
        let (mut members, mut is_pooled): (Vec<_>, _) =
            (caches.chunks(1).map(spaces).collect(), vec![false; caches.len()]);
        for pool in pools {
            for cache in pool {
                let position = position(caches, cache, "cache")?;
                ensure(!is_pooled[position], || format!("cache {cache} is pooled twice"))?;
                let is_equal = instance.clients(*cache) == instance.clients(pool[0]);
                ensure(is_equal, || format!("caches {} and {cache} are pooled, but their links differ", pool[0]))?;
                ensure(instance.may_pool(*cache), || format!("cache {cache} is pooled, but a rule forbids that"))?;
                (members[position], is_pooled[position]) = (Vec::new(), true);
            }
            if let Some(first) = pool.first() {
                members[position(caches, first, "cache")?] = spaces(pool);
            }
        }
        // A video that must be stored counts even if no single cache has room for it, as a pool may have.
        let is_needed = |&video: &VideoId| {
            instance.copy_range(video).least > 0
                || instance
                    .listed_entries(video)
                    .iter()
                    .any(|entry| entry.units < 0 && caches.binary_search(&entry.cache).is_ok())
        };
        let needed: Vec<_> = instance.needed_videos().iter().copied().filter(is_needed).collect();
        let (caches, members): (Vec<CacheId>, Vec<_>) =
            caches.iter().zip(members).filter(|entry| !entry.1.is_empty()).unzip();
        let capacities = members.iter().map(|spaces| spaces.iter().sum()).collect();

        let mut endpoints: Vec<_> = match is_whole {
            true => instance.endpoints().filter(|&endpoint| !instance.links(endpoint).is_empty()).collect(),
            false => caches.iter().flat_map(|&cache| instance.clients(cache)).map(|client| client.0).collect(),
        };
        endpoints.sort_unstable();
        endpoints.dedup();
        // Unless an earlier cache is missing, a cache's position is its id.
        let place = |cache: CacheId| match caches.get(cache.index()) == Some(&cache) {
            true => Some(cache.0),
            false => caches.binary_search(&cache).ok().map(|place| place as u32),
        };
        let (mut links, mut asks, mut pairs) = (Jagged::default(), Vec::<(u32, u32)>::new(), 0);
        for (row, &endpoint) in (0..).zip(&endpoints) {
            links.push(instance.links(endpoint).iter().filter_map(|link| Some((place(link.cache)?, link.saving))));
            pairs += (links[row as usize].len() * instance.asks(endpoint).len()) as u64;
        }
        if endpoints.iter().map(|&endpoint| instance.asks(endpoint).len()).sum::<usize>() == instance.demands().len() {
            // The group has every demand, and those are in order already.
            let mut rows = vec![0; instance.endpoints().len()];
            (0..).zip(&endpoints).for_each(|(row, endpoint)| rows[endpoint.index()] = row);
            asks.extend((0..).zip(instance.demands()).map(|(index, demand)| (index, rows[demand.endpoint.index()])));
        } else {
            for (row, &endpoint) in (0..).zip(&endpoints) {
                asks.extend(instance.asks(endpoint).iter().map(|ask| (ask.demand, row)));
            }
            asks.sort_unstable();
        }
        let demand = |ask: &(u32, u32)| &instance.demands()[ask.0 as usize];
        let mut asks = asks.chunk_by(|a, b| demand(a).video == demand(b).video).peekable();
        let mut videos: Vec<_> = asks.clone().map(|same| demand(&same[0]).video).chain(needed).collect();
        videos.sort();
        videos.dedup();
        let mut demands = Jagged::default();
        for &video in &videos {
            let own = asks.next_if(|same| demand(&same[0]).video == video).unwrap_or_default();
            demands.push(own.iter().map(|ask| Demand { endpoint: ask.1, requests: demand(ask).requests }));
        }
        let needed = (0..videos.len()).filter(|&video| instance.may_need_video(videos[video])).collect();
        Ok(Self { instance, caches, members, capacities, is_whole, videos, demands, needed, links, pairs })
    }

    #[inline]
    pub fn links(&self, demand: &Demand) -> &[(u32, u32)] {
        &self.links[demand.endpoint as usize]
    }

    pub fn size(&self, video: usize) -> i64 {
        self.instance.footprint(self.videos[video]) as i64
    }

    pub fn capacity(&self, cache: usize) -> i64 {
        self.capacities[cache]
    }

    pub fn video(&self, video: VideoId) -> Checked<usize> {
        position(&self.videos, &video, "video")
    }

    pub fn cache(&self, cache: CacheId) -> Checked<usize> {
        position(&self.caches, &cache, "cache")
    }
}

fn position<T: Ord + std::fmt::Display>(sorted: &[T], id: &T, what: &str) -> Checked<usize> {
    sorted.binary_search(id).map_err(|_| Failure::Rejected(format!("{what} {id} is not in the group")))
}
