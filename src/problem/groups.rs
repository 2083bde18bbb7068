//! Structure found from the links: independent groups of caches, and equal caches and endpoints.

use super::{CacheId, Instance, VideoId};
use std::collections::HashMap;
use std::hash::Hash;

/// Splits the useful caches into groups that share no endpoint and no row, so that savings add up by group.
///
/// Where the pins alone are no placement, all caches are one group, as none has a filling until all have.
pub(crate) fn independent(instance: &Instance) -> Vec<Vec<CacheId>> {
    if !instance.unmet_rows().is_empty() {
        return vec![instance.caches().collect()];
    }
    // Union-find, in which the lowest cache of a group is its root.
    fn root(parents: &mut [u32], mut cache: u32) -> u32 {
        while parents[cache as usize] != cache {
            parents[cache as usize] = parents[parents[cache as usize] as usize];
            cache = parents[cache as usize];
        }
        cache
    }
    let mut parents: Vec<_> = instance.caches().map(|cache| cache.0).collect();
    let mut join = |caches: &mut dyn Iterator<Item = CacheId>| {
        caches.reduce(|first, other| {
            let [a, b] = [first, other].map(|cache| root(&mut parents, cache.0));
            parents[a.max(b) as usize] = a.min(b);
            CacheId(a.min(b))
        })
    };
    for endpoint in instance.endpoints() {
        join(&mut instance.links(endpoint).iter().map(|link| link.cache));
    }
    for (index, row) in (0..).zip(instance.rows()) {
        match row.counts {
            Some((video, _)) => {
                let serving = instance.demands_of(video).iter().map(|demand| instance.links(demand.endpoint)[0].cache);
                let helping =
                    instance.listed_entries(video).iter().filter(|entry| entry.units < 0).map(|entry| entry.cache);
                join(&mut serving.chain(helping))
            }
            None => join(&mut instance.caches_in(index)),
        };
    }
    let mut groups = vec![Vec::new(); parents.len()];
    instance.useful_caches().for_each(|cache| groups[root(&mut parents, cache.0) as usize].push(cache));
    groups.retain(|group| !group.is_empty());
    groups
}

/// The (demand, cache) pairs of these caches. A cache counts its copies that a row could need, if those are more.
pub(crate) fn pairs(instance: &Instance, caches: &[CacheId]) -> usize {
    let asks = |cache| instance.clients(cache).iter().map(|client| instance.asks(client.0).len()).sum::<usize>();
    caches.iter().map(|&cache| asks(cache).max(instance.needed_in(cache).count())).sum()
}

/// Whether all these caches reach the same endpoints with the same savings, and may be pooled.
pub(crate) fn interchangeable(instance: &Instance, caches: &[CacheId]) -> bool {
    caches.iter().all(|&cache| instance.may_pool(cache) && instance.clients(cache) == instance.clients(caches[0]))
}

/// For each cache, the first cache with the same links.
pub(crate) fn cache_classes(instance: &Instance) -> Vec<usize> {
    classes(instance.caches().map(|cache| instance.clients(cache)))
}

/// For each endpoint, the first endpoint with the same links.
pub(crate) fn endpoint_classes(instance: &Instance) -> Vec<usize> {
    classes(instance.endpoints().map(|endpoint| instance.links(endpoint)))
}

fn classes<T: Hash + Eq>(items: impl Iterator<Item = T>) -> Vec<usize> {
    let mut first = HashMap::with_hasher(foldhash::fast::RandomState::default());
    items.enumerate().map(|(index, item)| *first.entry(item).or_insert(index)).collect()
}

/// Every open copy in these caches that could serve a demand, or that a row could need.
pub(crate) fn useful_copies(instance: &Instance, caches: &[CacheId]) -> Vec<(VideoId, CacheId)> {
    let mut listed = vec![None; instance.videos().len()];
    let mut copies = Vec::new();
    for &cache in caches {
        let asked = instance.clients(cache).iter().flat_map(|&(endpoint, _)| instance.asks(endpoint));
        for video in asked.map(|ask| ask.video).chain(instance.needed_in(cache)) {
            if listed[video.index()].replace(cache) != Some(cache) && instance.is_open(video, cache) {
                copies.push((video, cache));
            }
        }
    }
    copies
}
