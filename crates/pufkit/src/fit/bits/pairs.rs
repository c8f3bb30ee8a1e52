//! The pairs that enrolment chooses on each device, and how often their cells flip later.

use std::ops::Range;

use statrs::distribution::{ContinuousCDF, StudentsT};
use zeroize::Zeroizing;

use super::batch::{Boot, Chip};
use crate::Snr;
use crate::numerics::statistics::{DOUBT, mean, variance};

/// The deviations by which one boot may exceed the rate that a design is made for.
const UNLUCKY: f64 = 4.0;

/// For each pair of `bytes`, its second cell less its first.
fn leans(bytes: &[u8]) -> impl Iterator<Item = i8> {
    let pairs =
        |&byte: &u8| [0, 2, 4, 6].map(|at| (byte >> at >> 1 & 1) as i8 - (byte >> at & 1) as i8);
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
        (self.order)
            .partition_point(|&pair| usize::from(self.leans[pair].unsigned_abs()) >= strength)
    }

    /// What these `boots` do to the first `nodes` of the pairs.
    fn flips(&self, boots: &[Boot], nodes: usize) -> Flips {
        let (count, cells) = (boots.len() as f64, 2.0 * nodes as f64);
        let (mut by_node, mut both, mut worst) = (vec![0.0; nodes], 0.0, 0.0_f64);
        for boot in boots {
            let now = Zeroizing::new(Vec::from_iter(leans(&boot.bytes[self.bytes.clone()])));
            let mut flipped = 0.0;
            for (&pair, share) in self.order.iter().zip(&mut by_node) {
                let own = f64::from(1 - now[pair] * self.leans[pair].signum());
                (flipped, *share) = (flipped + own, *share + 0.5 * own / count);
                both += f64::from(own == 2.0) / count;
            }
            worst = worst.max((flipped - UNLUCKY * flipped.sqrt()) / cells);
        }
        // One flip more than was seen, so that quiet memory still has a rate.
        let rate = worst.max(mean(&by_node) + 1.0 / (count * cells));
        Flips {
            rate,
            luck: variance(&by_node) / (nodes as f64 * rate * rate),
            both,
        }
    }
}

/// The flips of one device under one condition.
struct Flips {
    /// The share of the chosen cells that flip.
    rate: f64,
    /// The relative variance that this has from which cells a device happens to have. The failure
    /// bound counts that already.
    luck: f64,
    /// The pairs in a boot whose cells have both flipped.
    both: f64,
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
    let noisiest = |device: &Enrolled<'_>| {
        let conditions = device.later.chunk_by(|a, b| a.condition == b.condition);
        let each = conditions.map(|boots| device.flips(boots, nodes));
        each.max_by(|a, b| a.rate.total_cmp(&b.rate))
    };
    let each = Vec::from_iter(devices.iter().filter_map(noisiest));
    let sum = |term: &dyn Fn(&Flips) -> f64| each.iter().map(term).sum::<f64>();
    // If the cells of a pair clearly flip together, this factor gives the model their Bhattacharyya
    // parameter.
    let (both, expected) = (
        sum(&|own| own.both),
        nodes as f64 * sum(&|own| own.rate.powi(2)),
    );
    let shows = both > expected + UNLUCKY * (expected + 0.25).sqrt();
    let together = if shows {
        0.5 + 0.5 * (both / expected).sqrt()
    } else {
        1.0
    };

    // Devices are taken to scatter normally in dB, as analog ones are.
    let db = |rate: f64| Snr::of_bit_error(rate).db();
    let (count, levels) = (
        each.len() as f64,
        Vec::from_iter(each.iter().map(|own| db(own.rate))),
    );
    let luck = sum(&|own| (db(own.rate * (1.0 + own.luck.sqrt())) - db(own.rate)).powi(2)) / count;
    let worst = each.iter().map(|own| own.rate).fold(0.0, f64::max);
    let further = match StudentsT::new(0.0, 1.0, count - 1.0) {
        Ok(t) if measured => {
            let spread = ((variance(&levels) - luck).max(0.0) + variance(&levels) / count).sqrt();
            let db = mean(&levels) - t.inverse_cdf(1.0 - DOUBT) * spread;
            Snr::from_db(db).map_or(0.5, Snr::bit_error)
        }
        _ => worst,
    };
    BitError {
        worst,
        covering: together * further.max(worst),
    }
}
