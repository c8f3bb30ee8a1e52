//! Intel HEX. Records may come in any order, and each end record closes a boot.

use ihex::{ReaderError, Record};

use super::{Text, boots::Boots, hex_digits};
use crate::{
    block::Block,
    error::{Error, Result},
    limits,
    values::Wiped,
};

pub(super) fn is_intel(text: Text) -> Result<bool> {
    let mut found = false;
    text.each(|_, line| {
        let digits = line.strip_prefix(':').and_then(hex_digits);
        found |= digits.is_some_and(|digits| digits.len() >= 10);
        Ok(())
    })?;
    Ok(found)
}

pub(super) fn read(text: Text) -> Result<Block> {
    let (file, mut boots) = (text.file, Boots::default());
    let (mut base, mut records, mut held) = (0, Vec::new(), 0);
    let mut open = None;
    text.each(|number, line| {
        if !line.starts_with(':') {
            return text.pass_over(number, line);
        }
        let record = Record::from_record_string(line).map_err(|cause| {
            // The crate's own message shows the checksum, which is a sum of secret bytes.
            let cause = match cause {
                ReaderError::ChecksumMismatch(..) => "its checksum is wrong".into(),
                other => other.to_string(),
            };
            let cause = format!("the record is cut short or damaged ({cause})");
            Error::malformed(file.line(number), cause)
        })?;
        open = Some(number);
        match record {
            Record::Data { offset, value } if !value.is_empty() => {
                held += value.len();
                limits::DUMP_BYTES.check(held, file)?;
                limits::DUMP_LINES.check(records.len() + 1, file)?;
                records.push((base + u64::from(offset), number, Wiped::from(value)));
            }
            Record::ExtendedSegmentAddress(segment) => base = u64::from(segment) << 4,
            Record::ExtendedLinearAddress(upper) => base = u64::from(upper) << 16,
            Record::EndOfFile => {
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
    boots.finish("Intel HEX", file)
}
