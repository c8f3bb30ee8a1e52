//! Seeded random bits and Gaussian noise, the same on every back end.
//!
//! The bits come from eight xoshiro256++ generators side by side (Blackman and Vigna, "Scrambled
//! Linear Pseudorandom Number Generators"). The noise comes from the Box–Muller transform, whose
//! radius √(−2 ln u) draws more bits as u gets small, so that the tails are right to 9σ.

use std::f32::consts::FRAC_PI_4;

use fearless_simd::{f32x16, i32x16, prelude::*, u32x16, u64x8};

use crate::Backend;
use crate::backend::dispatch;
use crate::elementary::{minus_twice_ln, polynomial};

/// 2⁻³¹, the step of a uniform value made from 31 bits.
const STEP: f32 = 1.0 / 2_147_483_648.0;
/// A draw below this has too few significant bits to place a value in the tail.
const COARSE: i32 = 1 << 16;

/// A generator for simulation. It is not cryptographic.
///
/// ```
/// # use pufkit_simd::{Backend, Random};
/// let mut noise = [0.0; 4096];
/// Random::new(Backend::from_env()?, &[7]).fill_normal(&mut noise);
/// let variance = noise.iter().map(|z| z * z).sum::<f32>() / 4096.0;
/// assert!((variance - 1.0).abs() < 0.1);
/// # Ok::<(), pufkit_simd::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Random {
    backend: Backend,
    state: [[u64; 8]; 4],
}

impl Random {
    /// The generator that `key` names, such as a seed followed by the number of a block of work.
    /// Keys that differ anywhere give unrelated streams.
    pub fn new(backend: Backend, key: &[u64]) -> Self {
        let mut counter = key
            .iter()
            .fold(0, |mut hash, part| split_mix(&mut hash) ^ part);
        counter = split_mix(&mut counter);
        Self {
            backend,
            state: [[0; 8]; 4].map(|row| row.map(|_| split_mix(&mut counter))),
        }
    }

    /// The back end that this generator runs on.
    pub fn backend(&self) -> Backend {
        self.backend
    }

    /// Fills `out` with uniform bits.
    pub fn fill_bits(&mut self, out: &mut [u64]) {
        dispatch!(self.backend, simd => {
            let mut streams = Streams::load(simd, &self.state);
            let (rows, rest) = out.as_chunks_mut::<8>();
            for row in rows {
                *row = *streams.next();
            }
            rest.copy_from_slice(&streams.next().as_slice()[..rest.len()]);
            streams.store(&mut self.state);
        });
    }

    /// Fills `out` with uniform 32-bit values.
    pub fn fill_u32(&mut self, out: &mut [u32]) {
        dispatch!(self.backend, simd => {
            let mut streams = Streams::load(simd, &self.state);
            let (rows, rest) = out.as_chunks_mut::<16>();
            for row in rows {
                *row = *streams.next_u32();
            }
            rest.copy_from_slice(&streams.next_u32().as_slice()[..rest.len()]);
            streams.store(&mut self.state);
        });
    }

    /// Fills `out` with independent standard normal values.
    pub fn fill_normal(&mut self, out: &mut [f32]) {
        let (rows, rest) = out.as_chunks_mut::<32>();
        self.fill_normal_rows(rows);
        if !rest.is_empty() {
            let mut last = [[0.0; 32]];
            self.fill_normal_rows(&mut last);
            rest.copy_from_slice(&last[0][..rest.len()]);
        }
    }

    fn fill_normal_rows(&mut self, rows: &mut [[f32; 32]]) {
        dispatch!(self.backend, simd => {
            let mut streams = Streams::load(simd, &self.state);
            // Separate short loops let the processor overlap the long chains of many rows.
            for rows in rows.chunks_mut(32) {
                for row in rows.iter_mut() {
                    streams.next_uniform().store_slice(&mut row[..16]);
                    streams.next_u32().bitcast::<f32x16<_>>().store_slice(&mut row[16..]);
                }
                for row in rows.iter_mut() {
                    radius(f32x16::from_slice(simd, &row[..16])).store_slice(&mut row[..16]);
                }
                for row in rows {
                    let radius = f32x16::from_slice(simd, &row[..16]);
                    let (x, y) = direction(f32x16::from_slice(simd, &row[16..]).bitcast());
                    (radius * x).store_slice(&mut row[..16]);
                    (radius * y).store_slice(&mut row[16..]);
                }
            }
            streams.store(&mut self.state);
        });
    }
}

