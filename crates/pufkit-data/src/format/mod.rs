//! Tells the formats apart by their content, and hands each to its reader.

mod mat;
pub(crate) mod npy;
mod npz;
mod variable;
mod workbook;
mod workbook_size;

use std::{
    io::Cursor,
    panic::{AssertUnwindSafe, catch_unwind},
};

use zip::ZipArchive;

use crate::{
    array::Array,
    block::Block,
    context::{File, Goal},
    error::{Error, Result},
    limits,
    source::{self, Stream},
    text,
    word::Word,
};

/// Formats that are recognised only to say how to get out of them.
const UNREAD: [(&[u8], &str); 9] = [
    (
        b"MATLAB 7.3",
        "it is a version 7.3 MAT-file, which is HDF5; save it with -v7",
    ),
    (b"\x89HDF", "it is HDF5; export the array as .npy"),
    (
        b"\xd0\xcf\x11\xe0",
        "it is an old or encrypted Excel file; save it as plain .xlsx or CSV",
    ),
    (b"\xfd7zXZ", "it is packed with xz; unpack it, or use gzip"),
    (b"BZh9", "it is packed with bzip2; unpack it, or use gzip"),
    (
        b"\x28\xb5\x2f\xfd",
        "it is packed with zstd; unpack it, or use gzip",
    ),
    (
        b"\x1f\x8b\x08",
        "it is packed with gzip twice; unpack it once",
    ),
    (b"PAR1\x15", "it is Parquet; export it as CSV"),
    (
        b"version https://git-lfs",
        "it is a Git LFS pointer; fetch the data with git lfs pull",
    ),
];

/// Reads one file into 2-D tables, each of one device under one condition.
pub(crate) fn read(stream: Stream, file: File) -> Result<Vec<Block>> {
    let (start, stream) = source::peek(source::unpack(stream, file)?, file)?;
    let blocks = if start.is_empty() {
        return Err(Error::malformed(file, "it is empty"));
    } else if let Some(word) = &file.options.binary {
        refuse_table_options(file)?;
        let values = Word::parse("--binary", word)?.read(stream, None, file)?;
        let length = values.len();
        vec![Block::new(Array::row_major(values, &[length], false))]
    } else if let Some((_, cause)) = UNREAD.iter().find(|(magic, _)| start.starts_with(magic)) {
        return Err(Error::malformed(file, *cause));
    } else if start.starts_with(npy::MAGIC) {
        refuse_table_options(file)?;
        vec![Block::new(npy::read(stream, file)?)]
    } else if mat::is_mat(&start) {
        refuse_table_options(file)?;
        mat::read(&source::slurp(stream, limits::ARCHIVE_BYTES, file)?, file)?
    } else if start.starts_with(b"PK\x03\x04") {
        let bytes = source::slurp(stream, limits::ARCHIVE_BYTES, file)?;
        guarded(file, || read_zip(&bytes, file))?
    } else {
        text::read(&start, stream, file)?
    };
    let mut tables = Vec::new();
    for block in blocks {
        tables.extend(block.into_tables(file)?);
        limits::BLOCKS.check(tables.len(), file)?;
    }
    Ok(tables)
}

type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

fn read_zip(bytes: &[u8], file: File) -> Result<Vec<Block>> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(|cause| damaged(file, cause))?;
    let holds = |name| archive.index_for_name(name).is_some();
    if holds("content.xml") {
        workbook::read_ods(&mut archive, bytes, file)
    } else if holds("[Content_Types].xml") || holds("xl/workbook.xml") {
        workbook::read_xlsx(&mut archive, bytes, file)
    } else {
        refuse_table_options(file)?;
        npz::read(&mut archive, bytes.len(), file)
    }
}

fn damaged(file: File, cause: impl std::fmt::Display) -> Error {
    Error::malformed(file, format!("the file is cut short or damaged ({cause})"))
}

/// Runs another crate's parser, whose panic on a hostile file must not end the program.
fn guarded<T>(file: File, parse: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(parse))
        .unwrap_or_else(|_| Err(damaged(file, "its parser gave up")))
}

/// A selection that cannot apply must not pass as if it had.
fn refuse_table_options(file: File) -> Result<()> {
    let options = file.options;
    let given = [
        ("--where", !options.filters.is_empty()),
        ("--device-column", options.device_column.is_some()),
        ("--node-column", options.node_column.is_some()),
        ("--readout-column", options.readout_column.is_some()),
        (
            "--sequence-column",
            options.sequence_column.is_some() && file.goal != Goal::Trace,
        ),
        ("--condition-columns", options.condition_columns.is_some()),
        ("--value-columns", options.value_columns.is_some()),
        ("--ignore-columns", options.ignore_columns.is_some()),
        ("--pattern", options.pattern.is_some()),
        ("--sheet", options.sheet.is_some()),
    ];
    match given.into_iter().find(|(_, given)| *given) {
        Some((option, _)) => Err(Error::option(
            option,
            format!("it applies to tables, and {file} is a binary array"),
        )),
        None => Ok(()),
    }
}
