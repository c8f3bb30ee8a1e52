//! Hex strings that hold many words, as a UART dump of a counter memory does.

use super::number;
use crate::{
    context::File,
    error::{Error, Result},
    spelling::Opt::*,
    statistics::extremes,
    values::{Values, Wiped},
    word::{Kind, Word},
};

fn bytes_of(cell: &str) -> std::result::Result<Wiped<u8>, String> {
    let digits = number::strip_hex_prefix(cell).unwrap_or(cell);
    if let Some(at) = digits.find(|digit: char| digit != ' ' && !digit.is_ascii_hexdigit()) {
        return Err(format!(
            "character {} of the packed string is not a hex digit",
            at + 1
        ));
    }
    let halves = Wiped::from_iter(
        digits
            .chars()
            .filter_map(|digit| Some(digit.to_digit(16)? as u8)),
    );
    match halves.as_chunks() {
        (pairs, []) => Ok(pairs.iter().map(|[high, low]| high << 4 | low).collect()),
        _ => Err("the packed string has an odd number of digits".into()),
    }
}

/// Appends the words of one string, or says what is wrong with it.
pub(super) fn unpack(
    cell: &str,
    word: Word,
    values: &mut Values,
) -> std::result::Result<(), String> {
    let bytes = bytes_of(cell)?;
    if !bytes.len().is_multiple_of(word.bytes()) {
        return Err(format!(
            "the {} bytes of the packed string are not whole {} words",
            bytes.len(),
            word.name()
        ));
    }
    word.decode(&bytes, values);
    Ok(())
}

/// Appends the digits of a string of 0 and 1, or says what is wrong with it.
pub(super) fn unpack_bits(cell: &str, values: &mut Values) -> std::result::Result<(), String> {
    for (at, digit) in cell.chars().enumerate() {
        let fault = || format!("character {} of the string is neither 0 nor 1", at + 1);
        values.push(digit.to_digit(2).ok_or_else(fault)?.into());
    }
    Ok(())
}

/// Finds the width and byte order of counter words.
///
/// A counter's high byte hardly varies and its low byte is close to uniform, so the entropy of the
/// bytes, by position, is a sawtooth with the period of a word. Anything else is left to the user.
pub(super) fn detect<'a>(cells: impl Iterator<Item = (u64, &'a str)>, file: File) -> Result<Word> {
    let mut counts = Wiped::from(vec![0u32; 8 * 256]);
    let mut first_line = None;
    for (line, cell) in cells {
        first_line.get_or_insert(line);
        for (at, &byte) in bytes_of(cell).unwrap_or_default().iter().enumerate() {
            counts[at % 8 * 256 + usize::from(byte)] += 1;
        }
    }
    let entropies: Vec<_> = counts.chunks(256).map(entropy).collect();
    let (least, most) = extremes(entropies.iter().copied());
    let span = most - least;
    let sawtooth = |&(bytes, big_endian): &(usize, bool)| {
        let towards_low = |from: f64, to: f64| if big_endian { to - from } else { from - to };
        entropies.chunks(bytes).all(|word| {
            towards_low(word[0], word[bytes - 1]) > 0.75 * span
                && word
                    .windows(2)
                    .all(|two| towards_low(two[0], two[1]) > -0.15 * span)
        })
    };
    let mut candidates = [2, 4, 8]
        .into_iter()
        .flat_map(|bytes| [(bytes, true), (bytes, false)]);
    let found = candidates.find(sawtooth).filter(|_| span >= 1.5);
    let word = found
        .and_then(|(bytes, big_endian)| Word::new(Kind::Unsigned, bytes, big_endian))
        .ok_or_else(|| {
            let cause = "the digits of the hex string do not show how wide its words are";
            Error::ambiguous(
                file.line(first_line.unwrap_or(1)),
                cause,
                format!(
                    "give their type, such as {} or {}",
                    PACKED.with("u8"),
                    PACKED.with("u32be")
                ),
            )
        })?;
    file.note(format!("unpacked the hex strings as {} words, by the pattern of their digits; {PACKED} overrides this", word.name()));
    Ok(word)
}

fn entropy(counts: &[u32]) -> f64 {
    let total: f64 = counts.iter().map(|&count| f64::from(count)).sum();
    let shares = counts
        .iter()
        .filter(|&&count| count > 0)
        .map(|&count| f64::from(count) / total);
    shares.map(|share| -share * share.log2()).sum()
}
