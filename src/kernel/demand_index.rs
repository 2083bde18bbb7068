//! One video's demands by endpoint. With it, finding those that a cache could serve takes one pass over the cache's clients.

use crate::problem::{CacheId, EndpointId, Instance, VideoId};

const NONE: u32 = u32::MAX;

#[derive(Debug, Default)]
pub(crate) struct DemandIndex {
    /// For each endpoint, the position of its demand among those of the last video, or [`NONE`].
    positions: Vec<u32>,
    video: Option<VideoId>,
}

impl DemandIndex {
    /// Whether that pass is quicker than one over the video's demands. Each of those takes a walk along its links, or a
    /// single lookup if there is a table of savings.
    pub fn pays(instance: &Instance, has_table: bool, video: VideoId, cache: CacheId) -> bool {
        let (clients, demands) = (instance.clients(cache).len(), instance.demands_of(video).len());
        if has_table { 2 * clients < demands } else { clients < 4 * demands }
    }

    /// In order, the position of each among the video's demands, and its saving per request in that cache.
    pub fn reached(
        &mut self,
        instance: &Instance,
        video: VideoId,
        cache: CacheId,
    ) -> impl Iterator<Item = (usize, u32)> {
        if self.video != Some(video) {
            self.positions.resize(instance.endpoints().len(), NONE);
            let earlier = self.video.replace(video).map_or(&[][..], |earlier| instance.demands_of(earlier));
            earlier.iter().for_each(|demand| self.positions[demand.endpoint.index()] = NONE);
            for (position, demand) in (0..).zip(instance.demands_of(video)) {
                self.positions[demand.endpoint.index()] = position;
            }
        }
        let demand = move |&(endpoint, saving): &(EndpointId, u32)| {
            let position = self.positions[endpoint.index()];
            (position != NONE).then_some((position as usize, saving))
        };
        instance.clients(cache).iter().filter_map(demand)
    }
}
