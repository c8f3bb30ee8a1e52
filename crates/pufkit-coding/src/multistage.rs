//! Multistage decoding, of multilevel codes and of any other way to spread polar codes over labels.
//!
//! A *stage* is one polar code together with the label bits that it fills. Stages are decoded in
//! turn, each with LLRs conditional on the decisions before it. In a [`Multilevel`] code, stage `l`
//! is bit `l` of all labels. The labels differ from a codeword by a public *offset*, which the helper
//! scheme supplies.

use libm::{expf, log1pf};

use crate::bits;
use crate::polar::list::{self, MAX_LIST, Number, Paths, Scratch};
use crate::polar::{Code, Llr, sc, scratch_len};

/// Polar codes of one length, spread over the label bits of some nodes.
pub trait Stages<'a>: Copy {
    /// The number of nodes, and the length of each code, which is no less.
    fn sizes(self) -> (usize, usize);

    /// The code of each stage, in the order of decoding.
    fn codes(self) -> impl Iterator<Item = Code<'a>>;

    /// The node and the level of the label bit at position `index` of a stage's code. `None` if that
    /// position is punctured.
    fn place(self, stage: usize, index: usize) -> Option<(usize, usize)>;
}

/// A polar code for each level.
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

    /// The number of levels.
    #[doc(hidden)]
    pub fn level_count(&self) -> usize {
        self.frozen.len() / self.nodes.div_ceil(8)
    }

    /// The number of message bits over all levels.
    pub fn message_bits(&self) -> usize {
        self.level_count() * self.nodes - bits::ones(self.frozen)
    }

    /// The message among the transform's `inputs`: level by level, each in ascending position.
    pub fn message(self, inputs: &[u8]) -> impl Iterator<Item = u8> {
        let (mut masks, mut level, mut index) = (self.frozen, 0, 0);
        core::iter::from_fn(move || {
            loop {
                if index == self.nodes {
                    (masks, level, index) = (&masks[index.div_ceil(8)..], level + 1, 0);
                }
                let frozen = usize::from(*masks.get(index / 8)?) >> (index % 8);
                if frozen & 1 == 0 {
                    index += 1;
                    return Some((inputs[index - 1] >> level) & 1);
                }
                // The bits beyond the last node are 0, so no run passes it.
                index += frozen.trailing_ones() as usize;
            }
        })
    }
}

impl<'a> Stages<'a> for Multilevel<'a> {
    fn sizes(self) -> (usize, usize) {
        (self.nodes, self.nodes)
    }

    fn codes(self) -> impl Iterator<Item = Code<'a>> {
        self.levels()
    }

    #[inline(always)]
    fn place(self, stage: usize, index: usize) -> Option<(usize, usize)> {
        Some((index, stage))
    }
}

/// The most that a profile's list size times its nodes may be: 128 paths at 65,536 nodes, and 1,024
/// up to 8,192. A multilevel code's [`Memory`] is then 59 MB.
pub const MAX_LIST_NODES: usize = 1 << 23;

/// The list sizes to try in turn: SC first, then wider lists up to `list`.
pub fn ladder(list: usize) -> impl Iterator<Item = usize> {
    [1, 8, 32, MAX_LIST]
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

    /// The LLR of label bit `level` in nats, given the label's bits of earlier stages in `lower`.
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
    /// The LLRs needed for codes of this `length` and a list of this size.
    pub const fn llr_len(length: usize, list: usize) -> usize {
        list * (length + scratch_len(length))
    }

    /// The bytes needed for codes of this `length` and a list of this size.
    pub const fn byte_len(length: usize, list: usize) -> usize {
        if list == 1 {
            2 * length
        } else {
            list * (2 * length + scratch_len(length))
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

/// Adds the bits that the codeword `word` of a `stage` stands for to the `labels`.
fn decide<'a>(
    stages: impl Stages<'a>,
    stage: usize,
    word: &[u8],
    offsets: &[u8],
    labels: &mut [u8],
) {
    for (index, bit) in word.iter().enumerate() {
        if let Some((node, level)) = stages.place(stage, index) {
            labels[node] |= ((bit << level) ^ offsets[node]) & (1 << level);
        }
    }
}

/// Decodes with a list of `size` paths, and offers each resulting word of labels to `accept`,
/// likeliest first, until it takes one. `accept` also gets the codeword of the last stage, which it
/// may overwrite. The list is held to [`MAX_LIST`] paths; [`decode_long`] takes more.
pub fn decode<'a, L: Llr, R>(
    stages: impl Stages<'a>,
    demapper: &impl Demapper,
    offsets: &[u8],
    size: usize,
    memory: &mut Memory<'_, L>,
    accept: &mut impl FnMut(&[u8], &mut [u8]) -> Option<R>,
) -> Option<R> {
    if size > 1 {
        return decode_list::<u8, L, R>(stages, demapper, offsets, size, memory, accept);
    }
    let (nodes, length) = stages.sizes();
    let (llrs, scratch) = memory.llrs.split_at_mut(length);
    let (labels, word) = memory.bytes[..nodes + length].split_at_mut(nodes);
    labels.fill(0);
    for (stage, code) in stages.codes().enumerate() {
        if code.dimension() > 0 {
            for (index, llr) in llrs.iter_mut().enumerate() {
                *llr = stages
                    .place(stage, index)
                    .map_or(L::default(), |(node, level)| {
                        let nats = demapper.llr(demapper.node(node), level, labels[node]);
                        coset_llr(nats, offsets[node], level)
                    });
            }
        }
        sc::decode(code, llrs, scratch, word);
        decide(stages, stage, word, offsets, labels);
    }
    accept(labels, word)
}

/// [`decode`] with up to [`MAX_LONG_LIST`](list::MAX_LONG_LIST) paths, and the stack of a host.
pub fn decode_long<'a, L: Llr, R>(
    stages: impl Stages<'a>,
    demapper: &impl Demapper,
    offsets: &[u8],
    size: usize,
    memory: &mut Memory<'_, L>,
    accept: &mut impl FnMut(&[u8], &mut [u8]) -> Option<R>,
) -> Option<R> {
    match size {
        ..=MAX_LIST => decode(stages, demapper, offsets, size, memory, accept),
        _ => decode_list::<u16, L, R>(stages, demapper, offsets, size, memory, accept),
    }
}

