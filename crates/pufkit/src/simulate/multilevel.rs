//! The fast chain for multilevel codes with conversion or syndrome helper data.
//!
//! Both helpers make the labels a known coset of the code, so they fail on the same devices and
//! noise; the chain uses conversion. SC runs on 32 words at a time. A word is lost to SC at its
//! first wrong level, so upper levels may take their LLRs from the true labels. Each lost word then
//! climbs the ladder of lists, in which every path has the LLRs of its own lower levels.

use pufkit_core::modulation::multilevel::ladder;
use pufkit_simd::{Aligned, Backend, BatchDecoder, ListDecoder, PolarCode, Random, Sampler, Tag};

use super::tables::{Located, Tables, multistage};
use super::{BATCH, Trials, Worker, words_in};
use crate::profile::Spec;
use crate::{Error, Profile};

/// Why the kernels cannot refuse a size.
const CHECKED: &str = "a profile's length and list are within the kernels' limits";

/// A multilevel profile, prepared for the vector kernels.
pub(crate) struct Chain {
    backend: Backend,
    spec: Spec,
    codes: Vec<PolarCode>,
    sampler: Sampler,
    tables: Tables,
}

impl Chain {
    /// Fails if the profile has one of the paper's other schemes.
    pub(crate) fn new(profile: &Profile, backend: Backend) -> Result<Self, Error> {
        let (spec, core) = (profile.spec().clone(), profile.core());
        let levels = core.description().code()?.levels();
        let codes = levels.map(|code| {
            PolarCode::new(code.length(), |input| code.is_frozen(input)).expect(CHECKED)
        });
        let sampler = Sampler::new(backend, &spec.channel, spec.nodes());
        let tables = Tables::new(backend, &spec.channel, &sampler, multistage);
        Ok(Self {
            backend,
            spec,
            codes: codes.collect(),
            sampler,
            tables,
        })
    }

    /// A decoder of single words with a list of this size, from 1 to 128.
    pub(crate) fn prober(&self, list: usize) -> Prober<'_> {
        Prober {
            chain: self,
            decoder: self.list_decoder(list),
            word: Word::default(),
        }
    }

    fn list_decoder(&self, list: usize) -> ListDecoder {
        ListDecoder::new(self.backend, self.spec.nodes(), list).expect(CHECKED)
    }

    fn decode_levels(&self, word: &Word, decoder: &mut ListDecoder) {
        for (level, code) in self.codes.iter().enumerate() {
            self.tables
                .look_up_paths(level, &word.located, &word.helper, decoder.paths_mut());
            decoder.decode_level(code);
        }
    }
}

/// One word, as the list decoder takes it.
#[derive(Default)]
struct Word {
    tags: Vec<Tag>,
    located: Located,
    /// Label exclusive-or codeword, with bit `l` from level `l`.
    helper: Vec<u8>,
}

/// Tells how close given words come to failing.
pub(crate) struct Prober<'a> {
    chain: &'a Chain,
    decoder: ListDecoder,
    word: Word,
}

impl Prober<'_> {
    /// The margin in nats of the device whose nodes lay in `cells` and now read `noisy`: the
    /// least, over all forks, of the metric of the true path's L-th best rival less its own.
    /// It is negative exactly if the true path is pruned, never zero, and at most 512.
    pub(crate) fn margin(&mut self, cells: &[u16], noisy: &[f32]) -> f32 {
        let Self {
            chain,
            decoder,
            word,
        } = self;
        word.tags.clear();
        word.tags.extend(
            cells
                .iter()
                .enumerate()
                .map(|(node, &cell)| chain.sampler.tag(node, cell.into())),
        );
        // With the labels themselves as helper data, the codeword is zero.
        word.helper.clear();
        word.helper.extend(word.tags.iter().map(|tag| tag.label()));
        chain.tables.locate(noisy, &word.tags, &mut word.located);
        decoder.reset_watching_zero();
        chain.decode_levels(word, decoder);
        decoder.margin().expect("the path is watched")
    }
}

impl Trials for Chain {
    fn worker(&self, sigma: f32) -> Box<dyn Worker + '_> {
        let nodes = self.spec.nodes();
        Box::new(Batch {
            chain: self,
            sigma,

            noisy: Aligned::new(BATCH * nodes),
            tags: Aligned::new(BATCH * nodes),
            located: Located::default(),
            codewords: vec![vec![0; nodes]; self.codes.len()],
            sc: BatchDecoder::new(self.backend, nodes),
            lists: ladder(self.spec.list)
                .filter(|&list| list > 1)
                .map(|list| (list, None))
                .collect(),
            word: Word::default(),
        })
    }
}

struct Batch<'a> {
    chain: &'a Chain,
    sigma: f32,

    noisy: Aligned<f32>,
    tags: Aligned<Tag>,
    located: Located,
    /// The sliced codewords of each level.
    codewords: Vec<Vec<u64>>,
    sc: BatchDecoder<i16>,
    /// The rungs of the ladder. Long lists are large and rarely needed, so each is made on demand.
    lists: Vec<(usize, Option<ListDecoder>)>,
    word: Word,
}

impl Worker for Batch<'_> {
    fn failures(&mut self, random: &mut Random) -> u32 {
        let Chain {
            sampler,
            tables,
            codes,
            ..
        } = self.chain;
        sampler.enrol(random, &mut self.noisy, &mut self.tags);
        sampler.perturb(random, self.sigma, &self.tags, &mut self.noisy);
        tables.locate(&self.noisy, &self.tags, &mut self.located);

        let mut lost = 0;
        for (level, (code, sent)) in codes.iter().zip(&mut self.codewords).enumerate() {
            if code.message_bits() > 0 {
                code.encode_random(random, sent);
                tables.look_up(level, &self.located, &self.tags, self.sc.llrs_mut());
                tables.convert(level, &self.tags, sent, self.sc.llrs_mut());
                lost |= self
                    .sc
                    .decode(code)
                    .iter()
                    .zip(&*sent)
                    .fold(0, |lost, (found, sent)| lost | found ^ sent)
                    as u32;
            }
        }
        if !self.lists.is_empty() {
            lost = words_in(lost)
                .filter(|&word| !self.a_list_finds(word))
                .map(|word| 1 << word)
                .sum();
        }
        lost
    }
}

impl Batch<'_> {
    /// Whether some list holds the true word at the end, where the helper's tag would pick it.
    fn a_list_finds(&mut self, lane: usize) -> bool {
        let Self { chain, word, .. } = self;
        let mut sent = vec![0; chain.spec.nodes()];
        for (level, sliced) in self.codewords.iter().enumerate() {
            for (bits, slice) in sent.iter_mut().zip(sliced) {
                *bits |= ((slice >> lane) as u8 & 1) << level;
            }
        }
        let noisy: Vec<_> = self
            .noisy
            .as_chunks::<BATCH>()
            .0
            .iter()
            .map(|row| row[lane])
            .collect();
        word.tags.clear();
        word.tags
            .extend(self.tags.as_chunks::<BATCH>().0.iter().map(|row| row[lane]));
        word.helper.clear();
        word.helper.extend(
            word.tags
                .iter()
                .zip(&sent)
                .map(|(tag, bits)| tag.label() ^ bits),
        );
        chain.tables.locate(&noisy, &word.tags, &mut word.located);

        self.lists.iter_mut().any(|(list, decoder)| {
            let decoder = decoder.get_or_insert_with(|| chain.list_decoder(*list));
            decoder.reset();
            chain.decode_levels(word, decoder);
            decoder.contains(&sent)
        })
    }
}
