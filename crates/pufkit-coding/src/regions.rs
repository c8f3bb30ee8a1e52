//! Regions, subregions and their labels.
//!
//! The real line is cut into M regions, and each region into S subregions of equal probability.
//! A subregion of a region is a *cell*, numbered `region · S + subregion`. The region carries the
//! label; the subregion is public and tells the decoder which M cells are possible.

use crate::invalid::require;
use crate::source::{self, Source};
use crate::{Invalid, Table};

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
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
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

/// The quantiser, and the source that it was made for.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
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
        source::cell_of(&self.limits, value)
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

    /// The lower and upper end of `cell`.
    pub fn ends(&self, cell: usize) -> (f32, f32) {
        self.source.ends(&self.limits, cell)
    }

    /// The share of the source that lies below `value`.
    pub fn rank(&self, value: f32) -> f32 {
        self.source.rank(&self.limits, value)
    }

    /// About the value of this `rank`, which lies strictly between 0 and 1.
    pub fn value_at(&self, rank: f32) -> f32 {
        self.source.value_at(&self.limits, rank)
    }

    /// `value`, moved to the nearest point that the source can take.
    pub fn confine(&self, value: f32) -> f32 {
        let (low, high) = self.source.span(MAX_VALUE);
        value.max(low).min(high)
    }

    /// Checks the limits within which the other methods work.
    pub fn check(&self) -> Result<(), Invalid> {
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
        let (low, high) = self.source.span(MAX_VALUE);
        require(
            self.limits.values().all(bounded) && bounded(low) && bounded(high),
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
