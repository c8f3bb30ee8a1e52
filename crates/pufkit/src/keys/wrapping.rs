//! Wrapped secrets, with the heap and the system's random generator.

use pufkit_core::wrap::{OVERHEAD, plaintext_len};
use zeroize::Zeroizing;

use crate::{Error, Secret};

/// Encrypts and authenticates `plaintext`, of at most 64 MiB, so that only the same enrolment
/// and `context` open it. The result is 50 bytes longer, and is public.
///
/// ```
/// use pufkit::{DesignOptions, Readout, Snr};
/// use rand::{RngExt, SeedableRng};
///
/// let profile = pufkit::design(Snr::from_db(22.0)?, 64, &DesignOptions::default())?.profile;
/// let rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
/// let simulated: Vec<f64> = rng.sample_iter(rand_distr::StandardNormal).take(64).collect();
/// let (_helper, secret) = pufkit::enroll(&profile, &Readout::new(&simulated))?;
///
/// let wrapped = pufkit::wrap(&secret, b"network", b"a password")?;
/// assert_eq!(*pufkit::unwrap(&secret, b"network", &wrapped)?, b"a password");
/// assert!(pufkit::unwrap(&secret, b"disk", &wrapped).is_err());
/// # Ok::<(), pufkit::Error>(())
/// ```
pub fn wrap(secret: &Secret, context: &[u8], plaintext: &[u8]) -> Result<Vec<u8>, Error> {
    let mut wrapped = vec![0; plaintext.len() + OVERHEAD];
    secret.wrap(context, plaintext, &mut getrandom::fill, &mut wrapped)?;
    Ok(wrapped)
}

/// Opens what [`wrap`] made. The plaintext is wiped when it is dropped.
pub fn unwrap(
    secret: &Secret,
    context: &[u8],
    wrapped: &[u8],
) -> Result<Zeroizing<Vec<u8>>, Error> {
    let mut plaintext = Zeroizing::new(vec![0; plaintext_len(wrapped)?]);
    secret.unwrap(context, wrapped, &mut plaintext)?;
    Ok(plaintext)
}
