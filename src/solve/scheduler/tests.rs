//! The scheduler on parts that only count their time.

use super::*;
use crate::testing::{bare_run, tiny_instance};

/// For each part, when each of its slices began and ended.
type Slices = Vec<Vec<(f64, f64)>>;

/// Gains `worth` each time that its time is multiplied by e, until it has had `needs` seconds.
struct Model {
    index: usize,
    pace: Pace,
    worth: f64,
    needs: f64,
}

const HEADROOM: f64 = 1000.0;

fn spent(slices: &[(f64, f64)]) -> f64 {
    slices.iter().map(|(began, ended)| ended - began).sum()
}

impl Part<Slices> for Model {
    fn name(&self) -> &'static str {
        "model"
    }

    fn pace(&self) -> Pace {
        self.pace
    }

    fn outlook(&self, _: &Run<'_>, known: &Slices) -> Option<Outlook> {
        (spent(&known[self.index]) < self.needs).then(|| Outlook::new(HEADROOM, 1e-4))
    }

    fn work(&mut self, run: &Run<'_>, known: &mut Slices, until: f64) -> Report {
        let (began, before) = (run.clock.now(), spent(&known[self.index]));
        run.clock.tick((1e9 * (until - began)) as u64);
        known[self.index].push((began, until));
        Report::Gained(self.worth * ((spent(&known[self.index]) + 1e-3) / (before + 1e-3)).ln())
    }
}

/// Runs parts, each a pace, a worth and a need, for a minute of work.
fn schedule(parts: &[(Pace, f64, f64)]) -> (Slices, bool) {
    let instance = tiny_instance(0).instance;
    let run = bare_run(&instance, 0);
    let model = |(index, &(pace, worth, needs))| Box::new(Model { index, pace, worth, needs }) as Box<dyn Part<_>>;
    let mut scheduler =
        Scheduler::new(&run, vec![Vec::new(); parts.len()], parts.iter().enumerate().map(model).collect());
    let finished = scheduler.run(Goal { until: f64::INFINITY, tolerance: 1.0, reached: &|| false });
    (scheduler.known, finished)
}

#[test]
fn time_goes_by_gain_and_an_idle_part_is_tried_ever_more_rarely() {
    let (slices, finished) =
        schedule(&[(Pace::Steady, 90.0, 1e9), (Pace::Steady, 30.0, 1e9), (Pace::Steady, 0.0, 1e9)]);
    let [most, some, idle] = [0, 1, 2].map(|part| spent(&slices[part]));
    assert!(!finished && most + some + idle > 59.9);
    assert!((2.0..4.5).contains(&(most / some)) && idle < 0.5 * some, "{most} {some} {idle}");
    let tries = |times: std::ops::Range<f64>| slices[2].iter().filter(|slice| times.contains(&slice.0)).count();
    assert!((1..tries(0.0..1.0) / 2).contains(&tries(20.0..60.0)), "{:?}", slices[2]);
}

#[test]
fn a_schedule_ends_whenever_the_time_has_tripled_and_last_at_the_deadline() {
    let (slices, _) = schedule(&[(Pace::Steady, 200.0, 1e9), (Pace::Schedule, 20.0, 1e9)]);
    let ends: Vec<f64> = slices[1].iter().map(|slice| slice.1).collect();
    assert!(ends[0] < 0.01 && ends[ends.len() - 1] > 59.99, "{ends:?}");
    assert!(ends.windows(2).all(|pair| pair[1] < 3.1 * pair[0]), "{ends:?}");
}

#[test]
fn of_two_schedules_the_better_gets_most_of_the_time() {
    let (slices, _) = schedule(&[(Pace::Schedule, 0.0, 1e9), (Pace::Schedule, 100.0, 1e9)]);
    assert!(spent(&slices[1]) > 55.0 && !slices[0].is_empty());
}

#[test]
fn a_run_ends_when_no_part_has_anything_left() {
    let (slices, finished) = schedule(&[(Pace::Steady, 50.0, 0.5), (Pace::Schedule, 50.0, 0.1)]);
    assert!(finished && slices.iter().all(|slices| slices[slices.len() - 1].1 < 3.0));
}
