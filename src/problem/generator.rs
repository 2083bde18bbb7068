//! Seeded random instances in named shapes.

use super::limits;
use crate::error::{Error, ErrorKind, Result};
use std::io::{self, Write};

#[derive(Debug, Clone)]
pub(crate) struct Shape {
    pub name: &'static str,
    pub about: &'static str,
    pub videos: u32,
    pub endpoints: u32,
    pub requests: u32,
    pub caches: u32,
    pub capacity: u32,
    /// Inclusive ranges: links per endpoint, MB per video, and requests per line.
    pub links: (u32, u32),
    pub sizes: (u32, u32),
    pub counts: (u32, u32),
    /// The video of rank k is asked for in proportion to `k^-skew`.
    pub skew: f64,
    /// Endpoints and caches lie on a ring, and links go only to nearby caches.
    pub regional: bool,
}

const fn shape(name: &'static str, about: &'static str, dimensions: [u32; 5], links: (u32, u32), skew: f64) -> Shape {
    let [videos, endpoints, requests, caches, capacity] = dimensions;
    let (sizes, counts) = ((1, 1000), (1, 10_000));
    Shape { name, about, videos, endpoints, requests, caches, capacity, links, sizes, counts, skew, regional: false }
}

pub(crate) const SHAPES: [Shape; 9] = [
    Shape {
        sizes: (1, 50),
        counts: (1, 1000),
        ..shape("small", "the size of me_at_the_zoo", [100, 10, 100, 10, 100], (2, 5), 0.9)
    },
    Shape {
        sizes: (200, 700),
        ..shape(
            "tight",
            "two or three videos per cache, steep popularity",
            [10_000, 500, 100_000, 100, 1000],
            (10, 10),
            1.2,
        )
    },
    Shape {
        sizes: (1, 50),
        ..shape(
            "flat",
            "small videos, flat popularity, billions of requests",
            [10_000, 115, 1_000_000, 20, 2000],
            (4, 4),
            0.0,
        )
    },
    Shape {
        counts: (1, 1),
        ..shape("unit", "every request count is 1", [6970, 311, 100_000, 69, 200_000], (10, 10), 0.5)
    },
    Shape {
        sizes: (1, 500),
        ..shape("roomy", "room for each video twice over", [10_000, 1000, 200_000, 500, 10_000], (60, 60), 0.5)
    },
    Shape {
        sizes: (100, 900),
        regional: true,
        ..shape("regional", "nearby caches only, four videos per cache", [1000, 100, 1000, 250, 1800], (1, 5), 0.7)
    },
    shape("independent", "one cache for each endpoint", [6891, 865, 8762, 500, 1000], (1, 1), 0.5),
    shape("dense", "the size and links of kittens", [10_000, 1000, 200_000, 500, 6000], (200, 500), 0.0),
    shape("maximum", "the contest's largest instance", [10_000, 1000, 1_000_000, 1000, 50_000], (1000, 1000), 0.0),
];

impl Shape {
    /// Refuses a shape whose instance the reader would refuse.
    pub fn check(&self) -> Result<()> {
        let values = [
            (&limits::VIDEOS, u64::from(self.videos)),
            (&limits::ENDPOINTS, self.endpoints.into()),
            (&limits::REQUEST_LINES, self.requests.into()),
            (&limits::CACHES, self.caches.into()),
            (&limits::CAPACITY, self.capacity.into()),
            (&limits::SIZE, self.sizes.1.into()),
            (&limits::TOTAL_REQUESTS, u64::from(self.counts.1) * u64::from(self.requests)),
        ];
        for (quantity, value) in values {
            quantity.check(value)?;
            if value == 0 {
                return Err(Error::new(ErrorKind::Usage, format!("{} must be at least 1", quantity.name)));
            }
        }
        limits::TOTAL_LINKS.check(u64::from(self.links.1.min(self.caches)) * u64::from(self.endpoints))
    }

    /// Writes the instance in the contest's format. The same seed gives the same bytes.
    pub fn write(&self, seed: u64, out: &mut dyn Write) -> io::Result<()> {
        let rng = &mut fastrand::Rng::with_seed(seed);
        writeln!(out, "{} {} {} {} {}", self.videos, self.endpoints, self.requests, self.caches, self.capacity)?;
        let sizes: Vec<_> = (0..self.videos).map(|_| rng.u32(self.sizes.0..=self.sizes.1).to_string()).collect();
        writeln!(out, "{}", sizes.join(" "))?;
        for endpoint in 0..self.endpoints {
            let (centre, caches) = (rng.u32(300..=1500), self.linked_caches(endpoint, rng));
            writeln!(out, "{centre} {}", caches.len())?;
            for cache in caches {
                writeln!(out, "{cache} {}", rng.u32(1..=250))?;
            }
        }

        let mut total = 0.0;
        let accumulate = |rank: u32| {
            total += f64::from(rank).powf(-self.skew);
            total
        };
        let cumulative: Vec<f64> = (1..=self.videos).map(accumulate).collect();
        let mut ranking: Vec<u32> = (0..self.videos).collect();
        rng.shuffle(&mut ranking);
        for _ in 0..self.requests {
            let point = rng.f64() * total;
            let video = ranking[cumulative.partition_point(|&sum| sum < point)];
            writeln!(out, "{video} {} {}", rng.u32(..self.endpoints), rng.u32(self.counts.0..=self.counts.1))?;
        }
        Ok(())
    }

    pub fn text(&self, seed: u64) -> String {
        let mut bytes = Vec::new();
        self.write(seed, &mut bytes).expect("writing to memory cannot fail");
        String::from_utf8_lossy(&bytes).into()
    }

    fn linked_caches(&self, endpoint: u32, rng: &mut fastrand::Rng) -> Vec<u32> {
        let count = rng.u32(self.links.0..=self.links.1).min(self.caches);
        let reach = if self.regional { (2 * self.links.1).min(self.caches) } else { self.caches };
        let first = (u64::from(endpoint) * u64::from(self.caches) / u64::from(self.endpoints)) as u32;
        let mut caches = rng.choose_multiple((first..first + reach).map(|cache| cache % self.caches), count as usize);
        caches.sort_unstable();
        caches
    }
}
