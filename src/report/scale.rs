//! How far an axis reaches.

/// The largest of these distances that is no outlier. Those beyond it are shown as off the scale.
///
/// An outlier is past Tukey's outer fence, and also several times the median, as the fence is too near among few values.
pub(super) fn reach(distances: impl Iterator<Item = u64>) -> u64 {
    let mut distances: Vec<_> = distances.filter(|&distance| distance > 0).collect();
    distances.sort_unstable();
    let Some(last) = distances.len().checked_sub(1) else { return 0 };
    let [low, median, high] = [1, 2, 3].map(|quarter| distances[last * quarter / 4]);
    let fence = (high + 3 * (high - low)).max(4 * median);
    distances[distances.partition_point(|&distance| distance <= fence) - 1]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_would_flatten_the_rest_is_left_off() {
        let cases: [(&[u64], u64); 5] =
            [(&[], 0), (&[0, 900], 900), (&[10, 30], 30), (&[10, 900], 10), (&[0, 5, 20, 40, 70, 500_000], 70)];
        cases.iter().for_each(|(distances, expected)| assert_eq!(reach(distances.iter().copied()), *expected));
    }
}
