//! The stored form of a one-bit profile for a device. `docs/formats.md` explains each field.

use pufkit_coding::multistage::Multilevel;

use crate::Error;
use crate::ct::tables::{MALFORMED, unframed};
use crate::helper::{Layout, Shaped};

/// What the tables of a one-bit profile start with.
pub const MAGIC: [u8; 4] = *b"PUFB";
/// The most cells in a readout, which are 32 KiB.
pub const MAX_CELLS: usize = 1 << 18;
/// The most boots in one call.
pub const MAX_BOOTS: usize = 64;

/// Which cells become nodes, and what their memory may look like.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "host", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "host", serde(deny_unknown_fields))]
pub struct Cells {
    /// The cells in one readout.
    pub count: usize,
    /// The fewest boots that enrolment takes.
    pub boots: usize,
    /// A pair is usable if its cells differ one way in this many more boots than the other way.
    pub strength: usize,
    /// Enrolment refuses this many bytes in a row that repeat earlier ones.
    pub repeated_run: usize,
    /// It refuses this many in a row that are the same at all boots, unless this is 0.
    pub still_run: usize,
}

/// A one-bit profile, from `pufkit export --integer`, read in place. Like the profile, the tables
/// are public and must be trusted.
#[derive(Clone, Debug)]
pub struct Tables<'a> {
    digest: &'a [u8; 32],
    pub(super) cells: Cells,
    pub(super) paired: bool,
    /// What the nodes that agree with their labels, less those that disagree, must come to.
    pub(super) threshold: usize,
    secure_bits: usize,
    scheme_bits: usize,
    pub(super) code: Multilevel<'a>,
    pub(super) frozen: &'a [u8],
}

impl<'a> Tables<'a> {
    /// Checks `bytes`, which may lie in flash at any alignment.
    #[inline(never)]
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Error> {
        Self::of(unframed(bytes, &MAGIC)?).ok_or(MALFORMED)
    }

    fn of(body: &'a [u8]) -> Option<Self> {
        let (digest, rest) = body.split_first_chunk()?;
        let (fields, rest) = rest.split_first_chunk::<36>()?;
        let field = |index: usize| u32::from_le_bytes(fields.as_chunks().0[index]) as usize;
        let (nodes, paired) = (field(5), field(6) != 0);
        let frozen = rest.get(..nodes.div_ceil(8))?;
        let code = Multilevel::new(nodes, frozen)?;
        let cells = Cells {
            count: field(0),
            boots: field(1),
            strength: field(2),
            repeated_run: field(3),
            still_run: field(4),
        };
        let (places, bits) = (cells.count >> usize::from(paired), code.message_bits());
        let sound = cells.count <= MAX_CELLS
            && (2..=65_536).contains(&nodes)
            && (nodes == places || paired && nodes < places)
            && (1..=MAX_BOOTS).contains(&cells.boots)
            && (usize::from(paired)..=cells.boots).contains(&cells.strength)
            && (1..=MAX_CELLS).contains(&cells.repeated_run)
            && cells.still_run <= MAX_CELLS
            && field(7) <= nodes
            && field(8) <= bits;
        sound.then_some(Self {
            digest,
            cells,
            paired,
            threshold: field(7),
            secure_bits: field(8),
            scheme_bits: places * usize::from(paired) + nodes - bits,
            code,
            frozen,
        })
    }

    /// The bits of helper data that say which pairs are nodes.
    pub(super) fn choice_bits(&self) -> usize {
        usize::from(self.paired) * (self.cells.count / 2)
    }

    /// The digest of the profile, which helper data and keys are bound to.
    pub fn digest(&self) -> &'a [u8; 32] {
        self.digest
    }

    /// The bytes of memory that one boot gives.
    pub fn memory_len(&self) -> usize {
        self.cells.count.div_ceil(8)
    }

    /// The fewest boots that enrolment takes.
    pub fn enrol_boots(&self) -> usize {
        self.cells.boots
    }

    /// The number of nodes: the cells, or the pairs of cells that enrolment chooses.
    pub fn nodes(&self) -> usize {
        self.code.nodes()
    }

    /// The length of the longest key, in bits.
    pub fn secure_bits(&self) -> usize {
        self.secure_bits
    }

    /// The bytes of a whole helper file.
    pub fn helper_len(&self) -> usize {
        self.layout().helper_len()
    }

    /// The bytes of working memory that [`enroll`](super::enroll) and
    /// [`reproduce`](super::reproduce) need.
    pub fn workspace_len(&self) -> usize {
        super::workspace_len(self.nodes())
    }
}

impl Shaped for Tables<'_> {
    fn layout(&self) -> Layout<'_> {
        Layout {
            digest: self.digest,
            nodes: self.nodes(),
            subregions: 1,
            scheme_bits: self.scheme_bits,
            secure_bits: self.secure_bits,
        }
    }
}
