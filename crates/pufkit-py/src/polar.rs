//! Batch encoding and decoding, straight from and into NumPy's memory.

use std::borrow::Cow;
use std::sync::Mutex;

use numpy::{PyArray2, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pufkit_coding::polar::Llr as _;
use pufkit_coding::polar::list::MAX_LONG_LIST;
use pufkit_simd::{Backend, BatchDecoder, ListDecoder, Output};
use pyo3::prelude::*;

use crate::failure::{Failure, Result};
use crate::options::Options;
use crate::waiting::Signals;

/// The kernels slice bits this many words wide, and a piece of as many stays in the cache from
/// its check to its decoding.
const PIECE_WORDS: usize = 64;
/// Larger LLRs count as this, so that no sum along a code of 2¹⁸ bits overflows into ∞ − ∞.
const CERTAIN: f32 = 1e30;
/// The most that a list's size times the length may be. The decoder then takes about 270 MB.
const MAX_LIST_BITS: usize = 1 << 25;

type Bits<'py> = Bound<'py, PyArray2<u8>>;

/// The two types that are read in place.
#[derive(FromPyObject)]
enum Llrs<'py> {
    Single(PyReadonlyArray2<'py, f32>),
    Double(PyReadonlyArray2<'py, f64>),
}

trait Float: numpy::Element + Copy + Sync {
    /// `llrs` within ±[`CERTAIN`], or `None` if one is NaN.
    fn bounded(llrs: &[Self]) -> Option<Cow<'_, [f32]>>;
}

impl Float for f32 {
    fn bounded(llrs: &[f32]) -> Option<Cow<'_, [f32]>> {
        if all_within_bounds(llrs) {
            return Some(llrs.into());
        }
        clamped(llrs.to_vec())
    }
}

impl Float for f64 {
    fn bounded(llrs: &[f64]) -> Option<Cow<'_, [f32]>> {
        let single: Vec<f32> = llrs.iter().map(|&llr| llr as f32).collect();
        if all_within_bounds(&single) {
            return Some(single.into());
        }
        clamped(single)
    }
}

/// Without the widest vectors, this check would take a tenth as long as SC decoding.
fn all_within_bounds(llrs: &[f32]) -> bool {
    #[inline(always)]
    fn largest_size(llrs: &[f32]) -> u32 {
        // As integers, sizes keep their order, and NaN lies above them all.
        let sizes = llrs.iter().map(|llr| llr.abs().to_bits());
        sizes.fold(0, u32::max)
    }
    let level = fearless_simd::Level::new();
    fearless_simd::dispatch!(level, _ => largest_size(llrs)) <= CERTAIN.to_bits()
}

fn clamped(mut llrs: Vec<f32>) -> Option<Cow<'static, [f32]>> {
    for llr in &mut llrs {
        *llr = llr.clamp(-CERTAIN, CERTAIN);
    }
    (!llrs.iter().any(|llr| llr.is_nan())).then_some(llrs.into())
}

enum Decoder {
    Sc(BatchDecoder<f32>),
    List(Box<ListDecoder>),
}

#[pyclass(frozen, module = "pufkit._native")]
pub struct PolarCode {
    code: pufkit_simd::PolarCode,
    backend: Backend,
    /// The last call's list size and working memory. Fresh memory would slow small batches.
    spare: Mutex<Option<(usize, Decoder)>>,
}

#[pymethods]
impl PolarCode {
    #[new]
    fn new(frozen: PyReadonlyArray1<'_, u8>) -> Result<Self> {
        let frozen = frozen.as_slice()?;
        Ok(Self {
            code: pufkit_simd::PolarCode::new(frozen.len(), |input| frozen[input] != 0)?,
            backend: Backend::from_env()?,
            spare: Mutex::new(None),
        })
    }

