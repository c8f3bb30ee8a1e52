//! The stages of the integer path one by one, for the host's bound, simulator and test vectors.

use alloc::vec;
use alloc::vec::Vec;

use libm::ldexp;
use pufkit_coding::bits::BitWriter;

use super::decoder::Decoder;
use super::demapper::Demapper;
use super::nodes::{NODE_POINT, reading};
use super::tables::{Field, Tables};
use super::{Memory, ROUNDS};
use crate::Readout;
use crate::helper::Shaped;
use crate::workspace::Workspace;

/// Looks into the path that some tables take. Its log-likelihoods are in 64ths of a nat.
pub struct Probe<'a> {
    tables: &'a Tables<'a>,
    demapper: Demapper<'a>,
}

/// What the decoder makes of some readings.
pub struct Decoded {
    /// The labels that SC finds.
    pub labels: Vec<u8>,
    /// The sum that the fit test holds against the threshold.
    pub fit: i32,
    /// The margin, in hundredths of a decibel.
    pub margin: i32,
}

impl<'a> Probe<'a> {
    /// A probe of `tables`.
    pub fn new(tables: &'a Tables<'a>) -> Self {
        let demapper = Demapper::new(tables);
        Self { tables, demapper }
    }

    /// What the terms of the fit test must add up to.
    pub fn threshold(&self) -> i32 {
        self.tables.field(Field::Threshold)
    }

    /// The reading of a node with this `value`.
    pub fn reading(&self, value: f32) -> i16 {
        let value = ldexp(value.clamp(-128.0, 128.0).into(), NODE_POINT);
        reading(self.tables, value as i32)
    }

    /// The readings of a `readout` of the right length.
    pub fn readings(&self, readout: &Readout<'_>) -> Vec<i16> {
        self.with_memory(|memory| {
            memory.condition(self.tables, *readout, ROUNDS.1, None);
            memory.readings.to_vec()
        })
    }

    /// The LLR of label bit `level`, given the bits of `label` below it.
    pub fn llr(&self, node: usize, subregion: usize, reading: i16, level: usize, label: u8) -> i32 {
        let row = self.demapper.row(node, subregion);
        let nearest = self.demapper.locate(row, reading);
        let below = nearest.wrapping_sub(nearest.wrapping_sub(label) & ((1 << level) - 1));
        self.demapper.level(level).llr(row, reading, below)
    }

    /// What a node adds to the fit test, and to the estimate of the noise.
    pub fn judge(&self, node: usize, subregion: usize, reading: i16, label: u8) -> (i32, i32) {
        self.demapper
            .judge(self.demapper.row(node, subregion), reading, label)
    }

    /// Decodes `readings` with helper data for these labels and subregions.
    pub fn decode(&self, cells: &[(u8, usize)], readings: &[i16]) -> Decoded {
        self.with_memory(|memory| {
            let mut payload = vec![0; self.tables.helper_len()];
            let out = &mut BitWriter::new(&mut payload, 0);
            let width = self.tables.layout().subregion_width() as u32;
            for (&(label, subregion), slot) in cells.iter().zip(&mut *memory.labels) {
                out.push(subregion as u32, width);
                *slot = label;
            }
            let ones = &mut |bytes: &mut [u8]| {
                bytes.fill(0xff);
                Ok::<_, ()>(())
            };
            memory
                .hide(self.tables, ones, out)
                .expect("the source cannot fail");
            memory.readings.copy_from_slice(readings);
            let decoder = Decoder::new(self.tables, &payload);
            decoder.decode(memory);
            let (fit, margin) = decoder.judge(memory);
            Decoded {
                labels: memory.labels.to_vec(),
                fit,
                margin,
            }
        })
    }

    fn with_memory<T>(&self, work: impl FnOnce(&mut Memory<'_>) -> T) -> T {
        let mut bytes = vec![0; self.tables.workspace_len()];
        let mut workspace = Workspace::new(&mut bytes);
        work(&mut Memory::new(&mut workspace, self.tables).expect("it has the length"))
    }
}
