//! Writes the binary formats from their specifications, independently of the reader.

use std::io::{Cursor, Write};

use flate2::{
    Compression,
    write::{GzEncoder, ZlibEncoder},
};
use zip::{ZipWriter, write::SimpleFileOptions};

pub fn doubles(values: &[f64]) -> Vec<u8> {
    values
        .iter()
        .flat_map(|value| value.to_le_bytes())
        .collect()
}

/// Whether `written` is this array of doubles, but for the spaces that align its data.
pub fn is_npy(written: &[u8], shape: &str, values: &[f64]) -> bool {
    let plain = npy("'<f8'", shape, &[]);
    let (header, data) = written.split_at(10 + usize::from(written[8]));
    header[..8] == plain[..8]
        && header[10..].trim_ascii_end() == plain[10..].trim_ascii_end()
        && header.len().is_multiple_of(64)
        && data == doubles(values)
}

pub fn npy(descr: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': {descr}, 'fortran_order': False, 'shape': {shape}, }}\n");
    let length = (header.len() as u16).to_le_bytes();
    [b"\x93NUMPY\x01\x00", &length[..], header.as_bytes(), data].concat()
}

pub fn zip(entries: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    let options = SimpleFileOptions::default();
    for (name, content) in entries {
        archive.start_file(*name, options).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packed = GzEncoder::new(Vec::new(), Compression::fast());
    packed.write_all(bytes).unwrap();
    packed.finish().unwrap()
}

pub fn zlib(bytes: &[u8]) -> Vec<u8> {
    let mut packed = ZlibEncoder::new(Vec::new(), Compression::fast());
    packed.write_all(bytes).unwrap();
    packed.finish().unwrap()
}

/// A level 5 MAT-file with one matrix of doubles, whose `values` run down its columns.
pub fn mat5(rows: usize, values: &[f64], compressed: bool) -> Vec<u8> {
    let words = |words: &[u32]| -> Vec<u8> { words.iter().flat_map(|w| w.to_le_bytes()).collect() };
    let element = |kind: u32, content: &[u8]| {
        let mut bytes = [&words(&[kind, content.len() as u32]), content].concat();
        if kind != 15 {
            bytes.resize(bytes.len().next_multiple_of(8), 0);
        }
        bytes
    };
    let parts = [
        element(6, &words(&[6, 0])),
        element(5, &words(&[rows as u32, (values.len() / rows) as u32])),
        element(1, b"x"),
        element(9, &doubles(values)),
    ];
    let mut matrix = element(14, &parts.concat());
    if compressed {
        matrix = element(15, &zlib(&matrix));
    }
    let header = format!("{:124}\0\x01IM", "MATLAB 5.0 MAT-file");
    [header.as_bytes(), &matrix].concat()
}
