//! Memory at power-up does not count. Bytes that do, from one end of a dump to the other, are
//! addresses or the numbers of its lines or packets, and must not become cells.

use std::fmt::Display;

use crate::{
    error::{Error, Result},
    spelling::Opt::*,
    statistics::spread,
};

/// The bytes from one address to the next: 256 of memory, and the address with its framing.
const WIDEST_STRIDE: usize = 272;
/// So many bytes in equal steps are no chance, even in strongly biased memory.
const FEWEST_TERMS: usize = 8;
/// The places at which a series is looked at.
const SAMPLED: usize = 32;

/// Whether the bytes from the `first` on, a `stride` apart, take equal steps nearly throughout. The
/// lowest byte that changes does so in any number that counts, whatever its width and byte order.
fn counts(bytes: &[u8], first: usize, stride: usize) -> bool {
    let term = |at: usize| bytes[first + at * stride];
    let step = |at: usize| term(at + 1).wrapping_sub(term(at));
    // Steps of 128 only flip one bit.
    let is_break = |&at: &usize| step(at) % 128 == 0 || step(at) != step(at + 1);
    let places = (bytes.len() - first).div_ceil(stride) - 2;
    // A count may start over or carry in decimal, but the shortest must be without a break.
    let allowed = (places.min(SAMPLED) - 4) / 4;
    // Evenly spread places could be the same few addresses in each of several boots.
    let unevenly =
        |(index, at): (usize, usize)| at + index * (index + 1) / 2 % (places / SAMPLED).max(1);
    (spread(places, SAMPLED).enumerate().map(unevenly))
        .filter(is_break)
        .nth(allowed)
        .is_none()
}

pub(crate) fn check(bytes: &[u8], place: impl Display) -> Result<()> {
    let mut strides = 2..=WIDEST_STRIDE.min(bytes.len() / FEWEST_TERMS);
    match strides.find(|&stride| (0..stride).any(|first| counts(bytes, first, stride))) {
        None => Ok(()),
        Some(stride) => Err(Error::ambiguous(
            place,
            format!("one byte in {stride} counts, like an address"),
            format!(
                "remove the addresses, or write each in hex at the start of the line that has its words; if they are memory, give {ALL_VALUES}"
            ),
        )),
    }
}
