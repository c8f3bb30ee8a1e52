//! The plain chain: each word is encoded, shaped, tied to its device and decoded to a message.

use pufkit_simd::{Backend, Random, Sampler, Tag};
use rand::{Rng, RngExt};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::paper::codec::Codec;
use crate::paper::decoder::Decoder;
use crate::paper::helper::Alignment;
use crate::paper::modulation::labels::Demapper;
use crate::profile::Spec;
use crate::simulate::{BATCH, Trials, Worker};

pub(super) struct Plain {
    codec: Codec,
    spec: Spec,
    demapper: Demapper,
    sampler: Sampler,
}

impl Plain {
    pub(super) fn new(codec: Codec, spec: &Spec, backend: Backend) -> Self {
        Self {
            demapper: Demapper::new(&spec.channel, codec.labels),
            sampler: Sampler::new(backend, &spec.channel, codec.nodes),
            spec: spec.clone(),
            codec,
        }
    }

    fn gives_key(&self, reference: &[f32], noisy: &[f32], rng: &mut Xoshiro256PlusPlus) -> bool {
        let bits = 0..self.codec.message_bits();
        let message: Vec<u8> = bits.map(|_| rng.random_range(0..2)).collect();
        let mut random = |bytes: &mut [u8]| {
            rng.fill_bytes(bytes);
            Ok::<(), ()>(())
        };
        let (regions, matrix) = (&self.spec.channel.regions, self.codec.encode(&message));
        let decoder = Decoder {
            codec: &self.codec,
            demapper: &self.demapper,
            alignment: &Alignment::new(&self.codec, regions, reference, &matrix, &mut random)
                .expect("a seeded generator does not fail"),
            values: noisy,
        };
        let found = decoder.decode(self.spec.list, |candidate| {
            decoder
                .message(candidate)
                .filter(|found| **found == message)
        });
        found.is_some()
    }
}

impl Trials for Plain {
    fn worker(&self, sigma: f32) -> Box<dyn Worker + '_> {
        Box::new(PlainWorker { plain: self, sigma })
    }
}

struct PlainWorker<'a> {
    plain: &'a Plain,
    sigma: f32,
}

impl Worker for PlainWorker<'_> {
    fn failures(&mut self, random: &mut Random) -> u32 {
        let Plain { codec, sampler, .. } = self.plain;
        let mut reference = vec![0.0; BATCH * codec.nodes];
        let mut tags = vec![Tag::default(); reference.len()];
        sampler.enrol(random, &mut reference, &mut tags);
        let mut noisy = reference.clone();
        sampler.perturb(random, self.sigma, &tags, &mut noisy);
        let mut rng = super::scalar_generator(random);
        let failure = |word: usize| {
            let (reference, noisy) = (super::lane(&reference, word), super::lane(&noisy, word));
            u32::from(!self.plain.gives_key(&reference, &noisy, &mut rng)) << word
        };
        (0..BATCH).map(failure).sum()
    }
}
