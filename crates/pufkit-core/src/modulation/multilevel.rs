//! Multilevel coding with multistage decoding.
//!
//! Bit `level` of all labels forms one word of its own polar code. Levels are decoded from the
//! least significant up, each with LLRs conditional on the decisions below it. The labels differ
//! from a codeword by a public *offset*, which the helper scheme supplies.

use libm::{expf, log1pf};

use crate::polar::list::{self, MAX_LIST, Paths, Scratch};
use crate::polar::{Code, Llr, sc, scratch_len};

/// The polar codes of all levels.
#[derive(Clone, Copy, Debug)]
pub struct Multilevel<'a> {
    nodes: usize,
    frozen: &'a [u8],
}

impl<'a> Multilevel<'a> {
    /// The code whose levels have the frozen masks in `frozen`, one after another from level 0.
    /// `None` unless these are 1 to 8 valid masks.
    pub fn new(nodes: usize, frozen: &'a [u8]) -> Option<Self> {
        let mask = nodes.div_ceil(8);
        let fits = nodes > 0
            && (mask..=8 * mask).contains(&frozen.len())
            && frozen
                .chunks(mask)
                .all(|level| Code::new(nodes, level).is_some());
        fits.then_some(Self { nodes, frozen })
    }

    /// The length of each level.
    pub fn nodes(&self) -> usize {
        self.nodes
    }

    /// The code of each level, from level 0.
    pub fn levels(self) -> impl Iterator<Item = Code<'a>> {
        self.frozen
            .chunks(self.nodes.div_ceil(8))
            .filter_map(move |mask| Code::new(self.nodes, mask))
    }

    /// The number of message bits over all levels.
    pub fn message_bits(&self) -> usize {
        self.levels().map(|code| code.dimension()).sum()
    }

    /// The message among the transform's `inputs`: level by level, each in ascending position.
    pub fn message(self, inputs: &[u8]) -> impl Iterator<Item = u8> {
        self.levels().enumerate().flat_map(move |(level, code)| {
            code.message_positions()
                .map(move |index| (inputs[index] >> level) & 1)
        })
    }
}

/// The list sizes to try in turn: SC first, then wider lists up to `list`.
pub fn ladder(list: usize) -> impl Iterator<Item = usize> {
    [1, 8, 32]
        .into_iter()
        .filter(move |&size| size < list)
        .chain([list])
}

/// The decoder's view of the nodes.
pub trait Demapper {
    /// What it keeps of one node while it serves all paths.
    type Node: Copy;

    /// Looks at one node.
    fn node(&self, index: usize) -> Self::Node;

    /// The LLR of label bit `level` in nats, given the label's bits below it in `lower`.
    fn llr(&self, node: Self::Node, level: usize, lower: u8) -> f32;
}

/// The working memory of the decoders.
pub struct Memory<'a, L> {
    /// [`Memory::llr_len`] LLRs.
    pub llrs: &'a mut [L],
    /// [`Memory::byte_len`] bytes.
    pub bytes: &'a mut [u8],
}

impl<L> Memory<'_, L> {
    /// The LLRs needed for this many `nodes` and a list of this size.
    pub const fn llr_len(nodes: usize, list: usize) -> usize {
        list * (nodes + scratch_len(nodes))
    }

    /// The bytes needed for this many `nodes` and a list of this size.
    pub const fn byte_len(nodes: usize, list: usize) -> usize {
        if list == 1 {
            2 * nodes
        } else {
            list * (2 * nodes + scratch_len(nodes))
        }
    }
}

fn coset_llr<L: Llr>(nats: f32, offset: u8, level: usize) -> L {
    L::from_nats(if (offset >> level) & 1 == 0 {
        nats
    } else {
        -nats
    })
}

