//! A video's or a cache's weights on its known choices of copies.

use crate::bound::prices::differences;
use smallvec::SmallVec;

/// Beyond those in use, a block keeps this many choices.
const SPARE: usize = 12;

/// A copy whose charge moves.
#[derive(Debug, Clone, Copy)]
pub(super) struct Copy {
    /// The charge before it is held to zero or more.
    pub margin: f32,
    pub penalty: f32,
    /// The weight that its video puts on it, less the weight that its cache does.
    pub excess: f32,
}

impl Copy {
    #[inline]
    pub fn charge(&self) -> f32 {
        crate::kernel::savings::larger(self.margin, 0.0)
    }
}

#[derive(Debug, Clone)]
pub(super) struct Choice {
    /// What a video's set saves. A cache's filling saves nothing.
    pub saving: f64,
    /// In ascending order.
    pub copies: SmallVec<[u32; 4]>,
    pub weight: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Block {
    /// A video pays the charges, which is 1. A cache earns them, which is -1.
    pays: f64,
    pub choices: Vec<Choice>,
}

impl Block {
    pub fn new(pays: f64, first: Choice) -> Self {
        Self { pays, choices: vec![Choice { weight: 1.0, ..first }] }
    }

    #[inline]
    fn net(&self, choice: &Choice, copies: &[Copy]) -> f64 {
        choice.saving
            - self.pays * choice.copies.iter().map(|&copy| f64::from(copies[copy as usize].charge())).sum::<f64>()
    }

    /// The choice that nets most, and that net.
    pub fn best(&self, copies: &[Copy]) -> (&Choice, f64) {
        let nets = self.choices.iter().map(|choice| (choice, self.net(choice, copies)));
        nets.fold((&self.choices[0], f64::MIN), |best, next| if next.1 > best.1 { next } else { best })
    }

    /// Takes in a choice that nets more than any known, and returns how much more.
    pub fn learn(&mut self, choice: Choice, copies: &[Copy]) -> f64 {
        let gain = self.net(&choice, copies) - self.best(copies).1;
        if gain > 0.0 {
            let spare = (0..self.choices.len()).filter(|&index| self.choices[index].weight == 0.0);
            let nets = spare.clone().map(|index| (index, self.net(&self.choices[index], copies)));
            match nets.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|_| spare.count() >= SPARE) {
                Some((worst, _)) => self.choices[worst] = choice,
                None => self.choices.push(choice),
            }
        }
        gain.max(0.0)
    }

    /// A pairwise Frank-Wolfe step, as the prices take. Returns the work.
    pub fn step(&mut self, copies: &mut [Copy]) -> u64 {
        if self.choices.len() == 1 {
            return 3;
        }
        let (mut best, mut worst, mut work) = ((0, f64::MIN), (0, f64::MAX), 30);
        for (index, choice) in self.choices.iter().enumerate() {
            let net = self.net(choice, copies);
            best = if net > best.1 { (index, net) } else { best };
            worst = if net < worst.1 && choice.weight > 0.0 { (index, net) } else { worst };
            work += 4 + choice.copies.len() as u64;
        }
        if best.1 > worst.1 {
            let (to, from, mut curvature) = (&self.choices[best.0], &self.choices[worst.0], 0.0);
            differences(&to.copies, &from.copies, |copy, _| curvature += f64::from(copies[copy as usize].penalty));
            let moved = from.weight.min((best.1 - worst.1) / curvature);
            differences(&to.copies, &from.copies, |copy, sign| {
                let (copy, change) = (&mut copies[copy as usize], (self.pays * sign * moved) as f32);
                (copy.excess, copy.margin) = (copy.excess + change, copy.margin + copy.penalty * change);
            });
            self.choices[worst.0].weight -= moved;
            self.choices[best.0].weight += moved;
        }
        work
    }
}
