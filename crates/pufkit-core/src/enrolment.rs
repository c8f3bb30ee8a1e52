//! Enrolment: from a reference readout to helper data and a secret.

use pufkit_coding::Table;
use pufkit_coding::channel::Seen;
use pufkit_device::pipeline::MIN_SECURE_BITS;
use pufkit_device::workspace::Workspace;
use zeroize::{Zeroize, Zeroizing};

use crate::conditioning::{Nodes, Spikes};
use crate::fit_test::{self, Threshold};
use crate::helper::{Draft, conversion, syndrome};
use crate::profile::Scheme;
use crate::screening::{Room, most_far};
use crate::wire::InPlace;
use crate::workspace::split;
use crate::{Defect, Error, Profile, RandomSource, Readout, Secret};

/// The nodes of `readout`, if the profile is fit for keys.
pub(crate) fn conditioned<'a>(
    profile: &'a Profile<'a>,
    readout: &Readout<'a>,
    mixing: &'a mut [f64],
) -> Result<Nodes<'a, InPlace<'a>>, Error> {
    if profile.secure_bits() < MIN_SECURE_BITS {
        return Err(Error::TooFewSecureBits(profile.secure_bits()));
    }
    profile.description().conditioning.apply(readout, mixing)
}

/// The nodes of `readout`, if it is fit to be enrolled. `scratch` has a byte a node, and
/// `mixing` is the scratch of the conditioning.
///
/// Averaging hides ties that every later readout will show, so most of the readouts must also
/// pass one by one.
pub fn sound_nodes<'a>(
    profile: &'a Profile<'a>,
    readout: &Readout<'a>,
    scratch: &mut [u8],
    mixing: &'a mut [f64],
) -> Result<Nodes<'a, InPlace<'a>>, Error> {
    let description = profile.description();
    let (screening, channel) = (&description.screening, &description.channel);
    let repeats = readout.repeats();
    let has_singles = repeats > 1 && readout.check_width(profile.raw_values()).is_ok();
    let defect = |repeat| {
        let nodes = conditioned(profile, &readout.single(repeat), mixing);
        nodes
            .and_then(|nodes| screening.screen(&nodes, channel, Room::UNAVERAGED, scratch))
            .err()
    };
    let singles = (0..repeats).filter(|_| has_singles);
    let of_singles = singles
        .filter_map(defect)
        .nth(repeats.saturating_sub(1) / 2);
    let mut nodes = conditioned(profile, readout, mixing)?;
    screening.screen(&nodes, channel, Room::ENROLMENT, scratch)?;
    if nodes.are_concentrated() {
        return Err(Error::Unhealthy(Defect::Distribution));
    }
    let is_far = |&node: &usize| nodes.value(node).abs() > Spikes::FAR;
    if description.conditioning.spikes != Spikes::Clipped
        && (0..nodes.count()).filter(is_far).count() > most_far(&channel.noise, nodes.count())
    {
        return Err(Error::Unhealthy(Defect::Distribution));
    }
    of_singles.map_or(Ok(nodes), Err)
}

/// Refuses a reference readout that fails the fit test with the cells that are enrolled for it: it
/// could never be reproduced. `cell` gives a node's label and subregion.
pub fn check_reference(
    profile: &Profile<'_>,
    nodes: &Nodes<'_, InPlace<'_>>,
    cell: &dyn Fn(usize) -> (u8, usize),
) -> Result<(), Error> {
    let reference = |node| {
        let (value, (label, subregion)) = (nodes.value(node), cell(node));
        let seen = Seen {
            node,
            value,
            subregion,
        };
        (seen, label)
    };
    // Without noise the labels are far above the threshold that noisy readouts set.
    let threshold = Threshold(profile.description().fit_bits);
    fit_test::passes(profile.description(), &reference, threshold)
        .then_some(())
        .ok_or(Error::Unhealthy(Defect::Distribution))
}

/// A random part of a step, within ±½.
fn fraction(bytes: [u8; 2]) -> f64 {
    (f64::from(i16::from_le_bytes(bytes)) + 0.5) / 65_536.0
}

