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
//! The secret is bound to all that precedes the tag. Under weighted pairs it is bound only to the *header*,
//! which ends with the salt, so that the weights can be renewed.
//!
//! Only the tag and the pin give security. The checksum and the digest's start are there so that
//! damage and a wrong profile can be named, and told from a noisy readout.

pub mod conversion;
mod payload;
pub mod syndrome;

use core::ops::Range;

use pufkit_coding::bits::BitWriter;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use crate::mask::Mask;
use crate::random::{RandomSource, fresh_nonce};
use crate::secret::Message;
use crate::stored::check_start;
use crate::{Error, Secret, Stored};
pub use payload::{Layout, Numbers, Payload, Shaped};

/// What helper data starts with.
pub const MAGIC: [u8; 4] = *b"PUFH";
/// The version of the format.
pub const VERSION: u16 = 1;

const PROFILE_ID: Range<usize> = 6..14;
const SALT: Range<usize> = 14..30;
/// Where the payload starts.
pub const PAYLOAD: usize = SALT.end;
const TAG_PURPOSE: &[u8] = b"pufkit helper tag";
const TAG_LEN: usize = 32;
const CHECKSUM_LEN: usize = 4;
/// The bytes of helper data besides its payload.
const OVERHEAD: usize = PAYLOAD + TAG_LEN + CHECKSUM_LEN;

/// How helper data ties labels to a codeword.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scheme {
    /// It holds the labels XOR a random codeword.
    Conversion,
    /// It holds the labels' frozen bits.
    Syndrome,
    /// It holds [weights](crate::cells::weights), and the labels are a random codeword.
    Weighted,
}

/// The SHA-256 digest of helper data, which a caller can keep in trusted storage and pin.
///
/// ```
/// # use pufkit_device::helper as pufkit_core;
/// assert_eq!(pufkit_core::helper_digest(b"abc")[..2], [0xba, 0x78]);
/// ```
pub fn helper_digest(helper: &[u8]) -> [u8; 32] {
    Sha256::digest(helper).into()
}

/// What the hash of helper data shows.
#[derive(Clone, Copy, PartialEq)]
enum State {
    Intact,
    /// Its checksum is wrong.
    Damaged,
    /// It does not have the pinned digest.
    Replaced,
}

#[inline(never)] // Its hash states and the secret's take turns on the stack.
fn examine(helper: &[u8], pin: Option<&[u8; 32]>) -> State {
    let (checked, checksum) = helper.split_at(helper.len().saturating_sub(CHECKSUM_LEN));
    let mut hash = Sha256::new();
    hash.update(checked);
    if !has_pin(&hash, checksum, pin) {
        return State::Replaced;
    }
    match digest(&hash, &[])[..CHECKSUM_LEN] == *checksum {
        true => State::Intact,
        false => State::Damaged,
    }
}

/// Whether there is a `digest`, and `helper` has another.
#[inline(never)] // As above.
fn is_replaced(helper: &[u8], digest: Option<&[u8; 32]>) -> bool {
    !has_pin(&Sha256::new(), helper, digest)
}

/// Whether what `hash` was given, and the `rest`, have the digest `pin`, if there is one.
#[inline(never)]
fn has_pin(hash: &Sha256, rest: &[u8], pin: Option<&[u8; 32]>) -> bool {
    pin.is_none_or(|pin| digest(hash, rest).ct_eq(pin).into())
}

/// The digest of what `hash` was given, and the `rest`.
#[inline(never)]
fn digest(hash: &Sha256, rest: &[u8]) -> [u8; 32] {
    let mut hash = hash.clone();
    hash.update(rest);
    // In place: a move would take a device another hash state of stack.
    hash.finalize_reset().into()
}

/// A stored byte, read so that the compiler cannot read it again in place of the copy.
#[inline(always)]
#[allow(unsafe_code)]
fn fetch(byte: &u8) -> u8 {
    // SAFETY: a reference is valid for reads.
    unsafe { core::ptr::read_volatile(byte) }
}