/// SplitMix64, which the authors of xoshiro recommend for seeding it.
fn split_mix(counter: &mut u64) -> u64 {
    *counter = counter.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let z = (*counter ^ *counter >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ z >> 31
}

struct Streams<S: Simd>([u64x8<S>; 4]);

impl<S: Simd> Streams<S> {
    #[inline(always)]
    fn load(simd: S, [a, b, c, d]: &[[u64; 8]; 4]) -> Self {
        Self([
            (*a).simd_into(simd),
            (*b).simd_into(simd),
            (*c).simd_into(simd),
            (*d).simd_into(simd),
        ])
    }

    #[inline(always)]
    fn store(self, state: &mut [[u64; 8]; 4]) {
        let [a, b, c, d] = self.0;
        *state = [*a, *b, *c, *d];
    }

    #[inline(always)]
    fn next(&mut self) -> u64x8<S> {
        let [a, b, c, d] = self.0;
        let sum = a + d;
        let (c, d) = (c ^ a, d ^ b);
        self.0 = [a ^ d, b ^ c, c ^ (b << 17), (d << 45) | (d >> 19)];
        ((sum << 23) | (sum >> 41)) + a
    }

    #[inline(always)]
    fn next_u32(&mut self) -> u32x16<S> {
        self.next().bitcast()
    }

    #[inline(always)]
    fn next_31_bits(&mut self) -> i32x16<S> {
        (self.next_u32() >> 1).bitcast()
    }

    /// Uniform on (0, 1], with at least 16 significant bits down to 2⁻⁴⁶.
    #[inline(always)]
    fn next_uniform(&mut self) -> f32x16<S> {
        let whole = self.next_31_bits();
        let mut fraction = f32x16::splat(whole.simd, 0.5);
        if whole.simd_lt(COARSE).any_true() {
            fraction = (fraction + self.next_31_bits().to_float::<f32x16<S>>()) * STEP;
        }
        (fraction + whole.to_float::<f32x16<S>>()) * STEP
    }
}

/// √(−2 ln u).
#[inline(always)]
fn radius<S: Simd>(uniform: f32x16<S>) -> f32x16<S> {
    minus_twice_ln(uniform).sqrt()
}

/// A uniform point on the unit circle: the high bits give an angle within ±π/4, where Taylor's
/// series are short, and the two lowest bits move it to one of the four quarters.
#[inline(always)]
fn direction<S: Simd>(bits: i32x16<S>) -> (f32x16<S>, f32x16<S>) {
    let angle = bits.to_float::<f32x16<S>>() * (FRAC_PI_4 * STEP);
    let square = angle * angle;
    let sine = angle * polynomial(square, [1.0, -1.0 / 6.0, 1.0 / 120.0, -1.0 / 5040.0]);
    let cosine = polynomial(square, [1.0, -0.5, 1.0 / 24.0, -1.0 / 720.0, 1.0 / 40320.0]);
    let cosine: f32x16<S> = (cosine.bitcast::<i32x16<S>>() ^ (bits << 31)).bitcast();
    let swap = (bits & 2).simd_eq(0);
    (swap.select(sine, cosine), swap.select(cosine, sine))
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn each_lane_is_xoshiro256_plus_plus() {
        for backend in Backend::available() {
            let mut random = Random::new(backend, &[1, 2]);
            let state = random.state;
            let mut bits = [0; 800];
            random.fill_bits(&mut bits);
            for (lane, _) in state[0].iter().enumerate() {
                let seed = std::array::from_fn(|i| state[i / 8][lane].to_le_bytes()[i % 8]);
                let mut reference = Xoshiro256PlusPlus::from_seed(seed);
                assert!(
                    bits.iter()
                        .skip(lane)
                        .step_by(8)
                        .all(|&x| x == reference.next_u64())
                );
            }
        }
    }

    #[test]
    fn the_radius_is_right_out_to_nine_sigma() {
        let backend = Backend::available()[0];
        for i in 0..=6300 {
            let uniform = (-f64::from(i) / 100.0).exp2() as f32;
            let found = dispatch!(backend, simd => radius(f32x16::splat(simd, uniform))[0]);
            let exact = (-2.0 * f64::from(uniform).ln()).sqrt();
            assert!(
                (f64::from(found) - exact).abs() < 2e-6,
                "{uniform}: {found} for {exact}"
            );
        }
    }

    #[test]
    fn directions_lie_on_the_circle_at_their_angle() {
        let backend = Backend::available()[0];
        for bits in (i32::MIN..i32::MAX).step_by(1_000_001) {
            let (x, y) = dispatch!(backend, simd => {
                let (x, y) = direction(i32x16::splat(simd, bits));
                (f64::from(x[0]), f64::from(y[0]))
            });
            let (sine, cosine) =
                (f64::from(bits) * std::f64::consts::FRAC_PI_4 / 2f64.powi(31)).sin_cos();
            let exact = [
                (sine, cosine),
                (sine, -cosine),
                (cosine, sine),
                (-cosine, sine),
            ][bits as usize & 3];
            assert!((x - exact.0).hypot(y - exact.1) < 1e-6, "{bits}");
        }
    }
}
