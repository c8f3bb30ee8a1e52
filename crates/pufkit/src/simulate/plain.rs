//! The plain chain: word by word, on core's own quantiser, encoder, LLRs and decoders.
//!
//! It shares no table, kernel or sampler with the fast chain, which is tested against it.

use pufkit_core::channel::Seen;
use pufkit_core::modulation::multilevel::{self, Demapper, Memory, Multilevel, ladder};
use pufkit_core::polar::transform;
use pufkit_core::regions::Source;
use pufkit_core::wire::Table;
use pufkit_simd::Random;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::tables::multistage;
use super::{BATCH, Trials, Worker};
use crate::profile::Spec;
use crate::{Error, Profile};

pub(super) struct Plain {
    spec: Spec,
    frozen: Vec<u8>,
}

impl Plain {
    pub(super) fn new(profile: &Profile) -> Result<Self, Error> {
        let core = profile.core();
        core.description().code()?;
        Ok(Self {
            spec: profile.spec().clone(),
            frozen: core.description().frozen.to_vec(),
        })
    }

    /// The cell of a fresh node, and its value under noise.
    fn draw(&self, node: usize, sigma: f32, rng: &mut Xoshiro256PlusPlus) -> (usize, f32) {
        let (regions, noise) = (&self.spec.channel.regions, &self.spec.channel.noise);
        let value = match regions.source {
            Source::Gaussian => rng.sample(StandardNormal),
            Source::Piecewise { .. } => {
                let (low, high) = regions.ends(rng.random_range(0..regions.cells()));
                rng.random_range(low..high)
            }
        };
        let cell = regions.cell_of(value);
        let (mut left, mut part_scale) = (rng.random::<f32>(), 1.0);
        for (weight, scale) in noise.parts() {
            part_scale = if left >= 0.0 { scale } else { part_scale };
            left -= weight;
        }
        let scale = part_scale
            * noise.node_scales.at_or(node, 1.0)
            * noise.region_scales.at_or(cell / regions.subregions, 1.0);
        (
            cell,
            value + sigma * scale * rng.sample::<f32, _>(StandardNormal),
        )
    }

    fn gives_key(
        &self,
        sigma: f32,
        rng: &mut Xoshiro256PlusPlus,
        memory: &mut Memory<'_, i16>,
    ) -> bool {
        let (spec, regions) = (&self.spec, &self.spec.channel.regions);
        let code = Multilevel::new(spec.nodes(), &self.frozen).expect("checked with the profile");
        let device = Device {
            spec,
            nodes: (0..spec.nodes())
                .map(|node| self.draw(node, sigma, rng))
                .collect(),
        };
        let labels: Vec<_> = device
            .nodes
            .iter()
            .map(|(cell, _)| regions.labelling.label(cell / regions.subregions))
            .collect();

        let mut helper = vec![0; spec.nodes()];
        for (level, polar) in code.levels().enumerate() {
            polar
                .message_positions()
                .for_each(|input| helper[input] |= u8::from(rng.random::<bool>()) << level);
        }
        transform(&mut helper);
        helper
            .iter_mut()
            .zip(&labels)
            .for_each(|(bits, label)| *bits ^= label);

        let mut accept = |found: &[u8], _: &mut [u8]| (found == labels).then_some(());
        ladder(spec.list).any(|list| {
            multilevel::decode(code, &device, &helper, list, memory, &mut accept).is_some()
        })
    }
}

struct Device<'a> {
    spec: &'a Spec,
    nodes: Vec<(usize, f32)>,
}

impl Demapper for Device<'_> {
    type Node = Seen;

    fn node(&self, node: usize) -> Seen {
        let (cell, value) = self.nodes[node];
        Seen {
            node,
            value,
            subregion: cell % self.spec.channel.regions.subregions,
        }
    }

    fn llr(&self, seen: Seen, level: usize, lower: u8) -> f32 {
        multistage(&self.spec.channel, seen, level, lower)
    }
}

impl Trials for Plain {
    fn worker(&self, sigma: f32) -> Box<dyn Worker + '_> {
        let (nodes, list) = (self.spec.nodes(), self.spec.list);
        let (llrs, bytes) = (
            vec![0; Memory::<i16>::llr_len(nodes, list)],
            vec![0; Memory::<i16>::byte_len(nodes, list)],
        );
        Box::new(PlainWorker {
            plain: self,
            sigma,
            llrs,
            bytes,
        })
    }
}

struct PlainWorker<'a> {
    plain: &'a Plain,
    sigma: f32,
    llrs: Vec<i16>,
    bytes: Vec<u8>,
}

impl Worker for PlainWorker<'_> {
    fn failures(&mut self, random: &mut Random) -> u32 {
        let mut seed = [0];
        random.fill_bits(&mut seed);
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed[0]);
        let mut memory = Memory {
            llrs: &mut self.llrs,
            bytes: &mut self.bytes,
        };
        (0..BATCH)
            .map(|word| u32::from(!self.plain.gives_key(self.sigma, &mut rng, &mut memory)) << word)
            .sum()
    }
}
