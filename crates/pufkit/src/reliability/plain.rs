//! The plain chain: each word is encoded, shaped, tied to its device and decoded to a message, by
//! the code that enrolment and reproduction run. It shares only the sampler with the vector chain.

use pufkit_coding::bits::BitWriter;
use pufkit_coding::polar::transform;
use pufkit_device::cells::{self, Boots, Lean};
use pufkit_device::pipeline::{self, FrontEnd};
use pufkit_simd::{Backend, Random, Sampler, Tag};
use rand::{Rng, RngExt};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{BATCH, Trials, Worker, lane, scalar_generator};
use crate::Profile;
use crate::compile::Probe;
use crate::hardware::Core;
use crate::profile::DeviceTables;
use crate::scheme::helper::Alignment;
use crate::scheme::{Decoder, Demapper};

pub(super) struct Plain {
    profile: Profile,
    demapper: Demapper,
    sampler: Sampler,
    /// Whether the integer decoder is the one to run. The profile then has tables.
    pub(super) is_integer: bool,
    /// The core whose decoder is to run, if any is.
    pub(super) core: Option<Core>,
}

impl Plain {
    pub(super) fn new(profile: &Profile, backend: Backend) -> Self {
        let channel = &profile.spec().channel;
        Self {
            demapper: Demapper::new(channel, profile.codec().labels),
            sampler: Sampler::new(backend, channel, profile.nodes()),
            profile: profile.clone(),
            is_integer: false,
            core: None,
        }
    }

    fn gives_key(&self, reference: &[f32], noisy: &[f32], rng: &mut Xoshiro256PlusPlus) -> bool {
        let (spec, codec) = (self.profile.spec(), self.profile.codec());
        if let Some(core) = &self.core {
            let regions = &spec.channel.regions;
            let cells = reference
                .iter()
                .map(|&value| regions.split(regions.cell_of(value)));
            let (labels, subregions): (Vec<u8>, Vec<usize>) = cells.unzip();
            let readings = Vec::from_iter(noisy.iter().map(|&value| core.demapper.reading(value)));
            return core
                .decode(&readings, &subregions, (&core.syndrome(&labels), 0))
                .labels
                == labels;
        }
        match self
            .is_integer
            .then(|| self.profile.device_tables().expect("they were compiled"))
        {
            Some(DeviceTables::Cells(tables)) => {
                return cells_decode(&tables, (reference, noisy), rng);
            }
            Some(DeviceTables::Analog(tables)) => {
                let (probe, regions) = (Probe::new(&tables), &spec.channel.regions);
                let split = |&value: &f32| regions.split(regions.cell_of(value));
                let cells = Vec::from_iter(reference.iter().map(split));
                let readings = Vec::from_iter(noisy.iter().map(|&value| probe.reading(value)));
                let labels = probe.decode(&cells, &readings);
                return labels.iter().eq(cells.iter().map(|cell| &cell.0));
            }
            None => {}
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

/// Whether a device's decoder finds the labels of these one-bit nodes.
fn cells_decode(
    tables: &cells::Tables<'_>,
    (reference, noisy): (&[f32], &[f32]),
    rng: &mut impl Rng,
) -> bool {
    let mut labels = Vec::from_iter(reference.iter().map(|&value| u8::from(value >= 0.0)));
    let mut noisy = noisy.to_vec();
    if tables.is_weighted() {
        // Weights make a random codeword of the labels, and a reading is half its lean.
        let boots = Boots { tables, bytes: &[] };
        let code = boots.code().levels().next().expect("it has one");
        let input = |index| u8::from(!code.is_frozen(index) && rng.random());
        let mut codeword = Vec::from_iter((0..labels.len()).map(input));
        transform(&mut codeword);
        for (node, value) in noisy.iter_mut().enumerate() {
            *value *= if labels[node] == codeword[node] {
                2.0
            } else {
                -2.0
            };
        }
        labels = codeword;
    }
    let (front_end, mut payload) = (Boots { tables, bytes: &[] }, vec![0; tables.helper_len()]);
    let mut words = vec![0u32; tables.workspace_len() / 4];
    let memory = bytemuck::cast_slice_mut(&mut words);
    front_end.labels(memory).0.copy_from_slice(&labels);
    let out = &mut BitWriter::new(&mut payload, tables.choice_bits());
    let no_random = &mut |_: &mut [u8]| Err(());
    pipeline::hide(&front_end, memory, no_random, out).expect("it takes no random bytes");
    let leans = |visit: &mut dyn FnMut(usize, Lean)| {
        for (node, &value) in noisy.iter().enumerate() {
            visit(node, Lean::new(-value as i32));
        }
    };
    cells::decoder::decode(tables, &payload, &leans, memory, None);
    *front_end.labels(memory).0 == labels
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
