//! The constant-time path for one-bit cells, such as the start-up values of SRAM.
//!
//! These calls take memory as it lies: each bit is a cell, the least significant first. They give the
//! guarantees of [the calls for analog nodes](super), and the same keys as a host.
//!
//! ```
//! use pufkit_core::{Error, ct::bits};
//!
//! fn boot(tables: &[u8], helper: &[u8], pin: &[u8; 32], sram: &[u8]) -> Result<[u8; 32], Error> {
//!     let (tables, mut workspace) = (bits::Tables::parse(tables)?, [0; bits::workspace_len(700)]);
//!     let secret = bits::reproduce(&tables, helper, sram, Some(pin), &mut workspace, None)?;
//!     let mut key = [0; 32];
//!     secret.derive(b"flash encryption", &mut key)?;
//!     Ok(key)
//! }
//!
//! assert!(boot(b"no tables", &[], &[0; 32], &[]).is_err());
//! ```

mod boots;
#[cfg(feature = "host")]
pub(crate) mod host;
mod screening;
mod tables;

use pufkit_coding::bits::BitWriter;
use pufkit_coding::polar::inverse_transform;
use zeroize::Zeroize;

use super::decoder::{Walk, of_xor};
use super::mask::{clamp, less, release, signed};
use crate::helper::{Draft, Helper, PAYLOAD, check_pin, syndrome};
use crate::workspace::Workspace;
use crate::{Defect, Error, RandomSource, Secret, Stored};
use boots::Boots;
use screening::Defects;
use tables::MAX_BOOTS;
pub use tables::Tables;

/// The bytes of working memory for tables with this many `nodes`: about 2.5 a node. Any alignment
/// will do.
pub const fn workspace_len(nodes: usize) -> usize {
    3 + 4 * work_words(nodes)
}

/// For half the nodes an LLR, its scratch and a bit. Each halving of the scratch may round up.
const fn work_words(nodes: usize) -> usize {
    5 * nodes / 8 + 10
}

fn words<'a>(workspace: &'a mut Workspace<'_>, nodes: usize) -> Result<&'a mut [i32], Error> {
    let bytes = workspace.take(workspace_len(nodes))?;
    let padding = bytes.as_ptr().addr().wrapping_neg() % 4;
    let words = &mut bytes[padding..][..4 * work_words(nodes)];
    Ok(bytemuck::cast_slice_mut(words))
}

/// Enrols a device: writes its helper data to `helper` and returns its secret.
///
/// `boots` holds the memory of [`Tables::enrol_boots`] to 64 cold boots, one after another. The other
/// buffers are those of [`crate::enroll`], with the lengths that the [`Tables`] give. Memory that was
/// written to, or that has too few usable cells, gives [`Defect::Undisclosed`].
pub fn enroll(
    tables: &Tables<'_>,
    boots: &[u8],
    random: &mut dyn RandomSource,
    helper: &mut [u8],
    workspace: &mut [u8],
) -> Result<Secret, Error> {
    let mut workspace = Workspace::new(workspace);
    let mut attempt = || {
        let work = words(&mut workspace, tables.nodes())?;
        let boots = Boots::new(tables, boots, tables.enrol_boots())?;
        let mut draft = Draft::new(tables, helper, random)?;
        let (inputs, too_few) = hide(&boots, &mut draft.scheme_bits(), work);
        let bad = too_few | Defects::of(&boots, true).any();
        let secret = draft.seal(&mut tables.code.message(inputs))?;
        match release(bad) {
            true => Err(Error::Unhealthy(Defect::Undisclosed)),
            false => Ok(secret),
        }
    };
    attempt().inspect_err(|_| helper.zeroize())
}

/// Stores the choice of pairs and the syndrome. Returns the inputs that hold the message, and whether
/// too few pairs are usable, as a mask.
fn hide<'a>(boots: &Boots<'_>, out: &mut BitWriter<'_>, work: &'a mut [i32]) -> (&'a [u8], i32) {
    let nodes = boots.tables.nodes();
    let (packed, rest) = work.split_at_mut(nodes.div_ceil(32));
    let labels = &mut bytemuck::cast_slice_mut(rest)[..nodes];
    packed.fill(0);
    let too_few = boots.choose(out, labels, packed);
    syndrome::hide(boots.tables.code, labels, out);
    (labels, too_few)
}

