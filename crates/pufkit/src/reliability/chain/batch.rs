//! SC on 32 words at a time.
//!
//! A word is lost to SC at its first wrong stage, so later stages may take their LLRs from the
//! true labels. Under conversion or syndrome the errors depend on the device and the noise but not
//! on the codeword, so any word of the polar codes will do, and neither the Viterbi search nor the
//! matcher has to run. Under permutation the codeword decides where each node goes, and they do.

use pufkit_coding::multistage::ladder;
use pufkit_simd::{Aligned, BatchDecoder, ListDecoder, Random, Tag};

use super::Chain;
use super::matrices::Matrices;
use super::ranking::Ranking;
use super::tables::Located;
use super::word::Word;
use crate::reliability::{BATCH, Worker, lane, words_in};
use crate::scheme::shaping::level::ShapingLevel;
use crate::scheme::{Helper, Slot};

/// The working memory of one thread. Under permutation, nodes are held in their new order.
pub struct Batch<'a> {
    chain: &'a Chain,
    sigma: f32,
    noisy: Aligned<f32>,
    /// The scheme's label of each node, and its subregion.
    tags: Aligned<Tag>,
    located: Located,
    /// The sliced codeword of each stage.
    words: Vec<Vec<u64>>,
    /// For one level, the sliced code bit that each node stands for.
    code_bits: Vec<u64>,
    llrs: Vec<i16>,
    sc: BatchDecoder<i16>,
    /// The rungs above SC. Long lists are large and rarely needed, so each is made on demand.
    lists: Vec<(usize, Option<ListDecoder>)>,
    word: Word,
    permutation: Option<(Matrices, Ranking)>,
}

impl<'a> Batch<'a> {
    /// A batch that adds noise of deviation `sigma`.
    pub fn new(chain: &'a Chain, sigma: f32) -> Self {
        let (profile, codec) = (&chain.profile, chain.profile.codec());
        let size = BATCH * codec.nodes;
        let permutation = matches!(codec.helper, Helper::Permutation { .. }).then(|| {
            let ranking = Ranking::new(codec.labels, profile.subregions(), codec.nodes);
            (Matrices::new(codec), ranking)
        });
        let lists = ladder(profile.list()).filter(|&list| list > 1);
        Self {
            chain,
            sigma,
            noisy: Aligned::new(size),
            tags: Aligned::new(size),
            located: Located::default(),
            words: vec![vec![0; codec.length()]; codec.stages()],
            code_bits: vec![0; codec.nodes],
            llrs: vec![0; size],
            sc: BatchDecoder::new(chain.backend, codec.length()),
            lists: lists.map(|list| (list, None)).collect(),
            word: Word::default(),
            permutation,
        }
    }

    /// The failures of 32 readouts of the one device that was enrolled with `reference`, under
    /// conversion. Noise of the batch's deviation is added to them.
    pub fn device_failures(
        &mut self,
        reference: &[f32],
        readouts: [&[f32]; BATCH],
        random: &mut Random,
    ) -> u32 {
        let (spec, sampler) = (self.chain.profile.spec(), &self.chain.sampler);
        let rows = self
            .noisy
            .chunks_exact_mut(BATCH)
            .zip(self.tags.chunks_exact_mut(BATCH));
        for (node, (values, tags)) in rows.enumerate() {
            tags.fill(sampler.tag(node, spec.channel.regions.cell_of(reference[node])));
            for (value, readout) in values.iter_mut().zip(&readouts) {
                *value = readout[node];
            }
        }
        self.convert(random)
    }

    /// Takes enrolled nodes through noise, conversion and decoding.
    fn convert(&mut self, random: &mut Random) -> u32 {
        let chain = self.chain;
        chain
            .sampler
            .perturb(random, self.sigma, &self.tags, &mut self.noisy);
        chain.relabel(&mut self.tags);
        for (code, word) in chain.codes.iter().zip(&mut self.words) {
            // Even an empty draw moves the generator on, and the counts of a seed must not change.
            if code.message_bits() > 0 || !chain.profile.is_for_devices() {
                code.encode_random(random, word);
            }
        }
        self.decode()
    }

