//! The paper's conversion scheme: the helper data is H = Q ⊕ C, the labels XOR a random codeword.

use pufkit_coding::bits::{BitReader, BitWriter};
use pufkit_coding::multistage::Multilevel;
use pufkit_coding::polar::{inverse_transform, transform};

use crate::Error;
use crate::random::RandomSource;

/// Stores H, node by node, and turns `labels` into the transform inputs of C, which hold the
/// message. `offsets` is scratch of the same length.
///
/// The message is the random bits XOR the labels' own message bits. That is as uniform as the
/// random bits alone, and stays secret even if the random source is predictable.
pub fn hide(
    code: Multilevel<'_>,
    labels: &mut [u8],
    offsets: &mut [u8],
    random: &mut dyn RandomSource,
    out: &mut BitWriter<'_>,
) -> Result<(), Error> {
    let levels = code.level_count() as u32;
    random.fill(offsets)?;
    inverse_transform(labels);
    for (level, polar) in code.levels().enumerate() {
        for index in polar.frozen_positions() {
            offsets[index] ^= (offsets[index] ^ labels[index]) & (1 << level);
        }
    }
    labels
        .iter_mut()
        .zip(&*offsets)
        .for_each(|(input, offset)| *input ^= offset);
    transform(offsets);
    offsets
        .iter()
        .for_each(|&offset| out.push(offset.into(), levels));
    Ok(())
}

/// Reads the offsets between the labels and a codeword.
pub fn read_offsets(code: Multilevel<'_>, mut stored: BitReader<'_>, offsets: &mut [u8]) {
    let levels = code.level_count() as u32;
    offsets.fill_with(|| stored.take(levels) as u8);
}
