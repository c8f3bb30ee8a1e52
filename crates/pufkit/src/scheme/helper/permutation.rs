//! The signed-permutation scheme: reorder the nodes and flip their signs until the readout looks
//! like the codeword.
//!
//! The paper leaves open how the permutation is found. We match by rank: the node with the k-th
//! smallest amplitude goes to the position that asks for the k-th smallest. Both rankings break
//! ties at random. The ranking of independent, identically distributed nodes is then a uniform
//! permutation whatever the codeword is, and their signs are a one-time pad, so nothing leaks.
//!
//! A node's own subregion would tell something about its rank. So each position draws a subregion
//! at random instead, and the ranking brings a node there that lies in or near it.

use pufkit_coding::bits::{BitReader, BitWriter};
use pufkit_coding::regions::Regions;
use pufkit_core::{Error, RandomSource, Stored};
use zeroize::Zeroizing;

use super::{Alignment, Order};
use crate::scheme::Labels;

/// Whether `cell` lies above the middle of all `cells`, and how many cells away from it.
pub(crate) fn sign_and_amplitude(cell: usize, cells: usize) -> (bool, usize) {
    match cell.checked_sub(cells / 2) {
        Some(amplitude) => (true, amplitude),
        None => (false, cells / 2 - 1 - cell),
    }
}

/// The helper data for the reference `values` and this code `matrix`. Ranking `by_cell` makes it
/// depend on the nodes' cells alone, which is all that a fitted source's entropy is known for.
pub(crate) fn hide(
    labels: Labels,
    regions: &Regions<Vec<f32>>,
    values: &[f32],
    matrix: &[u8],
    by_cell: bool,
    random: &mut dyn RandomSource,
) -> Result<Alignment, Error> {
    let (count, subregions) = (values.len(), regions.subregions);
    let mut bytes = Zeroizing::new(vec![0; 3 * 8 * count]);
    random.fill(&mut bytes)?;
    let draw = |kind: usize, i: usize| u64::from_le_bytes(bytes.as_chunks().0[3 * i + kind]);
    let subregion = |position| (draw(0, position) % subregions as u64) as usize;
    let wanted = |position: usize| {
        let cell = labels.region(matrix[position]) * subregions + subregion(position);
        sign_and_amplitude(cell, regions.cells())
    };
    let found = |node: usize| {
        let value = values[node];
        let (sign, amplitude) = sign_and_amplitude(regions.cell_of(value), regions.cells());
        // Coarse readouts hit zero exactly, and those nodes must not all count as positive.
        let sign = if value == 0.0 && !by_cell {
            draw(1, node) & 1 == 1
        } else {
            sign
        };
        // The bits of a positive float sort as the float does.
        (
            sign,
            if by_cell {
                amplitude as u32
            } else {
                value.abs().to_bits()
            },
        )
    };
    let ranking = |key: &dyn Fn(usize) -> u128| {
        let mut keys = Zeroizing::new(
            (0..count)
                .map(|i| key(i) << 32 | i as u128)
                .collect::<Vec<_>>(),
        );
        keys.sort_unstable();
        keys
    };
    let by_found = ranking(&|node| u128::from(found(node).1) << 64 | u128::from(draw(1, node)));
    let by_wanted = ranking(&|i| (wanted(i).1 as u128) << 64 | u128::from(draw(2, i)));

    let (mut nodes, mut offsets, mut stored) = (vec![0; count], vec![0; count], vec![0; count]);
    for (&node, &position) in by_found.iter().zip(by_wanted.iter()) {
        let (node, position) = (node as u32 as usize, position as u32 as usize);
        nodes[position] = node;
        stored[node] = subregion(position) as u8;
        if found(node).0 != wanted(position).0 {
            offsets[node] = labels.mirror();
            stored[node] = (subregions - 1 - subregion(position)) as u8;
        }
    }
    Ok(Alignment {
        subregions: stored,
        offsets,
        order: Order::Permuted(nodes),
    })
}

/// The bits that hold one of this many `choices`.
fn width(choices: usize) -> u32 {
    choices.next_power_of_two().ilog2()
}

/// The bits of the signs and the permutation: less than `n·(1 + log2 n)`.
pub(super) fn stored_bits(count: usize) -> usize {
    (1..=count).map(|choices| 1 + width(choices) as usize).sum()
}

/// Writes a permutation as the swaps by which Fisher and Yates's shuffle makes it. Any swaps give
/// a permutation, so forged helper data cannot use a node twice.
pub(super) fn write(permutation: &[usize], out: &mut BitWriter<'_>) {
    let mut nodes: Vec<usize> = (0..permutation.len()).collect();
    let mut places = nodes.clone();
    for (position, &node) in permutation.iter().enumerate() {
        let place = places[node];
        nodes.swap(position, place);
        places[nodes[place]] = place;
        out.push((place - position) as u32, width(nodes.len() - position));
    }
}

/// Reads what [`write()`] wrote.
pub(super) fn read(count: usize, stored: &mut BitReader<'_>) -> Result<Vec<usize>, Error> {
    let mut nodes: Vec<usize> = (0..count).collect();
    for position in 0..count {
        let place = position + stored.take(width(count - position)) as usize;
        if place >= count {
            return Err(Error::Invalid {
                what: Stored::Helper,
                rule: "its permutation names a node that does not exist",
            });
        }
        nodes.swap(position, place);
    }
    Ok(nodes)
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand::seq::SliceRandom;
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn a_permutation_comes_back_from_fewer_bits_than_the_paper_allows() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(5);
        for count in [16, 17, 700, 1024, 1025] {
            let mut permutation: Vec<usize> = (0..count).collect();
            permutation.shuffle(&mut rng);
            let bits = stored_bits(count);
            assert!(bits as f64 <= count as f64 * (1.0 + (count as f64).log2()));
            let mut bytes = vec![0; (bits - count).div_ceil(8)];
            write(&permutation, &mut BitWriter::new(&mut bytes, 0));
            assert_eq!(read(count, &mut BitReader::new(&bytes, 0)), Ok(permutation));
        }
    }

    #[test]
    fn a_swap_beyond_the_last_node_is_refused() {
        assert!(read(17, &mut BitReader::new(&[0xff; 16], 0)).is_err());
    }
}
