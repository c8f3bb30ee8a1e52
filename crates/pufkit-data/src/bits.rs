//! One-bit nodes: from the bits of a dump or the bytes of a table, within the window of `bytes`.

use std::ops::Range;

use crate::{
    array::Array,
    block::Block,
    context::{FORM, File, Goal, Origin},
    error::{Error, Result},
    label::counted,
    options::NodesIn,
    orientation,
    spelling::Opt::*,
    store::{Bits, Store},
};

/// So many packed bits take the memory of one value.
const BITS_A_VALUE: usize = 64;

/// The size of what is read: so many boots of so many bits, from an address if the file gives one.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
    boots: usize,
    bits: usize,
    pub(crate) address: Option<u64>,
}

/// A number of bits as messages write it, in bytes if they are whole.
pub(crate) fn shown_length(bits: usize) -> String {
    match bits % 8 {
        0 => counted(bits / 8, "byte"),
        _ => counted(bits, "bit"),
    }
}

impl Extent {
    pub(crate) fn new(boots: usize, bits: usize) -> Self {
        let address = None;
        Self {
            boots,
            bits,
            address,
        }
    }

    /// The length of a boot and its address, as messages write them.
    pub(crate) fn shown(self) -> String {
        match (shown_length(self.bits), self.address) {
            (length, Some(first)) => format!("{length} from address {first:#x}"),
            (length, None) => length,
        }
    }

    /// The bits of each boot that `bytes` keeps, or those of the cells that are sought.
    fn window(self, file: File) -> Result<Range<usize>> {
        let (bytes, length) = (file.options.bytes, self.bits / 8);
        let mut found = None;
        if let Some((sought, first)) = file.options.sought.zip(self.address) {
            let within = sought
                .chosen
                .map_or(Ok(0..length), |own| self.span(own, file))?;
            let usual = bytes.unwrap_or((0, length));
            found =
                (sought.find((first, within), usual, file)?).map(|start| start..start + usual.1);
        }
        let kept = found.map(Ok).or_else(|| Some(self.span(bytes?, file)));
        let kept = kept.transpose()?;
        let offset = kept.as_ref().map_or(0, |kept| kept.start);
        let first = self.address.filter(|&first| first != 0);
        let address = first.and_then(|first| first.checked_add(offset as u64));
        (file.context.origins.borrow_mut()).push(Origin { offset, address });
        Ok(kept.map_or(0..self.bits, |kept| 8 * kept.start..8 * kept.end))
    }

    /// The bytes of each boot that a value of `bytes` stands for.
    fn span(self, (offset, count): (usize, usize), file: File) -> Result<Range<usize>> {
        let length = self.bits / 8;
        let as_address = self
            .address
            .and_then(|first| usize::try_from((offset as u64).checked_sub(first)?).ok())
            .filter(|&start| start < length && start != offset);
        let start = as_address.filter(|_| offset >= length).unwrap_or(offset);
        if start.checked_add(count).is_none_or(|end| end > length) {
            let boot = self.shown();
            let cause = format!("{offset}:{count} reaches beyond {file}, where a boot has {boot}");
            return Err(Error::option(BYTES, cause));
        }
        match as_address {
            Some(_) if start != offset => file.note(format!("took the offset in {BYTES} as an address")),
            Some(other) => file.note(format!("counted the offset in {BYTES} from the start of the dump; the address {offset:#x} is at offset {other}")),
            None => {}
        }
        Ok(start..start + count)
    }

    /// The same for a file, which is kept whole if the window lies in all parts of a readout together.
    fn window_in(self, file: File) -> Result<Range<usize>> {
        match file.options.has_parts() {
            true => Ok(0..self.bits),
            false => self.window(file),
        }
    }

