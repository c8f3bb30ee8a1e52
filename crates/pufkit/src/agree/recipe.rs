//! What an offer says about turning a trace into nodes, and its stored form.
//!
//! A recipe holds no fitted number. Each end fits its filter to its own trace, so a recipe tells
//! an eavesdropper next to nothing, and a forger cannot plant a filter that makes nodes predictable.

use pufkit_coding::bits::{BitWriter, bit};
use pufkit_core::host::{MIN_NODES, Reader, Writer};

use super::alignment::{MAX_PROBES, Span};
use crate::error::agreement::{Error, require};

/// The most steps times components, which bounds the nodes.
pub(super) const MAX_GRID: usize = 16_384;
/// The most subcarriers of a trace.
pub(super) const MAX_SUBCARRIERS: usize = 16_384;
/// The most values, real or complex, that one step transforms.
pub(super) const MAX_COLUMNS: usize = 2_048;
/// The most real values in a span.
pub(super) const MAX_VALUES: usize = 1 << 21;
/// The most components.
pub(super) const MAX_COMPONENTS: usize = 256;
/// The most probes or subcarriers that are averaged into a step.
pub(super) const MAX_THINNING: usize = 256;
/// The most earlier steps that predict a step.
pub(super) const MAX_ORDER: usize = 16;
/// The most earlier components that predict a component.
pub(super) const MAX_NEIGHBOURS: usize = 8;

/// The direction in which a trace is read as a series.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Axis {
    /// A step is a probe, and its columns are the subcarriers.
    Time,
    /// A step is a subcarrier, and its columns are the probes. For a few wide probes.
    Frequency,
}

/// The size of the whitening filter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Filter {
    /// How many earlier steps of a component predict it. If any do, so does its running mean.
    pub order: usize,
    /// How many components before it, at the same step, predict it.
    pub neighbours: usize,
}

impl Filter {
    /// The numbers fitted to one component: its mean, its scale and its coefficients.
    pub fn parameters(self) -> usize {
        2 + self.order + usize::from(self.order > 0) + self.neighbours
    }
}

/// From a trace to nodes.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Recipe {
    /// The subcarriers of the trace.
    pub subcarriers: usize,
    /// Whether its values are complex.
    pub complex: bool,
    /// The probes.
    pub span: Span,
    /// The channels that the probes are on. If there are several, each end removes their levels.
    pub channels: usize,
    /// The direction of the series.
    pub axis: Axis,
    /// How many probes or subcarriers are averaged into a step.
    pub thinning: usize,
    /// The size of the whitening filter.
    pub filter: Filter,
    /// The components that are kept, ascending.
    pub components: Vec<usize>,
}

impl Recipe {
    /// The real numbers in one value of the trace.
    pub fn parts(&self) -> usize {
        1 + usize::from(self.complex)
    }

    /// Whether the probes are on several channels.
    pub fn hops(&self) -> bool {
        self.channels > 1
    }

    /// The values, real or complex, of one step.
    pub fn columns(&self) -> usize {
        match self.axis {
            Axis::Time => self.subcarriers,
            Axis::Frequency => self.span.count(),
        }
    }

    /// For each step, whether the offerer has it.
    pub fn steps(&self) -> Vec<bool> {
        match self.axis {
            Axis::Time => {
                let blocks = self.span.held.chunks_exact(self.thinning);
                blocks.map(|block| block.contains(&true)).collect()
            }
            Axis::Frequency => vec![true; self.subcarriers / self.thinning],
        }
    }

    /// The number of nodes: one for each component of each step that the offerer has.
    pub fn nodes(&self) -> usize {
        self.steps().iter().filter(|&&held| held).count() * self.components.len()
    }

