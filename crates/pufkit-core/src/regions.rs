//! Regions, subregions and their labels.
//!
//! The real line is cut into M regions, and each region into S subregions of equal probability.
//! A subregion of a region is a *cell*, numbered `region · S + subregion`. The region carries the
//! label; the subregion is public and tells the decoder which M cells are possible.

use crate::Error;
use crate::normal::{rough_quantile, tail};
use crate::wire::{InPlace, Reader, Table, require};

/// The most regions: a label fits one byte.
pub const MAX_REGIONS: usize = 256;
/// The most subregions of a region.
pub const MAX_SUBREGIONS: usize = 256;
/// The most cells.
pub const MAX_CELLS: usize = 8192;
/// No node is taken to lie further from zero than this.
pub const MAX_VALUE: f32 = 64.0;

/// How region numbers map to labels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "host", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "host", serde(rename_all = "snake_case"))]
pub enum Labelling {
    /// The label is the region number, which is set partitioning.
    Natural,
    /// The binary reflected Gray code: neighbours differ in one bit.
    Gray,
}

impl Labelling {
    /// The label of `region`.
    #[inline]
    pub fn label(self, region: usize) -> u8 {
        match self {
            Self::Natural => region as u8,
            Self::Gray => (region ^ (region >> 1)) as u8,
        }
    }

    /// The region that carries `label`.
    #[inline]
    pub fn region(self, label: u8) -> usize {
        usize::from(match self {
            Self::Natural => label,
            Self::Gray => [1, 2, 4]
                .iter()
                .fold(label, |bits, shift| bits ^ (bits >> shift)),
        })
    }
}

/// The distribution of a node over devices.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "host", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(
    feature = "host",
    serde(rename_all = "snake_case", deny_unknown_fields)
)]
pub enum Source {
    /// Zero mean and unit variance.
    Gaussian,
    /// All cells are equally likely and the density is flat inside each, so that the limits alone
    /// describe a fitted distribution of any shape.
    Piecewise {
        /// Where the first cell starts.
        low: f32,
        /// Where the last cell ends.
        high: f32,
    },
}

/// The quantiser, and the source that it was made for.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "host", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "host", serde(deny_unknown_fields))]
pub struct Regions<T> {
    /// M, a power of two.
    pub count: usize,
    /// S.
    pub subregions: usize,
    /// How regions are labelled.
    pub labelling: Labelling,
    /// The distribution of a node.
    pub source: Source,
    /// The M·S − 1 limits between cells, ascending. A limit belongs to the cell above it.
    pub limits: T,
}

impl<T: Table> Regions<T> {
    /// The number of label bits, log2 M.
    pub fn levels(&self) -> usize {
        self.count.trailing_zeros() as usize
    }

    /// M·S.
    pub fn cells(&self) -> usize {
        self.count * self.subregions
    }

    /// The bits that store one subregion number.
    pub fn subregion_bits(&self) -> u32 {
        self.subregions.next_power_of_two().trailing_zeros()
    }

    /// The cell that `value` lies in.
    pub fn cell_of(&self, value: f32) -> usize {
        let (mut low, mut high) = (0, self.limits.len());
        while low < high {
            let middle = (low + high) / 2;
            if self.limits.at(middle) <= value {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        low
    }

    /// The cell with this `label` and `subregion`.
    pub fn cell(&self, label: u8, subregion: usize) -> usize {
        self.labelling.region(label) * self.subregions + subregion
    }

    /// The label and the subregion of `cell`.
    pub fn split(&self, cell: usize) -> (u8, usize) {
        (
            self.labelling.label(cell / self.subregions),
            cell % self.subregions,
        )
    }

    /// The lower and upper end of the source, which are infinite for the Gaussian.
    pub fn range(&self) -> (f32, f32) {
        match self.source {
            Source::Gaussian => (f32::NEG_INFINITY, f32::INFINITY),
            Source::Piecewise { low, high } => (low, high),
        }
    }

    /// The lower and upper end of `cell`.
    pub fn ends(&self, cell: usize) -> (f32, f32) {
        let (low, high) = self.range();
        (
            if cell == 0 {
                low
            } else {
                self.limits.at(cell - 1)
            },
            if cell == self.limits.len() {
                high
            } else {
                self.limits.at(cell)
            },
        )
    }

    /// `value`, moved to the nearest point that the source can take.
    pub fn confine(&self, value: f32) -> f32 {
        let (low, high) = self.range();
        value.max(low.max(-MAX_VALUE)).min(high.min(MAX_VALUE))
    }

    /// The share of the source that lies below `value`.
    pub fn rank(&self, value: f32) -> f32 {
        if self.source == Source::Gaussian {
            return tail(-value);
        }
        let value = self.confine(value);
        let cell = self.cell_of(value);
        let (low, high) = self.ends(cell);
        (cell as f32 + (value - low) / (high - low)) / self.cells() as f32
    }

    /// About the value of this `rank`, which lies strictly between 0 and 1.
    pub fn value_at(&self, rank: f32) -> f32 {
        if self.source == Source::Gaussian {
            return rough_quantile(rank);
        }
        let place = rank * self.cells() as f32;
        let cell = (place as usize).min(self.cells() - 1);
        let (low, high) = self.ends(cell);
        low + (high - low) * (place - cell as f32)
    }

    /// Checks the rules of the stored format.
    pub fn check(&self) -> Result<(), Error> {
        require(
            self.count.is_power_of_two() && (2..=MAX_REGIONS).contains(&self.count),
            "regions must be a power of two from 2 to 256",
        )?;
        require(
            (1..=MAX_SUBREGIONS).contains(&self.subregions) && self.cells() <= MAX_CELLS,
            "subregions must be from 1 to 256, and regions × subregions at most 8,192",
        )?;
        require(
            self.limits.len() == self.cells() - 1,
            "there must be regions × subregions − 1 limits",
        )?;
        let bounded = |end: f32| end.abs() <= MAX_VALUE;
        let (low, high) = self.range();
        require(
            self.limits.values().all(bounded)
                && (self.source == Source::Gaussian || bounded(low) && bounded(high)),
            "limits must lie within ±64",
        )?;
        require(
            (0..self.cells())
                .map(|cell| self.ends(cell))
                .all(|(low, high)| high - low > 1e-12),
            "limits must ascend",
        )
    }
}

impl<'a, T: From<InPlace<'a>>> Regions<T> {
    pub(crate) fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        Ok(Self {
            count: reader.count()?,
            subregions: reader.count()?,
            labelling: reader
                .choice(&[Labelling::Natural, Labelling::Gray], "unknown labelling")?,
            source: if reader.choice(&[false, true], "unknown source")? {
                Source::Piecewise {
                    low: reader.f32()?,
                    high: reader.f32()?,
                }
            } else {
                Source::Gaussian
            },
            limits: reader.table()?,
        })
    }
}

#[cfg(feature = "host")]
impl<T: Table> Regions<T> {
    pub(crate) fn write(&self, writer: &mut crate::wire::Writer) {
        writer.count(self.count);
        writer.count(self.subregions);
        writer.u8(self.labelling as u8);
        match self.source {
            Source::Gaussian => writer.u8(0),
            Source::Piecewise { low, high } => {
                writer.u8(1);
                writer.f32(low);
                writer.f32(high);
            }
        }
        writer.table(&self.limits);
    }
}
