//! The distribution of an LLR on a grid, and what a min-sum decoder does to it.
//!
//! LLRs are signed so that positive is right. Probabilities are only ever added and multiplied,
//! never subtracted, so that error rates of 1e-20 keep their precision.

use std::ops::Range;

use pufkit_simd::convolve;

use crate::numerics::BACKEND;

/// Grid points to a nat.
const POINTS_PER_NAT: f64 = 8.0;
/// LLRs saturate at this many nats.
pub(super) const CLIP: f64 = 40.0;
/// The index of LLR 0.
const ZERO: usize = (CLIP * POINTS_PER_NAT) as usize;
const POINTS: usize = 2 * ZERO + 1;
/// Probabilities below this count as zero, which keeps products clear of subnormal numbers.
const TINY: f64 = 1e-40;

/// The distribution of one LLR.
#[derive(Clone, Debug)]
pub(crate) struct Density {
    masses: Box<[f64; POINTS]>,
    /// The size in points at which the decoder's sums saturate.
    limit: usize,
}

impl Density {
    /// No probability anywhere, to [`add`](Self::add) to.
    pub(crate) fn empty() -> Self {
        Self::saturating(CLIP)
    }

    /// The same for a decoder whose sums saturate at these `nats`.
    pub(crate) fn saturating(nats: f64) -> Self {
        Self {
            masses: Box::new([0.0; POINTS]),
            limit: (nats.min(CLIP) * POINTS_PER_NAT) as usize,
        }
    }

    /// An empty one for the same decoder.
    fn cleared(&self) -> Self {
        Self::saturating(self.limit as f64 / POINTS_PER_NAT)
    }

    /// An LLR that is always `llr`: 0 for an erasure, infinity for a known bit.
    pub(crate) fn point(llr: f64) -> Self {
        let mut density = Self::empty();
        density.add(llr, 1.0);
        density
    }

    /// Adds `probability` at the grid point nearest to `llr`.
    pub(crate) fn add(&mut self, llr: f64, probability: f64) {
        self.masses[(llr.clamp(-CLIP, CLIP) * POINTS_PER_NAT + ZERO as f64 + 0.5) as usize] +=
            probability;
    }

    /// The distribution that these `parts` make together.
    pub(crate) fn merged<'a>(parts: impl Iterator<Item = &'a Self>) -> Self {
        let mut whole = Self::empty();
        for part in parts {
            whole.limit = part.limit;
            let masses = whole.masses.iter_mut().zip(part.masses.iter());
            masses.for_each(|(own, more)| *own += more);
        }
        whole.normalised()
    }

    /// The same shape with probability 1 in all.
    pub(crate) fn normalised(mut self) -> Self {
        let scale = 1.0 / self.masses.iter().sum::<f64>();
        self.masses
            .iter_mut()
            .for_each(|mass| *mass = if *mass < TINY { 0.0 } else { *mass * scale });
        self
    }

    /// The probability of a wrong decision. An LLR of zero is wrong half the time.
    pub(crate) fn error(&self) -> f64 {
        self.masses[..ZERO].iter().sum::<f64>() + 0.5 * self.masses[ZERO]
    }

    /// The squared mean over the mean square: near 0 for a useless bit, near 1 for a sure one.
    pub(super) fn strength(&self) -> f64 {
        let (mut mean, mut square) = (0.0, TINY);
        for at in self.support() {
            let llr = at as f64 - ZERO as f64;
            (mean, square) = (
                mean + self.masses[at] * llr,
                square + self.masses[at] * llr * llr,
            );
        }
        mean * mean / square
    }

    /// The LLR of the XOR of two independent bits: the smaller size, and the product of the signs.
    pub(crate) fn xor(&self, other: &Self) -> Self {
        let mut out = self.cleared();
        // The probability of a size above the current one, for the right and the wrong sign.
        let (mut own_above, mut other_above) = ([0.0; 2], [0.0; 2]);
        for size in (1..=self.limit).rev() {
            let own = [self.masses[ZERO + size], self.masses[ZERO - size]];
            let theirs = [other.masses[ZERO + size], other.masses[ZERO - size]];
            let least = |a: usize, b: usize| {
                own[a] * (theirs[b] + other_above[b]) + own_above[a] * theirs[b]
            };
            out.masses[ZERO + size] = least(0, 0) + least(1, 1);
            out.masses[ZERO - size] = least(0, 1) + least(1, 0);
            for sign in 0..2 {
                own_above[sign] += own[sign];
                other_above[sign] += theirs[sign];
            }
        }
        out.masses[ZERO] = self.masses[ZERO] + (own_above[0] + own_above[1]) * other.masses[ZERO];
        out.normalised()
    }

    fn support(&self) -> Range<usize> {
        let first = self.masses.iter().position(|&mass| mass > 0.0).unwrap_or(0);
        first
            ..self
                .masses
                .iter()
                .rposition(|&mass| mass > 0.0)
                .map_or(0, |last| last + 1)
    }

    /// The sum of two independent LLRs.
    pub(crate) fn join(&self, other: &Self) -> Self {
        let (own, theirs) = (self.support(), other.support());
        let mut sums = [0.0; 3 * POINTS];
        let start = own.start + theirs.start;
        let found = convolve(*BACKEND, &self.masses[own], &other.masses[theirs]);
        sums[start..start + found.len()].copy_from_slice(&found);
        let (mut out, least, most) = (self.cleared(), ZERO - self.limit, ZERO + self.limit);
        out.masses[least..=most].copy_from_slice(&sums[ZERO + least..=ZERO + most]);
        out.masses[least] += sums[..ZERO + least].iter().sum::<f64>();
        out.masses[most] += sums[ZERO + most + 1..].iter().sum::<f64>();
        out.normalised()
    }
}
