//! Collects the bits of a text dump, and divides them into boots of one length.

use std::ops::Range;

use crate::{
    bits::{Extent, shown_length},
    block::Block,
    context::File,
    error::{Error, Result},
    label::counted,
    limits,
    store::Bits,
    values::Wiped,
};

/// A place in the dump: a line of the file, and the number of bits before it.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    pub(super) line: u64,
    pub(super) bit: usize,
}

#[derive(Default)]
pub(super) struct Boots {
    pub(super) bits: Bits,
    pub(super) starts: Vec<Mark>,
    /// The address at which each boot starts.
    address: Option<u64>,
}

impl Boots {
    pub(super) fn mark(&self, line: u64) -> Mark {
        Mark {
            line,
            bit: self.bits.len(),
        }
    }

    pub(super) fn reserve(&mut self, bits: usize, file: File) -> Result<()> {
        limits::DUMP_BYTES.check((self.bits.len() + bits) / 8, file)?;
        self.bits.try_reserve(bits, file)
    }

    pub(super) fn push(&mut self, bytes: &[u8], file: File) -> Result<()> {
        self.reserve(8 * bytes.len(), file)?;
        self.bits.extend(bytes, 0..8 * bytes.len());
        Ok(())
    }

    /// Whether `address` is that of a boot's first byte.
    pub(super) fn is_start(&self, address: u64) -> bool {
        self.address.is_none_or(|first| first == address)
    }

    /// Begins a boot at `address`.
    pub(super) fn begin(&mut self, address: u64, line: u64, file: File) -> Result<()> {
        if !self.is_start(address) {
            let cause = format!("this boot starts at {address:#x}, unlike the first");
            return Err(Error::malformed(file.line(line), cause));
        }
        limits::DUMP_LINES.check(self.starts.len() + 1, file)?;
        self.address = Some(address);
        self.starts.push(self.mark(line));
        Ok(())
    }

    /// The address that the next byte of this boot has.
    pub(super) fn next_address(&self) -> u64 {
        let bits = self.bits.len() - self.starts.last().map_or(0, |start| start.bit);
        self.address.unwrap_or(0).saturating_add(bits as u64 / 8)
    }

    /// Refuses a line that does not go on where the last one ended.
    pub(super) fn expect(&self, address: u64, line: u64, file: File) -> Result<()> {
        let (next, place) = (self.next_address(), file.line(line));
        if address > next {
            let cause =
                format!("the bytes from {next:#x} up to {address:#x} are missing before this line");
            Err(Error::gap(place, cause))
        } else if address < next {
            let cause = format!(
                "the address {address:#x} overlaps the lines before, which end at {next:#x}"
            );
            Err(Error::malformed(place, cause))
        } else {
            Ok(())
        }
    }

    /// The bits from each of `marks` up to the next.
    pub(super) fn parts(&self, marks: &[Mark]) -> impl Iterator<Item = Range<usize>> {
        let ends = marks
            .iter()
            .skip(1)
            .map(|mark| mark.bit)
            .chain([self.bits.len()]);
        marks.iter().zip(ends).map(|(mark, end)| mark.bit..end)
    }

    /// The block of a dump whose `form` is named in a note.
    pub(super) fn finish(self, form: &str, file: File) -> Result<Block> {
        let bits = self
            .parts(&self.starts)
            .next()
            .map_or(0, |first| first.len());
        if bits == 0 {
            return Err(Error::malformed(file, "the dump holds no data"));
        }
        let mut boots = self.starts.iter().zip(self.parts(&self.starts));
        if let Some((start, odd)) = boots.find(|(_, boot)| boot.len() != bits) {
            let cause = format!(
                "the boot that starts here has {}, but the one from line {} has {}; remove the boot that is not whole",
                shown_length(odd.len()),
                self.starts[0].line,
                shown_length(bits)
            );
            return Err(Error::malformed(file.line(start.line), cause));
        }
        let mut extent = Extent::new(self.starts.len(), bits);
        extent.address = self.address;
        let boots = counted(self.starts.len(), "boot");
        file.note(format!("read {form}: {boots} of {}", extent.shown()));
        extent.block(self.bits.bytes(), file)
    }
}

/// Appends the bytes of a word of whole bytes in base 16 or 2, the last written first if `swapped`.
pub(super) fn decode(digits: &str, radix: u32, swapped: bool, bytes: &mut Wiped<u8>) -> Option<()> {
    let (start, width) = (bytes.len(), if radix == 2 { 8 } else { 2 });
    for at in (0..digits.len()).step_by(width) {
        bytes.push(u8::from_str_radix(digits.get(at..at + width)?, radix).ok()?);
    }
    if swapped {
        bytes[start..].reverse();
    }
    Some(())
}
