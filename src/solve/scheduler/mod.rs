//! Shares out the time. docs/methods.md describes it.
//!
//! Gains are in milliseconds saved, and times in seconds of the run's clock.

use crate::run::{Run, TICKS_PER_SECOND};

/// Each round is this many times as long as the one before, and the last ends at the deadline.
const GROWTH: f64 = 3.0;
/// No round is planned to be shorter, in seconds.
const SHORTEST_ROUND: f64 = 0.002;
/// The parts that pay at their end keep at least the first share of a round, and up to the second if
/// none of them can do with less.
const LEAST_FOR_SCHEDULES: f64 = 0.1;
const MOST_FOR_SCHEDULES: f64 = 0.5;
/// A result is handed over at the end of a round if that takes less than this share of it.
const CHECK_SHARE: f64 = 0.2;
/// A part is not begun if its shortest slice would take more than this share of a round.
const LONGEST_TRIAL: f64 = 0.25;
/// The shares of its headroom that a part is expected to gain: before it has run, and at the least.
const UNTRIED: f64 = 0.25;
const IDLE: f64 = 0.02;
/// Schedules that start later still gain most of what they promise, so only this share of it is at stake.
const SCHEDULES_DISCOUNT: f64 = 0.6;
/// Only the best result of the schedules counts, so their time goes by this power of their promise.
const FAVOUR: f64 = 1.5;
/// A steady part's slice is this share of the time that it has had, held between these shares of the round.
const SLICE_OF_SPENT: f64 = 0.25;
const SLICE_OF_ROUND: (f64, f64) = (0.02, 0.1);
/// A schedule is kept this many times the shortest slice that it names, which is only its guess.
const SHORTEST_MARGIN: f64 = 1.1;
/// A schedule that gains little is still expected to gain this share of what it did before.
const SCHEDULE_MEMORY: f64 = 0.3;
/// What a slice counts as at the least, in ticks, so that one that finds nothing to do still brings a work limit closer.
const EMPTY_SLICE: u64 = 1000;

/// One way to narrow the gap. It knows nothing of the other parts or of the limit, and shares with
/// them only the run and what is `Known`.
pub(super) trait Part<Known> {
    fn name(&self) -> &'static str;

    fn pace(&self) -> Pace;