    fn encode<'py>(&self, messages: PyReadonlyArray2<'py, u8>) -> Result<Bits<'py>> {
        let length = self.code.length();
        by_pieces(&messages, length, PIECE_WORDS, |_, messages, codewords| {
            Ok(self.code.encode_words(messages, codewords)?)
        })
    }

    fn decode<'py>(&self, llrs: Llrs<'py>, keywords: Options<'_>) -> Result<Bits<'py>> {
        let list = keywords.require("list")?;
        let most = MAX_LIST_BITS / self.code.length();
        if list > most && most < MAX_LONG_LIST {
            let problem = format!(
                "list: {list} paths take too much memory at this length; give at most {most}"
            );
            return Err(Failure::input(problem));
        }
        let output = match keywords.flag("codeword")? {
            true => Output::Codeword,
            false => Output::Message,
        };
        let length = self.code.length();
        // A lock that is held elsewhere only costs fresh memory, so nobody waits with the GIL.
        let spare = self.spare.try_lock().ok().and_then(|mut slot| slot.take());
        let mut decoder = match spare {
            Some((size, decoder)) if size == list => decoder,
            _ if list == 1 => Decoder::Sc(BatchDecoder::new(self.backend, length)),
            _ => Decoder::List(Box::new(ListDecoder::new(self.backend, length, list)?)),
        };
        let bits = match llrs {
            Llrs::Single(llrs) => self.decode_with(&mut decoder, &llrs, output),
            Llrs::Double(llrs) => self.decode_with(&mut decoder, &llrs, output),
        };
        if let Ok(mut slot) = self.spare.try_lock() {
            *slot = Some((list, decoder));
        }
        bits
    }
}

impl PolarCode {
    fn decode_with<'py, F: Float>(
        &self,
        decoder: &mut Decoder,
        llrs: &PyReadonlyArray2<'py, F>,
        output: Output,
    ) -> Result<Bits<'py>> {
        let code = &self.code;
        let width = match output {
            Output::Codeword => code.length(),
            _ => code.message_bits(),
        };
        // A list takes up to a second for one long word, and signals wait for a whole piece.
        let piece = match decoder {
            Decoder::Sc(_) => PIECE_WORDS,
            Decoder::List(_) => ((1 << 16) / code.length()).clamp(1, PIECE_WORDS),
        };
        by_pieces(llrs, width, piece, |first, llrs, bits| {
            let Some(bounded) = F::bounded(llrs) else {
                let sound = |word: &&[F]| F::bounded(word).is_some();
                let word = first + llrs.chunks(code.length()).take_while(sound).count();
                return Err(Failure::input(format!("llrs: word {word} holds NaN")));
            };
            Ok(match decoder {
                Decoder::Sc(decoder) => decoder.decode_words(code, &bounded, output, bits),
                Decoder::List(decoder) => {
                    let units: Vec<_> = bounded.iter().map(|&llr| i16::from_nats(llr)).collect();
                    decoder.decode_words(code, &units, output, bits)
                }
            }?)
        })
    }
}

/// Makes `width` bits from each row of `input`, without the GIL. `step` gets the index of its
/// first row, up to `piece` rows, and room for their bits.
fn by_pieces<'py, T: numpy::Element + Sync>(
    input: &PyReadonlyArray2<'py, T>,
    width: usize,
    piece: usize,
    mut step: impl FnMut(usize, &[T], &mut [u8]) -> Result<()> + Send,
) -> Result<Bits<'py>> {
    let (py, rows, columns) = (input.py(), input.shape()[0], input.shape()[1]);
    let output = PyArray2::zeros(py, [rows, width], false);
    let mut borrowed = output.readwrite();
    let (input, bits) = (input.as_slice()?, borrowed.as_slice_mut()?);
    py.detach(|| {
        let mut signals = Signals::new();
        (0..rows).step_by(piece).try_for_each(|first| {
            signals.check()?;
            let end = rows.min(first + piece);
            let room = &mut bits[first * width..end * width];
            step(first, &input[first * columns..end * columns], room)
        })
    })?;
    drop(borrowed);
    Ok(output)
}