/// Mixes coarse raw values again, with fresh dither. It comes before any [`reference_value`].
pub fn dither_sums<T: Table>(
    nodes: &mut Nodes<'_, T>,
    random: &mut dyn RandomSource,
) -> Result<(), Error> {
    if nodes.recipe().dither_step == 0.0 {
        return Ok(());
    }
    let mut noise = Zeroizing::new([[0; 2]; 2]);
    nodes.mix(&mut || {
        random.fill(noise.as_flattened_mut())?;
        Ok(fraction(noise[0]))
    })
}

/// The value of `node` to enrol: with fresh dither, where the profile asks for it.
pub fn reference_value(
    nodes: &Nodes<'_, InPlace<'_>>,
    node: usize,
    random: &mut dyn RandomSource,
) -> Result<f32, Error> {
    if !nodes.needs_dither() {
        return Ok(nodes.value(node));
    }
    let mut noise = Zeroizing::new([[0; 2]; 2]);
    random.fill(noise.as_flattened_mut())?;
    Ok(nodes.dithered(node, noise.map(fraction)))
}

/// Quantises `nodes` into `labels`, and starts helper data that holds their subregions.
fn quantise<'a>(
    profile: &'a Profile<'a>,
    nodes: &mut Nodes<'_, InPlace<'_>>,
    random: &mut dyn RandomSource,
    labels: &mut [u8],
    helper: &'a mut [u8],
) -> Result<Draft<'a>, Error> {
    let regions = &profile.description().channel.regions;
    let mut draft = Draft::new(profile, helper, random)?;
    dither_sums(nodes, random)?;
    let mut subregions = draft.payload();
    for (node, label) in labels.iter_mut().enumerate() {
        let subregion;
        (*label, subregion) = regions.split(regions.cell_of(reference_value(nodes, node, random)?));
        subregions.push(subregion as u32, regions.subregion_bits());
    }
    check_reference(profile, nodes, &|node| {
        (labels[node], draft.written().subregions.at(node))
    })?;
    Ok(draft)
}

/// Enrols a device: writes its helper data to `helper` and returns its secret.
///
/// `helper` has [`Profile::helper_len`] bytes and `workspace` at least
/// [`Profile::workspace_len`]. The workspace is wiped on return, and on failure `helper` is too,
/// so it must not hold the only copy of earlier helper data.
///
/// Enrol a device once and derive further keys by context: several helpers of one device leak more.
///
/// ```
/// use pufkit_core::{Error, Profile, RandomSource, Readout, Secret, enroll};
///
/// fn provision(
///     profile: &[u8],
///     counts: &[u32],
///     random: &mut impl RandomSource,
///     flash: &mut [u8; 512],
/// ) -> Result<Secret, Error> {
///     let profile = Profile::parse(profile)?;
///     let mut workspace = [0; pufkit_core::workspace_len(256, 8)];
///     let helper = &mut flash[..profile.helper_len()];
///     enroll(&profile, &Readout::new(counts), random, helper, &mut workspace)
/// }
///
/// assert!(provision(&[], &[], &mut |_: &mut [u8]| Err(()), &mut [0; 512]).is_err());
/// ```
pub fn enroll(
    profile: &Profile<'_>,
    readout: &Readout<'_>,
    random: &mut dyn RandomSource,
    helper: &mut [u8],
    workspace: &mut [u8],
) -> Result<Secret, Error> {
    let mut workspace = Workspace::new(workspace);
    let mut attempt = || {
        let code = profile.description().code()?;
        let (labels, memory, mixing) = split(&mut workspace, profile.sizes())?;
        let mut nodes = sound_nodes(profile, readout, labels, mixing)?;
        let mut draft = quantise(profile, &mut nodes, random, labels, helper)?;
        let out = &mut draft.scheme_bits();
        if profile.description().scheme == Scheme::Conversion {
            conversion::hide(code, labels, &mut memory.bytes[..code.nodes()], random, out)?;
        } else {
            syndrome::hide(code, labels, out);
        }
        Ok(draft.seal(&mut code.message(labels)))
    };
    attempt().inspect_err(|_| helper.zeroize())
}
