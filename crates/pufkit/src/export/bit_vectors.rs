//! Test vectors for one-bit cells.

use pufkit_coding::bits::BitWriter;
use pufkit_core::ct::bits::{self, Tables};
use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::vectors::{Lines, recorded};
use crate::{Error, Key, Profile};

/// The share of a simulated device's pairs that differ. Real memory has half at most, but a vector
/// should not miss the profile's number of nodes.
const UNEQUAL: f64 = 0.7;

fn packed(cells: impl ExactSizeIterator<Item = bool>) -> Vec<u8> {
    let mut bytes = vec![0; cells.len().div_ceil(8)];
    let out = &mut BitWriter::new(&mut bytes, 0);
    cells.for_each(|cell| out.push(cell.into(), 1));
    bytes
}

/// One simulated device, whose later boot has `noise` times the profile's bit errors.
pub(super) fn vector(
    profile: &Profile,
    tables: &Tables<'_>,
    index: usize,
    noise: f64,
    rng: &mut Xoshiro256PlusPlus,
) -> Result<Lines, Error> {
    let (count, paired) = (profile.raw_values(), profile.spec().has_bit_pairs());
    let mut device = || {
        let pair = |_| {
            let first: bool = rng.random();
            [
                first,
                first ^ rng.random_bool(if paired { UNEQUAL } else { 0.5 }),
            ]
        };
        Vec::from_iter((0..count).step_by(2).flat_map(pair).take(count))
    };
    let (cells, other) = (device(), device());
    // Enrolment on several boots sees cells that are sure, and a tenth that are tosses of a coin.
    let boots = tables.enrol_boots();
    let unsure = Vec::from_iter((0..count).map(|_| boots > 1 && rng.random_bool(0.1)));
    let mut boot = |cells: &[bool], bit_error: f64| {
        let flip = |(cell, &unsure): (&bool, &bool)| {
            cell ^ rng.random_bool(if unsure { 0.5 } else { bit_error })
        };
        packed(cells.iter().zip(&unsure).map(flip))
    };
    let reference = Vec::from_iter((0..boots).flat_map(|_| boot(&cells, 0.0)));
    let bit_error = noise * profile.snr().bit_error();
    let (readout, impostor) = (boot(&cells, bit_error), boot(&other, bit_error));

    let (mut helper, mut random) = (vec![0; tables.helper_len()], Vec::new());
    let (workspace, mut errors) = (&mut vec![0; tables.workspace_len()], 0);
    let secret = bits::enroll(
        tables,
        &reference,
        &mut recorded(rng, &mut random),
        &mut helper,
        workspace,
    )?;
    bits::reproduce(
        tables,
        &helper,
        &readout,
        None,
        workspace,
        Some(&mut errors),
    )?;
    let (mut lines, context) = (Lines::default(), super::vectors::context(index));
    lines.hex("reference", &reference);
    lines.hex("random", &random);
    lines.hex("helper", &helper);
    lines.hex("helper_digest", &pufkit_core::helper_digest(&helper));
    lines.hex("readout", &readout);
    lines.list("errors_per_mille", [errors]);
    lines.hex("context", context.as_bytes());
    lines.hex(
        "key",
        Key::derive(&secret, context.as_bytes(), None)?.as_bytes(),
    );
    lines.hex("impostor", &impostor);
    Ok(lines)
}
