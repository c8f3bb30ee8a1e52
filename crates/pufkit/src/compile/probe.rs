//! The stages of the integer path one by one, for the host's bound, simulator and test vectors. All of
//! them are the device's own code.

use std::cell::RefCell;

use libm::ldexp;
use pufkit_coding::bits::BitWriter;
use pufkit_core::{Error, RandomSource, Readout};
use pufkit_device::analog::demapper::Demapper;
use pufkit_device::analog::fields::Node;
use pufkit_device::analog::{Analog, Tables, reading};
use pufkit_device::helper::{Draft, Payload, Shaped};
use pufkit_device::pipeline::{self, FrontEnd};
use pufkit_device::sc::Slot;
use pufkit_device::workspace::Workspace;

/// Looks into the path that some tables take. Its log-likelihoods are in 64ths of a nat.
pub(crate) struct Probe<'a> {
    tables: &'a Tables<'a>,
    demapper: Demapper<'a>,
}

/// What the decoder makes of a readout.
pub(crate) struct Trace {
    pub(crate) readings: Vec<i16>,
    /// The LLRs from which SC decides the free inputs of all levels, in their order.
    pub(crate) decided: Vec<i32>,
    /// The labels that it finds.
    pub(crate) labels: Vec<u8>,
    /// The margin with those, in hundredths of a decibel.
    pub(crate) margin: i32,
}

impl<'a> Probe<'a> {
    pub(crate) fn new(tables: &'a Tables<'a>) -> Self {
        let demapper = Demapper::new(tables);
        Self { tables, demapper }
    }

    /// What the terms of the fit test must add up to.
    pub(crate) fn threshold(&self) -> i32 {
        self.tables.fields().threshold.bits()
    }

    /// The reading of a node with this `value`.
    pub(crate) fn reading(&self, value: f32) -> i16 {
        let value = ldexp(value.clamp(-128.0, 128.0).into(), Node::PLACES as i32);
        reading(self.tables.fields(), Node::new(value as i32))
    }

    /// The LLR of label bit `level`, given the bits of `label` below it.
    pub(crate) fn llr(
        &self,
        node: usize,
        subregion: usize,
        reading: i16,
        level: usize,
        label: u8,
    ) -> i32 {
        let row = self.demapper.row(node, subregion);
        let nearest = self.demapper.locate(row, reading);
        let below = nearest.wrapping_sub(nearest.wrapping_sub(label) & ((1 << level) - 1));
        self.demapper.level(level).llr(row, reading, below).units()
    }

    /// What a node adds to the fit test, and to the estimate of the noise.
    pub(crate) fn judge(
        &self,
        node: usize,
        subregion: usize,
        reading: i16,
        label: u8,
    ) -> (i32, i32) {
        let row = self.demapper.row(node, subregion);
        let terms = self.demapper.judge(row, reading, label);
        (terms.fit.units(), terms.noise.units())
    }

    /// The labels that SC finds from `readings`, with helper data for these labels and subregions.
    pub(crate) fn decode(&self, cells: &[(u8, usize)], readings: &[i16]) -> Vec<u8> {
        self.with(&Readout::new::<u16>(&[]), |front_end, memory| {
            let mut payload = vec![0; self.tables.helper_len()];
            let out = &mut BitWriter::new(&mut payload, 0);
            let width = self.tables.layout().subregion_width() as u32;
            for (&(label, subregion), slot) in cells.iter().zip(front_end.labels(memory).0) {
                out.push(subregion as u32, width);
                *slot = label;
            }
            let ones = &mut |bytes: &mut [u8]| {
                bytes.fill(0xff);
                Ok::<_, ()>(())
            };
            pipeline::hide(front_end, memory, ones, out).expect("the source cannot fail");
            front_end.readings(memory).copy_from_slice(readings);
            front_end.decode(memory, &Payload::new(self.tables, &payload), None);
            front_end.labels(memory).0.to_vec()
        })
    }

    /// The labels that enrolment finds for a `readout` of the right length, given the same `random` bytes.
    pub(crate) fn labels(
        &self,
        readout: &Readout<'_>,
        random: &mut dyn RandomSource,
    ) -> Result<Vec<u8>, Error> {
        self.with(readout, |front_end, memory| {
            let mut helper = vec![0; self.tables.helper_len()];
            let mut draft = Draft::new(self.tables, &mut helper, random)?;
            front_end.quantise(memory, random, &mut draft.payload())?;
            Ok(front_end.labels(memory).0.to_vec())
        })
    }

    /// Decodes a `readout` of the right length.
    pub(crate) fn trace(&self, payload: &Payload<'_>, readout: &Readout<'_>) -> Trace {
        self.with(readout, |front_end, memory| {
            let decided = RefCell::new(Vec::new());
            let observer = |slots: &[Slot]| {
                (decided.borrow_mut()).extend(slots.iter().map(|slot| slot.llr().units()));
            };
            front_end.read(memory, false);
            front_end.decode(memory, payload, Some(&observer));
            Trace {
                readings: front_end.readings(memory).to_vec(),
                decided: decided.take(),
                labels: front_end.labels(memory).0.to_vec(),
                margin: front_end.judge(memory, payload, false).health,
            }
        })
    }

    fn with<T>(&self, readout: &Readout<'_>, work: impl FnOnce(&Analog<'_>, &mut [u8]) -> T) -> T {
        let (tables, len) = (self.tables, self.tables.workspace_len());
        let mut bytes = vec![0; len];
        let mut workspace = Workspace::new(&mut bytes);
        let memory = workspace.aligned(len).expect("it has the length");
        work(&Analog { tables, readout }, memory)
    }
}