    fn decode(&mut self) -> u32 {
        let (chain, codec, tables) = (self.chain, self.chain.profile.codec(), &self.chain.tables);
        tables.locate(&self.noisy, &self.tags, &mut self.located);
        let mut lost = 0;
        let stages = chain.codes.iter().zip(&self.words).enumerate();
        for (stage, (code, sent)) in stages.filter(|(_, (code, _))| code.message_bits() > 0) {
            for level in codec.levels_of(stage) {
                let demap = |bits: &[u64], llrs: &mut [i16]| {
                    tables.look_up(level, &self.located, &self.tags, llrs);
                    if self.permutation.is_none() {
                        tables.convert(level, &self.tags, bits, llrs);
                    }
                };
                if chain.in_order {
                    demap(sent, self.sc.llrs_mut());
                    continue;
                }
                let places = chain.places[level].iter().map(|&place| place as usize);
                for (bit, place) in self.code_bits.iter_mut().zip(places.clone()) {
                    *bit = sent[place];
                }
                demap(&self.code_bits, &mut self.llrs);
                // Punctured positions are never written, and keep the LLR 0.
                let rows = self.sc.llrs_mut().as_chunks_mut::<BATCH>().0;
                for (row, place) in self.llrs.as_chunks::<BATCH>().0.iter().zip(places) {
                    rows[place] = *row;
                }
            }
            let found = self.sc.decode(code).iter().zip(sent);
            lost |= found.fold(0, |lost, (found, sent)| lost | found ^ sent) as u32;
        }
        if !self.lists.is_empty() {
            lost = words_in(lost)
                .filter(|&word| !self.a_list_finds(word))
                .map(|word| 1 << word)
                .sum();
        }
        match &codec.shaping {
            Some(shaping) => lost | self.shaping_failures(shaping, lost),
            None => lost,
        }
    }

    /// The words not yet `lost` whose hard decisions on the top level give a wrong message.
    fn shaping_failures(&mut self, shaping: &ShapingLevel, lost: u32) -> u32 {
        let (codec, tables) = (self.chain.profile.codec(), &self.chain.tables);
        let (nodes, level, offset) = (
            codec.nodes,
            codec.labels.coded_levels(),
            codec.level_offset(),
        );
        tables.look_up(level, &self.located, &self.tags, &mut self.llrs);
        let wrong = |llr: i16, tag: Tag| u8::from(llr < 0) ^ tag.label() >> level;
        let mut any = [0; BATCH];
        for (llrs, tags) in self
            .llrs
            .as_chunks::<BATCH>()
            .0
            .iter()
            .zip(self.tags.as_chunks::<BATCH>().0)
        {
            for word in 0..BATCH {
                any[word] |= wrong(llrs[word], tags[word]);
            }
        }
        let fails = |&word: &usize| {
            let at = |position| BATCH * Slot { level, position }.shifted(offset, nodes) + word;
            let decisions = (0..nodes)
                .map(at)
                .map(|at| wrong(self.llrs[at], self.tags[at]));
            any[word] != 0 && !shaping.survives(&decisions.collect::<Vec<_>>())
        };
        words_in(!lost).filter(fails).map(|word| 1 << word).sum()
    }

    /// Whether some list ends with the true word in it, where the helper's tag would pick it.
    fn a_list_finds(&mut self, index: usize) -> bool {
        let Self { chain, word, .. } = self;
        let mut sent = vec![0; self.words[0].len()];
        for (stage, sliced) in self.words.iter().enumerate() {
            for (bits, slice) in sent.iter_mut().zip(sliced) {
                *bits |= ((slice >> index) as u8 & 1) << stage;
            }
        }
        word.tags = lane(&self.tags, index);
        word.offsets = word.tags.iter().map(|tag| tag.label()).collect();
        if chain.in_order {
            (word.offsets.iter_mut().zip(&sent)).for_each(|(offset, bits)| *offset ^= bits);
        } else {
            for (level, places) in chain.places.iter().enumerate() {
                let stage = level % chain.codes.len();
                for (offset, &place) in word.offsets.iter_mut().zip(places) {
                    *offset ^= (sent[place as usize] >> stage & 1) << level;
                }
            }
        }
        chain
            .tables
            .locate(&lane(&self.noisy, index), &word.tags, &mut word.located);
        self.lists.iter_mut().any(|(list, decoder)| {
            let decoder = decoder.get_or_insert_with(|| chain.list_decoder(*list));
            decoder.reset();
            word.decode(chain, decoder);
            decoder.contains(&sent)
        })
    }
}

impl Worker for Batch<'_> {
    fn failures(&mut self, random: &mut Random) -> u32 {
        let chain = self.chain;
        let Some((matrices, ranking)) = &mut self.permutation else {
            chain.sampler.enrol(random, &mut self.noisy, &mut self.tags);
            return self.convert(random);
        };
        let labels = matrices.draw(chain, random, &mut self.words);
        ranking.draw(random, labels, &mut self.tags, &mut self.noisy);
        chain
            .sampler
            .perturb(random, self.sigma, &self.tags, &mut self.noisy);
        self.decode()
    }
}