    /// What more work could do as things stand, or `None` if nothing.
    fn outlook(&self, run: &Run<'_>, known: &Known) -> Option<Outlook>;

    /// Goes on from where it stopped, `until` then at the latest.
    fn work(&mut self, run: &Run<'_>, known: &mut Known, until: f64) -> Report;

    /// How long [`Self::submit`] would take.
    fn check_time(&self, _run: &Run<'_>, _known: &Known) -> f64 {
        0.0
    }

    /// Hands the run what the work has reached, if that costs too much to do after each slice.
    fn submit(&mut self, _run: &Run<'_>, _known: &mut Known) {}
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Pace {
    /// Gains as it goes, so many short slices are as good as a long one.
    Steady,
    /// Pays only at the end of a slice, as an annealing does, so it gets one slice in a round.
    Schedule,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Outlook {
    /// The most that it could gain.
    pub headroom: f64,
    /// A shorter slice would be wasted, or overrun.
    pub shortest: f64,
    /// How many times the usual benefit of the doubt it needs, because it gains all at once or not at all.
    pub optimism: f64,
    /// Its task has changed, so its past says nothing about its next slice.
    pub is_fresh: bool,
}

impl Outlook {
    pub fn new(headroom: f64, shortest: f64) -> Self {
        Self { headroom, shortest, optimism: 1.0, is_fresh: false }
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Report {
    Gained(f64),
    /// What a search's own result saves. Rival searches are all measured against the best placement
    /// from before their turn, so that it does not matter which goes first.
    Reached(u64),
}

/// A part with its record.
struct Record<'a, Known> {
    part: Box<dyn Part<Known> + 'a>,
    spent: f64,
    /// What it has lately gained: per second if it is steady, and else per slice.
    lately: Option<f64>,
    /// How many slices in a row gained less than an idle part is expected to.
    idle: u32,
    /// Time that a schedule was due, but that was too short to use.
    credit: f64,
    last_slice: f64,
}

impl<Known> Record<'_, Known> {
    /// What is expected of a part whatever its record, which is ever less while it stays idle.
    fn prior_gain(&self, outlook: &Outlook) -> f64 {
        let share = if self.lately.is_none() || outlook.is_fresh {
            UNTRIED
        } else {
            outlook.optimism * IDLE / f64::from(1 + self.idle).sqrt()
        };
        share * outlook.headroom
    }

    /// The gain per second to expect of a steady part, in a slice of `slice` seconds.
    fn rate(&self, outlook: &Outlook, slice: f64) -> f64 {
        let horizon = if outlook.is_fresh { slice } else { self.spent + slice };
        self.lately.unwrap_or(0.0).min(outlook.headroom / slice).max(self.prior_gain(outlook) / horizon)
    }

    /// The gain to expect of a schedule, in a slice of up to `slice` seconds. It gains about as much again
    /// each time that its length is multiplied by e.
    fn promise(&self, outlook: &Outlook, slice: f64) -> f64 {
        let growth = if self.last_slice > 0.0 { (slice / self.last_slice).ln().max(1.0) } else { 1.0 };
        (growth * self.lately.unwrap_or(0.0).max(self.prior_gain(outlook))).min(UNTRIED * outlook.headroom)
    }
}

pub(super) struct Scheduler<'a, Known> {
    run: &'a Run<'a>,
    pub known: Known,
    records: Vec<Record<'a, Known>>,
}

/// When a call of [`Scheduler::run`] ends.
#[derive(Clone, Copy)]
pub(super) struct Goal<'a> {
    pub until: f64,
    /// A part with no more headroom than this is done.
    pub tolerance: f64,
    pub reached: &'a dyn Fn() -> bool,
}

impl<'a, Known> Scheduler<'a, Known> {
    /// Within a round, the schedules run in the order given.
    pub fn new(run: &'a Run<'a>, known: Known, parts: Vec<Box<dyn Part<Known> + 'a>>) -> Self {
        let record = |part| Record { part, spent: 0.0, lately: None, idle: 0, credit: 0.0, last_slice: 0.0 };
        Self { run, known, records: parts.into_iter().map(record).collect() }
    }

    /// Runs rounds until the goal is reached or time is up. Returns true if no part had anything left to do.
    pub fn run(&mut self, goal: Goal<'_>) -> bool {
        let clock = &self.run.clock;
        let (began, until) = (clock.now(), goal.until.min(clock.end()));
        let lengths = std::iter::successors(Some(until - began), |length| {
            Some(length / GROWTH).filter(|&shorter| shorter > SHORTEST_ROUND.max(began / GROWTH))
        });
        let ends: Vec<f64> = lengths.map(|length| began + length).collect();
        for &end in ends[1..].iter().rev() {
            self.round(&goal, end, false);
        }
        // Parts that end early leave time for more.
        while self.round(&goal, until, true) {}
        self.records.iter_mut().for_each(|record| record.part.submit(self.run, &mut self.known));
        !clock.past(until - self.reserve()) && !(goal.reached)()
    }

    /// Returns whether any part worked.
    fn round(&mut self, goal: &Goal<'_>, end: f64, is_last: bool) -> bool {
        let run = self.run;
        let span = end - run.clock.now();
        let mut worked = false;
        while let Some((index, until)) = self.next_slice(goal, end, span, is_last) {
            self.give(index, goal, until, 0);
            worked = true;
        }
        for record in &mut self.records {
            if is_last || record.part.check_time(self.run, &self.known) < CHECK_SHARE * span {
                record.part.submit(run, &mut self.known);
            }
        }
        self.run_schedules(goal, end, span) || worked
    }

    /// The time to check the last proofs and to write one.
    fn reserve(&self) -> f64 {
        2.0 * self.records.iter().map(|record| record.part.check_time(self.run, &self.known)).fold(0.0, f64::max)
    }

    fn outlooks(&self, goal: &Goal<'_>, pace: Pace, span: f64) -> Vec<(usize, Outlook)> {
        let outlook = |(index, record): (usize, &Record<'_, Known>)| {
            let outlook = (record.part.pace() == pace).then(|| record.part.outlook(self.run, &self.known))??;
            Some((index, outlook)).filter(|_| outlook.headroom > goal.tolerance && outlook.shortest <= span)
        };
        self.records.iter().enumerate().filter_map(outlook).collect()
    }

    /// The steady part that gains fastest, and the end of its slice. None once the schedules would
    /// make more of the rest of the round.
    fn next_slice(&self, goal: &Goal<'_>, end: f64, span: f64, is_last: bool) -> Option<(usize, f64)> {
        let now = self.run.clock.now();
        let schedules = self.outlooks(goal, Pace::Schedule, end - now);
        let promise: f64 =
            schedules.iter().map(|(index, outlook)| self.records[*index].promise(outlook, end - now)).sum();
        let needs = schedules
            .iter()
            .map(|(_, outlook)| SHORTEST_MARGIN * outlook.shortest)
            .filter(|&need| need < MOST_FOR_SCHEDULES * span);
        let kept = needs.reduce(f64::min).map_or(0.0, |need| need.max(LEAST_FOR_SCHEDULES * span));
        let checks = self.records.iter().map(|record| record.part.check_time(self.run, &self.known));
        let checks: f64 = checks.filter(|&time| is_last || time < CHECK_SHARE * span).sum();
        // The last proof is written while the schedules run.
        let close = end - checks - if is_last { kept.max(0.5 * self.reserve()) } else { kept };
        if self.run.clock.past(close) || (goal.reached)() {
            return None;
        }
        let bid = |(index, outlook): (usize, Outlook)| {
            let record = &self.records[index];
            let slice = (SLICE_OF_SPENT * record.spent)
                .clamp(SLICE_OF_ROUND.0 * span, SLICE_OF_ROUND.1 * span)
                .max(outlook.shortest);
            let affordable = record.lately.is_some() || outlook.is_fresh || slice <= LONGEST_TRIAL * span;
            affordable.then(|| (record.rate(&outlook, slice), index, (now + slice).min(close)))
        };
        let bids = self.outlooks(goal, Pace::Steady, close - now).into_iter().filter_map(bid);
        let (rate, index, until) = bids.max_by(|a, b| a.0.total_cmp(&b.0))?;
        (rate > SCHEDULES_DISCOUNT * promise / (end - now)).then_some((index, until))
    }

    /// Splits the rest of the round among the schedules. Each try of one is longer than its last.
    fn run_schedules(&mut self, goal: &Goal<'_>, end: f64, span: f64) -> bool {
        let (clock, baseline) = (&self.run.clock, self.run.best().saved);
        let left = end - clock.now();
        let mut claims: Vec<_> = self
            .outlooks(goal, Pace::Schedule, left)
            .into_iter()
            .map(|(index, outlook)| (index, outlook.shortest, self.records[index].promise(&outlook, left).powf(FAVOUR)))
            .collect();
        let (total, highest) = claims.iter().fold((0.0, 0.0), |(sum, most), claim| (sum + claim.2, claim.2.max(most)));
        claims.retain_mut(|(index, shortest, claim)| {
            let record = &mut self.records[*index];
            let leads = *claim == highest && (record.lately.is_some() || *shortest <= 2.0 * LONGEST_TRIAL * span);
            record.credit += left * *claim / total;
            *claim = record.credit;
            leads || record.credit >= shortest.max(record.last_slice)
        });
        let mut unserved: f64 = claims.iter().map(|claim| claim.2).sum();
        let mut worked = false;
        for (index, shortest, claim) in claims {
            let slice = ((end - clock.now()) * claim / unserved).max(shortest);
            unserved -= claim;
            if clock.past(end - shortest) || (goal.reached)() {
                continue;
            }
            (self.records[index].credit, self.records[index].last_slice) = (0.0, slice);
            self.give(index, goal, clock.now() + slice, baseline);
            worked = true;
        }
        worked
    }

    /// Lets a part work, and books the result. `baseline` is what searches are measured against.
    fn give(&mut self, index: usize, goal: &Goal<'_>, until: f64, baseline: u64) {
        let (run, record) = (self.run, &mut self.records[index]);
        let Some(outlook) = record.part.outlook(run, &self.known).filter(|o| o.headroom > goal.tolerance) else {
            return run.clock.tick(EMPTY_SLICE);
        };
        let began = run.clock.now();
        let gain = match record.part.work(run, &mut self.known, until) {
            Report::Gained(gain) => gain.max(0.0),
            Report::Reached(saved) => saved.saturating_sub(baseline) as f64,
        };
        run.clock.tick(EMPTY_SLICE);
        let seconds = run.clock.now() - began;
        record.spent += seconds;
        let (lately, enough) = match record.part.pace() {
            Pace::Steady => {
                let rate = gain / seconds.max(1.0 / TICKS_PER_SECOND);
                // A rate falls at least as the time spent grows.
                let earlier =
                    record.lately.filter(|_| !outlook.is_fresh).map(|earlier| earlier * (1.0 - seconds / record.spent));
                (earlier.map_or(rate, |earlier| 0.5 * (earlier + rate)), seconds / record.spent)
            }
            Pace::Schedule => {
                (gain.max(SCHEDULE_MEMORY * record.lately.unwrap_or(0.0).min(UNTRIED * outlook.headroom)), 1.0)
            }
        };
        record.idle = if gain > IDLE * outlook.headroom * enough { 0 } else { record.idle + 1 };
        record.lately = Some(lately);
        let [gain, headroom] = [gain, outlook.headroom].map(|saved| saved / run.instance.point());
        log::debug!("at {began:.3} s, {} gained {gain:.1} of {headroom:.1} in {seconds:.3} s", record.part.name());
    }
}

#[cfg(test)]
mod tests;
