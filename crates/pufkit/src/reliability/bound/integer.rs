//! The same bound for the integer decoder, from its own LLRs and its own fit test.

use pufkit_coding::polar::LLR_UNITS;
use pufkit_core::host::Threshold;

use super::levels::{Information, classes};
use super::{Density, Inputs};
use crate::compile::Probe;
use crate::numerics::parallel;
use crate::{Profile, Snr};

/// A bound on the failure rate at `snr` of the decoder that `probe` looks into, without a pin.
pub(crate) fn integer_union(profile: &Profile, probe: &Probe<'_>, snr: Snr) -> f64 {
    let channel = &profile.spec().channel;
    let (regions, levels) = (&channel.regions, channel.regions.levels());
    let (classes, positions) = classes(channel, profile.nodes(), snr.sigma() as f32);
    let nats = |units: i32| f64::from(units) / f64::from(LLR_UNITS);
    let mut kinds = vec![Vec::new(); levels];
    for class in &classes {
        let start = || vec![Density::empty(); levels];
        let parts = class.integrate(start, |densities, value, candidates| {
            let reading = probe.reading(value);
            for one in candidates.iter().filter(|one| one.probability > 0.0) {
                let (label, subregion) = regions.split(one.cell);
                for (level, density) in densities.iter_mut().enumerate() {
                    let llr = nats(probe.llr(class.example, subregion, reading, level, label));
                    let right = if label >> level & 1 == 0 { llr } else { -llr };
                    density.add(right, one.probability);
                }
            }
        });
        for (level, kinds) in kinds.iter_mut().enumerate() {
            kinds.push(Density::merged(parts.iter().map(|part| &part[level])));
        }
    }
    let of_level = |(level, kinds)| {
        let positions = positions.clone();
        let errors = Inputs { kinds, positions }.bit_channels();
        let code = profile.codec().code(level);
        code.message_positions().map(|index| errors[index]).sum()
    };
    let decoding: Vec<f64> = parallel::map(kinds.into_iter().enumerate(), of_level);
    // Each term is taken less its share of the threshold, so that their sum must reach 0.
    let share = nats(probe.threshold()) / profile.nodes() as f64;
    let information = Information::of(&classes, &positions, &|class, value, one| {
        let (label, subregion) = regions.split(one.cell);
        nats(
            probe
                .judge(class.example, subregion, probe.reading(value), label)
                .0,
        ) - share
    });
    (decoding.iter().sum::<f64>() + information.rejection_bound(Threshold(0))).min(1.0)
}
