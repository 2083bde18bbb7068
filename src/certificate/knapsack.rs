//! The checker's own 0/1 knapsack, kept apart from the solver's so that one fault cannot hide in both.

/// The highest profit of `(size, profit)` items that fit in `capacity`, or `None` if abandoned.
///
/// The profits sum to less than 2^62 and the sizes to less than 2^44, so no product overflows.
///
/// It starts from the greedy filling by density and opens the items nearest to the first one left
/// out, one on each side in turn. A state is a filling that no lighter one matches in profit.
pub(super) fn best_profit(items: Vec<(u32, u64)>, capacity: u32, abandon: &dyn Fn() -> bool) -> Option<i128> {
    let capacity = i128::from(capacity);
    let widened = items.into_iter().map(|(size, profit)| (i128::from(size), i128::from(profit)));
    let (weightless, mut items): (Vec<_>, Vec<_>) = widened.partition(|&(size, _)| size == 0);
    items.sort_unstable_by(|a, b| (b.1 * a.0).cmp(&(a.1 * b.0)));

    let mut greedy: (i128, i128) = (0, weightless.iter().map(|item| item.1).sum());
    let mut next_in = 0;
    while let Some(item) = items.get(next_in).filter(|item| greedy.0 + item.0 <= capacity) {
        greedy = (greedy.0 + item.0, greedy.1 + item.1);
        next_in += 1;
    }
    // Items before `still_in` are in every state, and items from `next_in` on are in none.
    let mut still_in = next_in;
    let mut best = greedy.1;
    let mut states = vec![greedy];
    let mut turn_to_add = true;
    while !states.is_empty() && (still_in > 0 || next_in < items.len()) {
        if states.len() > 1000 && abandon() {
            return None;
        }
        let change = if next_in < items.len() && (turn_to_add || still_in == 0) {
            next_in += 1;
            items[next_in - 1]
        } else {
            still_in -= 1;
            (-items[still_in].0, -items[still_in].1)
        };
        turn_to_add = !turn_to_add;

        let changed: Vec<_> = states.iter().map(|state| (state.0 + change.0, state.1 + change.1)).collect();
        states.extend(changed);
        states.sort_by_key(|&(size, profit)| (size, -profit));
        states.dedup_by(|heavier, lighter| heavier.1 <= lighter.1);
        best = states.iter().filter(|state| state.0 <= capacity).fold(best, |best, state| best.max(state.1));

        // Free space earns at most the next item's density, and overflow costs at least the last one's.
        states.retain(|&(size, profit)| {
            let margin = if size <= capacity { items.get(next_in) } else { items[..still_in].last() };
            margin.is_some_and(|item| (profit - best - 1) * item.0 + (capacity - size) * item.1 >= 0)
        });
    }
    Some(best)
}

#[cfg(test)]
mod tests {
    use super::best_profit;
    use crate::testing::{knapsack_by_table, random_knapsack};

    #[test]
    fn equals_the_textbook_table() {
        for seed in 0..3000 {
            let (items, capacity) = random_knapsack(seed);
            let expected = knapsack_by_table(&items, capacity);
            assert_eq!(best_profit(items, capacity, &|| false), Some(expected.into()), "seed {seed}");
        }
    }
}