    /// The place in the grid of each node. The order is a fixed shuffle, because the code is built
    /// for nodes of mixed quality, and would else meet the components and lost probes in runs.
    pub fn places(&self) -> Vec<usize> {
        let (steps, width) = (self.steps(), self.components.len());
        let mut places: Vec<_> = (0..steps.len() * width)
            .filter(|place| steps[place / width])
            .collect();
        // The generator is part of the format, so it is spelt out: Knuth's MMIX congruence.
        let mut state = 0u64;
        for last in (1..places.len()).rev() {
            state = state
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1_442_695_040_888_963_407);
            places.swap(last, (state >> 32) as usize % (last + 1));
        }
        places
    }

    /// Appends the stored form.
    pub fn write(&self, writer: &mut Writer) {
        let span = &self.span;
        writer.count(self.subcarriers);
        writer.u8(self.complex.into());
        writer.u8(span.numbered.into());
        writer.u8(span.counter_bits);
        writer.0.extend(span.first.to_le_bytes());
        writer.0.extend(span.stride.to_le_bytes());
        writer.count(span.held.len());
        let any_lost = span.held.contains(&false);
        writer.bytes(&if any_lost {
            mask(&span.held)
        } else {
            Vec::new()
        });
        writer.u8(self.axis as u8);
        writer.count(self.thinning);
        writer.u8(self.filter.order as u8);
        writer.u8(self.filter.neighbours as u8);
        writer.count(self.components.len());
        self.components
            .iter()
            .for_each(|&index| writer.count(index));
        if self.hops() {
            writer.count(self.channels);
        }
    }

    /// Parses and checks the stored form, which must fill `bytes`. It ends with the number of
    /// channels if the offer's version says that the radio `hops`.
    pub fn parse(bytes: &[u8], hops: bool) -> Result<Self, Error> {
        let reader = &mut Reader(bytes);
        let flag = |reader: &mut Reader| reader.choice(&[false, true], "a flag must be 0 or 1");
        let long = |reader: &mut Reader| {
            Ok::<_, Error>(reader.count()? as u64 | (reader.count()? as u64) << 32)
        };
        let recipe = Self {
            subcarriers: reader.count()?,
            complex: flag(reader)?,
            span: Span {
                numbered: flag(reader)?,
                counter_bits: reader.u8()?,
                first: long(reader)?,
                stride: long(reader)?,
                held: read_held(reader)?,
            },
            axis: reader.choice(&[Axis::Time, Axis::Frequency], "unknown axis")?,
            thinning: reader.count()?,
            filter: Filter {
                order: reader.u8()?.into(),
                neighbours: reader.u8()?.into(),
            },
            components: (0..reader.count()?)
                .map(|_| reader.count())
                .collect::<Result<_, _>>()?,
            channels: if hops { reader.count()? } else { 1 },
        };
        require(recipe.hops() == hops, "it hops over fewer than 2 channels")?;
        require(reader.0.is_empty(), "bytes follow its recipe")?;
        recipe.check()?;
        Ok(recipe)
    }

    fn check(&self) -> Result<(), Error> {
        let span = &self.span;
        require(
            span.counter_bits <= 64
                && span.stride > 0
                && (span.numbered || (span.counter_bits, span.first, span.stride) == (0, 0, 1)),
            "its sequence numbers are inconsistent",
        )?;
        require(
            (1..=MAX_SUBCARRIERS).contains(&self.subcarriers)
                && (1..=MAX_COLUMNS).contains(&self.columns())
                && span.held.len() * self.subcarriers * self.parts() <= MAX_VALUES,
            "it spans no values, or too many",
        )?;
        require(
            (1..=MAX_THINNING).contains(&self.thinning)
                && self.filter.order <= MAX_ORDER
                && self.filter.neighbours <= MAX_NEIGHBOURS,
            "its thinning or its filter is out of range",
        )?;
        require(
            !self.hops() || (self.channels <= span.count() && self.axis == Axis::Time),
            "it has more channels than probes, or does not read its hops along time",
        )?;
        let components = &self.components;
        require(
            components.len() <= MAX_COMPONENTS
                && components.is_sorted_by(|a, b| a < b)
                && components
                    .last()
                    .is_some_and(|&last| last < self.columns() * self.parts()),
            "it must list from 1 to 256 components of the trace, ascending",
        )?;
        require(
            self.steps().len() * components.len() <= MAX_GRID && self.nodes() >= MIN_NODES,
            "it must have from 16 to 16,384 nodes",
        )
    }
}

/// `flags` as bits, least significant first.
pub(super) fn mask(flags: &[bool]) -> Vec<u8> {
    let mut bytes = vec![0; flags.len().div_ceil(8)];
    let mut writer = BitWriter::new(&mut bytes, 0);
    flags.iter().for_each(|&flag| writer.push(flag.into(), 1));
    bytes
}

fn read_held(reader: &mut Reader<'_>) -> Result<Vec<bool>, Error> {
    let (probes, bytes) = (reader.count()?, reader.bytes()?);
    require(probes <= MAX_PROBES, "it spans more than 65,536 probes")?;
    if bytes.is_empty() {
        return Ok(vec![true; probes]);
    }
    let rule = "its list of probes is malformed";
    require(bytes.len() == probes.div_ceil(8), rule)?;
    let held: Vec<_> = (0..probes).map(|probe| bit(bytes, probe) == 1).collect();
    require(held.contains(&false) && mask(&held) == bytes, rule)?;
    Ok(held)
}
