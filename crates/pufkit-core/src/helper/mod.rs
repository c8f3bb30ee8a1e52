//! Helper data: what a device stores in the open to get its key back.
//!
//! | bytes | field |
//! |---|---|
//! | 4 | magic value |
//! | 2 | version |
//! | 8 | the start of the profile's digest |
//! | 16 | salt |
//! | any | payload: the subregion numbers, the scheme's bits, and zeros up to a byte |
//! | 32 | tag, keyed from the message, over the profile's digest and all of the above |
//! | 4 | the start of the SHA-256 of all of the above |
//!
//! Only the tag gives security. The checksum and the digest's start are there so that damage and
//! a wrong profile can be named, and told from a noisy readout.

pub mod conversion;
pub mod syndrome;

use pufkit_coding::bits::{BitReader, BitWriter, bit};
use sha2::{Digest, Sha256};
use subtle::{Choice, ConstantTimeEq};
use zeroize::Zeroizing;

use crate::random::{RandomSource, fresh_nonce};
use crate::wire::check_start;
use crate::{Error, Secret, Stored};

/// What helper data starts with.
pub const MAGIC: [u8; 4] = *b"PUFH";
/// The version of the format.
pub const VERSION: u16 = 1;

const PROFILE_ID: core::ops::Range<usize> = 6..14;
const SALT: core::ops::Range<usize> = 14..30;
/// Where the payload starts.
pub(crate) const PAYLOAD: usize = SALT.end;
const TAG_PURPOSE: &[u8] = b"pufkit helper tag";
const TAG_LEN: usize = 32;
const CHECKSUM_LEN: usize = 4;

/// The bytes of helper data besides its payload.
const OVERHEAD: usize = PAYLOAD + TAG_LEN + CHECKSUM_LEN;

/// All that helper data takes from its profile.
pub struct Layout<'a> {
    pub(crate) digest: &'a [u8; 32],
    pub(crate) nodes: usize,
    pub(crate) subregions: usize,
    pub(crate) scheme_bits: usize,
    pub(crate) secure_bits: usize,
}

/// A profile in either of its forms.
pub trait Shaped {
    /// The layout of its helper data.
    fn layout(&self) -> Layout<'_>;
}

impl Layout<'_> {
    /// The bits that store one subregion number.
    pub(crate) fn subregion_width(&self) -> usize {
        self.subregions.next_power_of_two().trailing_zeros() as usize
    }

    fn subregion_bits(&self) -> usize {
        self.nodes * self.subregion_width()
    }

    pub(crate) fn helper_bits(&self) -> usize {
        self.subregion_bits() + self.scheme_bits
    }

    pub(crate) fn helper_len(&self) -> usize {
        OVERHEAD + self.helper_bits().div_ceil(8)
    }
}

/// The SHA-256 digest of helper data, which a caller can keep in trusted storage and pin.
///
/// ```
/// assert_eq!(pufkit_core::helper_digest(b"abc")[..2], [0xba, 0x78]);
/// ```
pub fn helper_digest(helper: &[u8]) -> [u8; 32] {
    Sha256::digest(helper).into()
}

/// Refuses helper data that does not have the digest `pin`.
pub(crate) fn check_pin(helper: &[u8], pin: &[u8; 32]) -> Result<(), Error> {
    bool::from(helper_digest(helper).ct_eq(pin))
        .then_some(())
        .ok_or(Error::PinMismatch)
}

/// Checks what can be checked without a profile, and returns the start of the profile's digest.
pub fn check_envelope(helper: &[u8]) -> Result<&[u8], Error> {
    check_start(Stored::Helper, helper, &MAGIC, VERSION, OVERHEAD)?;
    let (body, checksum) = helper.split_at(helper.len() - CHECKSUM_LEN);
    if helper_digest(body)[..CHECKSUM_LEN] != *checksum {
        return Err(Error::Checksum(Stored::Helper));
    }
    Ok(&helper[PROFILE_ID])
}

#[inline(never)] // Its hash state and the secret's take turns on the stack.
fn binding(profile: &dyn Shaped, body: &[u8]) -> [u8; 32] {
    let hash = Sha256::new().chain_update(profile.layout().digest);
    hash.chain_update(body).finalize().into()
}

/// The `width` bits at `position`, up to 8 of them. `bytes` must go on for a byte beyond.
#[inline(always)]
pub(crate) fn bits_at(bytes: &[u8], position: usize, width: usize) -> usize {
    let (high, low) = (bytes[position / 8 + 1], bytes[position / 8]);
    usize::from(u16::from_le_bytes([low, high])) >> (position % 8) & ((1 << width) - 1)
}

fn subregion(profile: &dyn Shaped, helper: &[u8], node: usize) -> usize {
    let width = profile.layout().subregion_width();
    bits_at(&helper[PAYLOAD..], node * width, width)
}

/// Helper data that is being written.
pub struct Draft<'a> {
    profile: &'a dyn Shaped,
    bytes: &'a mut [u8],
}

