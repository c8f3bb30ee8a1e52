//! The pairs that enrolment chooses on each device, and how often their cells flip later.

use std::ops::Range;

use statrs::distribution::{ContinuousCDF, StudentsT};
use zeroize::Zeroizing;

use super::batch::{Boot, Chip};
use crate::numerics::statistics::{DOUBT, mean, variance};

/// The deviations by which one boot may exceed the rate that a design is made for.
const UNLUCKY: f64 = 4.0;

/// For each pair of `bytes`, its second cell less its first.
fn leans(bytes: &[u8]) -> impl Iterator<Item = i8> {
    let pairs = |&byte: &u8| [0, 2, 4, 6].map(|at| (byte >> at >> 1 & 1) as i8 - (byte >> at & 1) as i8);
    bytes.iter().flat_map(pairs)
}

/// A device after enrolment on some bytes.
pub(super) struct Enrolled<'a> {
    bytes: Range<usize>,
    /// The lean of each pair, summed over the boots of the enrolment.
    pub(super) leans: Zeroizing<Vec<i8>>,
    /// The pairs in the order in which enrolment takes them.
    order: Vec<usize>,
    later: &'a [Boot],
}

impl<'a> Enrolled<'a> {
    pub(super) fn new(chip: &'a Chip<'_>, bytes: &Range<usize>, boots: usize) -> Self {
        let (first, later) = chip.boots.split_at(boots);
        let mut sums = Zeroizing::new(vec![0; 4 * bytes.len()]);
        for boot in first {
            let own = leans(&boot.bytes[bytes.clone()]);
            sums.iter_mut().zip(own).for_each(|(sum, own)| *sum += own);
        }
        let mut order = Vec::from_iter(0..sums.len());
        order.sort_by_key(|&pair| -sums[pair].abs());
        Self {
            bytes: bytes.clone(),
            leans: sums,
            order,
            later,
        }
    }

    /// The pairs that lean by at least `strength`.
    pub(super) fn usable(&self, strength: usize) -> usize {
        (self.order).partition_point(|&pair| usize::from(self.leans[pair].unsigned_abs()) >= strength)
    }

    /// The shares of the cells of this many `nodes` that `boot` has flipped, and of the nodes with both.
    fn flips(&self, boot: &Boot, nodes: usize) -> [f64; 2] {
        let now = Zeroizing::new(Vec::from_iter(leans(&boot.bytes[self.bytes.clone()])));
        let agreement = |&pair: &usize| now[pair] * self.leans[pair].signum();
        let (mut cells, mut both) = (0, 0);
        for agreement in self.order[..nodes].iter().map(agreement) {
            (cells, both) = (cells + i32::from(1 - agreement), both + i32::from(agreement < 0));
        }
        [f64::from(cells) / 2.0, f64::from(both)].map(|count| count / nodes as f64)
    }
}

/// The share of the chosen cells that flip.
#[derive(Clone, Copy)]
pub(super) struct BitError {
    /// On the noisiest device, under its noisiest condition.
    pub(super) worst: f64,
    /// On all but 1 of 100 further devices, and no less than that.
    pub(super) covering: f64,
}

/// `devices` must have a later boot among them. Further ones are foreseen only if that is `measured`.
pub(super) fn bit_error(devices: &[Enrolled<'_>], nodes: usize, measured: bool) -> BitError {
    let cells = 2.0 * nodes as f64;
    let (mut each, mut both, mut expected) = (Vec::new(), 0.0, 0.0);
    for device in devices.iter().filter(|device| !device.later.is_empty()) {
        let mut worst = 0.0_f64;
        for boots in device.later.chunk_by(|a, b| a.condition == b.condition) {
            let flips = Vec::from_iter(boots.iter().map(|boot| device.flips(boot, nodes)));
            // One flip more than was seen, so that quiet memory still has a rate.
            let sum: f64 = flips.iter().map(|own| own[0]).sum();
            worst = worst.max((sum + 1.0 / cells) / boots.len() as f64);
            for [own, double] in flips {
                worst = worst.max(own - UNLUCKY * (own / cells).sqrt());
                (both, expected) = (both + double, expected + own * own);
            }
        }
        each.push(worst.ln());
    }
    // If the cells of a pair flip together, this factor gives the model their Bhattacharyya parameter.
    let together = 0.5 + 0.5 * (both / expected.max(1.0 / nodes as f64)).max(1.0).sqrt();
    let (count, worst) = (each.len() as f64, each.iter().copied().fold(f64::MIN, f64::max));
    let further = match StudentsT::new(0.0, 1.0, count - 1.0) {
        Ok(t) if measured => {
            mean(&each) + t.inverse_cdf(1.0 - DOUBT) * (variance(&each) * (1.0 + 1.0 / count)).sqrt()
        }
        _ => worst,
    };
    BitError {
        worst: worst.exp(),
        covering: together * further.max(worst).exp(),
    }
}
