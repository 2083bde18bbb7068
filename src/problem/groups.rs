//! Structure found from the links: independent groups of caches, and equal caches and endpoints.

use super::{CacheId, Instance, VideoId};
use std::collections::HashMap;
use std::hash::Hash;

/// Splits the useful caches into groups that share no endpoint, so that savings add up by group.
pub(crate) fn independent(instance: &Instance) -> Vec<Vec<CacheId>> {
    let mut grouped = vec![false; instance.caches().len()];
    let mut visited = vec![false; instance.endpoints().len()];
    let mut groups = Vec::new();
    for seed in instance.useful_caches() {
        if std::mem::replace(&mut grouped[seed.index()], true) {
            continue;
        }
        let (mut group, mut next) = (vec![seed], 0);
        while let Some(&cache) = group.get(next) {
            next += 1;
            for &(endpoint, _) in instance.clients(cache) {
                if !std::mem::replace(&mut visited[endpoint.index()], true) {
                    let caches = instance.links(endpoint).iter().map(|link| link.cache);
                    group.extend(caches.filter(|c| !std::mem::replace(&mut grouped[c.index()], true)));
                }
            }
        }
        group.sort_unstable();
        groups.push(group);
    }
    groups
}

/// Whether all these caches reach the same endpoints with the same savings.
pub(crate) fn interchangeable(instance: &Instance, caches: &[CacheId]) -> bool {
    caches.windows(2).all(|pair| instance.clients(pair[0]) == instance.clients(pair[1]))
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
    let mut first = HashMap::new();
    items.enumerate().map(|(index, item)| *first.entry(item).or_insert(index)).collect()
}

/// Every copy that could serve a demand in one of these caches.
pub(crate) fn useful_copies(instance: &Instance, caches: &[CacheId]) -> Vec<(VideoId, CacheId)> {
    let mut listed = vec![None; instance.videos().len()];
    let mut copies = Vec::new();
    for &cache in caches {
        for ask in instance.clients(cache).iter().flat_map(|&(endpoint, _)| instance.asks(endpoint)) {
            if listed[ask.video.index()].replace(cache) != Some(cache) {
                copies.push((ask.video, cache));
            }
        }
    }
    copies
}