/// One list through all stages.
///
/// −ln P(bit) is ln(1 + e^−|LLR|), plus |LLR| if the bit goes against the LLR. The polar decoder
/// charges the second part. Paths that differ in their lower levels see different LLRs, so the
/// first part does not cancel between them and is charged here.
#[inline(never)] // Keeps its large frame off the stack of a device that runs SC alone.
fn decode_list<'a, N: Number, L: Llr, R>(
    stages: impl Stages<'a>,
    demapper: &impl Demapper,
    offsets: &[u8],
    size: usize,
    memory: &mut Memory<'_, L>,
    accept: &mut impl FnMut(&[u8], &mut [u8]) -> Option<R>,
) -> Option<R> {
    let (nodes, length) = stages.sizes();
    let (llrs, stage_llrs) = memory.llrs.split_at_mut(size * length);
    let (labels, rest) = memory.bytes.split_at_mut(size * nodes);
    let (words, stage_bits) = rest.split_at_mut(size * length);
    let mut paths = Paths::<N>::numbered(size);
    labels[..nodes].fill(0);
    for (stage, code) in stages.codes().enumerate() {
        if code.dimension() > 0 || paths.count() > 1 {
            for index in 0..length {
                let Some((node, level)) = stages.place(stage, index) else {
                    (0..size).for_each(|path| llrs[path * length + index] = L::default());
                    continue;
                };
                let seen = demapper.node(node);
                // Most paths agree on most labels: two remembered results serve nearly all.
                let mut recent: [Option<(u8, L, f32)>; 2] = [None; 2];
                for (path, metric) in paths.metrics().iter_mut().enumerate() {
                    let lower = labels[path * nodes + node];
                    let known = recent
                        .iter()
                        .flatten()
                        .find(|entry| entry.0 == lower)
                        .copied();
                    let (_, llr, cost) = known.unwrap_or_else(|| {
                        let nats = demapper.llr(seen, level, lower);
                        let cost = log1pf(expf(-nats.abs()));
                        let entry = (lower, coset_llr(nats, offsets[node], level), cost);
                        recent = [Some(entry), recent[0]];
                        entry
                    });
                    llrs[path * length + index] = llr;
                    *metric += cost;
                }
            }
        }
        let scratch = Scratch {
            llrs: &mut *stage_llrs,
            bits: &mut *stage_bits,
        };
        let origins = list::decode(code, &mut paths, llrs, scratch, words);
        // The decoder's scratch is free, and holds the new labels while the old ones are needed.
        let next = &mut stage_bits[..paths.count() * nodes];
        for (path, own) in next.chunks_exact_mut(nodes).enumerate() {
            let origin: usize = origins.as_ref()[path].into();
            own.copy_from_slice(&labels[origin * nodes..][..nodes]);
            decide(
                stages,
                stage,
                &words[path * length..][..length],
                offsets,
                own,
            );
        }
        labels[..next.len()].copy_from_slice(next);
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
    let mut offered = N::each(false);
    let offered = offered.as_mut();
    loop {
        let path = (0..metrics.len())
            .filter(|&path| !offered[path])
            .min_by(|&a, &b| metrics[a].total_cmp(&metrics[b]))?;
        offered[path] = true;
        let word = &mut words[path * length..][..length];
        if let Some(result) = accept(&labels[path * nodes..][..nodes], word) {
            return Some(result);
        }
    }
}
