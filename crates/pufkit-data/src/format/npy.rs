//! NumPy's `.npy`, in and out.

use std::io::{self, Read, Write};

use regex::regex;

use super::damaged;
use crate::{
    array::{Array, element_count, shown_shape},
    context::File,
    error::{Error, Result},
    limits,
    values::Wiped,
    word::{Kind, Word, unsigned},
};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

pub(super) fn read(mut stream: impl Read, file: File) -> Result<Array> {
    let text = read_header(&mut stream, file)?.replace('"', "'");
    if text.contains("[(") {
        let cause = "records with named fields are not read; save the field with the values";
        return Err(Error::malformed(file, cause));
    }
    // The header is a Python dictionary with these three entries, in any order.
    let header = regex!(
        r"(?x) ^\s* \{ (?: \s* (?:
          'descr' \s*:\s* '(?<type> [<>|] [a-zA-Z] [0-9]* (?: \[ [a-zA-Z0-9]+ \] )? )'
        | 'fortran_order' \s*:\s* (?<fortran> True | False )
        | 'shape' \s*:\s* \( (?<shape> [^()]* ) \)
        ) \s* ,? ){3} \s* \} \s*$"
    );
    let entries = header.captures(&text);
    let [Some(name), Some(fortran), Some(shape)] =
        ["type", "fortran", "shape"].map(|entry| Some(entries.as_ref()?.name(entry)?.as_str()))
    else {
        return Err(damaged(file, "the header describes no plain array"));
    };
    let (word, complex) = element_type(name).ok_or_else(|| {
        let cause = format!("elements of type '{name}' are not read; save it with astype(float)");
        Error::malformed(file, cause)
    })?;
    let length = |text: &str| match text.trim().trim_end_matches('L') {
        "" => None,
        digits => (digits.bytes().all(|byte| byte.is_ascii_digit()))
            .then(|| digits.parse().unwrap_or(usize::MAX)),
    };
    let shape: Option<Vec<usize>> = shape.trim().split_terminator(',').map(length).collect();
    let shape = shape.ok_or_else(|| damaged(file, "the shape is not a list of lengths"))?;
    let nonzero = Vec::from_iter(shape.iter().map(|&length| length.max(1)));
    limits::VALUES.check(element_count(&nonzero), file)?;
    let count = element_count(&shape) * (1 + usize::from(complex));
    if count == 0 {
        return Err(Error::malformed(file, "the array is empty"));
    }
    let values = word.read(stream, Some(count), file)?;
    Ok(match fortran {
        "True" => Array::column_major(values, &shape, complex),
        _ => Array::row_major(values, &shape, complex),
    })
}

fn read_header(stream: &mut impl Read, file: File) -> Result<String> {
    const LONGEST: usize = 4096;
    let mut take = |count: usize| {
        let mut part = vec![0; count];
        let taken = stream.read_exact(&mut part);
        taken.map(|()| part).map_err(|cause| Error::io(file, cause))
    };
    let length = match take(MAGIC.len() + 2)?.strip_prefix(MAGIC) {
        Some([1, 0]) => take(2)?,
        Some([2 | 3, 0]) => take(4)?,
        _ => return Err(damaged(file, "the header is not valid")),
    };
    let length = unsigned(&length, false) as usize;
    if length > LONGEST {
        let cause = format!("a header of {length} bytes describes no plain array");
        return Err(damaged(file, cause));
    }
    Ok(String::from_utf8_lossy(&take(length)?).into())
}

/// The word of a type such as `<f8`, and whether two make a complex element.
fn element_type(name: &str) -> Option<(Word, bool)> {
    let (letter, bytes) = (&name[1..2], name[2..].parse().ok()?);
    let (kind, bytes) = match (letter, bytes) {
        // Only a single byte needs no order.
        (_, 2..) if name.starts_with('|') => return None,
        ("b", 1) | ("u", _) => (Kind::Unsigned, bytes),
        ("i", _) => (Kind::Signed, bytes),
        ("f", _) => (Kind::Float, bytes),
        ("c", 8 | 16) => (Kind::Float, bytes / 2),
        _ => return None,
    };
    Some((
        Word::new(kind, bytes, name.starts_with('>'))?,
        letter == "c",
    ))
}

/// Writes `values` as a row-major array of float64 or complex128. The shape
/// has at least two axes.
pub(crate) fn write(
    mut out: impl Write,
    shape: &[usize],
    complex: bool,
    mut values: impl Iterator<Item = f64>,
) -> io::Result<()> {
    /// The magic value, the version and the header's length.
    const PREFIX: usize = MAGIC.len() + 4;
    let descr = if complex { "<c16" } else { "<f8" };
    let shape = shown_shape(shape).replace(" x", ",");
    let header = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({shape}), }}");
    let width = (PREFIX + header.len() + 1).next_multiple_of(64) - PREFIX - 1;
    let header = format!("{header:width$}\n");
    let length = (header.len() as u16).to_le_bytes();
    out.write_all(&[MAGIC, &[1, 0], &length, header.as_bytes()].concat())?;
    let mut bytes = Wiped::from(vec![0; 1 << 16]);
    loop {
        let words = bytes.as_chunks_mut().0.iter_mut().zip(&mut values);
        match words
            .map(|(word, value)| *word = value.to_le_bytes())
            .count()
        {
            0 => return out.flush(),
            count => out.write_all(&bytes[..8 * count])?,
        }
    }
}
