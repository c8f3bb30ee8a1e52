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

/// A dataset of 16-bit signed integers with three axes.
pub struct Hdf5<'a> {
    pub values: &'a [f64],
    pub shape: [usize; 3],
    /// The maximum shape. Each row along the last axis is a chunk, with a place for all of these.
    pub room: [usize; 3],
    pub big_endian: bool,
    /// The bits of a word that hold its number.
    pub precision: u8,
    pub fill: i16,
    pub user_block: usize,
}

impl Hdf5<'_> {
    /// The file, with a superblock of version 0 and object headers of version 1.
    pub fn bytes(&self) -> Vec<u8> {
        const ROOT: usize = 96;
        const DATASET: usize = 256;
        const DATA: usize = 512;
        const NOWHERE: usize = usize::MAX;
        let long =
            |all: &[usize]| Vec::from_iter(all.iter().flat_map(|&one| (one as i64).to_le_bytes()));
        let header = |messages: &[(u8, Vec<u8>)]| {
            let mut all = Vec::new();
            for (kind, content) in messages {
                all.extend([
                    *kind,
                    0,
                    content.len().next_multiple_of(8) as u8,
                    0,
                    0,
                    0,
                    0,
                    0,
                ]);
                all.extend(content);
                all.resize(all.len().next_multiple_of(8), 0);
            }
            [
                vec![1, 0, messages.len() as u8, 0, 1, 0, 0, 0],
                long(&[all.len()]),
                all,
            ]
            .concat()
        };
        let word = |value: i16| match (
            value as u16 & u16::MAX >> (16 - self.precision),
            self.big_endian,
        ) {
            (bits, true) => bits.to_be_bytes(),
            (bits, false) => bits.to_le_bytes(),
        };
        let ([_, rows, width], room) = (self.shape, self.room);
        let mut data = word(self.fill).repeat(room.iter().product());
        for (at, &value) in self.values.iter().enumerate() {
            let chunk = at / width / rows * room[1] + at / width % rows;
            data[2 * (chunk * width + at % width)..][..2].copy_from_slice(&word(value as i16));
        }
        let (base, end) = (self.user_block, self.user_block + DATA + data.len());
        let mut file = b"\x89HDF\r\n\x1a\n\0\0\0\0\0\x08\x08\0\x04\0\x10\0\0\0\0\0".to_vec();
        file.extend(long(&[base, NOWHERE, end, NOWHERE, 0, ROOT, 0, 0, 0]));
        let link_info = [vec![0, 0], long(&[NOWHERE, NOWHERE])].concat();
        let link = [vec![1, 0, 1, b'x'], long(&[DATASET])].concat();
        file.extend(header(&[(2, link_info), (6, link)]));
        file.resize(DATASET, 0);
        let space = [vec![2, 3, 1, 1], long(&self.shape), long(&room)].concat();
        let datatype = vec![
            0x10,
            8 + u8::from(self.big_endian),
            0,
            0,
            2,
            0,
            0,
            0,
            0,
            0,
            self.precision,
            0,
        ];
        let fill = [&[2, 1, 0, 1, 2, 0, 0, 0], &word(self.fill)[..]].concat();
        // Chunks with the implicit index, which lie in the order of the maximum shape.
        let layout = [vec![4, 2, 0, 4, 1, 1, 1, width as u8, 2, 2], long(&[DATA])].concat();
        file.extend(header(&[(1, space), (3, datatype), (5, fill), (8, layout)]));
        file.resize(DATA, 0);
        [vec![0; base], file, data].concat()
    }
}

/// A square PNG of 16-bit grey levels.
pub fn png(levels: &[f64]) -> Vec<u8> {
    let (mut file, side) = (Vec::new(), levels.len().isqrt() as u32);
    let mut encoder = png::Encoder::new(&mut file, side, side);
    encoder.set_depth(png::BitDepth::Sixteen);
    let data = Vec::from_iter(
        levels
            .iter()
            .flat_map(|&level| (level as u16).to_be_bytes()),
    );
    encoder
        .write_header()
        .unwrap()
        .write_image_data(&data)
        .unwrap();
    file
}
