//! The stored form of a profile for the integer path. `docs/formats.md` explains each field.

use pufkit_coding::multistage::Multilevel;

use crate::helper::{Layout, Shaped};
use crate::wire::check_start;
use crate::{Error, Stored};

/// What tables start with.
pub const MAGIC: [u8; 4] = *b"PUFI";
/// The version of the format.
pub const VERSION: u16 = 1;
/// Magic value, version, two zero bytes and the total length.
const HEADER_LEN: usize = 12;

/// The parts of the tables, in their stored order. Each has its length in bytes before it.
#[derive(Clone, Copy)]
pub(super) enum Part {
    Digest,
    Fields,
    Operands,
    Common,
    Scales,
    Limits,
    Classes,
    Cells,
    Frozen,
    Bins,
    Rooms,
    Lags,
    Margins,
    /// The steps of version 2, as numbers that [`Steps`] takes apart. Without any it is left out.
    Steps,
}

pub(super) const PARTS: usize = Part::Steps as usize + 1;

/// The lists in [`Part::Steps`], in their stored order. Each has its count before it. List 0 holds
/// the treatment of spikes, the number of sums, and the width of a cosine transform.
#[derive(Clone, Copy)]
pub(super) enum Steps {
    Drift = 1,
    Terms,
    Rows,
    Columns,
    Places,
}

/// The 32-bit numbers of [`Part::Fields`], in their stored order.
#[derive(Clone, Copy)]
pub(super) enum Field {
    RawValues,
    Nodes,
    Subregions,
    Syndrome,
    SchemeBits,
    SecureBits,
    Transform,
    Stride,
    RawPoint,
    Point,
    Step,
    OffsetLow,
    OffsetHigh,
    Inverse,
    LimitBelow,
    WidthBelow,
    LimitAbove,
    WidthAbove,
    Window,
    NodeShift,
    Lowest,
    Highest,
    CellShift,
    GainShift,
    FirstOffset,
    FirstSlope,
    SecondOffset,
    SecondSlope,
    SourceEdges,
    SourceShape,
    Threshold,
}

pub(super) const FIELDS: usize = Field::Threshold as usize + 1;

/// A profile in integers, from `pufkit export --integer`, read in place. Like the profile, the
/// tables are public and must be trusted.
#[derive(Clone, Debug)]
pub struct Tables<'a> {
    parts: [&'a [u8]; PARTS],
    digest: &'a [u8; 32],
    fields: &'a [[u8; 4]; FIELDS],
    pub(super) code: Multilevel<'a>,
    pub(super) levels: usize,
}

/// Fletcher's checksum of 32-bit words. SHA-256 of large tables would take as long as decoding.
fn checksum(bytes: &[u8]) -> [u8; 8] {
    let (mut sum, mut sums) = (1u32, 0u32);
    for word in bytes.as_chunks().0 {
        sum = sum.wrapping_add(u32::from_le_bytes(*word));
        sums = sums.rotate_left(1).wrapping_add(sum);
    }
    (u64::from(sums) << 32 | u64::from(sum)).to_le_bytes()
}

/// The count at the start of `bytes`, or 0 if they have ended, and what follows it.
#[inline(always)]
fn split_count(bytes: &[u8]) -> (usize, &[u8]) {
    match bytes.split_first_chunk() {
        Some((count, rest)) => (u32::from_le_bytes(*count) as usize, rest),
        None => (0, bytes),
    }
}

/// What lies between the header and the checksum of tables with this `magic` value.
#[inline(always)]
pub(super) fn unframed<'a>(bytes: &'a [u8], magic: &[u8; 4]) -> Result<&'a [u8], Error> {
    let what = Stored::Tables;
    check_start(what, bytes, magic, VERSION, HEADER_LEN + 8)?;
    let (expected, found) = (split_count(&bytes[8..]).0, bytes.len());
    if expected != found || found % 4 != 0 {
        return Err(Error::Length {
            what,
            expected,
            found,
        });
    }
    let (body, stored) = bytes.split_at(found - 8);
    if checksum(body) != stored {
        return Err(Error::Checksum(what));
    }
    Ok(&body[HEADER_LEN..])
}

/// Tables with this `magic` value and `body`.
#[cfg(feature = "host")]
pub(super) fn framed(magic: &[u8; 4], body: &[u8]) -> alloc::vec::Vec<u8> {
    let len = HEADER_LEN + body.len().next_multiple_of(4);
    let (version, total) = (u32::from(VERSION), len as u32 + 8);
    let mut bytes = [magic, &version.to_le_bytes(), &total.to_le_bytes(), body].concat();
    bytes.resize(len, 0);
    bytes.extend(checksum(&bytes));
    bytes
}

pub(super) const MALFORMED: Error = Error::Invalid {
    what: Stored::Tables,
    rule: "its parts do not fit one another",
};

impl<'a> Tables<'a> {
    /// Checks `bytes`, which may lie in flash at any alignment.
    ///
    /// ```
    /// use pufkit_core::{Error, Stored, ct::Tables};
    ///
    /// assert_eq!(Tables::parse(b"PUFP").err(), Some(Error::Magic(Stored::Tables)));
    /// ```
    #[inline(never)]
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Error> {
        Self::of(unframed(bytes, &MAGIC)?)
            .filter(Self::is_sound)
            .ok_or(MALFORMED)
    }

