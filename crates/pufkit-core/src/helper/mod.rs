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
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use crate::profile::HELPER_OVERHEAD as OVERHEAD;
use crate::random::{RandomSource, fresh_nonce};
use crate::wire::check_start;
use crate::{Error, Profile, Secret, Stored};

/// What helper data starts with.
pub const MAGIC: [u8; 4] = *b"PUFH";
/// The version of the format.
pub const VERSION: u16 = 1;

const PROFILE_ID: core::ops::Range<usize> = 6..14;
const SALT: core::ops::Range<usize> = 14..30;
const TAG_LEN: usize = 32;
const CHECKSUM_LEN: usize = 4;

const _: () = assert!(OVERHEAD == SALT.end + TAG_LEN + CHECKSUM_LEN);

/// The SHA-256 digest of helper data, which a caller can keep in trusted storage and pin.
///
/// ```
/// assert_eq!(pufkit_core::helper_digest(b"abc")[..2], [0xba, 0x78]);
/// ```
pub fn helper_digest(helper: &[u8]) -> [u8; 32] {
    Sha256::digest(helper).into()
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
fn binding(profile: &Profile<'_>, body: &[u8]) -> [u8; 32] {
    let hash = Sha256::new().chain_update(profile.digest());
    hash.chain_update(body).finalize().into()
}

/// The secret that `message` gives with the helper data up to its tag. It writes that `tag` in
/// place, which keeps copies off a device's stack.
#[inline(never)]
fn secret_and_tag(
    profile: &Profile<'_>,
    body: &[u8],
    message: &mut dyn Iterator<Item = u8>,
    tag: &mut [u8],
) -> Result<Secret, Error> {
    let secret = Secret::extract(&binding(profile, body), message, profile.secure_bits());
    secret.expand(b"pufkit helper tag", &[], tag)?;
    Ok(secret)
}

fn subregion(profile: &Profile<'_>, helper: &[u8], node: usize) -> usize {
    let width = profile.description().channel.regions.subregion_bits();
    BitReader::new(&helper[SALT.end..], node * width as usize).take(width) as usize
}

/// Helper data that is being written.
pub struct Draft<'a> {
    profile: &'a Profile<'a>,
    bytes: &'a mut [u8],
}

impl<'a> Draft<'a> {
    /// Writes the header and a fresh salt to `bytes`, which must have the profile's helper length.
    pub fn new(
        profile: &'a Profile<'a>,
        bytes: &'a mut [u8],
        random: &mut dyn RandomSource,
    ) -> Result<Self, Error> {
        let (needed, found) = (profile.helper_len(), bytes.len());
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
        bytes[PROFILE_ID].copy_from_slice(&profile.digest()[..PROFILE_ID.len()]);
        fresh_nonce(random, &mut bytes[SALT])?;
        Ok(Self { profile, bytes })
    }

    /// A writer for the subregion numbers.
    pub fn subregions(&mut self) -> BitWriter<'_> {
        BitWriter::new(&mut self.bytes[SALT.end..], 0)
    }

    /// The subregion that was written for `node`.
    pub fn subregion(&self, node: usize) -> usize {
        subregion(self.profile, self.bytes, node)
    }

    /// A writer for the scheme's bits.
    pub fn scheme_bits(&mut self) -> BitWriter<'_> {
        BitWriter::new(
            &mut self.bytes[SALT.end..],
            self.profile.description().subregion_bits(),
        )
    }

    /// Writes the tag for `message`, whose items are bits, and the checksum.
    pub fn seal(self, message: &mut dyn Iterator<Item = u8>) -> Result<Secret, Error> {
        let (tagged, checksum) = self.bytes.split_at_mut(self.bytes.len() - CHECKSUM_LEN);
        let (body, slot) = tagged.split_at_mut(tagged.len() - TAG_LEN);
        let secret = secret_and_tag(self.profile, body, message, slot)?;
        checksum.copy_from_slice(&helper_digest(tagged)[..CHECKSUM_LEN]);
        Ok(secret)
    }
}

/// Helper data that is well formed for a profile. It is not yet authenticated.
pub struct Helper<'a> {
    profile: &'a Profile<'a>,
    body: &'a [u8],
    tag: &'a [u8],
}

impl<'a> Helper<'a> {
    /// Checks `bytes` against `profile`.
    pub fn parse(profile: &'a Profile<'a>, bytes: &'a [u8]) -> Result<Self, Error> {
        let (what, expected) = (Stored::Helper, profile.helper_len());
        let ours = &profile.digest()[..PROFILE_ID.len()];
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
        let (body, tag) =
            bytes[..expected - CHECKSUM_LEN].split_at(expected - CHECKSUM_LEN - TAG_LEN);
        let helper = Self { profile, body, tag };
        let payload = helper.payload();
        let subregions = profile.description().channel.regions.subregions;
        if (0..profile.nodes()).any(|node| helper.subregion(node) >= subregions) {
            return Err(Error::Invalid {
                what,
                rule: "a subregion number is out of range",
            });
        }
        if (profile.helper_bits()..8 * payload.len()).any(|index| bit(payload, index) != 0) {
            return Err(Error::Invalid {
                what,
                rule: "its padding is not zero",
            });
        }
        Ok(helper)
    }

    fn payload(&self) -> &'a [u8] {
        &self.body[SALT.end..]
    }

    /// The subregion of `node`.
    pub fn subregion(&self, node: usize) -> usize {
        subregion(self.profile, self.body, node)
    }

    /// A reader for the scheme's bits.
    pub fn scheme_bits(&self) -> BitReader<'a> {
        BitReader::new(self.payload(), self.profile.description().subregion_bits())
    }

    /// The secret, if `message` is the one that keyed the tag.
    pub(crate) fn authenticate(&self, message: &mut dyn Iterator<Item = u8>) -> Option<Secret> {
        let mut tag = Zeroizing::new([0; TAG_LEN]);
        let secret = secret_and_tag(self.profile, self.body, message, &mut *tag).ok()?;
        bool::from(tag.ct_eq(self.tag)).then_some(secret)
    }
}
