//! The same bound for the core in `rtl/`, from its own LLRs and with its saturation.

use super::levels::classes;
use super::{Density, Inputs, sum_over_levels};
use crate::Snr;
use crate::hardware::{Core, LLR_BITS, ROUNDING_SHARE, UNITS_A_NAT};

fn nats(units: i32) -> f64 {
    f64::from(units) / f64::from(UNITS_A_NAT)
}

/// The LLRs of each level, for the first `nodes` nodes of a `core` at `snr`.
pub(crate) fn hardware_levels(core: &Core, nodes: usize, snr: Snr) -> Vec<Inputs> {
    let mut channel = core.profile.spec().channel.clone();
    channel.noise.sigma = snr
        .sigma()
        .hypot(ROUNDING_SHARE * core.profile.snr().sigma()) as f32;
    let (regions, demapper) = (&channel.regions, &core.demapper);
    let (classes, positions) = classes(&channel, nodes, channel.noise.sigma);
    let empty = Density::saturating(nats((1 << (LLR_BITS - 1)) - 1));
    let mut kinds = vec![Vec::new(); regions.levels()];
    for class in &classes {
        // The cells that share their lower bits share an LLR, which is kept under those bits and a leading 1.
        let start = || {
            (
                vec![empty.clone(); regions.levels()],
                vec![None; regions.count],
            )
        };
        let parts = class.integrate(start, |(densities, llrs), value, candidates| {
            let reading = demapper.reading(value);
            llrs.fill(None);
            for one in candidates.iter().filter(|one| one.probability > 0.0) {
                let (label, subregion) = regions.split(one.cell);
                for (level, density) in densities.iter_mut().enumerate() {
                    let llr = *llrs[(1 << level) + usize::from(label) % (1 << level)]
                        .get_or_insert_with(|| {
                            nats(demapper.llr(class.example, subregion, reading, level, label))
                        });
                    density.add(
                        if label >> level & 1 == 0 { llr } else { -llr },
                        one.probability,
                    );
                }
            }
        });
        for (level, kinds) in kinds.iter_mut().enumerate() {
            kinds.push(Density::merged(parts.iter().map(|part| &part.0[level])));
        }
    }
    let inputs = |kinds| Inputs {
        kinds,
        positions: positions.clone(),
    };
    kinds.into_iter().map(inputs).collect()
}

/// The union bound for the decoder of a `core` at `snr`. It may exceed 1. The core always has a pin,
/// so no guard adds to it.
pub(crate) fn hardware_sum(core: &Core, snr: Snr) -> f64 {
    sum_over_levels(
        &core.profile,
        &hardware_levels(core, core.profile.nodes(), snr),
    )
}
