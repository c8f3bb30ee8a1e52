//! From raw values to nodes.
//!
//! Raw values are transformed, averaged over the readouts, and paired, and dead or duplicated
//! nodes are skipped. Then the readout's offset and gain are removed, and the part that all
//! devices share; what is left is scaled to unit variance. A node is computed from the raw values
//! each time it is needed, which saves a device four bytes a node.
//!
//! Version 2 of the profile adds three steps: [`Mixing`] in place of pairs, the removal of drift
//! that all devices share, and the rejection of [`Spikes`].

pub mod mixing;
mod nodes;
mod stored;

use libm::log;

pub use mixing::Mixing;
pub use nodes::Nodes;
pub use pufkit_device::analog::{MAX_DRIFTS, MAX_NODES, MIN_NODES};

use crate::readout::Floats;
use crate::wire::require;
use crate::{Defect, Error, Readout};
use pufkit_coding::Table;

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
    #[doc(hidden)]
    pub fn apply(self, value: f64) -> f64 {
        match self {
            Self::None => value,
            Self::Reciprocal => 1.0 / value,
            Self::Log => log(value),
        }
    }

    /// The raw value that gives this one.
    #[doc(hidden)]
    pub fn undo(self, value: f64) -> f64 {
        match self {
            Self::Log => libm::exp(value),
            _ => self.apply(value),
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
}

/// What is done about values that jump far in single readouts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "host", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "host", serde(rename_all = "snake_case"))]
pub enum Spikes {
    /// They count for offset and gain as if they lay three deviations out.
    #[default]
    Clipped,
    /// They count less from there on, and not at all from six deviations on. Enrolment puts a node
    /// beyond [`Spikes::FAR`] at a random place, since all would else share the outermost cell. A
    /// later node is held within ±8, so that no spike counts for more than another.
    Ignored,
    /// So, and each readout is also replaced by the median of it and the next two, in a circle,
    /// before they are averaged. Of two readouts only the first counts.
    Filtered,
}

impl Spikes {
    /// No sound node lies this far out.
    pub const FAR: f32 = 4.5;
    /// The width of the range about 0 in which enrolment puts those that do.
    pub(crate) const WIDTH: f32 = 4.0;

    fn is_clipped(&self) -> bool {
        *self == Self::Clipped
    }
}

/// The recipe that turns raw values into nodes.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "host", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(
    feature = "host",
    serde(
        deny_unknown_fields,
        bound(
            serialize = "T: serde::Serialize + Table",
            deserialize = "T: serde::Deserialize<'de> + Default"
        )
    )
)]
pub struct Conditioning<T> {
    /// The number of raw values in one readout.
    pub raw_values: usize,
    /// Applied to each raw value.
    pub transform: Transform,
    /// A node is value i less value i + stride, in blocks of twice the stride. 0 means no pairs.
    pub pair_stride: usize,
    /// The ascending places, among all values, pairs, sums or components, of those that are nodes;
    /// empty for all. They are whole numbers, which `f32` holds exactly in this range.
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
    /// What takes the place of pairs, if each node is made of many raw values.
    #[cfg_attr(
        feature = "host",
        serde(default, skip_serializing_if = "Mixing::is_none")
    )]
    pub mixing: Mixing<T>,
    /// Orthonormal patterns with a mean of 0 and a value for each node, one after another. The
    /// nodes lose their part along each before offset and gain are found.
    #[cfg_attr(
        feature = "host",
        serde(default, skip_serializing_if = "Table::is_empty")
    )]
    pub drift: T,
    /// What is done about spikes.
    #[cfg_attr(
        feature = "host",
        serde(default, skip_serializing_if = "Spikes::is_clipped")
    )]
    pub spikes: Spikes,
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
            mixing: Mixing::default(),
            drift: T::default(),
            spikes: Spikes::Clipped,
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

    /// The place of `node` among all values, pairs, sums or components.
    pub fn place(&self, node: usize) -> usize {
        if self.kept.is_empty() {
            node
        } else {
            self.kept.at(node) as usize
        }
    }

    /// The indices of the one or two raw values that `node` is made of, without mixing.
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
    pub fn used(&self) -> impl Iterator<Item = usize> {
        let (nodes, raw_values) = match self.mixing.is_none() {
            true => (self.nodes(), 0),
            false => (0, self.raw_values),
        };
        let mixed = (0..raw_values).filter(|&index| self.mixing.terms(index).next().is_some());
        (0..nodes).flat_map(|node| self.operands(node)).chain(mixed)
    }

    /// Whether it has a step that version 1 of the profile lacks.
    pub fn needs_version_2(&self) -> bool {
        !(self.mixing.is_none() && self.drift.is_empty() && self.spikes.is_clipped())
    }

    /// The length of the scratch that [`Self::apply`] needs.
    pub fn scratch_len(&self) -> usize {
        2 * self.mixing.sums
    }

    /// The number of values, pairs, sums or components.
    pub fn places(&self) -> usize {
        match self.pair_stride {
            _ if !self.mixing.is_none() => self.mixing.sums,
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

    /// Prepares the nodes of `readout`, or refuses a readout that has none. They are secret, and so is
    /// what they leave in `scratch`.
    pub fn apply<'a>(
        &'a self,
        readout: &Readout<'a>,
        scratch: &'a mut [f64],
    ) -> Result<Nodes<'a, T>, Error> {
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
        Nodes::new(self, *readout, &mut scratch[..self.scratch_len()])
    }

    /// Checks the rules of the stored format.
    pub fn check(&self) -> Result<(), Error> {
        require(
            self.raw_values <= 4 * MAX_NODES
                && self.pair_stride < self.raw_values
                && (MIN_NODES..=MAX_NODES).contains(&self.nodes()),
            "there must be from 16 to 65,536 nodes",
        )?;
        self.mixing.check(self.raw_values)?;
        require(
            (self.mixing.is_none() || self.pair_stride == 0 && self.nodes() <= self.raw_values)
                && (self.mixing.width == 0 || self.kept.at_or(0, 0.0) > 0.0),
            "mixed values are not paired or fewer than the nodes, and the mean of a cosine transform is no node",
        )?;
        require(
            (0..=MAX_DRIFTS).any(|patterns| self.drift.len() == patterns * self.nodes())
                && self.drift.values().all(|value| value.abs() <= 1.0),
            "there must be at most 2 patterns of drift, with a value within ±1 for every node",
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
        let is_plain = self.mixing.width == 0 && self.drift.is_empty() && self.spikes.is_clipped();
        require(
            is_plain || matches!(self.scaling, Scaling::PerReadout { .. }),
            "cosines, drift and spikes go with an offset and a gain from each readout",
        )?;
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

#[cfg(test)]
mod tests;
