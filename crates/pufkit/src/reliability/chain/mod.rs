//! Any scheme on the vector kernels: SC on 32 words at a time, and lists on single words.

mod batch;
mod matrices;
mod ranking;
mod tables;
#[cfg(test)]
mod tests;
mod word;

use pufkit_coding::source::Source;
use pufkit_simd::{Backend, PolarCode, Sampler, Tag};

use super::{Trials, Worker};
use crate::Profile;
use crate::scheme::Helper;
pub use batch::Batch;
use tables::Tables;
pub(super) use word::Prober;

/// Why the kernels cannot refuse a size.
const CHECKED: &str = "a profile's length and list are within the kernels' limits";

/// A profile, prepared for the vector kernels.
pub struct Chain {
    backend: Backend,
    profile: Profile,
    /// The code of each stage.
    codes: Vec<PolarCode>,
    /// For each coded level, the position in its stage that each node stands for.
    places: Vec<Vec<u32>>,
    /// Whether each node stands for the position of its own number.
    in_order: bool,
    sampler: Sampler,
    /// The scheme's label for each of the sampler's.
    labels: [u8; 256],
    tables: Tables,
}

impl Chain {
    /// Ranked nodes are drawn from a formula that holds for like Gaussian nodes only.
    pub(super) fn can_draw(profile: &Profile) -> bool {
        let (channel, noise) = (&profile.spec().channel, &profile.spec().channel.noise);
        let alike = channel.regions.source == Source::Gaussian
            && noise.node_scales.is_empty()
            && noise.region_scales.is_empty();
        !matches!(profile.codec().helper, Helper::Permutation { by_cell } if by_cell || !alike)
    }

    /// Builds the tables of `profile`.
    pub fn new(profile: &Profile, backend: Backend) -> Self {
        let (codec, channel) = (profile.codec(), &profile.spec().channel);
        let codes = (codec.codes()).map(|code| {
            PolarCode::new(code.length(), |input| code.is_frozen(input)).expect(CHECKED)
        });
        let mut places = vec![vec![0; codec.nodes]; codec.labels.coded_levels()];
        for (index, slot) in (0..codec.stages()).flat_map(|stage| codec.sent(stage)) {
            places[slot.level][slot.shifted(codec.level_offset(), codec.nodes)] = index as u32;
        }
        let sampler = Sampler::new(backend, channel, codec.nodes);
        Self {
            backend,
            profile: profile.clone(),
            codes: codes.collect(),
            places,
            in_order: !codec.labels.interleaved && codec.level_offset() == 0,
            tables: Tables::new(backend, channel, codec.labels, &sampler),
            sampler,
            labels: std::array::from_fn(|label| {
                let regions = &channel.regions;
                (codec.labels).label(regions.labelling.region(label as u8) % regions.count)
            }),
        }
    }

    /// Turns the sampler's labels into the scheme's.
    fn relabel(&self, tags: &mut [Tag]) {
        let labels = &self.profile.codec().labels;
        if labels.are_not_the_channels() {
            for tag in tags {
                *tag = Tag::new(self.labels[usize::from(tag.label())], tag.channel());
            }
        }
    }
}

impl Trials for Chain {
    fn worker(&self, sigma: f32) -> Box<dyn Worker + '_> {
        Box::new(Batch::new(self, sigma))
    }
}