    #[inline(always)]
    fn of(body: &'a [u8]) -> Option<Self> {
        let (mut rest, mut parts) = (body, [&body[..0]; PARTS]);
        for part in &mut parts {
            let (len, after) = split_count(rest);
            (*part, rest) = after.split_at_checked(len)?;
        }
        let fields: &[_; FIELDS] = parts[Part::Fields as usize].as_chunks().0.try_into().ok()?;
        let nodes = u32::from_le_bytes(fields[Field::Nodes as usize]) as usize;
        let code = Multilevel::new(nodes, parts[Part::Frozen as usize])?;
        Some(Self {
            parts,
            fields,
            digest: parts[Part::Digest as usize].try_into().ok()?,
            code,
            levels: code.levels().count(),
        })
    }

    /// Whether all sizes agree, so that no index can be out of range.
    fn is_sound(&self) -> bool {
        let (nodes, subregions, raw) = (
            self.nodes(),
            self.size(Field::Subregions),
            self.raw_values(),
        );
        let (cells, stride) = (subregions << self.levels, self.size(Field::Stride));
        let len = |part| self.words(part).len();
        let (classes, bins) = (self.bytes(Part::Classes), len(Part::Bins) / 4 + 1);
        let label_bits = nodes * self.levels;
        let stored = match self.field(Field::Syndrome) {
            0 => label_bits,
            _ => label_bits - self.code.message_bits(),
        };
        let lag_fits = |lag: &[[u8; 4]; 4]| (number(&lag[0]) as usize) < nodes;
        (16..=65_536).contains(&nodes)
            && (1..=256).contains(&subregions)
            && (stride < raw && raw <= 4 * 65_536)
            && self.size(Field::SchemeBits) == stored
            && (0..nodes).all(|node| self.operand(node) < raw - stride)
            && nodes << usize::from(stride > 0) <= raw
            && len(Part::Limits) == cells - 1
            && len(Part::Cells) >= 2 * cells
            && classes
                .iter()
                .all(|&class| 2 * cells * usize::from(class) + 2 * cells <= len(Part::Cells))
            && (bins.is_power_of_two() && bins <= super::screening::BINS)
            && len(Part::Rooms) == 15
            && self.words(Part::Lags).as_chunks().0.iter().all(lag_fits)
            && (self.size(Field::NodeShift) | self.size(Field::GainShift)) < 32
            && self.size(Field::CellShift) < 16
            && (self.sums() | self.width() == 0 || (nodes..=65_536).contains(&self.sums()))
    }

    /// One list of the steps of version 2.
    #[inline(never)]
    pub(super) fn steps(&self, list: Steps) -> &'a [[u8; 4]] {
        let (mut found, mut rest) = (&[][..], self.words(Part::Steps));
        for _ in 0..=list as usize {
            let split = |(count, rest): (_, &'a [_])| rest.split_at_checked(number(count) as usize);
            (found, rest) = rest.split_first().and_then(split).unwrap_or_default();
        }
        found
    }

    /// Number `index` of their first list, or 0 without such steps.
    #[inline(never)]
    pub(super) fn step_size(&self, index: usize) -> usize {
        self.at_or(Part::Steps, 1 + index, 0) as usize
    }

    /// The number of sums that the raw values are mixed into, or 0.
    pub(super) fn sums(&self) -> usize {
        self.step_size(1)
    }

    /// The width of the cosine transform, or 0.
    pub(super) fn width(&self) -> usize {
        self.step_size(2)
    }

    #[inline(always)]
    pub(super) fn bytes(&self, part: Part) -> &'a [u8] {
        self.parts[part as usize]
    }

    #[inline(always)]
    pub(super) fn words(&self, part: Part) -> &'a [[u8; 4]] {
        self.bytes(part).as_chunks().0
    }

    /// Number `index` of a part, or `default` beyond its end.
    #[inline(always)]
    pub(super) fn at_or(&self, part: Part, index: usize, default: i32) -> i32 {
        match self.words(part).get(index) {
            Some(word) => number(word),
            None => default,
        }
    }

    #[inline(always)]
    pub(super) fn field(&self, field: Field) -> i32 {
        number(&self.fields[field as usize])
    }

    #[inline(always)]
    pub(super) fn size(&self, field: Field) -> usize {
        self.field(field) as u32 as usize
    }

    /// The first raw value of `node`.
    #[inline(always)]
    pub(super) fn operand(&self, node: usize) -> usize {
        self.at_or(Part::Operands, node, node as i32) as usize
    }

    /// The digest of the profile, which helper data and keys are bound to.
    pub fn digest(&self) -> &'a [u8; 32] {
        self.digest
    }

    /// The number of raw values in one readout.
    pub fn raw_values(&self) -> usize {
        self.size(Field::RawValues)
    }

    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        self.code.nodes()
    }

    /// The length of the longest key, in bits.
    pub fn secure_bits(&self) -> usize {
        self.size(Field::SecureBits)
    }

    /// The bytes of a whole helper file.
    pub fn helper_len(&self) -> usize {
        self.layout().helper_len()
    }

    /// The bytes of working memory that [`enroll`](super::enroll) and
    /// [`reproduce`](super::reproduce) need.
    pub fn workspace_len(&self) -> usize {
        super::workspace_len(self.nodes()) + super::mixing_len(self.sums())
    }
}

impl Shaped for Tables<'_> {
    fn layout(&self) -> Layout<'_> {
        Layout {
            digest: self.digest,
            nodes: self.nodes(),
            subregions: self.size(Field::Subregions),
            scheme_bits: self.size(Field::SchemeBits),
            secure_bits: self.secure_bits(),
        }
    }
}

#[inline(always)]
pub(super) fn number(word: &[u8; 4]) -> i32 {
    i32::from_le_bytes(*word)
}