/// Reproduces the secret of an enrolled device from the `memory` of a cold boot, or of several. It
/// never gives a wrong one.
///
/// `pin` and `workspace` are as for [`crate::reproduce`]. Whatever is wrong with the memory gives
/// [`Error::NoKey`]. On success, `errors_per_mille` receives how many of a thousand cells in use have
/// flipped since enrolment.
pub fn reproduce(
    tables: &Tables<'_>,
    helper: &[u8],
    memory: &[u8],
    pin: Option<&[u8; 32]>,
    workspace: &mut [u8],
    errors_per_mille: Option<&mut u32>,
) -> Result<Secret, Error> {
    let (mut workspace, nodes) = (Workspace::new(workspace), tables.nodes());
    let work = words(&mut workspace, nodes)?;
    let payload = checked_payload(tables, helper, pin)?;
    let boots = Boots::new(tables, memory, 1)?;
    let labels = decode(tables, payload, &|visit| boots.nodes(payload, visit), work);
    let score = score(&boots, payload, labels);
    let mut bad = Defects::of(&boots, false).any();
    if pin.is_none() {
        bad |= less(score, tables.threshold as i32);
    }
    inverse_transform(labels);
    let (message, mut tagged) = (&mut tables.code.message(labels), 0.into());
    let secret = Helper::checked(tables, helper).secret_for(message, &mut tagged)?;
    if release(bad | (i32::from(tagged.unwrap_u8()) - 1)) {
        return Err(Error::NoKey);
    }
    if let Some(slot) = errors_per_mille {
        *slot = ((nodes as i32 - score) as u32 * ((500 << 20) / nodes as u32) + (1 << 19)) >> 20;
    }
    Ok(secret)
}

/// The payload of `helper` and what follows it, if it is sound and has the `pin`.
#[inline(never)]
fn checked_payload<'a>(
    tables: &Tables<'_>,
    helper: &'a [u8],
    pin: Option<&[u8; 32]>,
) -> Result<&'a [u8], Error> {
    if let Some(pin) = pin {
        check_pin(helper, pin)?;
    }
    Helper::parse(tables, helper)?;
    let payload = &helper[PAYLOAD..];
    let (whole, rest) = (tables.choice_bits() / 8, tables.choice_bits() % 8);
    let last = payload[whole] & ((1 << rest) - 1);
    let chosen = (payload[..whole].iter()).fold(last.count_ones(), |sum, b| sum + b.count_ones());
    if tables.paired && chosen as usize != tables.nodes() {
        return Err(Error::Invalid {
            what: Stored::Helper,
            rule: "it chooses another number of pairs than the profile has nodes",
        });
    }
    Ok(payload)
}

/// Gives each node's number and lean to what it is called with.
type Leans<'a> = &'a dyn Fn(&mut dyn FnMut(usize, i32));

/// The labels that SC finds. Its first step reads the `leans` twice, so that they need no memory.
#[inline(never)]
fn decode<'a>(
    tables: &Tables<'_>,
    payload: &[u8],
    leans: Leans<'_>,
    work: &'a mut [i32],
) -> &'a mut [u8] {
    let (nodes, half) = (tables.nodes(), tables.nodes().div_ceil(2));
    let (llrs, rest) = bytemuck::cast_slice_mut::<_, i16>(work).split_at_mut(half);
    let (left, scratch) = rest.split_at_mut(half.div_ceil(2));
    let left: &mut [u8] = bytemuck::cast_slice_mut(left);
    let mut walk = Walk::new(Some(payload), tables.choice_bits());
    walk.start(tables.frozen);
    leans(&mut |node, lean| match node.checked_sub(half) {
        None => llrs[node] = lean as i16,
        Some(at) => llrs[at] = of_xor(llrs[at].into(), lean) as i16,
    });
    walk.descend(0, llrs, scratch);
    leans(&mut |node, lean| match node.checked_sub(half) {
        None => {
            (left[node], llrs[node]) = (llrs[node] as u8, signed(lean, llrs[node].into()) as i16)
        }
        Some(at) => llrs[at] += lean as i16,
    });
    walk.descend(half, &mut llrs[..nodes - half], scratch);
    let labels = &mut bytemuck::cast_slice_mut(scratch)[..nodes];
    labels[half - 1] = left[half - 1] & 1;
    for at in 0..nodes - half {
        let right = llrs[at] as u8 & 1;
        (labels[at], labels[half + at]) = (left[at] & 1 ^ right, right);
    }
    labels
}

/// The nodes that agree with their `labels`, less those that disagree. A pair whose cells are equal
/// does neither, so a forger gains nothing by choosing such pairs.
fn score(boots: &Boots<'_>, payload: &[u8], labels: &[u8]) -> i32 {
    let mut score = 0;
    boots.nodes(payload, &mut |node, lean| {
        score += signed(clamp(lean, -1, 1), -i32::from(labels[node]));
    });
    score
}
