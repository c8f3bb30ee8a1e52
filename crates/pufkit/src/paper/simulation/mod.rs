//! Simulation of the paper's schemes: a fast chain, and the plain one that it is tested against.

mod batch;
mod lists;
mod matrices;
mod plain;
mod ranking;

use pufkit_core::regions::Source;
use pufkit_simd::{Backend, PolarCode, Random, Sampler};
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::Scheme;
use super::codec::Codec;
use super::modulation::labels::Demapper;
use super::scheme::Helper;
use crate::profile::Spec;
use crate::simulate::tables::Tables;
use crate::simulate::{BATCH, Trials, Worker};
pub(super) use batch::Batch;

/// Why the kernels cannot refuse a size.
const CHECKED: &str = "a profile's length and list are within the kernels' limits";

impl Scheme {
    /// The fastest way to simulate this scheme.
    pub(crate) fn trials(&self, spec: &Spec, backend: Backend) -> Box<dyn Trials> {
        let noise = &spec.channel.noise;
        let alike = spec.channel.regions.source == Source::Gaussian
            && noise.node_scales.is_empty()
            && noise.region_scales.is_empty();
        match self.helper {
            // The fast chain draws ranked nodes from a formula that holds for this model only.
            Helper::Permutation { by_cell } if by_cell || !alike => {
                self.plain_trials(spec, backend)
            }
            _ => Box::new(Chain::new(self.codec(spec), spec, backend)),
        }
    }

    /// Simulation word by word, through the code that enrolment and reproduction run.
    pub(crate) fn plain_trials(&self, spec: &Spec, backend: Backend) -> Box<dyn Trials> {
        Box::new(plain::Plain::new(self.codec(spec), spec, backend))
    }
}

/// A scheme, prepared for the vector kernels.
pub(super) struct Chain {
    backend: Backend,
    codec: Codec,
    spec: Spec,
    /// The code of each stage.
    codes: Vec<PolarCode>,
    /// For each coded level, the position in its stage that each node stands for.
    places: Vec<Vec<u32>>,
    sampler: Sampler,
    tables: Tables,
}

impl Chain {
    pub(super) fn new(codec: Codec, spec: &Spec, backend: Backend) -> Self {
        let codes = codec.stages.iter().map(|stage| {
            let code = stage.code();
            PolarCode::new(code.length(), |input| code.is_frozen(input)).expect(CHECKED)
        });
        let mut places = vec![vec![0; codec.nodes]; codec.labels.coded_levels()];
        for (index, slot) in codec.stages.iter().flat_map(|stage| stage.sent()) {
            places[slot.level][slot.shifted(codec.level_offset(), codec.nodes)] = index as u32;
        }
        let sampler = Sampler::new(backend, &spec.channel, codec.nodes);
        let demapper = Demapper::new(&spec.channel, codec.labels);
        let tables = Tables::new(
            backend,
            &spec.channel,
            &sampler,
            move |_, seen, level, lower| demapper.llr(seen, level, lower),
        );
        Self {
            backend,
            codes: codes.collect(),
            codec,
            spec: spec.clone(),
            places,
            sampler,
            tables,
        }
    }
}

impl Trials for Chain {
    fn worker(&self, sigma: f32) -> Box<dyn Worker + '_> {
        Box::new(Batch::new(self, sigma))
    }
}

/// One word of a batch.
fn lane<T: Copy>(batch: &[T], word: usize) -> Vec<T> {
    batch.iter().skip(word).step_by(BATCH).copied().collect()
}

/// A generator for single draws that `random` seeds.
fn scalar_generator(random: &mut Random) -> Xoshiro256PlusPlus {
    let mut seed = [0];
    random.fill_bits(&mut seed);
    Xoshiro256PlusPlus::seed_from_u64(seed[0])
}
