//! The per-video and joint relaxations: each video pays for its copies, and has a tree of its own.

use super::check::{Checker, add, sum};
use super::failure::{Checked, Failure, ensure};
use super::few_demands::Enumeration;
use super::knapsack::{Item, Solver};
use super::path::Path;
use super::per_cache::with_profits;
use super::{FEW_DEMANDS, Multipliers, Node};
use crate::problem::{CacheId, CopyRange, VideoId};

/// The value of a leaf that allows no set of caches.
pub(super) const EMPTY: i128 = i128::MIN;

/// What one thread needs to walk a video's tree. Each list has an entry for each cache.
struct Walk {
    holds: Vec<Option<bool>>,
    /// What a copy costs, where that is not its size times the cache's price.
    charges: Vec<Option<u64>>,
    /// Zero between leaves.
    profits: Vec<u64>,
    enumeration: Enumeration,
}

impl Checker<'_> {
    /// With `charges`, the joint relaxation.
    pub fn per_video(
        &self,
        path: &Path,
        prices: &[u64],
        trees: &[(VideoId, Vec<Node>)],
        charges: Option<&[Vec<(CacheId, u64)>]>,
    ) -> Checked<i128> {
        let (found, caches) = (prices.len(), self.scope.caches.len());
        ensure(found == caches, || format!("expected {caches} prices, found {found}"))?;
        let has_few =
            |video: usize| self.scope.instance.is_constrained() && self.scope.demands[video].len() <= FEW_DEMANDS;
        let places = self.places(trees, has_few)?;
        let charges = charges.map(|charges| self.positions(charges, &places)).transpose()?;
        let revenue = match &charges {
            Some(charges) => self.best_fillings(path, prices, charges)?,
            None => sum(prices.iter().zip(&path.space).map(|(&price, &space)| self.worth(price, space)))?,
        };
        let lowest_price = prices.iter().copied().min().unwrap_or(0);
        let highest = |video: usize, walk: &mut Walk| {
            // A copy that the path has put in has paid for its space, and for its room in the rows.
            let paid = path.of_video(video).iter().map(|decision| (decision.0 as usize, 0));
            let own = charges.iter().flat_map(|charges| &charges[video]).copied().chain(paid);
            own.clone().for_each(|(cache, charge)| walk.charges[cache] = Some(charge));
            let Walk { holds, charges, profits, enumeration } = walk;
            let size = self.scope.size(video);
            let in_rows = |cache: usize| match path.row_prices.is_empty()
                || path.of_video(video).iter().any(|it| it.0 as usize == cache)
            {
                true => 0,
                false => self.cost_in_rows(path, video, cache),
            };
            // The product is below 2^104.
            let charge =
                |cache: usize| charges[cache].map_or(self.cost(prices[cache], size), i128::from) + in_rows(cache);
            let least = own.clone().map(|own| i128::from(own.1)).fold(self.cost(lowest_price, size), i128::min);
            let highest = path.marked(video, holds, |holds| {
                let decided: Vec<_> = path.of_video(video).iter().map(|decision| decision.0 as usize).collect();
                match places[video] {
                    Some(place) => {
                        self.highest_leaf(video, &trees[place as usize].1, decided, (holds, profits), (charge, least))
                    }
                    None => enumeration.best_set(self, video, (self.copy_range(video, &decided, holds), holds), charge),
                }
            });
            own.for_each(|(cache, _)| charges[cache] = None);
            highest
        };
        let walk = || Walk {
            holds: vec![None; caches],
            charges: vec![None; caches],
            profits: vec![0; caches],
            enumeration: Enumeration::new(caches),
        };
        let highest = self.map((places.len(), self.threads_for(1)), walk, highest)?;
        if highest.contains(&EMPTY) {
            return Ok(-1);
        }
        sum([revenue, self.worth_of_rows(path)?, sum(highest)?])
    }

    /// The charges of each wanted video. `places` says where those stand.
    fn positions(&self, charges: &[Vec<(CacheId, u64)>], places: &[Option<u32>]) -> Checked<Vec<Vec<(usize, u64)>>> {
        ensure(charges.len() == places.iter().flatten().count(), || "not every video has its charges".into())?;
        let row = |(place, video): (&Option<u32>, &VideoId)| {
            let row = place.map_or(&[][..], |place| &charges[place as usize]);
            ensure(row.is_sorted_by(|a, b| a.0 < b.0), || {
                format!("the charges of video {video} are not in order of cache")
            })?;
            row.iter().map(|&(cache, charge)| Ok((self.scope.cache(cache)?, charge))).collect()
        };
        places.iter().zip(&self.scope.videos).map(row).collect()
    }

    /// The sum of the caches' knapsacks, in which a copy is worth its charge, but no more than it can add.
    /// A video would drop a copy that costs more than that. So the cap is not for a copy that a row could need.
    fn best_fillings(&self, path: &Path, prices: &[u64], charges: &[Vec<(usize, u64)>]) -> Checked<i128> {
        let (_, items) = self.free_copies(path, |_, level, _| level)?;
        let knapsack = |cache: usize, solver: &mut Solver| {
            self.keep_going()?;
            let charged = |item: &Item| {
                let row = &charges[item.video as usize];
                let own = row.binary_search_by_key(&cache, |entry| entry.0).map(|found| row[found].1.into());
                let charge = own.unwrap_or(self.cost(prices[cache], item.size as i64));
                let (video, id) = (self.scope.videos[item.video as usize], self.scope.caches[cache]);
                if self.scope.instance.may_need(video, id) { charge } else { charge.min(item.profit.into()) }
            };
            let items = with_profits(self.with_needed(path, cache, &items[cache]), charged)?;
            solver.best_of_unsorted(items, path.space[cache].max(0), self.abandon)
        };
        sum(self.map((items.len(), self.threads_for(1)), Solver::default, knapsack)?)
    }

    /// Walks a tree with a stack of its own, so depth costs no call stack. The stack starts with the
    /// caches that are `decided` already.
    fn highest_leaf(
        &self,
        video: usize,
        tree: &[Node],
        mut decided: Vec<usize>,
        (holds, profits): (&mut [Option<bool>], &mut [u64]),
        (charge, least): (impl Fn(usize) -> i128, i128),
    ) -> Checked<i128> {
        let (id, inherited, mut highest) = (self.scope.videos[video], decided.len(), EMPTY);
        for (position, node) in tree.iter().enumerate() {
            let multipliers = match node {
                Node::Leaf(multipliers) => multipliers,
                Node::Branch(cache) => {
                    let index = self.scope.cache(*cache)?;
                    ensure(holds[index].is_none(), || format!("video {id} branches twice on cache {cache}"))?;
                    holds[index] = Some(true);
                    decided.push(index);
                    continue;
                }
            };
            self.keep_going()?;
            // Each leaf follows one `branch` line or the `video` line.
            (self.advance)(2);
            highest = highest.max(self.leaf(video, multipliers, &decided, (holds, profits), (&charge, least))?);
            // The deepest branch that has had only its first side now gets its second.
            while decided.len() > inherited
                && let Some(done) = decided.pop_if(|cache| holds[*cache] == Some(false))
            {
                holds[done] = None;
            }
            match decided[inherited..].last() {
                Some(&cache) => holds[cache] = Some(false),
                None if position + 1 == tree.len() => return Ok(highest),
                None => return Err(Failure::Rejected(format!("video {id} has nodes after its tree is complete"))),
            }
        }
        Err(Failure::Rejected(format!("the tree of video {id} is incomplete")))
    }

    /// No copy's `charge` is below `least`, unless a row may need the video.
    fn leaf(
        &self,
        video: usize,
        multipliers: &Multipliers,
        decided: &[usize],
        (holds, profits): (&[Option<bool>], &mut [u64]),
        (charge, least): (impl Fn(usize) -> i128, i128),
    ) -> Checked<i128> {
        self.check_length(video, multipliers.len())?;
        // A cache is listed once for each demand that it profits from, until a list of all is shorter.
        let (mut profitable, caches) = (Vec::new(), self.scope.caches.len());
        for (demand, multiplier) in self.scope.demands[video].iter().zip(multipliers.iter()) {
            // This is the inner loop. Its products and sums are within the scaled ceiling, so they fit.
            let (requests, links) = (demand.requests * self.scale, self.scope.links(demand));
            let links = &links[..links.partition_point(|link| requests * u64::from(link.1) > multiplier)];
            for &(cache, saving) in links {
                profits[cache as usize] += requests * u64::from(saving) - multiplier;
            }
            profitable.extend(links.iter().take(caches - profitable.len()).map(|link| link.0 as usize));
        }
        // Under rules, a copy that serves nobody may be forced on the video, or have a negative cost.
        let (id, size) = (self.scope.videos[video], self.scope.size(video));
        let may_be_needed = self.scope.instance.may_need_video(id);
        if profitable.len() == caches || may_be_needed {
            profitable = (0..caches).collect();
        }
        // Taking a profit leaves a zero, so no cache counts twice.
        let mut take_profit = |cache: usize| i128::from(std::mem::take(&mut profits[cache]));
        let mut value = sum(multipliers.iter())?;
        for &cache in decided.iter().filter(|&&cache| holds[cache] == Some(true)) {
            value = add(value, take_profit(cache) - charge(cache))?;
        }
        let (range, mut free) = (self.copy_range(video, decided, holds), Vec::new());
        let is_limited = range.least > 0 || range.most < caches as i64;
        for cache in profitable {
            let profit = take_profit(cache);
            if (profit <= least && !may_be_needed) || holds[cache].is_some() || size > self.scope.capacity(cache) {
                continue;
            }
            let reduced_profit = profit - charge(cache);
            if is_limited {
                free.extend((reduced_profit > 0 || range.least > 0).then_some(reduced_profit));
            } else {
                value = add(value, reduced_profit.max(0))?;
            }
        }
        if range.most < range.least.max(0) || range.least > free.len() as i64 {
            return Ok(EMPTY);
        }
        free.sort_unstable_by(|a, b| b.cmp(a));
        let count = (free.partition_point(|&profit| profit > 0) as i64).clamp(range.least, range.most);
        add(value, sum(free[..count as usize].iter().copied())?)
    }

    /// How many of the undecided caches may hold a video. A group that lacks a cache need not hold any.
    fn copy_range(&self, video: usize, decided: &[usize], holds: &[Option<bool>]) -> CopyRange {
        let (instance, id) = (self.scope.instance, self.scope.videos[video]);
        let range = instance.copy_range(id);
        if range == CopyRange::ANY {
            return range;
        }
        let is_placed =
            |&&cache: &&usize| holds[cache] == Some(true) && instance.fixing(id, self.scope.caches[cache]).is_none();
        CopyRange { least: if self.scope.is_whole { range.least } else { 0 }, ..range }
            .after(decided.iter().filter(is_placed).count())
    }
}
