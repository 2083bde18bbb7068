//! Recomputes a certificate's bound from the instance, in overflow-checked integers.

use super::knapsack::best_profit;
use super::{Certificate, Node, Proof, Relaxation};
use crate::error::{Error, ErrorKind, Result};
use crate::problem::{CacheId, Instance, VideoId};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

#[derive(Debug)]
pub(crate) enum Failure {
    Rejected(String),
    /// The caller ran out of time.
    Abandoned,
}

type Checked<T> = std::result::Result<T, Failure>;
type Abandon<'a> = &'a (dyn Fn() -> bool + Sync);

/// Fewer (demand, cache) pairs than this are checked sooner than a thread starts.
const PAIRS_PER_THREAD: u64 = 50_000;

/// Checks a certificate against an instance, and returns the score that no placement can beat.
pub fn verify(instance: &Instance, certificate: &Certificate) -> Result<u64> {
    let rejected = |cause: String| Err(Error::new(ErrorKind::Certificate, cause));
    if certificate.fingerprint != instance.fingerprint() {
        return rejected("the certificate is for another instance".into());
    }
    let claim = certificate.bound;
    match bound(instance, &certificate.proof, 1, &|| false) {
        Ok(bound) if bound == claim => Ok(bound),
        Ok(bound) => rejected(format!("the certificate claims a bound of {claim}, but its multipliers prove {bound}")),
        Err(Failure::Rejected(cause)) => rejected(cause),
        Err(Failure::Abandoned) => rejected("the check was abandoned".into()),
    }
}

/// Makes a certificate whose claim is what the checker finds. Gives up once `abandon` is true.
pub(crate) fn certify(instance: &Instance, proof: Proof, threads: usize, abandon: Abandon<'_>) -> Checked<Certificate> {
    let bound = bound(instance, &proof, threads, abandon)?;
    Ok(Certificate { fingerprint: instance.fingerprint(), bound, proof })
}

fn bound(instance: &Instance, proof: &Proof, threads: usize, abandon: Abandon<'_>) -> Checked<u64> {
    // Every scaled saving, and every sum of them over distinct demands, is at most this product.
    let ceiling = instance.ceiling().checked_mul(proof.scale).filter(|&scaled| scaled < 1 << 62);
    ensure(proof.scale > 0, || "the scale is zero".into())?;
    ensure(ceiling.is_some(), || "the scale is so large that the savings overflow".into())?;
    let checker = Checker { instance, scale: proof.scale, threads, abandon };
    let total = match &proof.relaxation {
        Relaxation::Pooled { price } => checker.pooled(*price)?,
        Relaxation::PerCache { multipliers } => checker.per_cache(multipliers)?,
        Relaxation::PerVideo { prices, trees } => checker.per_video(prices, trees)?,
    };
    let saved = fits(u64::try_from(total / i128::from(proof.scale)).ok())?;
    Ok(instance.score_of(saved))
}

struct Checker<'a> {
    instance: &'a Instance,
    scale: u64,
    threads: usize,
    abandon: Abandon<'a>,
}

