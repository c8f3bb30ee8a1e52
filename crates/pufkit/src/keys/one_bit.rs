//! Enrolment and reproduction on one-bit cells, by a device's own code.

use pufkit_core::ct::bits::{self, Tables};
use pufkit_core::host::bits as host;
use pufkit_core::{Defect, RandomSource, Readout, Reproduction, Secret};
use pufkit_data::Opt::ENROL_READOUTS;
use zeroize::Zeroizing;

use super::HelperData;
use crate::{Error, Profile, Snr};

fn memory(profile: &Profile, readout: &Readout<'_>) -> Result<Zeroizing<Vec<u8>>, Error> {
    let offset = profile.dump_bytes().map_or(0, |bytes| bytes.start);
    Ok(host::memory(readout, profile.raw_values(), offset)?)
}

pub(super) fn enroll(
    profile: &Profile,
    tables: &Tables<'_>,
    readout: &Readout<'_>,
    random: &mut dyn RandomSource,
) -> Result<(HelperData, Secret), Error> {
    let memory = memory(profile, readout)?;
    host::screen(tables, &memory, true)?;
    let (found, needed) = (memory.len() / tables.memory_len(), tables.enrol_boots());
    if found < needed {
        return Err(Error::parameter(
            "readout",
            format!(
                "this profile enrols on {needed} different boots, and there are {found}; give more, or design it with {}",
                ENROL_READOUTS.with(found)
            ),
        ));
    }
    let mut helper = vec![0; tables.helper_len()];
    let workspace = &mut vec![0; tables.workspace_len()];
    match bits::enroll(tables, &memory, random, &mut helper, workspace) {
        // Screening has passed, which leaves one cause.
        Err(pufkit_core::Error::Unhealthy(_)) => {
            Err(pufkit_core::Error::Unhealthy(Defect::FewPairs).into())
        }
        secret => Ok((HelperData::from_bytes(helper), secret?)),
    }
}

pub(super) fn reproduce(
    profile: &Profile,
    tables: &Tables<'_>,
    helper: &HelperData,
    readout: &Readout<'_>,
    pin: Option<&[u8; 32]>,
) -> Result<Reproduction, Error> {
    let health = |flipped: f64| {
        // With no flip at all, it is as if there were half of one.
        let db = Snr::of_bit_error(flipped.max(0.5 / profile.raw_values() as f64)).db();
        [db as f32, (db - profile.snr().db()) as f32]
    };
    let (memory, list) = (memory(profile, readout)?, profile.list());
    Ok(host::reproduce(
        tables, &helper.0, &memory, pin, list, &health,
    )?)
}
