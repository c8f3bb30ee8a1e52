//! Intel HEX and Motorola's S-records. Records may come in any order, and each end record closes a boot.

use ihex::{ReaderError, Record};

use super::{
    Text,
    boots::{Boots, decode},
    hex_digits,
};
use crate::{
    block::Block,
    error::{Error, Result},
    limits,
    values::Wiped,
    word::unsigned,
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Intel,
    Motorola,
}

/// What a record says.
enum Entry {
    /// Bytes at an address, which counts from the last base.
    Data(u64, Wiped<u8>),
    Base(u64),
    End,
    Other,
}

/// A record's fault. None shows a checksum, which is a sum of secret bytes.
type Parsed = std::result::Result<Entry, String>;

const WRONG_CHECKSUM: &str = "its checksum is wrong";

impl Kind {
    pub(super) fn of(text: Text) -> Result<Option<Self>> {
        let mut found = None;
        text.each(|_, line| {
            let is_whole = |kind: &Self| {
                kind.digits(line)
                    .and_then(hex_digits)
                    .is_some_and(|digits| digits.len() >= 10)
            };
            found = found.or([Self::Intel, Self::Motorola].into_iter().find(is_whole));
            Ok(())
        })?;
        Ok(found)
    }

    /// What follows the mark of a record, if `line` begins with one.
    fn digits(self, line: &str) -> Option<&str> {
        match self {
            Self::Intel => line.strip_prefix(':'),
            Self::Motorola => line
                .strip_prefix('S')?
                .strip_prefix(|c: char| c.is_ascii_digit()),
        }
    }
}

fn intel(line: &str) -> Parsed {
    Ok(match Record::from_record_string(line) {
        Ok(Record::Data { offset, value }) => Entry::Data(offset.into(), value.into()),
        Ok(Record::ExtendedSegmentAddress(segment)) => Entry::Base(u64::from(segment) << 4),
        Ok(Record::ExtendedLinearAddress(upper)) => Entry::Base(u64::from(upper) << 16),
        Ok(Record::EndOfFile) => Entry::End,
        Ok(_) => Entry::Other,
        Err(ReaderError::ChecksumMismatch(..)) => return Err(WRONG_CHECKSUM.into()),
        Err(other) => return Err(other.to_string()),
    })
}

/// `S`, the type, the number of bytes that follow, an address, the data and a checksum.
fn motorola(line: &str) -> Parsed {
    let (kind, mut bytes) = (line.as_bytes()[1] - b'0', Wiped::default());
    let address_bytes = if kind <= 3 { kind.max(1) + 1 } else { 2 } as usize;
    let is_whole = decode(&line[2..], 16, false, &mut bytes).is_some()
        && bytes.len() >= address_bytes + 2
        && usize::from(bytes[0]) == bytes.len() - 1;
    if !is_whole {
        return Err("it does not have the length that it states".into());
    } else if bytes.iter().copied().fold(0, u8::wrapping_add) != 0xff {
        return Err(WRONG_CHECKSUM.into());
    }
    let (address, data) = bytes[1..bytes.len() - 1].split_at(address_bytes);
    Ok(match kind {
        1..=3 => Entry::Data(unsigned(address, true), data.to_vec().into()),
        7..=9 => Entry::End,
        _ => Entry::Other,
    })
}

pub(super) fn read(kind: Kind, text: Text) -> Result<Block> {
    let (file, mut boots) = (text.file, Boots::default());
    let (mut base, mut records, mut held) = (0, Vec::new(), 0);
    let mut open = None;
    text.each(|number, line| {
        if kind.digits(line).is_none() {
            return text.pass_over(number, line);
        }
        let record = match kind {
            Kind::Intel => intel(line),
            Kind::Motorola => motorola(line),
        };
        let record = record.map_err(|cause| {
            let cause = format!("the record is cut short or damaged ({cause})");
            Error::malformed(file.line(number), cause)
        })?;
        open = Some(number);
        match record {
            Entry::Data(offset, value) if !value.is_empty() => {
                held += value.len();
                limits::DUMP_BYTES.check(held, file)?;
                limits::DUMP_LINES.check(records.len() + 1, file)?;
                records.push((base + offset, number, value));
            }
            Entry::Base(address) => base = address,
            Entry::End => {
                records.sort_by_key(|&(address, ..)| address);
                for (at, (address, line, bytes)) in records.drain(..).enumerate() {
                    match at {
                        0 => boots.begin(address, line, file)?,
                        _ => boots.expect(address, line, file)?,
                    }
                    boots.push(&bytes, file)?;
                }
                (base, open) = (0, None);
            }
            _ => {}
        }
        Ok(())
    })?;
    if let Some(line) = open {
        let cause = "no end record follows, so the file is cut short";
        return Err(Error::malformed(file.line(line), cause));
    }
    let form = match kind {
        Kind::Intel => "Intel HEX",
        Kind::Motorola => "S-records",
    };
    boots.finish(form, file)
}