/// Decodes with a list of `size` paths, and offers each resulting word of labels to `accept`,
/// likeliest first, until it takes one. `accept` also gets a word of scratch bytes.
pub fn decode<L: Llr, R>(
    code: Multilevel<'_>,
    demapper: &impl Demapper,
    offsets: &[u8],
    size: usize,
    memory: &mut Memory<'_, L>,
    accept: &mut impl FnMut(&[u8], &mut [u8]) -> Option<R>,
) -> Option<R> {
    if size > 1 {
        return decode_list(code, demapper, offsets, size, memory, accept);
    }
    let (llrs, scratch) = memory.llrs.split_at_mut(code.nodes);
    let (labels, word) = memory.bytes[..2 * code.nodes].split_at_mut(code.nodes);
    labels.fill(0);
    for (level, polar) in code.levels().enumerate() {
        if polar.dimension() > 0 {
            for (index, llr) in llrs.iter_mut().enumerate() {
                let nats = demapper.llr(demapper.node(index), level, labels[index]);
                *llr = coset_llr(nats, offsets[index], level);
            }
        }
        sc::decode(polar, llrs, scratch, word);
        for ((label, bit), offset) in labels.iter_mut().zip(&*word).zip(offsets) {
            *label |= ((bit << level) ^ offset) & (1 << level);
        }
    }
    accept(labels, word)
}

/// One list through all levels.
///
/// −ln P(bit) is ln(1 + e^−|LLR|), plus |LLR| if the bit goes against the LLR. The polar decoder
/// charges the second part. Paths that differ in their lower levels see different LLRs, so the
/// first part does not cancel between them and is charged here.
#[inline(never)] // Keeps its large frame off the stack of a device that runs SC alone.
fn decode_list<L: Llr, R>(
    code: Multilevel<'_>,
    demapper: &impl Demapper,
    offsets: &[u8],
    size: usize,
    memory: &mut Memory<'_, L>,
    accept: &mut impl FnMut(&[u8], &mut [u8]) -> Option<R>,
) -> Option<R> {
    let nodes = code.nodes;
    let (llrs, stage_llrs) = memory.llrs.split_at_mut(size * nodes);
    let (mut labels, rest) = memory.bytes.split_at_mut(size * nodes);
    let (mut words, stage_bits) = rest.split_at_mut(size * nodes);
    let mut paths = Paths::new(size);
    labels[..nodes].fill(0);
    for (level, polar) in code.levels().enumerate() {
        if polar.dimension() > 0 || paths.count() > 1 {
            for index in 0..nodes {
                let node = demapper.node(index);
                // Most paths agree on most labels: two remembered results serve nearly all.
                let mut recent: [Option<(u8, L, f32)>; 2] = [None; 2];
                for (path, metric) in paths.metrics().iter_mut().enumerate() {
                    let lower = labels[path * nodes + index];
                    let known = recent
                        .iter()
                        .flatten()
                        .find(|entry| entry.0 == lower)
                        .copied();
                    let (_, llr, cost) = known.unwrap_or_else(|| {
                        let nats = demapper.llr(node, level, lower);
                        let cost = log1pf(expf(-nats.abs()));
                        let entry = (lower, coset_llr(nats, offsets[index], level), cost);
                        recent = [Some(entry), recent[0]];
                        entry
                    });
                    llrs[path * nodes + index] = llr;
                    *metric += cost;
                }
            }
        }
        let scratch = Scratch {
            llrs: &mut *stage_llrs,
            bits: &mut *stage_bits,
        };
        let origins = list::decode(polar, &mut paths, llrs, scratch, words);
        for (word, origin) in words.chunks_exact_mut(nodes).zip(&origins[..paths.count()]) {
            let lower = &labels[usize::from(*origin) * nodes..][..nodes];
            for ((bit, lower), offset) in word.iter_mut().zip(lower).zip(offsets) {
                *bit = lower | (((*bit << level) ^ offset) & (1 << level));
            }
        }
        core::mem::swap(&mut labels, &mut words);
        // Only differences matter, and small numbers keep their precision.
        let best = paths
            .metrics()
            .iter()
            .copied()
            .fold(f32::INFINITY, f32::min);
        paths
            .metrics()
            .iter_mut()
            .for_each(|metric| *metric -= best);
    }
    let metrics = paths.metrics();
    let mut offered = [false; MAX_LIST];
    loop {
        let path = (0..metrics.len())
            .filter(|&path| !offered[path])
            .min_by(|&a, &b| metrics[a].total_cmp(&metrics[b]))?;
        offered[path] = true;
        if let Some(result) = accept(&labels[path * nodes..][..nodes], &mut words[..nodes]) {
            return Some(result);
        }
    }
}
