//! The same bound for the integer decoder, from its own LLRs and its own fit test.

use pufkit_coding::polar::LLR_UNITS;

use super::levels::{classes, rejection_bound};
use super::{Density, Inputs, sum_over_levels};
use crate::compile::Probe;
use crate::numerics::chernoff::LowerTail;
use crate::profile::DeviceTables;
use crate::{Profile, Snr};

/// The terms of the fit test are counted from minus this to plus this, which is 16 nats. None is
/// lower, and to count a higher one as less can only raise the bound.
const LARGEST_TERM: i32 = 1024;

fn nats(units: i32) -> f64 {
    f64::from(units) / f64::from(LLR_UNITS)
}

/// What a device's demapper makes of a profile's nodes. None of it depends on the frozen sets.
pub(crate) struct IntegerPath {
    /// The LLRs of each level.
    pub(crate) levels: Vec<Inputs>,
    /// The sum that the fit test judges.
    fit: LowerTail,
}

impl IntegerPath {
    /// For the first `nodes` nodes of `profile` at `snr`. `probe` looks into its tables.
    pub(crate) fn new(profile: &Profile, probe: &Probe<'_>, nodes: usize, snr: Snr) -> Self {
        // The decoder's assumptions are in the tables, so the channel need only describe the truth.
        let mut channel = profile.spec().channel.clone();
        channel.noise.sigma = snr.sigma() as f32;
        let (regions, levels) = (&channel.regions, channel.regions.levels());
        let (classes, positions) = classes(&channel, nodes, channel.noise.sigma);
        let bins = 2 * LARGEST_TERM as usize + 1;
        let (mut kinds, mut fit) = (vec![Vec::new(); levels], LowerTail::default());
        for (index, class) in classes.iter().enumerate() {
            let start = || (vec![Density::empty(); levels], vec![0.0; bins]);
            let parts = class.integrate(start, |(densities, terms), value, candidates| {
                let (node, reading) = (class.example, probe.reading(value));
                for one in candidates.iter().filter(|one| one.probability > 0.0) {
                    let (label, subregion) = regions.split(one.cell);
                    for (level, density) in densities.iter_mut().enumerate() {
                        let llr = nats(probe.llr(node, subregion, reading, level, label));
                        let right = if label >> level & 1 == 0 { llr } else { -llr };
                        density.add(right, one.probability);
                    }
                    let (term, _) = probe.judge(node, subregion, reading, label);
                    terms[(term.min(LARGEST_TERM) + LARGEST_TERM) as usize] += one.probability;
                }
            });
            for (level, kinds) in kinds.iter_mut().enumerate() {
                kinds.push(Density::merged(parts.iter().map(|part| &part.0[level])));
            }
            let whole = |bin: usize| parts.iter().map(|part| part.1[bin]).sum();
            let histogram = Vec::from_iter((0..bins).map(whole));
            let count = positions.iter().filter(|&&own| own == index).count();
            fit.add_histogram(count, &histogram, nats(-LARGEST_TERM), nats(1));
        }
        let inputs = |kinds| Inputs {
            kinds,
            positions: positions.clone(),
        };
        Self {
            levels: kinds.into_iter().map(inputs).collect(),
            fit,
        }
    }

    /// A bound on the probability that a sound device is refused, by screening or by the fit test
    /// that `probe` looks into.
    pub(crate) fn rejection_bound(&self, probe: &Probe<'_>) -> f64 {
        rejection_bound(&self.fit, nats(probe.threshold()))
    }
}

/// What `look` finds in the tables of `profile`, if it has tables for analog nodes.
pub(crate) fn probing<T>(profile: &Profile, look: impl FnOnce(&Probe<'_>) -> T) -> Option<T> {
    match profile.device_tables().ok()? {
        DeviceTables::Analog(tables) => Some(look(&Probe::new(&tables))),
        DeviceTables::Cells(_) => None,
    }
}

/// A bound on the failure rate at `snr` of the decoder that `probe` looks into, without a pin.
pub(crate) fn integer_union(profile: &Profile, probe: &Probe<'_>, snr: Snr) -> f64 {
    integer_sum(profile, probe, snr).min(1.0)
}

/// The sum that it comes from, which may exceed 1.
pub(crate) fn integer_sum(profile: &Profile, probe: &Probe<'_>, snr: Snr) -> f64 {
    let path = IntegerPath::new(profile, probe, profile.nodes(), snr);
    sum_over_levels(profile, &path.levels) + path.rejection_bound(probe)
}