    /// The block of a dump whose `bytes` hold its boots one after the other.
    pub(crate) fn block(self, bytes: &[u8], file: File) -> Result<Block> {
        let is_rearranged = file.options.shape.is_some() || file.options.has_parts();
        if is_rearranged && file.options.sought.is_some() && self.address.unwrap_or(0) != 0 {
            file.note("took the profile's cells by their offset in the file, since a dump that is reshaped or joined loses its addresses");
        }
        // Only `shape` says where a boot ends then, so the window has to wait for it.
        let kept = match file.options.shape {
            Some(_) => 0..self.bits,
            None => self.window_in(file)?,
        };
        let count = self.boots * kept.len();
        file.store(count / BITS_A_VALUE)?;
        let mut bits = Bits::try_with_capacity(count, file)?;
        for start in (0..self.boots).map(|boot| boot * self.bits) {
            bits.extend(bytes, start + kept.start..start + kept.end);
        }
        let array = Array::row_major(Store::Bits(bits), &[self.boots, kept.len()], false);
        Ok(Block {
            dump: true,
            ..Block::new(array)
        })
    }
}

/// Applies `bytes` to boots that were joined from parts.
pub(crate) fn cut(boots: Array, file: File) -> Result<Array> {
    let window = Extent::new(1, boots.size().1).window(file)?;
    Ok(boots.columns(window))
}

/// Gives the tables of one file a bit a node, and applies `bytes` where that is still to do.
pub(crate) fn finish(tables: &mut [Block], file: File) -> Result<()> {
    let options = file.options;
    let are_bits = tables
        .iter()
        .all(|table| table.dump || table.array.is_bits());
    for table in tables {
        if table.dump {
            table.nodes_in =
                (options.nodes_in != Some(NodesIn::Columns)).then_some(NodesIn::Columns);
        }
        let is_cut = options.bytes.is_none() || (table.dump && options.shape.is_none());
        if !(are_bits && is_cut) {
            rebuild(table, if are_bits { 1 } else { 8 }, file)?;
        }
    }
    Ok(())
}

/// Replaces a table whose values hold `width` bits each by the bits within the window.
fn rebuild(table: &mut Block, width: usize, file: File) -> Result<()> {
    if let Some(stray) = table.strays.first() {
        return Err(stray.error(file));
    }
    let is_byte = |value: f64| value.is_nan() || f64::from(value as u8) == value;
    if table.array.is_complex() || !table.array.all(is_byte) {
        let cause = format!(
            "{file} holds values that are neither bits nor bytes from 0 to 255. If they are counts, leave this option out; {FORM}"
        );
        return Err(Error::option(SRAM, cause));
    }
    // The profile's length is that of the window, and says nothing about the table around it.
    let mut unaimed = file;
    unaimed.goal = match (file.goal, file.options.bytes) {
        (Goal::Readout { nodes }, None) if nodes % width == 0 => Goal::Readout {
            nodes: nodes / width,
        },
        _ => Goal::Dataset,
    };
    let direction = orientation::detect(table, unaimed)?
        .map_or_else(|| orientation::follow(table, None, file), Ok)?;
    let source = match direction {
        NodesIn::Rows => table.array.clone().transposed(),
        NodesIn::Columns => table.array.clone(),
    };
    let (boots, length) = source.size();
    let extent = Extent::new(boots, width * length);
    if width == 8 {
        file.note(format!(
            "took the values as bytes, {} of {length}",
            counted(boots, "boot")
        ));
    }
    let bit = |boot, at: usize| match source.at(boot, at / width) {
        gap if gap.is_nan() => gap,
        value => f64::from((value as u8 >> (at % width)) & 1),
    };
    let (kept, whole) = (extent.window_in(file)?, source.all(|value| !value.is_nan()));
    let count = boots * kept.len();
    file.store(if whole { count / BITS_A_VALUE } else { count })?;
    let mut values = Store::try_with_capacity(whole, count, file)?;
    for boot in 0..boots {
        kept.clone().for_each(|at| values.push(bit(boot, at)));
    }
    table.array = Array::row_major(values, &[boots, kept.len()], false);
    table.arrangement.turned = direction == NodesIn::Rows;
    table.nodes_in = (file.options.nodes_in != Some(NodesIn::Columns)).then_some(NodesIn::Columns);
    table.column_names = None;
    Ok(())
}
