//! The pairs that enrolment chooses on each device, and how often their cells flip later.

use std::ops::Range;

use zeroize::Zeroizing;

use super::batch::{Boot, Chip};
use crate::Snr;
use crate::fit::noise::variation::{Levels, Variation};
use crate::numerics::gaussian;
use crate::numerics::statistics::{CONFIDENCE, mean, variance};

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
    all: &'a [Boot],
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
            all: &chip.boots,
        }
    }

    /// The pairs that lean by at least `strength`.
    pub(super) fn usable(&self, strength: usize) -> usize {
        (self.order)
            .partition_point(|&pair| usize::from(self.leans[pair].unsigned_abs()) >= strength)
    }

    /// The most by which the readings of successive boots differ under one condition, on average. If no two
    /// share a condition, all count.
    pub(super) fn changes(&self) -> f64 {
        let apart = |two: &[Boot]| {
            let [first, second] = [0, 1].map(|at| leans(&two[at].bytes[self.bytes.clone()]));
            first
                .zip(second)
                .map(|(a, b)| f64::from((a - b).abs()))
                .sum::<f64>()
        };
        let usual = |boots: &[Boot]| mean(&Vec::from_iter(boots.windows(2).map(apart)));
        let alike = self.all.chunk_by(|a, b| a.condition == b.condition);
        let each = alike.filter(|own| own.len() > 1).map(usual);
        each.reduce(f64::max).unwrap_or_else(|| usual(self.all))
    }

    /// The deviation that stands for the worst later boot of the pairs with this `strength`, after this `ageing`.
    pub(super) fn noisiest_boot(&self, strength: usize, ageing: f64) -> f64 {
        let last = self.later.last().map_or(0, |boot| boot.condition);
        let each = (0..=last).filter_map(|own| self.flips(own, self.usable(strength), ageing));
        let rates = each.flat_map(|own| own.rates);
        rates
            .map(|own| Snr::of_bit_error(own).sigma())
            .fold(0.0, f64::max)
    }

    /// What the later boots under this `condition` do to the first `nodes` of the pairs, once the
    /// share `ageing` of their cells has turned.
    fn flips(&self, condition: usize, nodes: usize, ageing: f64) -> Option<Flips> {
        let boots = Vec::from_iter(self.later.iter().filter(|boot| boot.condition == condition));
        let (count, cells) = (boots.len() as f64, 2.0 * nodes as f64);
        let (mut by_node, mut rates, mut both) = (vec![0.0; nodes], Vec::new(), 0.0);
        for boot in &boots {
            let now = Zeroizing::new(Vec::from_iter(leans(&boot.bytes[self.bytes.clone()])));
            // Half a flip more than was seen, so that quiet memory still has a rate.
            let mut flipped = 0.5;
            for (&pair, share) in self.order.iter().zip(&mut by_node) {
                let own = f64::from(1 - now[pair] * self.leans[pair].signum());
                (flipped, *share) = (flipped + own, *share + 0.5 * own / count);
                both += f64::from(own == 2.0);
            }
            let rate = flipped / cells;
            let aged = rate + ageing * (1.0 - 2.0 * rate);
            both += nodes as f64 * (aged * aged - rate * rate);
            rates.push(aged);
        }
        (!boots.is_empty()).then(|| Flips {
            rates,
            chance_of_mean: variance(&by_node) / nodes as f64,
            both,
        })
    }
}

/// The flips of one device under one condition.
struct Flips {
    /// The share of the chosen cells that flip at each boot.
    rates: Vec<f64>,
    /// The variance that their mean has by chance, and from which cells a device happens to have.
    chance_of_mean: f64,
    /// The pairs whose cells have both flipped, in all boots.
    both: f64,
}

/// The levels of the `devices` under one condition, at which Gaussian noise flips as many values ±1.
fn levels(devices: &[(usize, Flips)], nodes: usize) -> Levels {
    let rates = || devices.iter().flat_map(|own| &own.1.rates);
    // If the cells of a pair clearly flip together, this factor gives the model their Bhattacharyya
    // parameter.
    let both: f64 = devices.iter().map(|own| own.1.both).sum();
    let expected = nodes as f64 * rates().map(|rate| rate * rate).sum::<f64>();
    let together = match both > expected + CONFIDENCE * (expected + 1.0).sqrt() {
        true => 0.5 + 0.5 * (both / expected).sqrt(),
        false => 1.0,
    };
    let level = |rate: &f64| Snr::of_bit_error(together * rate).sigma().ln();

    let rate = mean(&Vec::from_iter(rates().copied()));
    let distance = (-level(&rate)).exp();
    let slope = together / (distance * gaussian::density(distance));
    let of_means = Vec::from_iter(devices.iter().map(|own| own.1.chance_of_mean));
    let device = |(place, own): &(usize, Flips)| (*place, own.rates.iter().map(level).collect());
    Levels {
        devices: devices.iter().map(device).collect(),
        chance: slope * slope * rate * (1.0 - rate) / (2 * nodes) as f64,
        chance_of_mean: slope * slope * mean(&of_means),
        disturbed: Vec::new(),
    }
}

/// The deviation that stands for the noisiest of the `devices` under its noisiest condition, and the
/// noise of all that are to come. They must have a later boot among them.
pub(super) fn noise(
    devices: &[Enrolled<'_>],
    (nodes, ageing): (usize, f64),
    assumed: bool,
    failure: f64,
) -> (f64, Variation) {
    let boots = devices.iter().flat_map(|device| device.later);
    let last = boots.map(|boot| boot.condition).fold(0, usize::max);
    let under = |condition: usize| {
        let flips = |(place, own): (usize, &Enrolled<'_>)| {
            Some((place, own.flips(condition, nodes, ageing)?))
        };
        let read = Vec::from_iter(devices.iter().enumerate().filter_map(flips));
        (!read.is_empty()).then(|| levels(&read, nodes))
    };
    let conditions = Vec::from_iter((0..=last).filter_map(under));
    let worst = conditions.iter().map(|own| own.noisiest().exp());
    let variation = Variation::fit(&[&conditions], (nodes, true), assumed, failure);
    (worst.fold(0.0, f64::max), variation)
}
