//! List decoding with min-sum on 16-bit LLRs, one lane for each path.
//!
//! One list can be carried through the levels of a multilevel code. Frozen subtrees are charged at
//! once, and a subtree with no frozen input is entered only if a fork in it would change the list.
//! Neither changes the result of bit-by-bit decoding, except in how exact ties are broken.

mod doubt;
mod level;
mod long;
mod packed;
mod row;
mod survivors;

use fearless_simd::{i16x8, i16x32, prelude::*};
use pufkit_coding::polar::LLR_UNITS;

use crate::aligned::Aligned;
use crate::backend::dispatch;
use crate::code::stack_rows;
use crate::error::{Error, MAX_LENGTH};
use crate::{Backend, Output, PolarCode};

pub(crate) use pufkit_coding::polar::list::{MAX_LIST, MAX_LONG_LIST};

/// The metric of a lane that holds no path.
const DEAD: i16 = i16::MAX;

/// A path that is in the list.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Path {
    /// Its lane in [`ListDecoder::decided`].
    pub lane: usize,
    /// Its penalty in the units of the LLRs, up to a term common to all paths. Less is likelier.
    pub metric: i64,
}

/// The metrics of the list between levels.
struct Ledger {
    list: usize,
    /// The metric of the best path; `metrics` are relative to it.
    base: i64,
    metrics: [i16; MAX_LONG_LIST],
    watch: Option<Watch>,
}

impl Ledger {
    /// Adds penalties that may be far beyond 16 bits.
    fn charge(&mut self, penalties: &[f32; MAX_LONG_LIST]) {
        let total = |metric: i16, penalty: f32| i32::from(metric) + (penalty + 0.5) as i32;
        let paths = self.metrics[..self.list]
            .iter()
            .zip(penalties)
            .filter(|path| *path.0 != DEAD);
        let best = paths
            .map(|(&metric, &penalty)| total(metric, penalty))
            .min()
            .unwrap_or(0);
        for (metric, &penalty) in self.metrics[..self.list]
            .iter_mut()
            .zip(penalties)
            .filter(|path| *path.0 != DEAD)
        {
            *metric = (total(*metric, penalty) - best).min(DEAD.into()) as i16;
        }
        self.base += i64::from(best);
    }
}

/// The all-zero path, and how narrowly it has survived.
#[derive(Clone, Copy)]
struct Watch {
    lane: usize,
    /// In half units, and odd: a tie counts as +1 if the path won it and −1 if it lost.
    margin: i32,
}

impl Watch {
    #[inline(always)]
    fn survive(&mut self, best_pruned: i16, metric: i16) {
        self.margin = self
            .margin
            .min(2 * (i32::from(best_pruned) - i32::from(metric)) + 1);
    }

    #[inline(always)]
    fn lose(&mut self, worst_kept: i16, metric: i16) {
        self.margin = 2 * (i32::from(worst_kept) - i32::from(metric)) - 1;
    }
}

/// A list decoder for all codes of one length. Its LLRs count [`LLR_UNITS`] to a nat.
///
/// For one code, call [`decode`](Self::decode). For several levels, call [`reset`](Self::reset),
/// and then for each level fill [`paths_mut`](Self::paths_mut) and call
/// [`decode_level`](Self::decode_level).
///
/// ```
/// # use pufkit_simd::{Backend, ListDecoder, PolarCode};
/// let repetition = PolarCode::new(4, |input| input < 3)?;
/// let mut decoder = ListDecoder::new(Backend::from_env()?, 4, 2)?;
/// decoder.decode(&repetition, &[-90, 20, -10, 30]);
/// let paths = decoder.paths();
/// assert!(decoder.word(paths[0]).eq([1, 1, 1, 1]) && decoder.word(paths[1]).eq([0, 0, 0, 0]));
/// assert_eq!(paths[1].metric - paths[0].metric, 50);
/// # Ok::<(), pufkit_simd::Error>(())
/// ```
pub struct ListDecoder {
    backend: Backend,
    lanes: usize,
    level: u32,
    ledger: Ledger,
    stack: Aligned<i16>,
    bits: Aligned<i16>,
    decided: Aligned<i16>,
}

