//! Whether a bound that is still above the best one falls fast enough to matter.

/// A bound is expected to fall at most this many times as far as it did while its time last doubled.
const DOUBLINGS_AHEAD: f64 = 5.0;
/// Fewer slices than this show no trend.
const FEWEST_SLICES: usize = 3;

/// The seconds spent and the value reached, after each slice.
#[derive(Debug, Default)]
pub(super) struct Trend(Vec<(f64, f64)>);

impl Trend {
    /// Notes a slice, and returns its gain: the fall in the value, as far as that brings it below `rival`
    /// or is likely to. A first value falls from the rival's.
    pub fn note(&mut self, seconds: f64, value: f64, rival: f64) -> f64 {
        let (spent, before) = self.0.last().copied().unwrap_or((0.0, value.max(rival)));
        self.0.push((spent + seconds, value));
        let (lag, reach) = ((value - rival).max(0.0), self.reach());
        (before - value) * if lag == 0.0 { 1.0 } else { (1.0 - lag / reach).max(0.0) }
    }

    /// The lowest value that more work is likely to reach.
    pub fn floor(&self) -> f64 {
        self.0.last().map_or(f64::MIN, |last| last.1 - self.reach())
    }

    pub fn is_known(&self) -> bool {
        self.0.len() >= FEWEST_SLICES
    }

    fn reach(&self) -> f64 {
        let Some(&(spent, value)) = self.0.last().filter(|_| self.is_known()) else { return f64::MAX };
        let halfway = self.0.iter().rfind(|earlier| earlier.0 <= 0.5 * spent).unwrap_or(&self.0[0]);
        DOUBLINGS_AHEAD * (halfway.1 - value)
    }
}

#[cfg(test)]
mod tests {
    use super::Trend;

    #[test]
    fn a_first_slice_gains_what_it_takes_off_the_best_bound() {
        assert_eq!(Trend::default().note(1.0, 90.0, 100.0), 10.0);
        assert_eq!(Trend::default().note(1.0, 110.0, 100.0), 0.0);
    }
}
