//! New weights for the same secret, by the steps that a device takes.

use pufkit_core::{Readout, Secret};
use pufkit_device::cells::steps::{Origin, step};
use pufkit_device::cells::weights::MAX_WEIGHT;
use pufkit_device::cells::{Boots, Tables, liveness};
use pufkit_device::findings::Findings;
use zeroize::Zeroizing;

use super::{HelperData, check_boots, device, reproduce};
use crate::{Error, Profile};

/// Renews the `helper` data of [weighted pairs](crate::HelperScheme::Weighted), so that it follows cells which
/// have aged. Returns the new helper data, and the secret, which stays the same.
///
/// `boots` are as for [`enroll`](crate::enroll), and each must give the key under `pin`. They are refused if they
/// are not as good as cold ones. The new helper data has the same [pin of the secret](Secret::pin), and another digest.
///
/// **Whoever wrote to the cells before these boots, or planted the helper data, can learn the key from the
/// result.** So take boots that followed a long power cut or a wipe of the cells, and give a pin. The failure
/// rate holds if they were taken under the condition that the design enrolled under.
pub fn renew(
    profile: &Profile,
    helper: &HelperData,
    boots: &Readout<'_>,
    pin: Option<&[u8; 32]>,
) -> Result<(HelperData, Secret), Error> {
    if !profile.spec().source.is_weighted() {
        return Err(Error::Refused(format!(
            "only weighted pairs can be renewed, and this profile has {} helper data, of which a second file leaks",
            profile.helper_scheme(),
        )));
    }
    // This names whatever is wrong with the helper data or the pin.
    reproduce(profile, helper, boots, pin)?;
    let (tables, findings) = (
        &Tables::parse(profile.integer_tables()?)?,
        &mut Findings::default(),
    );
    let bytes = &device::memory(profile, boots)?;
    let boots = Boots { tables, bytes };
    check_boots(&boots)?;
    if boots.count() > 1 {
        liveness::screen(&boots, findings);
    }
    let (mut draft, workspace) = (
        Zeroizing::new(vec![0; tables.helper_len()]),
        &mut vec![0; tables.workspace_len()],
    );
    // The first step takes nothing from its boot.
    let each = bytes.chunks(tables.memory_len());
    for boot in each.clone().take(1).chain(each) {
        if let Some(defect) = findings.defect_vartime() {
            return Err(pufkit_core::Error::Unhealthy(defect).into());
        }
        let (memory, origin) = (&mut boot.to_vec(), Origin::Helper(&helper.0, pin));
        let wanted = (&mut draft[..], boots.count().min(MAX_WEIGHT));
        match step(tables, memory, origin, wanted, workspace, findings) {
            Ok(Some(secret)) => return Ok((HelperData(draft.to_vec()), secret)),
            Ok(None) => {}
            Err(error) => {
                return Err(findings
                    .defect_vartime()
                    .map_or(error, pufkit_core::Error::Unhealthy)
                    .into());
            }
        }
    }
    unreachable!("the last boot ends the draft")
}

impl Profile {
    /// What the user should know of a renewal on these `boots`.
    #[doc(hidden)]
    pub fn renewal_warnings(&self, boots: &Readout<'_>, pin: Option<&[u8; 32]>) -> Vec<String> {
        let warnings = [
            (
                pin.is_none(),
                "there was no pin, so the old helper data was taken on trust. If it was forged, the new one leaks the memory's contents",
            ),
            (
                pin.is_some_and(|own| !Secret::is_pin(own)),
                "this pin is the digest of the old helper data, and will refuse the new one; pin the secret, or the new digest",
            ),
            (
                boots.repeats() == 1,
                "one boot cannot show that it was as noisy as a cold one; renew on three",
            ),
        ];
        let due = warnings.into_iter().filter(|warning| warning.0);
        due.map(|warning| warning.1.into()).collect()
    }
}