impl ListDecoder {
    /// A decoder for codes of `length` bits that keeps up to `list` paths. It takes 8 bytes for each
    /// [lane](Self::lanes) of each position.
    ///
    /// # Errors
    /// The length is not from 1 to 262,144, or the list is not from 1 to 1,024.
    pub fn new(backend: Backend, length: usize, list: usize) -> Result<Self, Error> {
        if !(1..=MAX_LENGTH).contains(&length) {
            return Err(Error::CodeLength(length));
        }
        let lanes = match list {
            1..=8 => 8,
            9..=32 => 32,
            33..=MAX_LIST => MAX_LIST,
            129..=MAX_LONG_LIST => list.next_multiple_of(MAX_LIST),
            _ => return Err(Error::ListSize(list)),
        };
        let mut decoder = Self {
            backend,
            lanes,
            level: 0,
            ledger: Ledger {
                list,
                base: 0,
                metrics: [DEAD; MAX_LONG_LIST],
                watch: None,
            },
            stack: Aligned::new(stack_rows(length) * lanes),
            bits: Aligned::new(length * lanes),
            decided: Aligned::new(length * lanes),
        };
        decoder.reset();
        Ok(decoder)
    }

    /// The lanes of each position: 8, 32 or a multiple of 128, whichever first holds the list.
    pub fn lanes(&self) -> usize {
        self.lanes
    }

    /// Starts a new word, with one empty path.
    pub fn reset(&mut self) {
        self.level = 0;
        self.ledger = Ledger {
            base: 0,
            metrics: [DEAD; MAX_LONG_LIST],
            watch: None,
            ..self.ledger
        };
        self.ledger.metrics[0] = 0;
    }

    /// Like [`reset`](Self::reset), and follows the path that is all zeros for
    /// [`margin`](Self::margin). Decoding stops when that path is lost, and leaves no useful list.
    pub fn reset_watching_zero(&mut self) {
        self.reset();
        self.ledger.watch = Some(Watch {
            lane: 0,
            margin: 2 * i32::from(DEAD) + 1,
        });
    }

    /// How narrowly the all-zero path has survived, in nats, if it is being watched: the least,
    /// over the forks so far, of the metric of its `list`-th best rival less its own. This is
    /// negative exactly if the path is lost, and never zero.
    pub fn margin(&self) -> Option<f32> {
        let watch = self.ledger.watch?;
        let dropped = watch.margin > 0 && self.ledger.metrics[watch.lane] == DEAD;
        let margin = if dropped { -1 } else { watch.margin };
        Some(margin as f32 / (2.0 * LLR_UNITS))
    }

    /// The bits decided so far, and the channel LLRs of the next level, to be filled in all lanes.
    /// Both hold position `i` of the path in `lane` at `i * lanes + lane`.
    pub fn paths_mut(&mut self) -> (&[i16], &mut [i16]) {
        (&self.decided, &mut self.stack[..self.bits.len()])
    }

    /// The codeword bits of each path, with bit `l` from level `l`: position `i` of the path in
    /// `lane` is at `i * lanes + lane`. Bits of levels not yet decoded are unspecified before the
    /// first level and zero after it.
    pub fn decided(&self) -> &[i16] {
        &self.decided
    }