impl Checker<'_> {
    fn pooled(&self, price: u64) -> Checked<i128> {
        let instance = self.instance;
        let mut total = 0;
        for _ in instance.useful_caches() {
            total = add(total, cost(price, instance.capacity()))?;
        }
        for video in instance.wanted_videos() {
            let saving = fits(instance.video_ceiling(video).checked_mul(self.scale))?;
            total = add(total, add(saving.into(), -cost(price, instance.size(video)))?.max(0))?;
        }
        Ok(total)
    }

    fn per_cache(&self, by_video: &[(VideoId, Vec<u64>)]) -> Checked<i128> {
        let instance = self.instance;
        self.check_videos(by_video)?;
        let mut multipliers = Vec::new();
        for (video, row) in by_video {
            self.check_length(*video, row)?;
            multipliers.extend_from_slice(row);
        }
        let knapsack = |&cache: &CacheId, profits: &mut Vec<u64>| {
            self.keep_going()?;
            let mut profitable = Vec::new();
            for &(endpoint, saving) in instance.clients(cache) {
                for ask in instance.asks(endpoint) {
                    let excess = self.excess(ask.requests, saving, multipliers[ask.demand as usize])?;
                    let profit = &mut profits[ask.video.index()];
                    if *profit == 0 && excess > 0 {
                        profitable.push(ask.video);
                    }
                    *profit = fits(excess.checked_add(*profit))?;
                }
            }
            let item = |video: VideoId| (instance.size(video), std::mem::take(&mut profits[video.index()]));
            let items = profitable.into_iter().map(item).collect();
            best_profit(items, instance.capacity(), self.abandon).ok_or(Failure::Abandoned)
        };
        let caches: Vec<_> = instance.useful_caches().collect();
        add(sum(&multipliers)?, self.sum_over(&caches, || vec![0; instance.videos().len()], knapsack)?)
    }

    fn per_video(&self, prices: &[u64], trees: &[(VideoId, Vec<Node>)]) -> Checked<i128> {
        let (found, caches) = (prices.len(), self.instance.caches().len());
        ensure(found == caches, || format!("expected {caches} prices, found {found}"))?;
        self.check_videos(trees)?;
        let mut total = 0;
        for &price in prices {
            total = add(total, cost(price, self.instance.capacity()))?;
        }
        let walk = || Walk { path: Vec::new(), holds: vec![None; caches], profits: vec![0; caches] };
        add(total, self.sum_over(trees, walk, |(video, tree), walk| self.highest_leaf(*video, tree, prices, walk))?)
    }

    /// The sum of `term` over the items, which threads take in turn, each with its own scratch space.
    fn sum_over<T: Sync, S>(
        &self,
        items: &[T],
        scratch: impl Fn() -> S + Sync,
        term: impl Fn(&T, &mut S) -> Checked<i128> + Sync,
    ) -> Checked<i128> {
        let next = AtomicUsize::new(0);
        let share = || {
            let mut scratch = scratch();
            let mut taken = std::iter::from_fn(|| items.get(next.fetch_add(1, Relaxed)));
            taken.try_fold(0, |total, item| add(total, term(item, &mut scratch)?))
        };
        let threads = self.threads.min((self.instance.pair_count() / PAIRS_PER_THREAD) as usize);
        thread::scope(|scope| {
            // A thread that cannot start leaves its share to the others.
            let helpers: Vec<_> =
                (1..threads).filter_map(|_| thread::Builder::new().spawn_scoped(scope, share).ok()).collect();
            let own = share();
            let shares = helpers.into_iter().map(|helper| helper.join().unwrap_or(Err(Failure::Abandoned)));
            shares.fold(own, |total, share| add(total?, share?))
        })
    }

    /// Walks a tree with a stack of its own, so depth costs no call stack.
    fn highest_leaf(&self, video: VideoId, tree: &[Node], prices: &[u64], walk: &mut Walk) -> Checked<i128> {
        let mut highest = i128::MIN;
        for (position, node) in tree.iter().enumerate() {
            match node {
                Node::Branch(cache) => {
                    let decision = walk.holds.get(cache.index());
                    ensure(decision.is_some(), || format!("video {video} branches on unknown cache {cache}"))?;
                    ensure(decision == Some(&None), || format!("video {video} branches twice on cache {cache}"))?;
                    walk.holds[cache.index()] = Some(true);
                    walk.path.push(*cache);
                }
                Node::Leaf(multipliers) => {
                    self.keep_going()?;
                    highest = highest.max(self.leaf(video, multipliers, prices, walk)?);
                    if !walk.turn_to_next_subtree() {
                        let last = position + 1 == tree.len();
                        ensure(last, || format!("video {video} has nodes after its tree is complete"))?;
                        return Ok(highest);
                    }
                }
            }
        }
        Err(Failure::Rejected(format!("the tree of video {video} is incomplete")))
    }

    fn leaf(&self, video: VideoId, multipliers: &[u64], prices: &[u64], walk: &mut Walk) -> Checked<i128> {
        self.check_length(video, multipliers)?;
        // A cache is listed once for each demand that it profits from, until a list of all is shorter.
        let (mut profitable, caches) = (Vec::new(), self.instance.caches());
        for (demand, &multiplier) in self.instance.demands_of(video).iter().zip(multipliers) {
            // This is the inner loop. Its products and sums are within the scaled ceiling, so they fit.
            let (requests, links) = (demand.requests * self.scale, self.instance.links(demand.endpoint));
            let links = &links[..links.partition_point(|link| requests * u64::from(link.saving) > multiplier)];
            for link in links {
                walk.profits[link.cache.index()] += requests * u64::from(link.saving) - multiplier;
            }
            profitable.extend(links.iter().take(caches.len() - profitable.len()).map(|link| link.cache));
        }
        if profitable.len() == caches.len() {
            profitable = caches.collect();
        }
        let size = self.instance.size(video);
        // Taking a profit leaves a zero, so no cache counts twice.
        let mut net = |cache: CacheId| {
            i128::from(std::mem::take(&mut walk.profits[cache.index()])) - cost(prices[cache.index()], size)
        };
        let mut value = sum(multipliers)?;
        for &cache in walk.path.iter().filter(|cache| walk.holds[cache.index()] == Some(true)) {
            value = add(value, net(cache))?;
        }
        for cache in profitable {
            let net = net(cache);
            if net > 0 && walk.holds[cache.index()].is_none() {
                value = add(value, net)?;
            }
        }
        Ok(value)
    }

    /// `max(0, w - μ)`, scaled.
    fn excess(&self, requests: u64, saving: u32, multiplier: u64) -> Checked<u64> {
        let scaled = requests.checked_mul(self.scale).and_then(|n| n.checked_mul(saving.into()));
        Ok(fits(scaled)?.saturating_sub(multiplier))
    }

    fn check_videos<T>(&self, listed: &[(VideoId, T)]) -> Checked<()> {
        let complete = listed.iter().map(|(video, _)| *video).eq(self.instance.wanted_videos());
        ensure(complete, || "the videos listed are not those that have demands, in order".into())
    }

    fn check_length(&self, video: VideoId, multipliers: &[u64]) -> Checked<()> {
        let (found, demands) = (multipliers.len(), self.instance.demands_of(video).len());
        ensure(found == demands, || format!("expected {demands} multipliers for video {video}, found {found}"))
    }

    fn keep_going(&self) -> Checked<()> {
        if (self.abandon)() { Err(Failure::Abandoned) } else { Ok(()) }
    }
}

