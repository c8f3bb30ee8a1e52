//! Enrolment, reproduction and keys, with the heap and the system's random generator.
//!
//! Whatever a device can enrol, the host enrols by the device's own code, so that the two give one
//! verdict. It also reproduces by that code, and turns to its lists only if that gives no key.

mod device;
mod floating;
mod renewal;
mod wrapping;

use std::fmt;
use std::path::Path;

use pufkit_core::{RandomSource, Readout, Reproduction, Secret};
use pufkit_data::Opt::ENROL_READOUTS;
use pufkit_device::analog::Analog;
use pufkit_device::cells::{self, Boots};
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use crate::profile::{DeviceTables, Source};
use crate::{Error, ErrorKind, Profile, files};
pub(crate) use device::enrolling_tables;
pub use renewal::renew;
pub use wrapping::{unwrap, wrap};

/// Well above the longest helper data that any profile has.
const MAX_HELPER_LEN: usize = 1 << 21;

/// A device's helper data. It is public, and is checked only when it is used.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HelperData(Vec<u8>);

impl HelperData {
    /// Helper data as it was stored.
    pub fn from_bytes(bytes: impl Into<Vec<u8>>) -> Self {
        Self(bytes.into())
    }

    /// Reads a helper file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        files::read(path.as_ref(), "helper data", MAX_HELPER_LEN).map(Self)
    }

    /// Writes a helper file atomically. An existing file is an error unless `replace` is set.
    pub fn save(&self, path: impl AsRef<Path>, replace: bool) -> Result<(), Error> {
        files::write(path.as_ref(), &self.0, files::Access::Public, replace)
    }

    /// The bytes to store.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    /// The SHA-256 digest, to keep in trusted storage and pin in [`reproduce`].
    pub fn digest(&self) -> [u8; 32] {
        pufkit_core::helper_digest(&self.0)
    }
}

/// A key. It is wiped when dropped, compared in constant time, and absent from `Debug`.
#[derive(Clone)]
pub struct Key(Zeroizing<Vec<u8>>);

impl Key {
    /// The key of `secret` for `context`. `bits` is a multiple of 8, up to
    /// [`Secret::longest_key_bits`]. The default is 256, or 128 where only those are secure.
    pub fn derive(secret: &Secret, context: &[u8], bits: Option<usize>) -> Result<Self, Error> {
        let bits = bits.unwrap_or(secret.default_key_bits());
        if bits == 0 || !bits.is_multiple_of(8) {
            return Err(Error::parameter(
                "key bits",
                format!("{bits} is not a positive multiple of 8"),
            ));
        }
        let most = secret.longest_key_bits();
        if bits > most {
            return Err(pufkit_core::Error::KeyTooLong { asked: bits, most }.into());
        }
        let mut bytes = Zeroizing::new(vec![0; bits / 8]);
        secret.derive(context, &mut bytes)?;
        Ok(Self(bytes))
    }

    /// The key itself.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }
}

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        self.0.ct_eq(&other.0).into()
    }
}

impl Eq for Key {}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Key")
            .field("bits", &(8 * self.0.len()))
            .finish_non_exhaustive()
    }
}

/// Enrols a device: returns its helper data, and the secret that its [`Key`]s come from.
///
/// A readout has the profile's [raw values](Profile::raw_values), or is a [whole one](Profile::whole_values).
/// For one-bit cells, a readout is zeros and ones: the profile's [cells](Profile::raw_values), or a
/// whole dump that [has them](Profile::dump_bytes). Up to 64 boots are used, and they must all differ.
///
/// Each call gives a fresh secret. Enrol a device once and derive further keys by context, since
/// several helpers of one device leak more, unless they are [weighted](crate::HelperScheme::Weighted). The [crate's page](crate) has an example.
pub fn enroll(profile: &Profile, readout: &Readout<'_>) -> Result<(HelperData, Secret), Error> {
    let Enrolled { helper, secret, .. } = profile.enroll(readout)?;
    Ok((helper, secret))
}

/// What enrolment gives.
#[doc(hidden)]
pub struct Enrolled {
    pub helper: HelperData,
    pub secret: Secret,
    /// What admission found, and its limit.
    pub gain_bits: usize,
    pub most_gain_bits: usize,
}

impl Profile {
    /// [`enroll`], with the device's gain.
    #[doc(hidden)]
    pub fn enroll(&self, readout: &Readout<'_>) -> Result<Enrolled, Error> {
        self.on_used(readout, |used| {
            enroll_with(self, used, &mut getrandom::fill)
        })
    }
}

