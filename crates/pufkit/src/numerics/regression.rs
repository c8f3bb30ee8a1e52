//! Least squares on secret data.

use zeroize::Zeroizing;

use crate::numerics::dot;

/// Values that come from a trace, and are wiped when dropped.
pub(crate) type Series = Zeroizing<Vec<f64>>;

/// A series of `len` zeros.
pub(crate) fn zeros(len: usize) -> Series {
    Zeroizing::new(vec![0.0; len])
}

/// A series whose element `index` is `value(index)`.
pub(crate) fn series(len: usize, value: impl FnMut(usize) -> f64) -> Series {
    Zeroizing::new((0..len).map(value).collect())
}

/// Adds `factor` times `from` to `to`.
pub(crate) fn add_scaled(to: &mut [f64], factor: f64, from: &[f64]) {
    for (to, from) in to.iter_mut().zip(from) {
        *to += factor * from;
    }
}

/// The cosine between two series, which is their correlation if both have zero mean.
pub(crate) fn correlation(a: &[f64], b: &[f64]) -> f64 {
    dot(a, b) / (dot(a, a) * dot(b, b)).sqrt().max(f64::MIN_POSITIVE)
}

/// `values`, later by `lag` places, with zeros in front.
pub(crate) fn delayed(values: &[f64], lag: usize) -> Series {
    series(values.len(), |index| {
        index.checked_sub(lag).map_or(0.0, |from| values[from])
    })
}

/// At each place, the mean of the earlier values that lie a multiple of `stride` before it,
/// forgetting with the time constant `memory`.
pub(crate) fn running_mean(values: &[f64], stride: usize, memory: f64) -> Series {
    let mut means = zeros(values.len());
    for index in stride..values.len() {
        let before = means[index - stride];
        means[index] = before + (values[index - stride] - before) / memory;
    }
    means
}

/// Makes `columns` orthonormal by the modified Gram–Schmidt process, and drops those that the
/// earlier ones already span.
pub(crate) fn orthonormal(columns: impl IntoIterator<Item = Series>) -> Vec<Series> {
    let mut basis: Vec<Series> = Vec::new();
    for mut column in columns {
        let before = dot(&column, &column);
        for unit in &basis {
            let share = dot(&column, unit);
            add_scaled(&mut column, -share, unit);
        }
        let left = dot(&column, &column);
        if left > 1e-12 * before {
            let norm = left.sqrt();
            column.iter_mut().for_each(|value| *value /= norm);
            basis.push(column);
        }
    }
    basis
}

/// The coefficients of `columns` that come nearest to `target` in the weighted sum of squares.
pub(crate) fn least_squares(columns: &[Series], target: &[f64], weights: &[f64]) -> Series {
    let size = columns.len();
    // The Cholesky factor of the normal equations, row by row, with the forward substitution.
    let (mut factor, mut solution) = (zeros(size * size), zeros(size));
    for (row, column) in columns.iter().enumerate() {
        let weighted = series(target.len(), |index| weights[index] * column[index]);
        for (earlier, other) in columns[..=row].iter().enumerate() {
            let entry = dot(&weighted, other);
            let known = dot(&factor[row * size..][..earlier], &factor[earlier * size..]);
            factor[row * size + earlier] = if earlier < row {
                (entry - known) / factor[earlier * size + earlier]
            } else {
                // The ridge keeps a column that others span, or an empty one, harmless.
                ((entry - known).max(0.0) + 1e-9 * entry + 1e-100).sqrt()
            };
        }
        let known = dot(&factor[row * size..][..row], &solution);
        solution[row] = (dot(&weighted, target) - known) / factor[row * size + row];
    }
    for row in (0..size).rev() {
        let known: f64 = (row + 1..size)
            .map(|later| factor[later * size + row] * solution[later])
            .sum();
        solution[row] = (solution[row] - known) / factor[row * size + row];
    }
    solution
}

/// The best linear predictors of order 1, 2, … for a series with this `correlation` at lags from 0,
/// each with the share of the variance that it leaves, by Levinson's recursion.
pub(crate) fn predictors_by_order(correlation: &[f64]) -> impl Iterator<Item = (Vec<f64>, f64)> {
    let (mut taps, mut left) = (Vec::<f64>::new(), 1.0);
    (1..correlation.len()).map(move |order| {
        let earlier = correlation[..order].iter().rev();
        let predicted: f64 = taps.iter().zip(earlier).map(|(t, c)| t * c).sum();
        let reflection = ((correlation[order] - predicted) / left).clamp(-0.999, 0.999);
        let pairs = taps.iter().zip(taps.iter().rev());
        taps = Vec::from_iter(pairs.map(|(tap, mirror)| tap - reflection * mirror));
        taps.push(reflection);
        left *= 1.0 - reflection * reflection;
        (taps.clone(), left)
    })
}

/// The sum of `columns`, each of `len` values, times their `coefficients`.
pub(crate) fn combination(columns: &[Series], coefficients: &[f64], len: usize) -> Series {
    let mut sum = zeros(len);
    for (column, &coefficient) in columns.iter().zip(coefficients) {
        add_scaled(&mut sum, coefficient, column);
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    fn powers() -> Vec<Series> {
        [0, 1, 2, 1]
            .map(|power| series(9, |x| (x as f64).powi(power)))
            .into()
    }

    #[test]
    fn a_parabola_is_recovered_despite_a_repeated_column_and_a_weightless_outlier() {
        let mut target = series(9, |x| 3.0 - 2.0 * x as f64 + 0.5 * (x * x) as f64);
        let mut weights = [1.0; 9];
        (target[4], weights[4]) = (1e3, 0.0);
        let found = least_squares(&powers(), &target, &weights);
        for (found, wanted) in [
            (found[0], 3.0),
            (found[1] + found[3], -2.0),
            (found[2], 0.5),
        ] {
            assert!((found - wanted).abs() < 1e-5, "{found} for {wanted}");
        }
    }

    #[test]
    fn the_basis_is_orthonormal_and_has_the_rank_of_the_columns() {
        let basis = orthonormal(powers());
        assert_eq!(basis.len(), 3);
        for (i, j) in (0..9).map(|pair| (pair / 3, pair % 3)) {
            assert!((dot(&basis[i], &basis[j]) - f64::from(i == j)).abs() < 1e-12);
        }
    }
}
