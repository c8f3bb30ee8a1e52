//! Exact LLRs of one label bit, for 16 nodes at a time and without a table.
//!
//! The formulas are those of `pufkit_coding::source`, for Gaussian noise. Each cell adds a term
//! `factor · e^−cost` to the sum of its bit. The two parts are kept apart, so nothing underflows.

use std::hint::select_unpredictable;

use fearless_simd::{f32x16, prelude::*};
use pufkit_coding::Table;
use pufkit_coding::regions::{MAX_VALUE, Regions};
use pufkit_coding::source::Source;

use crate::Backend;
use crate::backend::dispatch;
use crate::elementary::{decay, minus_twice_ln, polynomial};

const LANES: usize = 16;
/// So many nodes go through each short loop together, so that the processor can overlap their long chains.
const BLOCK: usize = 8 * LANES;
/// A term that costs this many nats more than another does not change their sum.
const NEGLIGIBLE: f32 = 17.0;
/// One over √(2π).
const DENSITY_AT_0: f32 = 0.398_942_3;

/// One of the cells that a node may lie in.
#[derive(Clone, Copy, Default)]
struct Cell {
    low: f32,
    high: f32,
    /// The density of a flat source in it, or 1. It is negative if the bit is 1.
    weight: f32,
}

/// The LLRs of one bit of the labels.
pub struct Demapper {
    backend: Backend,
    /// For each subregion and each value of the known bits, a row of the cells that those leave, ascending.
    cells: Vec<Cell>,
    row_len: usize,
    known_bits: usize,
    /// The values that the source can take.
    range: (f32, f32),
    /// Given a reading, a node has this times the reading as its mean, and one over `sharpness` as its deviation.
    shrink: f32,
    sharpness: f32,
}

impl Demapper {
    /// For bit `level` of the `labels`, one for each of the analog `regions`, under noise of the
    /// deviation `sigma`. The lower bits are known if it `is_conditional`.
    pub fn new(
        backend: Backend,
        (regions, labels): (&Regions<impl Table>, &[u8]),
        sigma: f32,
        level: usize,
        is_conditional: bool,
    ) -> Self {
        let known_bits = if is_conditional { level } else { 0 };
        let (row_len, is_gaussian) = (
            regions.count >> known_bits,
            regions.source == Source::Gaussian,
        );
        let mut cells = vec![Cell::default(); regions.cells()];
        let mut filled = vec![0; 1 << known_bits];
        for (region, &label) in labels.iter().enumerate() {
            let known = usize::from(label) % filled.len();
            for subregion in 0..regions.subregions {
                let (low, high) = regions.ends(region * regions.subregions + subregion);
                let density = if is_gaussian { 1.0 } else { 1.0 / (high - low) };
                cells[(subregion << known_bits | known) * row_len + filled[known]] = Cell {
                    // No reading comes near these ends, under any noise.
                    low: low.max(-4.0 * MAX_VALUE),
                    high: high.min(4.0 * MAX_VALUE),
                    weight: if label >> level & 1 == 0 {
                        density
                    } else {
                        -density
                    },
                };
            }
            filled[known] += 1;
        }
        let variance = if is_gaussian {
            1.0 + sigma * sigma
        } else {
            1.0
        };
        Self {
            backend,
            cells,
            row_len,
            known_bits,
            range: regions.source.span(MAX_VALUE),
            shrink: variance.recip(),
            sharpness: variance.sqrt() / sigma,
        }
    }

    /// The LLR in nats of each of the finite `values`, given its subregion and the known bits of its label.
    ///
    /// # Panics
    /// A slice is shorter than `values`, or a subregion is out of range.
    pub fn llrs(&self, values: &[f64], subregions: &[u8], labels: &[u8], llrs: &mut [f32]) {
        let known_mask = (1 << self.known_bits) - 1;
        for start in (0..values.len()).step_by(BLOCK) {
            let len = BLOCK.min(values.len() - start);
            let (mut means, mut rows, mut found) = ([0.0; BLOCK], [0; BLOCK], [0.0; BLOCK]);
            let nodes = values[start..]
                .iter()
                .zip(&subregions[start..start + len])
                .zip(&labels[start..]);
            dispatch!(self.backend, simd => {
                for ((mean, row), ((&value, &subregion), &label)) in means.iter_mut().zip(&mut rows).zip(nodes) {
                    *mean = (value as f32).max(self.range.0).min(self.range.1) * self.shrink;
                    let number = u32::from(subregion) << self.known_bits | u32::from(label) & known_mask;
                    *row = number * self.row_len as u32;
                }
                self.of_block(simd, &means, &rows, &mut found);
            });
            llrs[start..][..len].copy_from_slice(&found[..len]);
        }
    }

    /// For each node, the place in its row of the first cell that does not lie below its mean.
    fn nearest(&self, means: &[f32; BLOCK], rows: &[u32; BLOCK]) -> [u32; BLOCK] {
        let (mut nearest, mut stride) = ([0; BLOCK], self.row_len as u32 / 2);
        // A few cells are all taken, in any order.
        while stride > 0 && self.row_len > 4 {
            for node in 0..BLOCK {
                let cell = &self.cells[(rows[node] + nearest[node] + stride - 1) as usize];
                nearest[node] += select_unpredictable(cell.high < means[node], stride, 0);
            }
            stride /= 2;
        }
        nearest
    }