/// Checks what can be checked without a profile, and returns the start of the profile's digest.
pub fn check_envelope(helper: &[u8]) -> Result<&[u8], Error> {
    check_start(Stored::Helper, helper, &MAGIC, VERSION, OVERHEAD)?;
    if examine(helper, None) != State::Intact {
        return Err(Error::Checksum(Stored::Helper));
    }
    Ok(&helper[PROFILE_ID])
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
        let Self { bytes, .. } = Self::with_header_of(profile, bytes, &[0; PAYLOAD])?;
        bytes[..4].copy_from_slice(&MAGIC);
        bytes[4..6].copy_from_slice(&VERSION.to_le_bytes());
        bytes[PROFILE_ID].copy_from_slice(&profile.layout().digest[..PROFILE_ID.len()]);
        fresh_nonce(random, &mut bytes[SALT])?;
        Ok(Self { profile, bytes })
    }

    /// The same with the header of `helper`, which has been opened.
    pub(crate) fn with_header_of(
        profile: &'a dyn Shaped,
        bytes: &'a mut [u8],
        helper: &[u8],
    ) -> Result<Self, Error> {
        let (needed, found) = (profile.layout().helper_len(), bytes.len());
        if found != needed {
            return Err(Error::Buffer {
                buffer: "helper",
                needed,
                found,
            });
        }
        bytes[..PAYLOAD].copy_from_slice(&helper[..PAYLOAD]);
        Ok(Self::again(profile, bytes))
    }

    /// The same with the header that `bytes` have, which have been opened.
    pub(crate) fn again(profile: &'a dyn Shaped, bytes: &'a mut [u8]) -> Self {
        bytes[PAYLOAD..].fill(0);
        Self { profile, bytes }
    }

    /// A writer from the start of the payload on.
    pub fn payload(&mut self) -> BitWriter<'_> {
        BitWriter::new(&mut self.bytes[PAYLOAD..], 0)
    }

    /// A writer from the end of the subregion numbers on.
    pub fn scheme_bits(&mut self) -> BitWriter<'_> {
        let start = self.profile.layout().subregion_bits();
        BitWriter::new(&mut self.bytes[PAYLOAD..], start)
    }

    /// What has been written of the payload.
    pub fn written(&self) -> Payload<'_> {
        Payload::new(self.profile, &self.bytes[PAYLOAD..])
    }

    /// Writes the tag for `message`, and the checksum. Returns its secret.
    pub fn seal(self, message: &mut dyn Message) -> Secret {
        let (checked, checksum) = self.bytes.split_at_mut(self.bytes.len() - CHECKSUM_LEN);
        let (body, tag) = checked.split_at_mut(checked.len() - TAG_LEN);
        let binding = binding(self.profile, &mut |hash| hash.update(&*body));
        let mut secret = Secret::empty();
        key_tag(self.profile, (body, &binding), message, &mut secret, tag);
        checksum.copy_from_slice(&helper_digest(checked)[..CHECKSUM_LEN]);
        secret
    }
}

/// Extracts the `secret` of `message`, and fills `tag`. The `whole` binding is that of all bytes before the tag.
#[inline(always)]
fn key_tag(
    profile: &dyn Shaped,
    (helper, whole): (&[u8], &[u8; 32]),
    message: &mut dyn Message,
    secret: &mut Secret,
    tag: &mut [u8],
) {
    let context = extract(profile, (helper, whole), message, secret);
    secret.expand(TAG_PURPOSE, context, tag);
}

/// The first step of [`key_tag`]. Returns what the tag must cover besides all that the secret is bound to.
#[inline(never)] // Its frame and the hash states of the second take turns on the stack.
fn extract<'w>(
    profile: &dyn Shaped,
    (helper, whole): (&[u8], &'w [u8; 32]),
    message: &mut dyn Message,
    secret: &mut Secret,
) -> &'w [u8] {
    let (layout, of_header) = (profile.layout(), &mut [0; 32]);
    let (bound, context): (_, &[u8]) = match layout.is_renewable {
        true => {
            *of_header = binding(profile, &mut |hash| hash.update(&helper[..PAYLOAD]));
            (&*of_header, whole)
        }
        false => (whole, &[]),
    };
    secret.extract(bound, message, layout.secure_bits);
    context
}

/// What ties a secret to its enrolment: the hash of the profile's digest and of the bytes before the
/// tag, which `add_body` gives it.
#[inline(never)] // Its hash state and the secret's take turns on the stack.
fn binding(profile: &dyn Shaped, add_body: &mut dyn FnMut(&mut Sha256)) -> [u8; 32] {
    let mut hash = Sha256::new();
    hash.update(profile.layout().digest);
    add_body(&mut hash);
    digest(&hash, &[])
}

/// Helper data that is well formed for a profile. Its tag is yet to be checked.
pub struct Helper<'a> {
    profile: &'a dyn Shaped,
    bytes: &'a [u8],
    /// A pin is one of these two.
    digest: Option<&'a [u8; 32]>,
    secret_pin: Option<&'a [u8; 32]>,
}

impl<'a> Helper<'a> {
    /// Checks `bytes` against the `pin`, and then against `profile`. The numbers in the payload are left
    /// to whoever reads them.
    pub fn open(
        profile: &'a dyn Shaped,
        bytes: &'a [u8],
        pin: Option<&'a [u8; 32]>,
    ) -> Result<Self, Error> {
        let helper = Self::under(profile, bytes, pin);
        let state = examine(bytes, helper.digest);
        if state == State::Replaced {
            return Err(Error::PinMismatch);
        }
        let (what, layout) = (Stored::Helper, profile.layout());
        let is_foreign = helper.is_foreign(&layout);
        let shortest = if is_foreign { OVERHEAD } else { 0 };
        check_start(what, bytes, &MAGIC, VERSION, shortest)?;
        let (expected, found) = (layout.helper_len(), bytes.len());
        if found != expected && !is_foreign {
            return Err(Error::Length {
                what,
                expected,
                found,
            });
        }
        if state == State::Damaged {
            return Err(Error::Checksum(what));
        }
        if is_foreign {
            return Err(Error::WrongProfile);
        }
        let bits = layout.helper_bits();
        if bits % 8 != 0 && bytes[PAYLOAD + bits / 8] >> (bits % 8) != 0 {
            return Err(Error::Invalid {
                what,
                rule: "its padding is not zero",
            });
        }
        Ok(helper)
    }