    /// Decodes the next level.
    ///
    /// # Panics
    /// The code has another length than the decoder, or eight levels are already decoded.
    pub fn decode_level(&mut self, code: &PolarCode) {
        assert_eq!(
            code.length() * self.lanes,
            self.bits.len(),
            "the decoder was made for another length"
        );
        assert!(self.level < 8, "a label has at most eight bits");
        if self.ledger.watch.is_none_or(|watch| watch.margin > 0) {
            // The first level has a single path, with no rival to be compared with.
            if self.level > 0 {
                self.ledger.charge(&doubt::sums(
                    self.backend,
                    &self.stack[..self.bits.len()],
                    self.lanes,
                ));
            }
            let steps = &code.list_steps[..];
            match self.lanes {
                8 => {
                    dispatch!(self.backend, simd => level::decode::<_, i16x8<_>, 1>(simd, steps, self))
                }
                32 => {
                    dispatch!(self.backend, simd => level::decode::<_, i16x32<_>, 1>(simd, steps, self))
                }
                MAX_LIST => {
                    dispatch!(self.backend, simd => level::decode::<_, i16x32<_>, 4>(simd, steps, self))
                }
                _ => dispatch!(self.backend, simd => long::decode(simd, steps, self)),
            }
        }
        self.level += 1;
    }

    /// Decodes one word of one code.
    ///
    /// # Panics
    /// The code or the LLRs have another length than the decoder.
    pub fn decode(&mut self, code: &PolarCode, llrs: &[i16]) {
        assert_eq!(llrs.len(), code.length());
        self.reset();
        let lanes = self.lanes;
        for (row, &llr) in self.paths_mut().1.chunks_exact_mut(lanes).zip(llrs) {
            row.as_chunks_mut().0.fill([llr; 8]);
        }
        self.decode_level(code);
    }

    /// The paths in the list, likeliest first.
    pub fn paths(&self) -> Vec<Path> {
        let Ledger { base, metrics, .. } = &self.ledger;
        let alive = metrics[..self.lanes]
            .iter()
            .enumerate()
            .filter(|&(_, &metric)| metric != DEAD);
        let mut paths: Vec<_> = alive
            .map(|(lane, &metric)| Path {
                lane,
                metric: base + i64::from(metric),
            })
            .collect();
        paths.sort_by_key(|path| path.metric);
        paths
    }

    /// The bits of one path, position by position, with bit `l` from level `l`.
    pub fn word(&self, path: Path) -> impl ExactSizeIterator<Item = u8> {
        self.decided
            .chunks_exact(self.lanes)
            .map(move |row| row[path.lane] as u8)
    }

    /// Whether any path in the list is `word`, which has bit `l` from level `l`. Only the levels
    /// decoded so far are compared.
    pub fn contains(&self, word: &[u8]) -> bool {
        let mask = (1 << self.level) - 1;
        let mut groups = self.ledger.metrics[..self.ledger.list]
            .chunks(8)
            .enumerate();
        dispatch!(self.backend, simd => {
            for (group, metrics) in &mut groups {
                let mut differences = i16x8::splat(simd, 0);
                for (row, &bits) in self.decided.chunks_exact(self.lanes).zip(word) {
                    differences |= i16x8::from_slice(simd, &row[8 * group..][..8]) ^ i16::from(bits);
                }
                if differences.iter().zip(metrics).any(|(&bits, &metric)| bits & mask == 0 && metric != DEAD) {
                    return true;
                }
            }
            false
        })
    }

    /// Decodes any number of words, stored one after another, and writes the likeliest path of
    /// each into `out` with one bit a byte.
    ///
    /// # Errors
    /// The code has another length than the decoder, or the slices do not hold the same whole
    /// number of words.
    pub fn decode_words(
        &mut self,
        code: &PolarCode,
        llrs: &[i16],
        output: Output,
        out: &mut [u8],
    ) -> Result<(), Error> {
        let length = self.bits.len() / self.lanes;

        let bits = code.output_bits(length, llrs.len(), output, out.len())?;
        if bits == 0 {
            return Ok(());
        }
        let mut sliced = vec![0; length];
        for (words, out) in llrs.chunks(64 * length).zip(out.chunks_mut(64 * bits)) {
            sliced.fill(0);
            for (index, llrs) in words.chunks_exact(length).enumerate() {
                self.decode(code, llrs);
                for (slice, bit) in sliced.iter_mut().zip(self.word(self.paths()[0])) {
                    *slice |= u64::from(bit) << index;
                }
            }
            crate::encoder::unslice(code.finish(&mut sliced, output), out);
        }
        Ok(())
    }
}