    /// Walks each row both ways from the nearest cell, in a circle, for as long as a cell matters.
    #[inline(always)]
    fn of_block<S: Simd>(
        &self,
        simd: S,
        means: &[f32; BLOCK],
        rows: &[u32; BLOCK],
        llrs: &mut [f32; BLOCK],
    ) {
        let (nearest, last) = (self.nearest(means, rows), self.row_len as u32 - 1);
        let mut sums = [[Term::zero(simd); 2]; BLOCK / LANES];
        let mut terms = [Term::zero(simd); BLOCK / LANES];
        let [mut lows, mut highs, mut weights] = [[0.0; BLOCK]; 3];
        for distance in 0..=last / 2 {
            let mut matters = false;
            for step in [distance, last - distance] {
                for node in 0..BLOCK {
                    let cell = &self.cells[(rows[node] + ((nearest[node] + step) & last)) as usize];
                    (lows[node], highs[node], weights[node]) = (cell.low, cell.high, cell.weight);
                }
                for (part, term) in terms.iter_mut().enumerate() {
                    let (low, high) = (lanes(simd, &lows, part), lanes(simd, &highs, part));
                    let mean = lanes(simd, means, part);
                    *term = Term::of_mass(
                        (low - mean) * self.sharpness,
                        (high - mean) * self.sharpness,
                        (high - low) * self.sharpness,
                    );
                }
                for (part, (term, sums)) in terms.iter().zip(&mut sums).enumerate() {
                    term.add_to(sums, lanes(simd, &weights, part));
                    let most = sums[0].cost.max(sums[1].cost) + NEGLIGIBLE;
                    matters |= term.cost.simd_lt(most).any_true();
                }
            }
            if !matters {
                break;
            }
        }
        for ([zero, one], llrs) in sums.into_iter().zip(llrs.chunks_mut(LANES)) {
            (one.cost - zero.cost + minus_twice_ln(one.factor / zero.factor) * 0.5)
                .store_slice(llrs);
        }
    }
}

#[inline(always)]
fn lanes<S: Simd>(simd: S, block: &[f32; BLOCK], part: usize) -> f32x16<S> {
    f32x16::from_slice(simd, &block[LANES * part..][..LANES])
}

/// `factor · e^−cost`.
#[derive(Clone, Copy)]
struct Term<S: Simd> {
    factor: f32x16<S>,
    cost: f32x16<S>,
}

impl<S: Simd> Term<S> {
    #[inline(always)]
    fn zero(simd: S) -> Self {
        Self {
            factor: f32x16::splat(simd, 0.0),
            cost: f32x16::splat(simd, f32::MAX),
        }
    }

    /// The probability that a standard normal value lies between `low` and `high`, which are `width` apart.
    #[inline(always)]
    fn of_mass(low: f32x16<S>, high: f32x16<S>, width: f32x16<S>) -> Self {
        // By symmetry, the interval's middle is at or above zero.
        let (near, far, middle) = (low.max(-high), high.max(-low), (low + high).abs() * 0.5);
        let (near_cost, is_inside) = (near * near * 0.5, near.simd_lt(0.0));
        let near_tail = scaled_tail(near.abs());
        let far_cost = is_inside.select(far * far * 0.5, width * middle);
        let wide = is_inside.select(-(near_tail * decay(near_cost)) + 1.0, near_tail)
            - scaled_tail(far) * decay(far_cost);
        // That difference cancels in a narrow interval, where the density's Taylor series does.
        let (h2, m2) = (width * width * 0.25, middle * middle);
        let fourth = (m2 * (m2 - 6.0) + 3.0) * (1.0 / 120.0);
        let series = h2 * ((m2 - 1.0) * (1.0 / 6.0) + h2 * fourth) + 1.0;
        let is_narrow = (width * middle.max(1.0)).simd_lt(0.5);
        let cost = is_inside.select(f32x16::splat(low.simd, 0.0), near_cost);
        Self {
            factor: is_narrow.select(width * series * DENSITY_AT_0, wide),
            cost: is_narrow.select(m2 * 0.5, cost),
        }
    }

    /// Adds it, times the size of `weight`, to the first of the `sums`, or where that is negative to the second.
    #[inline(always)]
    fn add_to(self, sums: &mut [Self; 2], weight: f32x16<S>) {
        let (is_one, own) = (weight.simd_lt(0.0), self.factor * weight.abs());
        let factor = is_one.select(sums[1].factor, sums[0].factor);
        let cost = is_one.select(sums[1].cost, sums[0].cost);
        let ratio = decay((cost - self.cost).abs());
        let factor = (self.cost.simd_lt(cost)).select(factor * ratio + own, own * ratio + factor);
        let cost = cost.min(self.cost);
        sums[0].factor = is_one.select(sums[0].factor, factor);
        sums[0].cost = is_one.select(sums[0].cost, cost);
        sums[1].factor = is_one.select(factor, sums[1].factor);
        sums[1].cost = is_one.select(cost, sums[1].cost);
    }
}

/// The normal tail beyond `z` times e^(z²/2), for `z` from 0 on. The polynomial is a least-squares fit
/// at Chebyshev's points, and errs by under 1.4e-6 of the result.
#[inline(always)]
fn scaled_tail<S: Simd>(z: f32x16<S>) -> f32x16<S> {
    const FIT: [f32; 8] = [
        0.099_735_58,
        0.099_732_06,
        0.093_652_9,
        0.078_958_69,
        0.076_305_99,
        0.003_053_901_4,
        0.088_638_98,
        -0.040_078_778,
    ];
    let t = f32x16::splat(z.simd, 4.0) / (z + 4.0);
    t * polynomial(t, FIT)
}
