//! The plain chain: each word is encoded, shaped, tied to its device and decoded to a message, by
//! the code that enrolment and reproduction run. It shares only the sampler with the vector chain.

use pufkit_core::ct::Tables;
use pufkit_core::host::Probe;
use pufkit_simd::{Backend, Random, Sampler, Tag};
use rand::{Rng, RngExt};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{BATCH, Trials, Worker, lane, scalar_generator};
use crate::Profile;
use crate::scheme::helper::Alignment;
use crate::scheme::{Decoder, Demapper};

pub(super) struct Plain {
    profile: Profile,
    demapper: Demapper,
    sampler: Sampler,
    /// The tables of the integer decoder, if that is the one to run.
    pub(super) tables: Option<Vec<u8>>,
}

impl Plain {
    pub(super) fn new(profile: &Profile, backend: Backend) -> Self {
        let channel = &profile.spec().channel;
        Self {
            demapper: Demapper::new(channel, profile.codec().labels),
            sampler: Sampler::new(backend, channel, profile.nodes()),
            profile: profile.clone(),
            tables: None,
        }
    }

    fn gives_key(&self, reference: &[f32], noisy: &[f32], rng: &mut Xoshiro256PlusPlus) -> bool {
        let (spec, codec) = (self.profile.spec(), self.profile.codec());
        if let (Some(_), Some(tables)) = (&self.tables, self.profile.bit_tables()) {
            let labels = Vec::from_iter(reference.iter().map(|&value| u8::from(value >= 0.0)));
            let leans = &Vec::from_iter(noisy.iter().map(|&value| -value as i16));
            return pufkit_core::host::bits::decodes(&tables, &labels, leans);
        }
        if let Some(tables) = &self.tables {
            let tables = Tables::parse(tables).expect("they were made from the profile");
            let (probe, regions) = (Probe::new(&tables), &spec.channel.regions);
            let cells = Vec::from_iter(
                reference
                    .iter()
                    .map(|&value| regions.split(regions.cell_of(value))),
            );
            let found = probe.decode(
                &cells,
                &Vec::from_iter(noisy.iter().map(|&value| probe.reading(value))),
            );
            return found.labels.iter().eq(cells.iter().map(|cell| &cell.0));
        }
        let message: Vec<u8> = (0..codec.message_bits())
            .map(|_| rng.random_range(0..2))
            .collect();
        let mut random = |bytes: &mut [u8]| {
            rng.fill_bytes(bytes);
            Ok::<(), ()>(())
        };
        let (regions, matrix) = (&spec.channel.regions, codec.encode(&message));
        let decoder = Decoder {
            codec,
            demapper: &self.demapper,
            alignment: &Alignment::new(codec, regions, reference, &matrix, &mut random)
                .expect("a seeded generator does not fail"),
            values: noisy,
        };
        decoder.decode(spec.list, &mut |found, _| found == message)
    }
}

impl Trials for Plain {
    fn worker(&self, sigma: f32) -> Box<dyn Worker + '_> {
        Box::new((self, sigma))
    }
}

impl Worker for (&Plain, f32) {
    fn failures(&mut self, random: &mut Random) -> u32 {
        let (plain, sigma) = *self;
        let mut reference = vec![0.0; BATCH * plain.profile.nodes()];
        let mut tags = vec![Tag::default(); reference.len()];
        plain.sampler.enrol(random, &mut reference, &mut tags);
        let mut noisy = reference.clone();
        plain.sampler.perturb(random, sigma, &tags, &mut noisy);
        let mut rng = scalar_generator(random);
        let failure = |word: usize| {
            let (reference, noisy) = (lane(&reference, word), lane(&noisy, word));
            u32::from(!plain.gives_key(&reference, &noisy, &mut rng)) << word
        };
        (0..BATCH).map(failure).sum()
    }
}
