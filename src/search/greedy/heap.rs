//! A priority queue for millions of entries. Only the highest are kept in order, so that those stay in the processor's cache.

use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

/// When `near` runs out, it gets the highest 1 / `PART` of `far`, and at least `FEWEST` entries.
const PART: usize = 32;
const FEWEST: usize = 1024;

#[derive(Debug, Default)]
pub(super) struct Heap<T: Ord> {
    /// No entry in `near` is below the floor, and none in `far` is above it.
    near: BinaryHeap<T>,
    floor: Option<T>,
    far: Vec<T>,
}

impl<T: Ord + Copy> Heap<T> {
    pub fn len(&self) -> usize {
        self.near.len() + self.far.len()
    }

    pub fn push(&mut self, entry: T) {
        if self.floor.is_some_and(|floor| entry >= floor) { self.near.push(entry) } else { self.far.push(entry) }
    }

    /// Takes the highest entry, if it `is_wanted`.
    pub fn pop_if(&mut self, is_wanted: impl FnOnce(&T) -> bool) -> Option<T> {
        if self.near.is_empty() && !self.far.is_empty() {
            let first = self.far.len().saturating_sub(FEWEST.max(self.far.len() / PART));
            self.floor = Some(*self.far.select_nth_unstable(first).1);
            self.near.extend(self.far.drain(first..));
        }
        self.near.peek_mut().filter(|top| is_wanted(top)).map(PeekMut::pop)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_gives_the_entries_of_a_binary_heap() {
        let (mut heap, mut plain, rng) = (Heap::default(), BinaryHeap::new(), &mut fastrand::Rng::with_seed(0));
        for step in 0..200_000 {
            if step < 50_000 || rng.u32(..4) == 0 {
                let entry = rng.u32(..20_000);
                heap.push(entry);
                plain.push(entry);
            } else {
                assert_eq!(heap.pop_if(|_| false), None);
                assert_eq!((heap.pop_if(|_| true), heap.len()), (plain.pop(), plain.len()));
            }
        }
    }
}