/// [`enroll`] with another random source, for simulation and test vectors.
pub(crate) fn enroll_with(
    profile: &Profile,
    readout: &Readout<'_>,
    random: &mut dyn RandomSource,
) -> Result<Enrolled, Error> {
    match &profile.spec().source {
        Source::Cells(_) => {
            let tables = &cells::Tables::parse(profile.integer_tables()?)?;
            let bytes = &device::memory(profile, readout)?;
            let boots = Boots { tables, bytes };
            check_boots(&boots)?;
            Ok(device::enroll(&boots, tables.most_gain(), random)?)
        }
        Source::Analog(analog) if let Some(tables) = &enrolling_tables(profile, readout) => {
            device::enroll(&Analog { tables, readout }, tables.most_gain(), random).map_err(
                |refusal| {
                    // Where a readout has no nodes at all, floating point also finds the value at fault.
                    let unreadable = analog
                        .conditioning
                        .apply(readout, &mut scratch(profile))
                        .err();
                    let is_defect = refusal.kind() == ErrorKind::UnhealthyReadout;
                    unreadable.filter(|_| is_defect).unwrap_or(refusal).into()
                },
            )
        }
        Source::Analog(analog) => floating::enroll(profile, analog, readout, random),
    }
}

/// Refuses fewer different `boots` than enrolment takes.
fn check_boots(boots: &Boots<'_>) -> Result<(), Error> {
    let each = || boots.bytes.chunks(boots.tables.memory_len());
    let is_new = |&(at, boot): &(usize, &[u8])| each().take(at).all(|own| own != boot);
    let (found, needed) = (
        each().enumerate().filter(is_new).count(),
        boots.tables.enrol_boots(),
    );
    if found >= needed {
        return Ok(());
    }
    Err(Error::parameter(
        "readout",
        format!(
            "this profile enrols on {needed} different boots, and there are {found}; give more, or design it with {}",
            ENROL_READOUTS.with(found)
        ),
    ))
}

/// The scratch that the conditioning of `profile` needs.
pub(crate) fn scratch(profile: &Profile) -> Zeroizing<Vec<f64>> {
    Zeroizing::new(vec![0.0; profile.spec().source.scratch_len()])
}

/// Reproduces the secret of an enrolled device from a fresh readout. It never gives a wrong one.
///
/// `pin` is the [digest](HelperData::digest) of the helper data or the [pin of the secret](Secret::pin), if the
/// caller kept one in trusted storage. It takes the place of the fit test, which otherwise guards against forged
/// helper data and turns down readouts that are much noisier than the profile allows for.
/// Its time depends on the readout, unlike that of [`pufkit_core::ct`]. The [crate's page](crate) has an example.
pub fn reproduce(
    profile: &Profile,
    helper: &HelperData,
    readout: &Readout<'_>,
    pin: Option<&[u8; 32]>,
) -> Result<Reproduction, Error> {
    let open = |pin| profile.on_used(readout, |used| decode(profile, helper, used, pin));
    let found = open(pin);
    // A device cannot tell another secret from none, since it releases only one condition.
    if found
        .as_ref()
        .is_err_and(|own| own.kind() == ErrorKind::NoKey)
        && pin.is_some_and(Secret::is_pin)
        && open(None).is_ok()
    {
        return Err(pufkit_core::Error::PinMismatch.into());
    }
    found
}

fn decode(
    profile: &Profile,
    helper: &HelperData,
    readout: &Readout<'_>,
    pin: Option<&[u8; 32]>,
) -> Result<Reproduction, Error> {
    if let Source::Cells(_) = profile.spec().source
        && let DeviceTables::Cells(tables) = &profile.device_tables()?
    {
        let bytes = &device::memory(profile, readout)?;
        return Ok(device::reproduce_cells(
            profile,
            &Boots { tables, bytes },
            helper,
            pin,
        )?);
    }
    // The device's decoder is far quicker. Floating point adds the lists, and names a cause if there is no key.
    if let Ok(DeviceTables::Analog(tables)) = &profile.device_tables()
        && let Ok(found) =
            device::reproduce_analog(profile, &Analog { tables, readout }, helper, pin)
    {
        return Ok(found);
    }
    floating::reproduce(profile, helper, readout, pin)
}
