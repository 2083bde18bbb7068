//! Seeded small instances, with a judge and a brute force that share no code with the product.

use std::fmt::Write;

/// An instance as the contest states it.
#[derive(Debug, Clone)]
pub struct Raw {
    pub caches: usize,
    pub capacity: u64,
    pub sizes: Vec<u64>,
    /// The latency to the data centre, and to each linked cache.
    pub endpoints: Vec<(u64, Vec<(usize, u64)>)>,
    /// Video, endpoint and count.
    pub requests: Vec<(usize, usize, u64)>,
}

impl Raw {
    /// Small enough for [`Self::optimum`].
    pub fn tiny(seed: u64) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        if rng.u32(..5) == 0 {
            return Self::covering(&mut rng);
        }
        let caches = rng.usize(1..=4);
        Self::random(seed, rng.usize(1..=9 - caches), rng.usize(1..=5), caches)
    }

    /// Each endpoint wants every video from two caches alike, so relaxations place half copies.
    fn covering(rng: &mut fastrand::Rng) -> Self {
        let (videos, endpoints, caches) = (rng.usize(2..=3), rng.usize(5..=10), rng.usize(3..=5));
        let links = |rng: &mut fastrand::Rng| rng.choose_multiple((0..caches).map(|cache| (cache, 100)), 2);
        Self {
            caches,
            capacity: 10,
            sizes: (0..videos).map(|_| rng.u64(9..=10)).collect(),
            endpoints: (0..endpoints).map(|_| (rng.u64(500..=600), links(rng))).collect(),
            requests: (0..videos * endpoints).map(|pair| (pair % videos, pair / videos, rng.u64(50..=100))).collect(),
        }
    }

    /// The seed also picks the awkward features: ties, equal caches, huge or unit counts, and more.
    pub fn random(seed: u64, videos: usize, endpoints: usize, caches: usize) -> Self {
        let rng = &mut fastrand::Rng::with_seed(!seed);
        let [equal_caches, lone_links, ties, odd] = [5, 8, 3, 6].map(|one_in| rng.u32(..one_in) == 0);
        let most_requests = [1, 3, 1000, 1000, 10_000, 2_000_000_000][rng.usize(..6)];
        let largest = [3, 20, 20, 1000][rng.usize(..4)];
        let latency = |rng: &mut fastrand::Rng| if ties { 100 * rng.u64(1..=2) } else { rng.u64(1..=300) };
        let endpoint = |rng: &mut fastrand::Rng| {
            let mut links: Vec<_> = (0..caches).map(|cache| (cache, latency(rng))).collect();
            if equal_caches {
                links[1.min(caches - 1)].1 = links[0].1;
                links[caches - 1].1 = links[0].1;
            } else {
                rng.shuffle(&mut links);
                links.truncate(if lone_links { 1 } else { rng.usize(usize::from(!odd)..=caches) + 1 });
            }
            if odd && rng.bool() {
                links.push((rng.usize(..caches), latency(rng)));
            }
            (if odd { rng.u64(2..=400) } else { 300 + 100 * rng.u64(1..=4) }, links)
        };
        let request =
            |rng: &mut fastrand::Rng| (rng.usize(..videos), rng.usize(..endpoints), rng.u64(1..=most_requests));
        Self {
            caches,
            capacity: rng.u64(largest / 2..=3 * largest),
            sizes: (0..videos).map(|_| rng.u64(u64::from(!odd)..=largest)).collect(),
            endpoints: (0..endpoints).map(|_| endpoint(rng)).collect(),
            requests: (0..rng.usize(videos..=videos * endpoints)).map(|_| request(rng)).collect(),
        }
    }

    pub fn text(&self) -> String {
        let counts = [self.sizes.len(), self.endpoints.len(), self.requests.len(), self.caches].map(|n| n.to_string());
        let sizes: Vec<_> = self.sizes.iter().map(u64::to_string).collect();
        let mut text = format!("{} {}\n{}\n", counts.join(" "), self.capacity, sizes.join(" "));
        for (centre, links) in &self.endpoints {
            writeln!(text, "{centre} {}", links.len()).unwrap();
            links.iter().for_each(|(cache, latency)| writeln!(text, "{cache} {latency}").unwrap());
        }
        self.requests.iter().for_each(|(video, endpoint, n)| writeln!(text, "{video} {endpoint} {n}").unwrap());
        text
    }

    fn fits(&self, set: u64) -> bool {
        (0..self.sizes.len()).filter(|video| set >> video & 1 == 1).map(|video| self.sizes[video]).sum::<u64>()
            <= self.capacity
    }

    /// The score of a valid placement, given as a bit set of videos for each cache.
    pub fn score(&self, sets: &[u64]) -> u64 {
        let total: u64 = self.requests.iter().map(|request| request.2).sum();
        (u128::from(self.saved(sets)) * 1000 / u128::from(total)) as u64
    }

    /// The milliseconds that such a placement saves, valid or not.
    pub fn saved(&self, sets: &[u64]) -> u64 {
        let saving = |&(video, endpoint, count): &(usize, usize, u64)| {
            let (centre, links) = &self.endpoints[endpoint];
            let holders = links.iter().filter(|link| sets[link.0] >> video & 1 == 1);
            count * (centre - holders.map(|link| link.1).fold(*centre, u64::min))
        };
        self.requests.iter().map(saving).sum()
    }

    /// The score of a submission's text, which must be valid.
    pub fn judge(&self, submission: &str) -> u64 {
        let mut sets = vec![0; self.caches];
        for line in submission.lines().skip(1) {
            let ids: Vec<usize> = line.split(' ').map(|id| id.parse().unwrap()).collect();
            sets[ids[0]] = ids[1..].iter().map(|video| 1 << video).sum();
            assert!(self.fits(sets[ids[0]]), "cache {} is over capacity", ids[0]);
        }
        self.score(&sets)
    }

    /// Tries every way of giving each cache a set of videos to which none can be added.
    pub fn optimum(&self) -> u64 {
        let videos = self.sizes.len();
        let full = |&set: &u64| self.fits(set) && (0..videos).all(|v| set >> v & 1 == 1 || !self.fits(set | 1 << v));
        let fillings: Vec<u64> = (0..1 << videos).filter(full).collect();
        let mut sets = vec![0; self.caches];
        let score = |number: usize| {
            for (cache, set) in sets.iter_mut().enumerate() {
                *set = fillings[number / fillings.len().pow(cache as u32) % fillings.len()];
            }
            self.score(&sets)
        };
        (0..fillings.len().pow(self.caches as u32)).map(score).max().unwrap()
    }
}
