//! NumPy's `.npy`, in and out.

use std::io::{self, Read, Write};

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

use super::{damaged, guarded};
use crate::{
    array::{Array, element_count, shown_shape},
    context::File,
    error::{Error, Result},
    label::runs,
    limits,
    values::Wiped,
    word::{Kind, Word},
};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

pub(super) fn read(mut stream: impl Read, file: File) -> Result<Array> {
    let header = read_header(&mut stream, file)?;
    let (word, complex) = element_type(&header.dtype()).ok_or_else(|| {
        let cause = format!(
            "elements of type {} are not read; save it with astype(float)",
            header.dtype().descr()
        );
        Error::malformed(file, cause)
    })?;
    let shape: Vec<_> = header
        .shape()
        .iter()
        .map(|&length| usize::try_from(length).unwrap_or(usize::MAX))
        .collect();
    let count = element_count(&shape).saturating_mul(1 + usize::from(complex));
    if count == 0 {
        return Err(Error::malformed(file, "the array is empty"));
    }
    let values = word.read(stream, Some(count), file)?;
    Ok(match header.order() {
        Order::C => Array::row_major(values, &shape, complex),
        Order::Fortran => Array::column_major(values, &shape, complex),
    })
}

/// Screens the header before npyz sees it: npyz allocates whatever length it states, recurses
/// into its brackets and multiplies its shape unchecked.
fn read_header(stream: &mut impl Read, file: File) -> Result<NpyHeader> {
    const LONGEST: usize = 4096;
    let mut bytes = Vec::new();
    let mut take = |count: usize| {
        let mut part = vec![0; count];
        stream
            .read_exact(&mut part)
            .map_err(|cause| Error::io(file, cause))?;
        bytes.extend_from_slice(&part);
        Ok(part)
    };
    let version = take(MAGIC.len() + 2)?[MAGIC.len()];
    let length = take(if version == 1 { 2 } else { 4 })?;
    let length = length
        .iter()
        .rev()
        .fold(0, |length, &byte| length << 8 | usize::from(byte));
    if length > LONGEST {
        return Err(damaged(
            file,
            format_args!("a header of {length} bytes describes no plain array"),
        ));
    }
    let text = take(length)?;
    let text = String::from_utf8_lossy(&text);
    if text.contains('[') {
        return Err(Error::malformed(
            file,
            "records with named fields are not read; save the field with the values",
        ));
    }
    if text.matches(['(', '{']).count() != 2 {
        return Err(damaged(file, "the header describes no plain array"));
    }
    let shape = text
        .split_once('(')
        .and_then(|(_, rest)| rest.split_once(')'))
        .map_or("", |(shape, _)| shape);
    if !shape
        .bytes()
        .all(|byte| byte.is_ascii_digit() || b", L".contains(&byte))
    {
        return Err(damaged(file, "the shape is not a list of lengths"));
    }
    let lengths = runs(shape).filter(|(_, digits)| !digits.is_empty());
    let lengths: Vec<_> = lengths
        .map(|(_, digits)| digits.parse().unwrap_or(usize::MAX).max(1))
        .collect();
    limits::VALUES.check(element_count(&lengths), file)?;
    // npyz quotes the header in its messages, and a damaged length can put values there.
    guarded(file, || {
        NpyHeader::from_reader(&bytes[..]).map_err(|_| damaged(file, "the header is not valid"))
    })
}

fn element_type(dtype: &DType) -> Option<(Word, bool)> {
    let DType::Plain(plain) = dtype else {
        return None;
    };
    let bytes = plain.num_bytes()?;
    let (kind, bytes) = match plain.type_char() {
        TypeChar::Bool | TypeChar::Uint => (Kind::Unsigned, bytes),
        TypeChar::Int => (Kind::Signed, bytes),
        TypeChar::Float => (Kind::Float, bytes),
        TypeChar::Complex => (Kind::Float, bytes / 2),
        _ => return None,
    };
    let word = Word::new(kind, bytes, plain.endianness() == Endianness::Big)?;
    Some((word, plain.type_char() == TypeChar::Complex))
}

/// Writes `parts`, one after the other, as a row-major array of float64 or complex128. The shape
/// has at least two axes.
///
/// npyz's writer is not used because the values would pass through a buffer that is not wiped.
pub(crate) fn write<'a>(
    mut out: impl Write,
    shape: &[usize],
    complex: bool,
    parts: impl Iterator<Item = &'a [f64]>,
) -> io::Result<()> {
    /// The magic value, the version and the header's length.
    const PREFIX: usize = MAGIC.len() + 4;
    let descr = if complex { "<c16" } else { "<f8" };
    let shape = shown_shape(shape).replace(" x", ",");
    let header = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({shape}), }}");
    let width = (PREFIX + header.len() + 1).next_multiple_of(64) - PREFIX - 1;
    let header = format!("{header:width$}\n");
    out.write_all(
        &[
            MAGIC,
            &[1, 0],
            &(header.len() as u16).to_le_bytes(),
            header.as_bytes(),
        ]
        .concat(),
    )?;
    let mut bytes = Wiped::default();
    for values in parts.flat_map(|part| part.chunks(1 << 13)) {
        bytes.grow_to(8 * values.len(), 0);
        for (word, value) in bytes.as_chunks_mut().0.iter_mut().zip(values) {
            *word = value.to_le_bytes();
        }
        out.write_all(&bytes[..8 * values.len()])?;
    }
    out.flush()
}
