//! How a profile knows the devices that it was designed on.
//!
//! A fingerprint is the start of the SHA-256 digest of all the values that a profile uses of one readout.
//! Testing a guess against it takes that whole readout with its noise, which is harder than guessing the key.

use pufkit_data::{Dataset, Readouts};
use zeroize::Zeroizing;

use crate::profile::Fingerprint;
use crate::{Error, Profile};

/// That of one `readout`, in which the values that `profile` uses begin at `start`.
fn of(
    profile: &Profile,
    start: usize,
    readouts: &Readouts,
    readout: usize,
) -> Result<Fingerprint, Error> {
    let used = start..start + profile.raw_values();
    let bytes = match profile.bit_error().is_some() {
        true => readouts.bytes(readout, used)?,
        false => {
            let values = &readouts.try_values()?[readout * readouts.nodes()..][used];
            let mut bytes = Zeroizing::new(Vec::with_capacity(size_of_val(values)));
            bytes.extend(values.iter().flat_map(|value| value.to_le_bytes()));
            bytes
        }
    };
    let [a, b, c, d, ..] = pufkit_core::helper_digest(&bytes);
    Ok(Fingerprint([a, b, c, d]))
}

/// `profile` with the fingerprint of each device's first readout in `data`, whose used values begin at `start`.
pub(super) fn recorded(profile: &Profile, data: &Dataset, start: usize) -> Result<Profile, Error> {
    let mut spec = profile.spec().clone();
    for label in data.device_labels() {
        if let Some(device) = data.conditions().iter().find_map(|own| own.device(label)) {
            spec.design_devices
                .push(of(profile, start, device.readouts(), 0)?);
        }
    }
    // The names of files must not change a profile.
    spec.design_devices.sort_unstable();
    Profile::new(spec)
}

/// The devices in `data` with a readout that `profile` knows, or `None` if it records none.
pub(crate) fn seen(
    profile: &Profile,
    data: &Dataset,
    start: usize,
) -> Result<Option<Vec<String>>, Error> {
    let known = &profile.spec().design_devices;
    if known.is_empty() {
        return Ok(None);
    }
    let mut seen = Vec::new();
    'devices: for label in data.device_labels() {
        for device in data.conditions().iter().filter_map(|own| own.device(label)) {
            for readout in 0..device.readouts().count() {
                if known.contains(&of(profile, start, device.readouts(), readout)?) {
                    seen.push(label.to_owned());
                    continue 'devices;
                }
            }
        }
    }
    Ok(Some(seen))
}