    /// Checks `bytes` against a `pin` that is a digest, and for the name and the length of `profile`.
    /// Any other damage is left to the tag.
    #[inline(always)]
    pub(crate) fn open_pinned(
        profile: &'a dyn Shaped,
        bytes: &'a [u8],
        pin: &'a [u8; 32],
    ) -> Result<Self, Error> {
        let (helper, layout) = (Self::under(profile, bytes, Some(pin)), profile.layout());
        if is_replaced(bytes, helper.digest) {
            return Err(Error::PinMismatch);
        }
        // Erased flash names no profile.
        if helper.is_foreign(&layout) && bytes.first() == MAGIC.first() {
            return Err(Error::WrongProfile);
        }
        let (what, expected, found) = (Stored::Helper, layout.helper_len(), bytes.len());
        if found != expected {
            return Err(Error::Length {
                what,
                expected,
                found,
            });
        }
        Ok(helper)
    }

    /// `bytes` under either kind of `pin`, with nothing checked.
    #[inline(always)]
    fn under(profile: &'a dyn Shaped, bytes: &'a [u8], pin: Option<&'a [u8; 32]>) -> Self {
        let (digest, secret_pin) = match pin.is_some_and(Secret::is_pin) {
            true => (None, pin),
            false => (pin, None),
        };
        Self {
            profile,
            bytes,
            digest,
            secret_pin,
        }
    }

    /// Whether it names another profile than that of `layout`.
    #[inline(always)]
    fn is_foreign(&self, layout: &Layout<'_>) -> bool {
        let own_id = &layout.digest[..PROFILE_ID.len()];
        self.bytes.get(PROFILE_ID).is_some_and(|id| id != own_id)
    }

    /// Whether it was opened under a pin.
    pub fn is_pinned(&self) -> bool {
        self.digest.or(self.secret_pin).is_some()
    }

    /// What names the profile and the enrolment.
    pub(crate) fn header(&self) -> &'a [u8] {
        &self.bytes[..PAYLOAD]
    }

    /// What the decoder reads.
    pub fn payload(&self) -> Payload<'a> {
        Payload::new(self.profile, &self.bytes[PAYLOAD..])
    }

    /// Extracts the `secret` of `message`. Returns whether that one keyed the tag,
    /// and has the pin.
    #[inline(never)]
    pub fn unseal(&self, message: &mut dyn Message, secret: &mut Secret) -> Mask {
        let (mut stored, mut is_genuine) = ([0; TAG_LEN], false);
        let binding = binding(self.profile, &mut |hash| {
            is_genuine = self.read_once(hash, &mut stored);
        });
        let found = &mut Zeroizing::new([0; TAG_LEN]);
        key_tag(
            self.profile,
            (self.bytes, &binding),
            message,
            secret,
            &mut **found,
        );
        let mut is_right = found.ct_eq(&stored).unwrap_u8() & u8::from(is_genuine);
        if let Some(pin) = self.secret_pin {
            secret.write_pin(found);
            is_right &= found.ct_eq(pin).unwrap_u8();
        }
        Mask::nonzero(is_right.into())
    }

    /// Gives `binding` the bytes before the tag, and fills `tag`. Returns whether they have the pinned
    /// digest, if there is one.
    ///
    /// External flash may have changed since the helper data was opened. So each byte is read once, and
    /// the pin is checked again on the very copies that the secret and the tag come from. Whatever the
    /// decoder saw in between, only the pinned enrolment's secret can pass.
    fn read_once(&self, binding: &mut Sha256, tag: &mut [u8; TAG_LEN]) -> bool {
        let (mut rest, checksum) = self.bytes.split_at(self.bytes.len() - CHECKSUM_LEN);
        let mut whole = Sha256::new();
        while !rest.is_empty() {
            // The first chunk is the short one, so that the last is the tag.
            let chunk;
            (chunk, rest) = rest.split_at((rest.len() - 1) % TAG_LEN + 1);
            let copy = &mut tag[..chunk.len()];
            for (slot, byte) in copy.iter_mut().zip(chunk) {
                *slot = fetch(byte);
            }
            if self.digest.is_some() {
                whole.update(&*copy);
            }
            if !rest.is_empty() {
                binding.update(&*copy);
            }
        }
        has_pin(&whole, checksum, self.digest)
    }
}
