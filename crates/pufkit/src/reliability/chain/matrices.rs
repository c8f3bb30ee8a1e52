//! Random code matrices, 32 at a time, shaped as enrolment would shape them.
//!
//! Two shortcuts spare the message: the shaping level takes a random syndrome, and the matcher's
//! word is a random one of its composition.

use pufkit_simd::Random;

use super::Chain;
use crate::reliability::BATCH;
use crate::scheme::shaping::level::ShapingLevel;
use crate::scheme::shaping::trellis::top_bit_energy;
use crate::scheme::{Codec, systematic};

/// One label or bit for each word of a batch.
type Row = [u8; BATCH];

const LOW_BITS: u64 = u64::from_le_bytes([1; 8]);

pub(super) struct Matrices {
    labels: Vec<Row>,
    /// The labels of the matcher's composition, in order; empty without a matcher.
    composition: Vec<u8>,
    draws: Vec<u32>,
    syndromes: Vec<Row>,
    energies: Vec<[i8; BATCH]>,
    top: Vec<Row>,
}

impl Matrices {
    pub(super) fn new(codec: &Codec) -> Self {
        let counts = codec
            .matcher
            .iter()
            .flat_map(|(matcher, _)| matcher.composition());
        let composition = (0..).zip(counts).flat_map(|(amplitude, &count)| {
            std::iter::repeat_n(codec.amplitude_label(amplitude), count as usize)
        });
        Self {
            labels: vec![[0; BATCH]; codec.nodes],
            composition: composition.collect(),
            draws: vec![0; codec.nodes * BATCH],
            syndromes: vec![[0; BATCH]; codec.nodes / 2],
            energies: vec![[0; BATCH]; codec.nodes],
            top: vec![[0; BATCH]; codec.nodes],
        }
    }

    /// Draws the sliced `words` of the stages, and returns the labels of each position.
    pub(super) fn draw(
        &mut self,
        chain: &Chain,
        random: &mut Random,
        words: &mut [Vec<u64>],
    ) -> &[Row] {
        let codec = chain.profile.codec();
        if self.composition.is_empty() {
            for (code, word) in chain.codes.iter().zip(&mut *words) {
                code.encode_random(random, word);
            }
        } else {
            self.matched_words(chain, random, &mut words[0]);
        }
        self.labels.fill([0; BATCH]);
        for (stage, word) in words.iter().enumerate() {
            for level in codec.levels_of(stage) {
                for (row, &place) in self.labels.iter_mut().zip(&chain.places[level]) {
                    add_level(row, &unslice(word[place as usize] as u32), level);
                }
            }
        }
        if let Some(shaping) = &codec.shaping {
            self.shape(codec, shaping, random);
        }
        &self.labels
    }

    fn matched_words(&mut self, chain: &Chain, random: &mut Random, word: &mut [u64]) {
        random.fill_u32(&mut self.draws);
        // Fisher and Yates's shuffle, from the inside out.
        for (position, draws) in self.draws.as_chunks::<BATCH>().0.iter().enumerate() {
            for (lane, &draw) in draws.iter().enumerate() {
                let other = ((u64::from(draw) * (position as u64 + 1)) >> 32) as usize;
                self.labels[position][lane] = self.labels[other][lane];
                self.labels[other][lane] = self.composition[position];
            }
        }
        // The signs that carry data keep these random bits, and the parity replaces the rest.
        random.fill_bits(word);
        for (level, places) in chain.places[..chain.profile.codec().labels.levels - 1]
            .iter()
            .enumerate()
        {
            for (row, &place) in self.labels.iter().zip(places) {
                word[place as usize] = slice(row, level).into();
            }
        }
        systematic::complete(chain.profile.codec().code(0), word);
    }

    fn shape(&mut self, codec: &Codec, shaping: &ShapingLevel, random: &mut Random) {
        let draws = &mut self.draws[..self.syndromes.len()];
        random.fill_u32(draws);
        for (row, &draw) in self.syndromes.iter_mut().zip(&*draws) {
            *row = unslice(draw);
        }
        let labels = codec.labels;
        let energy: [i8; 256] = std::array::from_fn(|lower| {
            top_bit_energy(labels.region(lower as u8) as u8, 1 << labels.levels)
        });
        let energies = self.energies.as_flattened_mut().iter_mut();
        for (out, &lower) in energies.zip(self.labels.as_flattened()) {
            *out = energy[usize::from(lower)];
        }
        shaping
            .code
            .shape(&self.syndromes, &self.energies, &mut self.top);
        for (row, top) in self.labels.iter_mut().zip(&self.top) {
            add_level(row, top, labels.coded_levels());
        }
    }
}

/// Eight labels at a time: a loop over single bytes is not vectorised here.
fn add_level(labels: &mut Row, bits: &Row, level: usize) {
    for (labels, bits) in labels
        .as_chunks_mut::<8>()
        .0
        .iter_mut()
        .zip(bits.as_chunks::<8>().0)
    {
        *labels = (u64::from_le_bytes(*labels) | u64::from_le_bytes(*bits) << level).to_le_bytes();
    }
}

/// One byte for each bit. Byte `i` keeps bit `i` of its copy, and adding 127 carries that to the top.
fn unslice(bits: u32) -> Row {
    let mut row = [0; BATCH];
    for (bytes, byte) in row
        .as_chunks_mut::<8>()
        .0
        .iter_mut()
        .zip(bits.to_le_bytes())
    {
        let kept = (u64::from(byte) * LOW_BITS) & 0x8040_2010_0804_0201;
        *bytes = ((kept + 127 * LOW_BITS) >> 7 & LOW_BITS).to_le_bytes();
    }
    row
}

/// Bit `level` of each label. The product moves the low bit of byte `i` to bit `56 + i`.
fn slice(labels: &Row, level: usize) -> u32 {
    u32::from_le_bytes(std::array::from_fn(|group| {
        let bits = u64::from_le_bytes(labels.as_chunks().0[group]) >> level & LOW_BITS;
        (bits.wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8
    }))
}
