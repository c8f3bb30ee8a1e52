//! From raw values to nodes.
//!
//! Raw values are transformed, averaged over the readouts, and paired, and dead or duplicated
//! nodes are skipped. Then the readout's offset and gain are removed, and the part that all
//! devices share; what is left is scaled to unit variance. A node is computed from the raw values
//! each time it is needed, which saves a device four bytes a node.

mod nodes;

use libm::log;

pub use nodes::Nodes;

use crate::wire::{InPlace, Reader, require};
use crate::{Defect, Error, Readout};
use pufkit_coding::Table;

/// The fewest nodes of a profile.
pub const MIN_NODES: usize = 16;
/// The most nodes of a profile.
pub const MAX_NODES: usize = 65_536;

/// The function that makes the noise additive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "host", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "host", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Transform {
    /// The value itself.
    None,
    /// One over the value, which must be positive.
    Reciprocal,
    /// The natural logarithm of the value, which must be positive.
    Log,
}

impl Transform {
    fn apply(self, value: f64) -> f64 {
        match self {
            Self::None => value,
            Self::Reciprocal => 1.0 / value,
            Self::Log => log(value),
        }
    }
}

impl core::str::FromStr for Transform {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name {
            "none" => Ok(Self::None),
            "reciprocal" => Ok(Self::Reciprocal),
            "log" => Ok(Self::Log),
            _ => Err("a transform is none, reciprocal or log"),
        }
    }
}

/// Where offset and gain come from.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "host", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(
    feature = "host",
    serde(rename_all = "snake_case", deny_unknown_fields)
)]
pub enum Scaling {
    /// They are constants.
    Fixed {
        /// Subtracted first.
        offset: f64,
        /// Divides what is left.
        gain: f64,
    },
    /// They are the readout's own robust mean and deviation, which follow temperature and supply.
    PerReadout {
        /// A readout with less spread is refused.
        min_gain: f64,
        /// A readout with more spread is refused.
        max_gain: f64,
    },
}

/// One end of the range at which nodes saturate, in units of the gain from the offset.
///
/// Saturated nodes pile up in one cell, more of them on some devices than on others, and their
/// subregion then gives their label away. So enrolment spreads all nodes beyond the limit at
/// random over the width, and reproduction reads none as further out than the middle of it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "host", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "host", serde(deny_unknown_fields))]
pub struct Saturation {
    /// The distance from the offset at which saturation starts.
    pub limit: f32,
    /// The width that saturated nodes are spread over, or 0 if none saturate at this end.
    pub width: f32,
}

impl Saturation {
    /// Where a node at `distance` lies. Enrolment gives a `dither` within ±½.
    fn apply(self, distance: f32, dither: Option<f32>) -> f32 {
        let middle = self.limit + 0.5 * self.width;
        match dither {
            _ if self.width == 0.0 || distance <= self.limit => distance,
            Some(dither) => middle + dither * self.width,
            None => distance.min(middle),
        }
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        Ok(Self {
            limit: reader.f32()?,
            width: reader.f32()?,
        })
    }
}

/// The recipe that turns raw values into nodes.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "host", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "host", serde(deny_unknown_fields))]
pub struct Conditioning<T> {
    /// The number of raw values in one readout.
    pub raw_values: usize,
    /// Applied to each raw value.
    pub transform: Transform,
    /// A node is value i less value i + stride, in blocks of twice the stride. 0 means no pairs.
    pub pair_stride: usize,
    /// The ascending places, among all values or pairs, of those that are nodes; empty for all.
    /// They are whole numbers, which `f32` holds exactly in this range.
    pub kept: T,
    /// Where offset and gain come from.
    pub scaling: Scaling,
    /// Saturation below and above the offset.
    pub saturation: [Saturation; 2],
    /// The part of each node that all devices share, or empty.
    pub common: T,
    /// The factor that gives each node unit variance, or empty.
    pub scales: T,
    /// The step between raw values, if they are so coarse that enrolment must spread each over
    /// its step to make the labels uniform; else 0.
    pub dither_step: f64,
}

