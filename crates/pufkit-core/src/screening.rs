//! Refusing degenerate readouts, which would give every broken chip the same key.
//!
//! Three tests look for stuck values, a wrong distribution and repeating patterns. The last two
//! refuse only on evidence of 45 nats beyond what the profile tolerates, so that a sound
//! device fails them far less often than it fails to decode. They catch broken hardware and wrong
//! files; no test of one readout can show that it is unpredictable.

use libm::{logf, sqrtf};

use crate::channel::Channel;
use crate::conditioning::Nodes;
use crate::regions::Source;
use crate::wire::{Reader, Table, require};
use crate::{Defect, Error};

const EVIDENCE: f32 = 45.0;
const BINS: usize = 8;
const GAUSSIAN_OCTILES: [f32; BINS - 1] = [-1.1503, -0.6745, -0.3186, 0.0, 0.3186, 0.6745, 1.1503];

/// What a profile tolerates in a readout.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "host", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "host", serde(deny_unknown_fields))]
pub struct Screening {
    /// The most raw values that may be equal.
    pub max_tied: usize,
    /// The divergence from the source, over its octiles, in nats a node.
    pub max_divergence: f32,
    /// The correlation between nodes a fixed distance apart.
    pub max_correlation: f32,
}

impl Screening {
    /// The tolerances for this many independent, continuous raw values.
    pub fn independent(raw_values: usize) -> Self {
        Self {
            max_tied: raw_values / 16 + 8,
            max_divergence: 0.05,
            max_correlation: 0.3,
        }
    }

    /// Refuses `nodes` if they are degenerate. `bins` is scratch, one byte a node.
    #[inline(never)] // Its frame and the decoder's are never on the stack together.
    pub fn screen<T: Table>(
        &self,
        nodes: &Nodes<'_, T>,
        channel: &Channel<T>,
        bins: &mut [u8],
    ) -> Result<(), Error> {
        let tied = most_tied(nodes);
        if tied > self.max_tied {
            return Err(Error::Unhealthy(Defect::Stuck(tied)));
        }
        // A readout may be the reference itself, or carry the profile's noise on top of it.
        let noisy = sqrtf(1.0 + channel.noise.sigma * channel.noise.sigma);
        let allowed = EVIDENCE + self.max_divergence * bins.len() as f32;
        if [1.0, noisy]
            .iter()
            .all(|&spread| divergence(nodes, channel, spread, bins) > allowed)
        {
            return Err(Error::Unhealthy(Defect::Distribution));
        }
        let count = bins.len();
        let lags = (1..=16)
            .chain((5..16).map(|shift| 1 << shift))
            .chain([count / 2]);
        match lags
            .filter(|lag| lag + 16 <= count)
            .find(|&lag| self.repeats(bins, lag))
        {
            Some(lag) => Err(Error::Unhealthy(Defect::Pattern(lag))),
            None => Ok(()),
        }
    }

    fn repeats(&self, bins: &[u8], lag: usize) -> bool {
        let (mut cross, mut first, mut second) = (0, 0, 0);
        for (&a, &b) in bins.iter().zip(&bins[lag..]) {
            let (a, b) = (2 * i32::from(a) - 7, 2 * i32::from(b) - 7);
            (cross, first, second) = (cross + a * b, first + a * a, second + b * b);
        }
        let correlation = (cross as f32).abs() / sqrtf(first as f32 * second as f32);
        // Take away what is tolerated, as Fisher's transform would.
        let excess =
            (correlation - self.max_correlation) / (1.0 - correlation * self.max_correlation);
        let pairs = (bins.len() - lag) as f32;
        excess > 0.0 && -0.5 * pairs * logf((1.0 - excess * excess).max(0.0)) > EVIDENCE
    }

    /// Checks the rules of the stored format.
    pub fn check(&self) -> Result<(), Error> {
        require(
            (0.0..=1.0).contains(&self.max_divergence)
                && (0.0..1.0).contains(&self.max_correlation),
            "the screening tolerances must be from 0 to 1",
        )
    }

    pub(crate) fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        Ok(Self {
            max_tied: reader.count()?,
            max_divergence: reader.f32()?,
            max_correlation: reader.f32()?,
        })
    }

    #[cfg(feature = "host")]
    pub(crate) fn write(&self, writer: &mut crate::wire::Writer) {
        writer.count(self.max_tied);
        writer.f32(self.max_divergence);
        writer.f32(self.max_correlation);
    }
}

/// How often the commonest raw value occurs, if that is more than once in 17 values. Misra and
/// Gries's summary finds the candidates without memory for each value.
pub fn most_tied<T: Table>(nodes: &Nodes<'_, T>) -> usize {
    let mut candidates = [(f64::NAN, 0); 16];
    for value in nodes.raw() {
        let same = candidates.iter().position(|&(held, _)| held == value);
        match same.or_else(|| candidates.iter().position(|&(_, count)| count == 0)) {
            Some(slot) => candidates[slot] = (value, candidates[slot].1 + 1),
            None => candidates.iter_mut().for_each(|(_, count)| *count -= 1),
        }
    }
    candidates.iter_mut().for_each(|(_, count)| *count = 0);
    for value in nodes.raw() {
        candidates
            .iter_mut()
            .for_each(|(held, count)| *count += usize::from(*held == value));
    }
    candidates
        .iter()
        .map(|&(_, count)| count)
        .max()
        .unwrap_or(0)
}

/// A stand-in for enrolment's dither, without which coarse counts do not follow the source. It
/// hides nothing and so need not be random, only free of pattern: MurmurHash3's last step.
fn fixed_dither(node: usize) -> [f64; 2] {
    let mut hash = node as u32;
    hash = (hash ^ (hash >> 16)).wrapping_mul(0x85eb_ca6b);
    hash = (hash ^ (hash >> 13)).wrapping_mul(0xc2b2_ae35);
    hash ^= hash >> 16;
    [hash >> 16, hash & 0xffff].map(|half| f64::from(half) / 65_536.0 - 0.5)
}

/// Sorts the nodes, divided by `spread`, into the source's octiles. Returns the divergence of
/// their histogram from the uniform one, summed over the nodes.
fn divergence<T: Table>(
    nodes: &Nodes<'_, T>,
    channel: &Channel<T>,
    spread: f32,
    bins: &mut [u8],
) -> f32 {
    let regions = &channel.regions;
    let octiles: [f32; BINS - 1] = core::array::from_fn(|index| match regions.source {
        Source::Gaussian => GAUSSIAN_OCTILES[index],
        Source::Piecewise { .. } => {
            let rank = (index + 1) * regions.cells();
            let (low, high) = regions.ends(rank / BINS);
            low + (high - low) * (rank % BINS) as f32 / BINS as f32
        }
    });
    let mut counts = [0u32; BINS];
    for (node, bin) in bins.iter_mut().enumerate() {
        let value = nodes.dithered(node, fixed_dither(node)) / spread;
        *bin = octiles.iter().filter(|&&octile| octile <= value).count() as u8;
        counts[usize::from(*bin)] += 1;
    }
    let expected = bins.len() as f32 / BINS as f32;
    counts
        .iter()
        .filter(|&&count| count > 0)
        .map(|&count| count as f32 * logf(count as f32 / expected))
        .sum()
}
