//! The syndrome scheme: the helper data is the labels' frozen bits, and the message is the rest.
//!
//! The decoder faces the same coset as under conversion, so the two fail equally often, and this
//! one stores k bits fewer. The message is fixed by the device; the salt makes each key fresh.

use pufkit_coding::bits::{BitReader, BitWriter};
use pufkit_coding::multistage::Multilevel;
use pufkit_coding::polar::{inverse_transform, transform};

/// Stores the frozen bits, level by level, and turns `labels` into their transform inputs, which
/// hold the message.
pub fn hide(code: Multilevel<'_>, labels: &mut [u8], out: &mut BitWriter<'_>) {
    inverse_transform(labels);
    for (level, polar) in code.levels().enumerate() {
        polar
            .frozen_positions()
            .for_each(|index| out.push((labels[index] >> level).into(), 1));
    }
}

/// Computes the offsets between the labels and a codeword.
pub fn read_offsets(code: Multilevel<'_>, mut stored: BitReader<'_>, offsets: &mut [u8]) {
    offsets.fill(0);
    for (level, polar) in code.levels().enumerate() {
        polar
            .frozen_positions()
            .for_each(|index| offsets[index] |= (stored.take(1) as u8) << level);
    }
    transform(offsets);
}
