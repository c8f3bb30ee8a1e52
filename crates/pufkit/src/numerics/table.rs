//! A matrix of node values.

use std::slice::{ChunksExact, ChunksExactMut};

use zeroize::Zeroize;

use crate::numerics::dot;

/// Rows of equal length. The values are what keys are made of, so they are wiped on drop.
#[derive(Clone)]
pub(crate) struct Table {
    values: Vec<f64>,
    width: usize,
}

impl Table {
    /// A table of `rows` rows of zeros. `width` must not be zero.
    pub(crate) fn zeros(rows: usize, width: usize) -> Self {
        Self {
            values: vec![0.0; rows * width],
            width,
        }
    }

    /// The table with `value(row, column)` in each place, called row by row.
    pub(crate) fn from_fn(
        rows: usize,
        width: usize,
        mut value: impl FnMut(usize, usize) -> f64,
    ) -> Self {
        let mut table = Self::zeros(rows, width);
        for (index, row) in table.rows_mut().enumerate() {
            for (column, place) in row.iter_mut().enumerate() {
                *place = value(index, column);
            }
        }
        table
    }

    pub(crate) fn height(&self) -> usize {
        self.values.len() / self.width
    }

    pub(crate) fn width(&self) -> usize {
        self.width
    }

    pub(crate) fn values(&self) -> &[f64] {
        &self.values
    }

    pub(crate) fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    pub(crate) fn row(&self, index: usize) -> &[f64] {
        &self.values[index * self.width..][..self.width]
    }

    pub(crate) fn row_mut(&mut self, index: usize) -> &mut [f64] {
        &mut self.values[index * self.width..][..self.width]
    }

    pub(crate) fn rows(&self) -> ChunksExact<'_, f64> {
        self.values.chunks_exact(self.width)
    }

    pub(crate) fn rows_mut(&mut self) -> ChunksExactMut<'_, f64> {
        self.values.chunks_exact_mut(self.width)
    }

    pub(crate) fn transposed(&self) -> Self {
        Self::from_fn(self.width, self.height(), |row, column| {
            self.values[column * self.width + row]
        })
    }

    pub(crate) fn map(&self, mut change: impl FnMut(f64) -> f64) -> Self {
        Self {
            values: self.values.iter().map(|&value| change(value)).collect(),
            width: self.width,
        }
    }

    /// The rows at `indices`, in that order.
    pub(crate) fn select(&self, indices: &[usize]) -> Self {
        Self::from_fn(indices.len(), self.width, |row, column| {
            self.row(indices[row])[column]
        })
    }

    /// Subtracts `factor` times row `from` from row `target`, which must come later.
    pub(crate) fn subtract_row(&mut self, target: usize, factor: f64, from: usize) {
        let (earlier, later) = self.values.split_at_mut(target * self.width);
        let from = &earlier[from * self.width..][..self.width];
        for (value, other) in later.iter_mut().zip(from) {
            *value -= factor * other;
        }
    }

    /// Subtracts `rows[i] * columns[j]` from the value in row `i` and column `j`.
    pub(crate) fn subtract_outer(&mut self, rows: &[f64], columns: &[f64]) {
        for (row, factor) in self.rows_mut().zip(rows) {
            for (value, other) in row.iter_mut().zip(columns) {
                *value -= factor * other;
            }
        }
    }

    /// Each row at length 1, or zero.
    pub(crate) fn with_unit_rows(mut self) -> Self {
        for row in self.rows_mut() {
            let energy = dot(row, row);
            let factor = if energy > 1e-18 {
                energy.sqrt().recip()
            } else {
                0.0
            };
            row.iter_mut().for_each(|value| *value *= factor);
        }
        self
    }

    /// Regresses each variable of this covariance matrix on earlier ones, by Cholesky's method.
    /// Only the lower triangle is read.
    ///
    /// `admit` gets a variable's index, the share of its variance that is left and the number of
    /// its regressors, and says whether it is to be a regressor itself. In the result, the diagonal
    /// has the variances that are left, and below it are the factors on what is left of each
    /// earlier variable.
    pub(crate) fn regress(&self, mut admit: impl FnMut(usize, f64, usize) -> bool) -> Self {
        let mut factors = Self::zeros(self.width, self.width);
        let mut regressors = Vec::<usize>::new();
        for (index, row) in self.rows().enumerate() {
            let mut covariances = vec![0.0; index];
            for &earlier in &regressors {
                let known = dot(&covariances[..earlier], factors.row(earlier));
                covariances[earlier] = row[earlier] - known;
                factors.row_mut(index)[earlier] =
                    covariances[earlier] / factors.row(earlier)[earlier];
            }
            let left = (row[index] - dot(&covariances, factors.row(index))).max(0.0);
            factors.row_mut(index)[index] = left;
            let share = left / row[index];
            if row[index] > 1e-12 && admit(index, share, regressors.len()) && share > 1e-10 {
                regressors.push(index);
            }
        }
        factors
    }

    /// The inner products of all pairs of rows.
    pub(crate) fn gram(&self) -> Self {
        let size = self.height();
        let mut gram = Self::zeros(size, size);
        for a in 0..size {
            for b in 0..=a {
                let product = dot(self.row(a), self.row(b));
                gram.values[a * size + b] = product;
                gram.values[b * size + a] = product;
            }
        }
        gram
    }

    /// Independent standard normal values.
    #[cfg(test)]
    pub(crate) fn gaussian(rows: usize, width: usize, seed: u64) -> Self {
        use rand::SeedableRng;
        use rand_distr::{Distribution, StandardNormal};
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
        Self::from_fn(rows, width, |_, _| StandardNormal.sample(&mut rng))
    }
}

impl Drop for Table {
    fn drop(&mut self) {
        self.values.zeroize();
    }
}