impl<T: Default> Conditioning<T> {
    /// The recipe for raw values that are nodes already.
    pub fn identity(nodes: usize) -> Self {
        Self {
            raw_values: nodes,
            transform: Transform::None,
            pair_stride: 0,
            kept: T::default(),
            scaling: Scaling::Fixed {
                offset: 0.0,
                gain: 1.0,
            },
            saturation: Default::default(),
            common: T::default(),
            scales: T::default(),
            dither_step: 0.0,
        }
    }
}

impl<T: Table> Conditioning<T> {
    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        match self.kept.len() {
            0 => self.places(),
            kept => kept,
        }
    }

    /// The place of `node` among all values or pairs.
    pub fn place(&self, node: usize) -> usize {
        if self.kept.is_empty() {
            node
        } else {
            self.kept.at(node) as usize
        }
    }

    /// The indices of the one or two raw values that `node` is made of.
    pub fn operands(&self, node: usize) -> impl Iterator<Item = usize> + use<T> {
        let first = self.first_operand(node);
        let second = (self.pair_stride > 0).then_some(first + self.pair_stride);
        core::iter::once(first).chain(second)
    }

    fn first_operand(&self, node: usize) -> usize {
        let place = self.place(node);
        match self.pair_stride {
            0 => place,
            stride => place / stride * 2 * stride + place % stride,
        }
    }

    /// The indices of the raw values that nodes are made of.
    fn used(&self) -> impl Iterator<Item = usize> {
        (0..self.nodes()).flat_map(|node| self.operands(node))
    }

    fn places(&self) -> usize {
        match self.pair_stride {
            0 => self.raw_values,
            stride => {
                let (blocks, rest) = (
                    self.raw_values / (2 * stride),
                    self.raw_values % (2 * stride),
                );
                blocks * stride + rest.saturating_sub(stride)
            }
        }
    }

    /// Prepares the nodes of `readout`, or refuses a readout that has none.
    pub fn apply<'a>(&'a self, readout: &Readout<'a>) -> Result<Nodes<'a, T>, Error> {
        readout.check_width(self.raw_values)?;
        for index in 0..self.raw_values {
            // The limit keeps sums and squares finite.
            if !readout.column(index).all(|value| value.abs() <= 1e100) {
                return Err(Error::Unhealthy(Defect::NotFinite(index)));
            }
        }
        // A dead node that is skipped may well read zero.
        let least = 0.5 * self.dither_step + 1e-100;
        let too_low = |&index: &usize| readout.column(index).any(|value| value <= least);
        if self.transform != Transform::None
            && let Some(index) = self.used().find(too_low)
        {
            return Err(Error::Unhealthy(Defect::NotPositive(index)));
        }
        Nodes::new(self, *readout)
    }

    /// Checks the rules of the stored format.
    pub fn check(&self) -> Result<(), Error> {
        require(
            self.raw_values <= 4 * MAX_NODES
                && self.pair_stride < self.raw_values
                && (MIN_NODES..=MAX_NODES).contains(&self.nodes()),
            "there must be from 16 to 65,536 nodes",
        )?;
        let mut next = 0;
        let in_order = |place: f32| {
            let whole = place as usize;
            let sound = whole as f32 == place && (next..self.places()).contains(&whole);
            next = whole.saturating_add(1);
            sound
        };
        require(
            self.kept.values().all(in_order),
            "the kept nodes must be whole numbers that ascend and lie within the readout",
        )?;
        require(
            [&self.common, &self.scales].iter().all(|table| {
                [0, self.nodes()].contains(&table.len()) && table.values().all(f32::is_finite)
            }),
            "the common part and the scales must be absent, or finite for every node",
        )?;
        let sound = match self.scaling {
            Scaling::Fixed { offset, gain } => offset.is_finite() && gain.is_normal(),
            Scaling::PerReadout { min_gain, max_gain } => {
                0.0 <= min_gain && min_gain <= max_gain && max_gain.is_finite()
            }
        };
        require(
            sound,
            "offset and gain must be finite, and the gain not zero",
        )?;
        let sound = |end: &Saturation| end.limit.is_finite() && (0.0..=64.0).contains(&end.width);
        require(
            self.saturation.iter().all(sound),
            "saturation needs a finite limit and a width from 0 to 64",
        )?;
        require(
            (0.0..1e100).contains(&self.dither_step),
            "the dither step must not be negative",
        )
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
        })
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
}

#[cfg(test)]
mod tests;
