//! The stored form of the conditioning. The steps of version 2 come last in a profile, and only if
//! it has one of them.

#[cfg(feature = "host")]
use pufkit_coding::Table;

use super::{Conditioning, Mixing, Saturation, Scaling, Spikes, Transform};
use crate::Error;
use crate::wire::{InPlace, Reader};

impl Saturation {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        Ok(Self {
            limit: reader.f32()?,
            width: reader.f32()?,
        })
    }
}

impl<'a, T: From<InPlace<'a>>> Conditioning<T> {
    pub(crate) fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        let transforms = [Transform::None, Transform::Reciprocal, Transform::Log];
        Ok(Self {
            raw_values: reader.count()?,
            transform: reader.choice(&transforms, "unknown transform")?,
            pair_stride: reader.count()?,
            kept: reader.table()?,
            scaling: if reader.choice(&[false, true], "unknown scaling")? {
                Scaling::PerReadout {
                    min_gain: reader.f64()?,
                    max_gain: reader.f64()?,
                }
            } else {
                Scaling::Fixed {
                    offset: reader.f64()?,
                    gain: reader.f64()?,
                }
            },
            saturation: [Saturation::read(reader)?, Saturation::read(reader)?],
            common: reader.table()?,
            scales: reader.table()?,
            dither_step: reader.f64()?,
            mixing: Mixing {
                sums: 0,
                width: 0,
                ends: InPlace::EMPTY.into(),
                targets: InPlace::EMPTY.into(),
                weights: InPlace::EMPTY.into(),
            },
            drift: InPlace::EMPTY.into(),
            spikes: Spikes::Clipped,
        })
    }

    pub(crate) fn read_version_2(&mut self, reader: &mut Reader<'a>) -> Result<(), Error> {
        let mixing = &mut self.mixing;
        (mixing.sums, mixing.width) = (reader.count()?, reader.count()?);
        let drift = &mut self.drift;
        for table in [
            &mut mixing.ends,
            &mut mixing.targets,
            &mut mixing.weights,
            drift,
        ] {
            *table = reader.table()?;
        }
        let spikes = [Spikes::Clipped, Spikes::Ignored, Spikes::Filtered];
        self.spikes = reader.choice(&spikes, "unknown treatment of spikes")?;
        Ok(())
    }
}

#[cfg(feature = "host")]
impl<T: Table> Conditioning<T> {
    pub(crate) fn write(&self, writer: &mut crate::wire::Writer) {
        writer.count(self.raw_values);
        writer.u8(self.transform as u8);
        writer.count(self.pair_stride);
        writer.table(&self.kept);
        let (kind, first, second) = match self.scaling {
            Scaling::Fixed { offset, gain } => (0, offset, gain),
            Scaling::PerReadout { min_gain, max_gain } => (1, min_gain, max_gain),
        };
        writer.u8(kind);
        writer.f64(first);
        writer.f64(second);
        for end in self.saturation {
            writer.f32(end.limit);
            writer.f32(end.width);
        }
        writer.table(&self.common);
        writer.table(&self.scales);
        writer.f64(self.dither_step);
    }

    pub(crate) fn write_version_2(&self, writer: &mut crate::wire::Writer) {
        let mixing = &self.mixing;
        writer.count(mixing.sums);
        writer.count(mixing.width);
        for table in [&mixing.ends, &mixing.targets, &mixing.weights, &self.drift] {
            writer.table(table);
        }
        writer.u8(self.spikes as u8);
    }
}