impl<'a> Draft<'a> {
    /// Writes the header and a fresh salt to `bytes`, which must have the profile's helper length.
    pub fn new(
        profile: &'a dyn Shaped,
        bytes: &'a mut [u8],
        random: &mut dyn RandomSource,
    ) -> Result<Self, Error> {
        let (needed, found) = (profile.layout().helper_len(), bytes.len());
        if found != needed {
            return Err(Error::Buffer {
                buffer: "helper",
                needed,
                found,
            });
        }
        bytes.fill(0);
        bytes[..4].copy_from_slice(&MAGIC);
        bytes[4..6].copy_from_slice(&VERSION.to_le_bytes());
        bytes[PROFILE_ID].copy_from_slice(&profile.layout().digest[..PROFILE_ID.len()]);
        fresh_nonce(random, &mut bytes[SALT])?;
        Ok(Self { profile, bytes })
    }

    /// A writer for the subregion numbers.
    pub fn subregions(&mut self) -> BitWriter<'_> {
        BitWriter::new(&mut self.bytes[PAYLOAD..], 0)
    }

    /// The subregion that was written for `node`.
    pub fn subregion(&self, node: usize) -> usize {
        subregion(self.profile, self.bytes, node)
    }

    /// A writer for the scheme's bits.
    pub fn scheme_bits(&mut self) -> BitWriter<'_> {
        BitWriter::new(
            &mut self.bytes[PAYLOAD..],
            self.profile.layout().subregion_bits(),
        )
    }

    /// Writes the tag for `message`, whose items are bits, and the checksum.
    pub fn seal(self, message: &mut dyn Iterator<Item = u8>) -> Result<Secret, Error> {
        let (tagged, checksum) = self.bytes.split_at_mut(self.bytes.len() - CHECKSUM_LEN);
        let (body, slot) = tagged.split_at_mut(tagged.len() - TAG_LEN);
        let secret = Secret::extract(
            &binding(self.profile, body),
            message,
            self.profile.layout().secure_bits,
        );
        secret.expand(TAG_PURPOSE, &[], slot)?;
        checksum.copy_from_slice(&helper_digest(tagged)[..CHECKSUM_LEN]);
        Ok(secret)
    }
}

/// Helper data that is well formed for a profile. It is not yet authenticated.
pub struct Helper<'a> {
    profile: &'a dyn Shaped,
    bytes: &'a [u8],
}

impl<'a> Helper<'a> {
    /// Checks `bytes` against `profile`.
    pub fn parse(profile: &'a dyn Shaped, bytes: &'a [u8]) -> Result<Self, Error> {
        let (what, expected) = (Stored::Helper, profile.layout().helper_len());
        let ours = &profile.layout().digest[..PROFILE_ID.len()];
        check_start(what, bytes, &MAGIC, VERSION, 0)?;
        if bytes.len() != expected && bytes.get(PROFILE_ID).is_none_or(|id| id == ours) {
            return Err(Error::Length {
                what,
                expected,
                found: bytes.len(),
            });
        }
        if check_envelope(bytes)? != ours {
            return Err(Error::WrongProfile);
        }
        let helper = Self { profile, bytes };
        let (
            payload,
            Layout {
                nodes, subregions, ..
            },
        ) = (helper.payload(), profile.layout());
        let beyond = |node| helper.subregion(node) >= subregions;
        if !subregions.is_power_of_two() && (0..nodes).any(beyond) {
            return Err(Error::Invalid {
                what,
                rule: "a subregion number is out of range",
            });
        }
        if (profile.layout().helper_bits()..8 * payload.len()).any(|index| bit(payload, index) != 0)
        {
            return Err(Error::Invalid {
                what,
                rule: "its padding is not zero",
            });
        }
        Ok(helper)
    }

    /// Helper data that [`Self::parse`] has taken.
    pub(crate) fn checked(profile: &'a dyn Shaped, bytes: &'a [u8]) -> Self {
        Self { profile, bytes }
    }

    fn payload(&self) -> &'a [u8] {
        &self.bytes[PAYLOAD..self.bytes.len() - TAG_LEN - CHECKSUM_LEN]
    }

    /// The subregion of `node`.
    pub fn subregion(&self, node: usize) -> usize {
        subregion(self.profile, self.bytes, node)
    }

    /// A reader for the scheme's bits.
    pub fn scheme_bits(&self) -> BitReader<'a> {
        BitReader::new(self.payload(), self.profile.layout().subregion_bits())
    }

    /// The secret that `message` gives. Sets `tagged` if that is the one that keyed the tag.
    pub(crate) fn secret_for(
        &self,
        message: &mut dyn Iterator<Item = u8>,
        tagged: &mut Choice,
    ) -> Result<Secret, Error> {
        let (body, stored) = self
            .bytes
            .split_at(self.bytes.len() - TAG_LEN - CHECKSUM_LEN);
        let mut tag = Zeroizing::new([0; TAG_LEN]);
        let secret = Secret::extract(
            &binding(self.profile, body),
            message,
            self.profile.layout().secure_bits,
        );
        secret.expand(TAG_PURPOSE, &[], &mut *tag)?;
        *tagged = tag.ct_eq(&stored[..TAG_LEN]);
        Ok(secret)
    }
}
