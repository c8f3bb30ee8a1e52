//! Secrets wrapped under a device key, with XChaCha20-Poly1305.
//!
//! | bytes | field |
//! |---|---|
//! | 4 | magic value |
//! | 2 | version |
//! | 4 | the length of the plaintext |
//! | 24 | nonce |
//! | any | ciphertext |
//! | 16 | tag, which also covers the 34 bytes of the header |
//!
//! The key comes from the enrolment's [`Secret`] and a context, and is none of the keys that
//! [`Secret::derive`] gives. The nonce is a keyed hash of fresh random bytes, the context and the
//! plaintext. So a generator that repeats itself after each reset, a common fault in firmware,
//! shows only whether two plaintexts are equal.
//!
//! ```
//! # use pufkit_device as pufkit_core;
//! use pufkit_core::{Error, RandomSource, Secret, wrap};
//!
//! fn round_trip(secret: &Secret, random: &mut impl RandomSource) -> Result<[u8; 5], Error> {
//!     let mut stored = [0; 5 + wrap::OVERHEAD];
//!     secret.wrap(b"network", b"hello", random, &mut stored)?;
//!     let mut plaintext = [0; 5];
//!     secret.unwrap(b"network", &stored, &mut plaintext)?;
//!     Ok(plaintext)
//! }
//!
//! assert!(wrap::plaintext_len(b"not a wrapped secret").is_err());
//! ```

use core::ops::Range;

use chacha20poly1305::{AeadInOut, KeyInit, XChaCha20Poly1305};
use sha2::{Digest, Sha256};
use zeroize::{Zeroize, Zeroizing};

use crate::random::fresh_nonce;
use crate::stored::{Word, check_start};
use crate::{Error, RandomSource, Secret, Stored};

/// What a wrapped secret starts with.
#[doc(hidden)]
pub const MAGIC: [u8; 4] = *b"PUFW";
/// The version of the format.
#[doc(hidden)]
pub const VERSION: u16 = 1;

const LENGTH: Range<usize> = 6..10;
const NONCE_LEN: usize = 24;
const HEADER_LEN: usize = LENGTH.end + NONCE_LEN;
const TAG_LEN: usize = 16;

/// The bytes that wrapping adds.
pub const OVERHEAD: usize = HEADER_LEN + TAG_LEN;
/// The longest plaintext: 64 MiB. Nothing is released before all of it is authenticated.
pub const MAX_PLAINTEXT_LEN: usize = 1 << 26;

const TOO_LONG: Error = Error::Invalid {
    what: Stored::Wrapped,
    rule: "it can hold at most 64 MiB; wrap a key, and encrypt the data under that",
};

/// The length of the plaintext in `wrapped`, after all checks that need no key.
pub fn plaintext_len(wrapped: &[u8]) -> Result<usize, Error> {
    let what = Stored::Wrapped;
    check_start(what, wrapped, &MAGIC, VERSION, OVERHEAD)?;
    let stated = bytemuck::from_bytes::<Word<usize>>(&wrapped[LENGTH]).get();
    if stated > MAX_PLAINTEXT_LEN {
        return Err(TOO_LONG);
    }
    let (expected, found) = (stated + OVERHEAD, wrapped.len());
    if found != expected {
        return Err(Error::Length {
            what,
            expected,
            found,
        });
    }
    Ok(stated)
}

fn check_size(buffer: &'static str, needed: usize, found: usize) -> Result<(), Error> {
    (needed == found).then_some(()).ok_or(Error::Buffer {
        buffer,
        needed,
        found,
    })
}

impl Secret {
    /// Encrypts and authenticates `plaintext` for this enrolment and `context`.
    ///
    /// `wrapped` has [`OVERHEAD`] bytes more than `plaintext`, and is wiped on failure. The
    /// [module's page](self) has an example.
    pub fn wrap(
        &self,
        context: &[u8],
        plaintext: &[u8],
        random: &mut dyn RandomSource,
        wrapped: &mut [u8],
    ) -> Result<(), Error> {
        let mut attempt = || {
            if plaintext.len() > MAX_PLAINTEXT_LEN {
                return Err(TOO_LONG);
            }
            check_size("wrapped", plaintext.len() + OVERHEAD, wrapped.len())?;
            let nonce = self.nonce(context, plaintext, random)?;
            let (header, rest) = wrapped.split_at_mut(HEADER_LEN);
            let (text, tag) = rest.split_at_mut(plaintext.len());
            header[..4].copy_from_slice(&MAGIC);
            header[4..6].copy_from_slice(&VERSION.to_le_bytes());
            header[LENGTH].copy_from_slice(&(plaintext.len() as u32).to_le_bytes());
            header[LENGTH.end..].copy_from_slice(&nonce);
            text.copy_from_slice(plaintext);
            let sealed = self
                .cipher(context)
                .encrypt_inout_detached(&nonce.into(), header, text.into())
                .map_err(|_| TOO_LONG)?;
            tag.copy_from_slice(&sealed);
            Ok(())
        };
        attempt().inspect_err(|_| wrapped.zeroize())
    }

    /// Opens what [`Secret::wrap`] made with the same enrolment and `context`.
    ///
    /// `plaintext` has [`plaintext_len`] bytes, and is wiped on failure.
    pub fn unwrap(
        &self,
        context: &[u8],
        wrapped: &[u8],
        plaintext: &mut [u8],
    ) -> Result<(), Error> {
        let mut attempt = || {
            check_size("plaintext", plaintext_len(wrapped)?, plaintext.len())?;
            let (header, rest) = wrapped.split_at(HEADER_LEN);
            let (text, tag) = rest.split_at(plaintext.len());
            let (Ok(nonce), Ok(tag)) = (header[LENGTH.end..].try_into(), tag.try_into()) else {
                return Err(Error::Authentication);
            };
            plaintext.copy_from_slice(text);
            self.cipher(context)
                .decrypt_inout_detached(nonce, header, (&mut *plaintext).into(), tag)
                .map_err(|_| Error::Authentication)
        };
        attempt().inspect_err(|_| plaintext.zeroize())
    }

    #[inline(never)] // The hash's state and the cipher's are never on the stack together.
    fn nonce(
        &self,
        context: &[u8],
        plaintext: &[u8],
        random: &mut dyn RandomSource,
    ) -> Result<[u8; NONCE_LEN], Error> {
        let mut nonce = [0; NONCE_LEN];
        fresh_nonce(random, &mut nonce)?;
        let mut seed = Zeroizing::new([0; 32]);
        Sha256::new()
            .chain_update(nonce)
            .chain_update((context.len() as u64).to_le_bytes())
            .chain_update(context)
            .chain_update(plaintext)
            .finalize_into((&mut *seed).into());
        self.expand(b"pufkit wrap nonce", &*seed, &mut nonce);
        Ok(nonce)
    }

    fn cipher(&self, context: &[u8]) -> XChaCha20Poly1305 {
        let mut key = Zeroizing::new([0; 32]);
        self.expand(b"pufkit wrap key", context, &mut *key);
        XChaCha20Poly1305::new((&*key).into())
    }
}
