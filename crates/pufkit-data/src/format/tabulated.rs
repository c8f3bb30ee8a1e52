//! Lets the options for tables, and the search for strays, reach the 2-D arrays of other formats.

use std::{fmt::Write, ops::RangeInclusive};

use zeroize::Zeroizing;

use crate::{
    array::{Array, element_count},
    block::Block,
    context::{File, Goal},
    error::{Error, Result},
    limits, probes, selection,
    spelling::Opt::{self, *},
    stray::{self, Layout, Place},
    table::{self, Origin, Row, Rows},
};

/// Reads an array as a table without a header if an option asks for its columns.
pub(super) fn read(mut block: Block, file: File) -> Result<Vec<Block>> {
    let shape = block.array.shape();
    let is_table = shape.len() == 2 && !shape.contains(&0);
    let Some(option) = table_option(file) else {
        if is_table && file.options.columns().next().is_none() {
            let layout = Layout {
                columns: (!block.array.is_complex()).then(|| (0..shape[1]).collect()),
                first_row: Some(Place::InArray),
                last_row: Some(Place::InArray),
            };
            block.strays = stray::find(&block.array, &layout, file);
        } else if shape.len() == 1 && shape[0] > 0 {
            block.strays = stray::find_in_series(&block.array, file);
        } else if shape.len() > 2 && !shape.contains(&0) {
            block
                .strays
                .extend(stray::find_in_batch(&block.array, file));
        }
        return Ok(vec![block]);
    };
    // It is the last of the options, so no other is given.
    if let (1 | 3.., IGNORE_COLUMNS, Some(text)) =
        (shape.len(), option, &file.options.ignore_columns)
    {
        block.array = without_places(block.array, text, file)?;
        return Ok(vec![block]);
    }
    // A selection that cannot apply must not pass as if it had.
    if !is_table || block.array.is_complex() || [PATTERN, SHEET].contains(&option) {
        let cause = format!("it applies to tables, and {file} is a binary array");
        return Err(Error::option(option, cause));
    }
    limits::NAMED_COLUMNS.check(shape[1], file)?;
    let mut rows = Printed {
        array: block.array,
        next: 0,
    };
    let mut blocks = table::read(&mut rows, Origin::Sheet, file)?;
    for table in &mut blocks {
        let parts: Vec<_> = block.part.iter().chain(&table.part).cloned().collect();
        table.part = (!parts.is_empty()).then(|| parts.join("/"));
    }
    Ok(blocks)
}

/// Leaves out the places on an array's last axis that `text` lists, counted from 1.
fn without_places(array: Array, text: &str, file: File) -> Result<Array> {
    let (mut shape, complex) = (array.shape(), array.is_complex());
    let length = shape.pop().unwrap_or(0);
    let place = |item: &str| {
        let inside = |range: &RangeInclusive<_>| (1..=length).contains(range.start());
        selection::range(item.trim()).filter(inside).ok_or_else(|| {
            let cause =
                format!("'{item}' is no place from 1 to {length} on the last axis of {file}");
            Error::option(IGNORE_COLUMNS, cause)
        })
    };
    let ranges: Vec<_> = text.split(',').map(place).collect::<Result<_>>()?;
    if array.value_count() == 0 {
        return Ok(array);
    }
    let is_kept = |at: &usize| !ranges.iter().any(|range| range.contains(&(at + 1)));
    let kept: Vec<_> = (0..length).filter(is_kept).collect();
    let table = array.reshaped(&[element_count(&shape), length], complex)?;
    shape.push(kept.len());
    table.with_columns(&kept)?.reshaped(&shape, complex)
}

pub(super) fn table_option(file: File) -> Option<Opt> {
    let options = file.options;
    let given = [
        (PATTERN, options.pattern.is_some()),
        (SHEET, options.sheet.is_some()),
        (SKIP_LAST, options.skip_last > 0),
        (FILTERS, !options.filters.is_empty()),
    ];
    let given = given
        .into_iter()
        .filter_map(|(option, given)| given.then_some(option));
    let columns = options.columns().map(|(option, _)| option);
    let columns =
        columns.filter(|option| !probes::LABELS.contains(option) || file.goal != Goal::Trace);
    // Only `ignore_columns` also applies to other arrays, so any other option comes first.
    given
        .chain(columns)
        .min_by_key(|&option| option == IGNORE_COLUMNS)
}

/// The rows of an array, in digits that read back as the same values.
struct Printed {
    array: Array,
    next: usize,
}

impl Rows for Printed {
    fn next(&mut self, row: &mut Row) -> Result<bool> {
        let (rows, columns) = self.array.size();
        if self.next == rows {
            return Ok(false);
        }
        row.reset(self.next as u64 + 1);
        let mut cell = Zeroizing::new(String::with_capacity(32));
        for value in (0..columns).map(|column| self.array.at(self.next, column)) {
            cell.clear();
            // Whole numbers may be labels, so they get no decimal point.
            let _ = match value.fract() == 0.0 && value.abs() < 1e15 {
                true => write!(cell, "{value}"),
                false => write!(cell, "{value:?}"),
            };
            row.push(&cell);
        }
        self.next += 1;
        Ok(true)
    }
}
