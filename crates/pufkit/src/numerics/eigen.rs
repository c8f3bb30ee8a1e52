//! Eigenvalues of symmetric matrices.

use super::{Table, dot};

/// The eigenvalues of a symmetric matrix, by Jacobi's rotations.
pub(crate) fn eigenvalues(mut matrix: Vec<Vec<f64>>) -> Vec<f64> {
    // Convergence is quadratic, and takes under ten sweeps at these sizes.
    const SWEEPS: usize = 16;
    let size = matrix.len();
    let pairs = (0..size).flat_map(|q| (0..q).map(move |p| (p, q)));
    for (p, q) in std::iter::repeat_n(pairs, SWEEPS).flatten() {
        if matrix[p][q].abs() < 1e-14 {
            continue;
        }
        let (sin, cos) =
            (0.5 * (2.0 * matrix[p][q] / (matrix[q][q] - matrix[p][p])).atan()).sin_cos();
        let rotate = |a: f64, b: f64| (cos * a - sin * b, sin * a + cos * b);
        for row in &mut matrix {
            (row[p], row[q]) = rotate(row[p], row[q]);
        }
        let (upper, lower) = matrix.split_at_mut(q);
        for (a, b) in upper[p].iter_mut().zip(&mut lower[0]) {
            (*a, *b) = rotate(*a, *b);
        }
    }
    (0..size).map(|index| matrix[index][index]).collect()
}

/// The largest eigenvalue of a Gram matrix and its vector, by power iteration.
pub(crate) fn leading(gram: &Table) -> Option<(f64, Vec<f64>)> {
    let longest = (0..gram.height()).max_by(|&a, &b| gram.row(a)[a].total_cmp(&gram.row(b)[b]))?;
    let (mut value, mut direction) = (0.0, gram.row(longest).to_vec());
    for _ in 0..100 {
        direction = gram.rows().map(|row| dot(row, &direction)).collect();
        value = dot(&direction, &direction).sqrt().max(f64::MIN_POSITIVE);
        direction.iter_mut().for_each(|entry| *entry /= value);
    }
    Some((value, direction))
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn eigenvalues_of_a_tridiagonal_matrix() {
        let entry = |i: usize, j: usize| [2.0, -1.0].get(i.abs_diff(j)).copied().unwrap_or(0.0);
        let mut found = eigenvalues(
            (0..9)
                .map(|i| (0..9).map(|j| entry(i, j)).collect())
                .collect(),
        );
        found.sort_by(f64::total_cmp);
        for (k, found) in (1..).zip(found) {
            assert!((found - (2.0 - 2.0 * (PI * f64::from(k) / 10.0).cos())).abs() < 1e-12);
        }
    }
}
