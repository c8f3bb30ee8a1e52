//! The labels of the regions under each kind of modulation, and the LLRs of their bits.

use pufkit_coding::channel::{Channel, Seen};
use pufkit_coding::normal::ln_add;
use pufkit_coding::regions::{Labelling, MAX_REGIONS, Regions};

/// The labelling of a scheme.
///
/// A reflected Gray code's top bit is the sign, and flipping a sign saves no energy. So under a
/// shaping level the top bit is the natural one, and the bits below it are the Gray code of the
/// region number modulo `M/2`. That code is cyclic, so neighbours still differ in one coded bit.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Labels {
    pub(crate) levels: usize,
    pub(crate) labelling: Labelling,
    pub(crate) shaped: bool,
    /// Whether one code spans the coded levels, so that none is known when another is demapped.
    pub(crate) interleaved: bool,
    /// They take the place of `labelling`, which is then the natural one.
    pub(crate) own: Option<OwnLabels>,
}

/// Any label for each region.
#[derive(Debug, Clone, Copy)]
pub(crate) struct OwnLabels {
    labels: [u8; MAX_REGIONS],
    regions: [u8; MAX_REGIONS],
}

impl OwnLabels {
    /// From a permutation of the regions' numbers.
    pub(super) fn new(labels: &[u8]) -> Self {
        let mut own = Self {
            labels: [0; MAX_REGIONS],
            regions: [0; MAX_REGIONS],
        };
        for (region, &label) in labels.iter().enumerate() {
            own.labels[region] = label;
            own.regions[usize::from(label)] = region as u8;
        }
        own
    }
}

impl Labels {
    /// The labels of `regions` under a code for each level.
    pub(crate) fn multilevel(regions: &Regions<Vec<f32>>) -> Self {
        Self {
            levels: regions.levels(),
            labelling: regions.labelling,
            shaped: false,
            interleaved: false,
            own: None,
        }
    }

    /// The levels that polar codes protect.
    pub(crate) fn coded_levels(&self) -> usize {
        self.levels - usize::from(self.shaped)
    }

    /// Whether the labels differ from the channel's, as own ones and cyclic Gray ones do.
    pub(crate) fn are_not_the_channels(&self) -> bool {
        self.own.is_some() || self.shaped && self.labelling == Labelling::Gray
    }

    /// The bits that `labelling` covers.
    fn coded_mask(&self) -> usize {
        (1 << self.coded_levels()) - 1
    }

    pub(crate) fn label(&self, region: usize) -> u8 {
        if let Some(own) = &self.own {
            return own.labels[region];
        }
        self.labelling.label(region & self.coded_mask()) | (region & !self.coded_mask()) as u8
    }

    pub(crate) fn region(&self, label: u8) -> usize {
        if let Some(own) = &self.own {
            return own.regions[usize::from(label)].into();
        }
        let coded = self.labelling.region(label & self.coded_mask() as u8);
        coded | usize::from(label) & !self.coded_mask()
    }

    /// What a change of sign does to any label.
    pub(crate) fn mirror(&self) -> u8 {
        self.label(0) ^ self.label((1 << self.levels) - 1)
    }

    /// The labelling of the whole line whose bit `level` is this one's, and whether the decoder
    /// knows the bits below it.
    pub(crate) fn view(&self, level: usize) -> (Labelling, bool) {
        match self.coded_levels() - level {
            _ if !self.interleaved => (self.labelling, true),
            0 => (Labelling::Natural, true),
            1 => (Labelling::Natural, false),
            _ => (Labelling::Gray, false),
        }
    }
}

/// The LLRs of a scheme's label bits.
pub(crate) struct Demapper {
    labels: Labels,
    /// For each level, the channel under that level's [`Labels::view`], and the known bits.
    levels: Vec<(Channel<Vec<f32>>, u8)>,
}

impl Demapper {
    pub(crate) fn new(channel: &Channel<Vec<f32>>, labels: Labels) -> Self {
        let view = |level| {
            let (labelling, conditional) = labels.view(level);
            let mut channel = channel.clone();
            channel.regions.labelling = labelling;
            (channel, (u8::from(conditional) << level).saturating_sub(1))
        };
        let levels = (0..labels.levels).map(view).collect();
        Self { labels, levels }
    }

    /// The channel and the mask of known bits that give the LLRs of `level`.
    pub(crate) fn level(&self, level: usize) -> (&Channel<Vec<f32>>, u8) {
        let (channel, known) = &self.levels[level];
        (channel, *known)
    }

    /// The LLR of bit `level` in nats. `label` holds the bits of the earlier stages.
    pub(crate) fn llr(&self, seen: Seen, level: usize, label: u8) -> f32 {
        let (channel, known) = self.level(level);
        if self.labels.own.is_some() {
            return self.of_own_labels(seen, level, label);
        }
        let bits = channel.regions.labelling.label(self.labels.region(label));
        channel.llr(seen, level, known, bits)
    }

    /// Sums over all regions that the earlier bits leave, wherever those lie.
    fn of_own_labels(&self, seen: Seen, level: usize, label: u8) -> f32 {
        let (channel, known) = self.level(level);
        let (regions, mut sums) = (&channel.regions, [f32::NEG_INFINITY; 2]);
        let (sigma, value) = (
            channel.noise.node_sigma(seen.node),
            regions.confine(seen.value),
        );
        for own in (usize::from(label & known)..regions.count).step_by(1 << level) {
            let cell = self.labels.region(own as u8) * regions.subregions + seen.subregion;
            let sum = &mut sums[own >> level & 1];
            *sum = ln_add(*sum, channel.ln_joint(channel.metric, sigma, value, cell));
        }
        sums[0] - sums[1]
    }

    /// The label of each region, as the channel of `level` sees it.
    pub(crate) fn labels_at(&self, level: usize) -> Vec<u8> {
        let regions = &self.level(level).0.regions;
        let label = |region| match self.labels.own {
            Some(_) => self.labels.label(region),
            None => regions.labelling.label(region),
        };
        (0..regions.count).map(label).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_view_and_the_mirror_agree_with_the_labels() {
        let kinds = [Labelling::Natural, Labelling::Gray];
        for (labelling, shaped) in kinds.into_iter().flat_map(|k| [(k, false), (k, true)]) {
            let labels = Labels {
                levels: 3,
                labelling,
                shaped,
                interleaved: labelling == Labelling::Gray,
                own: None,
            };
            for region in 0..8 {
                let label = labels.label(region);
                assert_eq!(labels.region(label), region);
                assert_eq!(labels.label(7 - region), label ^ labels.mirror());
                for level in 0..3 {
                    assert_eq!((labels.view(level).0.label(region) ^ label) >> level & 1, 0);
                }
            }
        }
    }
}