/// The decisions on the way to the current node of a tree.
struct Walk {
    path: Vec<CacheId>,
    holds: Vec<Option<bool>>,
    /// Zero between leaves.
    profits: Vec<u64>,
}

impl Walk {
    /// After a leaf: turns the deepest "holds" into "does not hold". False if none is left.
    fn turn_to_next_subtree(&mut self) -> bool {
        while let Some(cache) = self.path.last() {
            let holds = &mut self.holds[cache.index()];
            if *holds == Some(true) {
                *holds = Some(false);
                return true;
            }
            *holds = None;
            self.path.pop();
        }
        false
    }
}

/// A 64-bit price times a 32-bit size always fits.
fn cost(price: u64, size: u32) -> i128 {
    i128::from(price) * i128::from(size)
}

fn add(a: i128, b: i128) -> Checked<i128> {
    fits(a.checked_add(b))
}

fn sum(values: &[u64]) -> Checked<i128> {
    values.iter().try_fold(0, |total, &value| add(total, value.into()))
}

fn fits<T>(value: Option<T>) -> Checked<T> {
    value.ok_or_else(|| Failure::Rejected("the numbers are so large that the sum overflows".into()))
}

fn ensure(holds: bool, cause: impl Fn() -> String) -> Checked<()> {
    if holds { Ok(()) } else { Err(Failure::Rejected(cause())) }
}
