//! Linear maps that make each node of many raw values.
//!
//! A sparse matrix makes *sums* of the raw values, such as the estimates of hidden elements. A
//! cosine transform may follow, which lays the sums out in rows and turns them into *components*.
//! It is the orthonormal DCT-II along each row and then along each column.

use pufkit_coding::Table;

use super::MAX_NODES;
use crate::Error;
use crate::wire::require;

/// A weight is a whole number of 2^−this, and at most 1.
pub const WEIGHT_POINT: i32 = pufkit_device::analog::fields::WEIGHT_PLACES as i32;
/// The most weights of a matrix.
pub const MAX_TERMS: usize = 1 << 20;
/// The longest row or column of a cosine transform.
pub const MAX_SIDE: usize = 256;

/// The frequencies that are worked out side by side, which changes no bit. A device has no stack for more.
const LANES: usize = if cfg!(feature = "host") { 8 } else { 1 };

/// The matrix and the cosine transform. The default is to have neither.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "host", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "host", serde(deny_unknown_fields))]
pub struct Mixing<T> {
    /// The number of sums, or 0 for no mixing.
    pub sums: usize,
    /// The length of a row of the cosine transform, or 0 for none.
    pub width: usize,
    /// For each raw value, the number of terms up to and with its own. If this is empty, sum i is
    /// raw value i.
    pub ends: T,
    /// The sum that each term adds its raw value to.
    pub targets: T,
    /// The weight of each term.
    pub weights: T,
}

impl<T: Table> Mixing<T> {
    /// Whether there is no mixing.
    pub fn is_none(&self) -> bool {
        self.sums == 0
    }

    /// The sums that raw value `index` is added to, each with its weight.
    pub fn terms(&self, index: usize) -> impl Iterator<Item = (usize, i32)> {
        let end = |index: usize| self.ends.at(index) as usize;
        let terms = match self.ends.is_empty() {
            true => index..self.sums.min(index + 1),
            false => index.checked_sub(1).map_or(0, end)..end(index),
        };
        terms.map(|term| match self.ends.is_empty() {
            true => (term, 1 << WEIGHT_POINT),
            false => (self.targets.at(term) as usize, self.weights.at(term) as i32),
        })
    }

    pub(super) fn check(&self, raw_values: usize) -> Result<(), Error> {
        let (sums, width, terms) = (self.sums, self.width, self.weights.len());
        require(
            sums <= MAX_NODES
                && (width == 0
                    || width <= MAX_SIDE
                        && sums.is_multiple_of(width)
                        && (1..=MAX_SIDE).contains(&(sums / width))),
            "a cosine transform must have whole rows and columns of at most 256 values",
        )?;
        let whole =
            |value: f32, below: usize| value as usize as f32 == value && (value as usize) < below;
        let mut last = 0.0;
        let ascends = |end: f32| core::mem::replace(&mut last, end) <= end && whole(end, terms + 1);
        let weighs = |weight: f32| weight != 0.0 && whole(weight.abs(), 1 + (1 << WEIGHT_POINT));
        require(
            self.ends.values().all(ascends)
                && last as usize == terms
                && match self.ends.len() {
                    0 => sums <= raw_values,
                    ends => ends == raw_values && (1..=MAX_TERMS).contains(&terms),
                }
                && self.targets.len() == terms
                && self.targets.values().all(|target| whole(target, sums))
                && self.weights.values().all(weighs),
            "the terms of the matrix must be whole numbers that go with the raw values and the sums",
        )
    }
}

/// The cosine transform of `count` values. Each call of `put` gives a frequency and its component.
fn cosines(count: usize, value: &dyn Fn(usize) -> f64, put: &mut dyn FnMut(usize, f64)) {
    // All cosines follow from that of π/(2·count) by Chebyshev's recurrence, and that one from its
    // series: a library's cosine would take several kilobytes of flash.
    let angle = core::f64::consts::FRAC_PI_2 / count as f64;
    let series =
        |rest: f64, n: u8| 1.0 - rest * angle * angle / (f64::from(n) * f64::from(4 * n - 2));
    let first = (1..=12).rev().fold(1.0, series);
    let (mut half_step, mut before) = (1.0, first);
    for lowest in (0..count.div_ceil(LANES)).map(|group| group * LANES) {
        let mut cosines = [0.0; LANES];
        for cosine in &mut cosines {
            *cosine = half_step;
            (half_step, before) = (2.0 * first * half_step - before, half_step);
        }
        let twice_steps = cosines.map(|half_step| 4.0 * half_step * half_step - 2.0);
        let (mut sums, mut earlier) = ([0.0; LANES], cosines);
        for place in 0..count {
            let value = value(place);
            for lane in 0..LANES {
                let cosine = cosines[lane];
                sums[lane] += cosine * value;
                (cosines[lane], earlier[lane]) =
                    (twice_steps[lane] * cosine - earlier[lane], cosine);
            }
        }
        for (frequency, sum) in (lowest..count).zip(sums) {
            let share = if frequency == 0 { 1.0 } else { 2.0 };
            put(frequency, sum * libm::sqrt(share / count as f64));
        }
    }
}

/// The weight of the value at `place` in the component of this `frequency`, among `count` values.
#[cfg(feature = "host")]
pub fn cosine(count: usize, frequency: usize, place: usize) -> f64 {
    let share = if frequency == 0 { 1.0 } else { 2.0 };
    let angle = core::f64::consts::FRAC_PI_2 * (frequency * (2 * place + 1)) as f64 / count as f64;
    libm::sqrt(share / count as f64) * libm::cos(angle)
}

/// The same to single precision, by its series: a library's cosine would take several kilobytes of flash.
#[inline(never)]
pub(super) fn rough_cosine(count: usize, frequency: usize, place: usize) -> f32 {
    // Half a turn from the angle, and so within ±π.
    let steps = (frequency * (2 * place + 1) % (4 * count)).abs_diff(2 * count);
    let angle = core::f32::consts::FRAC_PI_2 * steps as f32 / count as f32;
    let series = |rest: f32, n: u16| 1.0 - rest * angle * angle / f32::from(n * (4 * n - 2));
    let share = if frequency == 0 { 1.0 } else { 2.0 };
    -libm::sqrtf(share / count as f32) * (1..=9).rev().fold(1.0, series)
}

/// Puts the components of `sums`, in rows of this `width`, into the first half of `out`.
#[inline(never)]
pub(super) fn transform(width: usize, sums: &[f64], out: &mut [f32]) {
    let (components, halfway) = out.split_at_mut(sums.len());
    for (row, out) in sums.chunks(width).zip(halfway.chunks_mut(width)) {
        cosines(width, &|at| row[at], &mut |at, sum| out[at] = sum as f32);
    }
    for column in 0..width {
        cosines(
            sums.len() / width,
            &|row| halfway[row * width + column].into(),
            &mut |row, sum| components[row * width + column] = sum as f32,
        );
    }
}
