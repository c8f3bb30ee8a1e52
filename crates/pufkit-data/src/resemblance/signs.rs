//! A readout as one bit a node, so that counts, pixels and memory compare in one way.
//!
//! An analog node is 1 if it lies above its readout's median, which no offset, gain or outlier moves.

use std::ops::Range;

use super::is_most;
use crate::{
    error::Result,
    readouts::Readouts,
    statistics::{quantile, spread},
    store::Bits,
    values::Values,
};

/// The analog nodes that are looked at. They are spread evenly over the readout.
const SAMPLED: usize = 512;
/// The most bytes by which a dump is tried against another.
const LONGEST_SHIFT: usize = 64;
/// The shortest stretch that is judged. In 32 bytes, chance gives a distance of 1 ± 0.06.
const SHORTEST: usize = 32;

pub(super) struct Signs {
    bits: Bits,
    ones: usize,
    /// The bits are the nodes themselves.
    pub(super) are_cells: bool,
}

fn ones(bytes: impl Iterator<Item = u8>) -> usize {
    bytes.map(|byte| byte.count_ones() as usize).sum()
}

/// The bits in which two strings of `length` bits differ, as a share of those in which unrelated
/// ones with as many ones would: 0 for copies, and about 1 for two devices. Constant strings say
/// nothing.
fn distance([one, other]: [&[u8]; 2], counts: [usize; 2], length: usize) -> Option<f64> {
    if counts.iter().any(|&ones| ones == 0 || ones == length) {
        return None;
    }
    let differing = ones(one.iter().zip(other).map(|(a, b)| a ^ b));
    let [a, b] = counts.map(|ones| ones as f64);
    Some(differing as f64 / (a + b - 2.0 * a * b / length as f64))
}

impl Signs {
    /// The signs of each readout.
    pub(super) fn of_each(readouts: &Readouts) -> Result<Vec<Self>> {
        let (nodes, are_cells) = (readouts.nodes(), readouts.are_bits());
        let of = |readout| {
            let bits = match are_cells {
                true => readouts.bits(readout, 0..nodes)?,
                false => above_median(readouts, readout),
            };
            let ones = ones(bits.bytes().iter().copied());
            Ok(Self {
                bits,
                ones,
                are_cells,
            })
        };
        (0..readouts.count()).map(of).collect()
    }

    pub(super) fn len(&self) -> usize {
        self.bits.len()
    }

    /// The number of zeros or of ones, whichever is less.
    pub(super) fn minority(&self) -> usize {
        self.ones.min(self.len() - self.ones)
    }

    /// See [`distance`].
    pub(super) fn distance(&self, other: &Self) -> Option<f64> {
        distance(
            [self.bits.bytes(), other.bits.bytes()],
            [self.ones, other.ones],
            self.len(),
        )
    }

    /// The longest stretch of this dump that repeats one byte, if it is a sixteenth of the dump or
    /// more, and most of the `others` have something else in most of it.
    pub(super) fn cleared<'a>(
        &self,
        others: impl Iterator<Item = &'a Self>,
    ) -> Option<Range<usize>> {
        let own = self.bits.bytes();
        let least = SHORTEST.max(own.len() / 16);
        // Each stretch of that length holds one of these places.
        let around = |at: usize| {
            let is_same = |byte: &&u8| **byte == own[at];
            let before = own[..at].iter().rev().take_while(is_same).count();
            at - before..at + own[at..].iter().take_while(is_same).count()
        };
        let run = (0..own.len())
            .step_by(least)
            .map(around)
            .max_by_key(Range::len)?;
        if !self.are_cells || run.len() < least {
            return None;
        }
        let differs = |other: &Self| {
            is_most(&other.bits.bytes()[run.clone()], |&byte| {
                byte != own[run.start]
            })
        };
        is_most(&Vec::from_iter(others), |other| differs(other)).then_some(run)
    }

    /// The bytes by which this dump is shifted against the `other`, at its middle or at its end. A
    /// byte that was lost on the way shifts only what follows it.
    pub(super) fn shift(&self, other: &Self) -> Option<usize> {
        const ALIKE: f64 = 0.4;
        const UNLIKE: f64 = 0.7;
        let (own, other) = (self.bits.bytes(), other.bits.bytes());
        if !self.are_cells || own.len() < 4 * SHORTEST {
            return None;
        }
        let (width, reach) = (
            (own.len() / 8).clamp(SHORTEST, 256),
            LONGEST_SHIFT.min(own.len() / 8),
        );
        let apart = |here: usize, there: usize| {
            let parts = [&own[here..][..width], &other[there..][..width]];
            distance(
                parts,
                parts.map(|part| ones(part.iter().copied())),
                8 * width,
            )
        };
        [own.len() / 2, own.len() - reach - width]
            .into_iter()
            .find_map(|here| {
                apart(here, here).filter(|&distance| distance > UNLIKE)?;
                let fits = |there| apart(here, there).is_some_and(|distance| distance < ALIKE);
                (1..=reach).find(|shift| fits(here - shift) || fits(here + shift))
            })
    }
}

fn above_median(readouts: &Readouts, readout: usize) -> Bits {
    let nodes = readouts.nodes();
    let sample = || spread(nodes, SAMPLED).map(|node| readouts.value(readout * nodes + node));
    let median = quantile(&mut Values::from_iter(sample()), 0.5);
    let mut bits = Bits::default();
    sample().for_each(|value| bits.push(value > median));
    bits
}
