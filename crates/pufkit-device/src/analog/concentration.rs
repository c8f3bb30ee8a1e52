//! The test that the nodes of a cosine transform do not come from a few raw values.
//!
//! The transform spreads one dead counter over all nodes, where it looks like a wider spread. Whoever
//! guesses its place then knows much of each node. So the transform is undone, on the nodes alone. Those
//! of a sound chip are independent and of unit variance, and so give an *image* without far values.

use super::Memory;
use super::fields::{ColumnCosine, Level, RowCosine};
use super::nodes::Nodes;
use crate::fixed::Fixed;
use crate::mask::Mask;
use crate::multiply;
use crate::stored::Word;

/// A node, or a value of the image.
type Coarse = Fixed<12, 20>;
/// A node loses this many places to become that.
const DROPPED: u32 = 8;
/// The square of 1.
const ONE: i64 = 1 << (2 * Coarse::PLACES);
/// What the square of a value of the image has beyond this is its *excess*.
pub const USUAL_SQUARE: i64 = 9;
/// The excesses may add up to this, as of one value at 6,
pub const FREE_EXCESS: i64 = 27;
/// and 2^−this of all squares. Those of Gaussian values come to a 200th.
pub const SHARE_BITS: u32 = 5;

/// Whether far values hold too much of the image's power. The sums in `memory` are lost.
#[inline(never)]
pub fn is_concentrated(nodes: &mut Nodes<'_>, memory: &mut Memory<'_>) -> Mask {
    let (steps, width) = (nodes.steps, nodes.steps.width);
    let halfway = &mut bytemuck::cast_slice_mut::<_, Level>(memory.sums)[..steps.sums];
    halfway.fill(Level::ZERO);
    for (node, place) in steps.places.iter().enumerate() {
        let value = Coarse::new(nodes.value(node, memory.work[node], None).units() >> DROPPED);
        let (frequency, column) = (place.get() / width, place.get() % width);
        for row in 0..steps.sums / width {
            let weight = weight(steps.along_columns, frequency, row);
            let part = multiply::signed(value.units(), weight) >> ColumnCosine::PLACES;
            let slot = &mut halfway[row * width + column];
            *slot = Level::saturating(i64::from(slot.units()) + part);
        }
    }

    // Up to 2¹⁶ squares of at most 2⁴⁰.
    let (mut power, mut excess) = (0, 0);
    for row in halfway.chunks(width) {
        for column in 0..width {
            // Up to 2⁸ products within ±2⁵³.
            let mut sum = 0;
            for (frequency, level) in row.iter().enumerate() {
                sum += multiply::signed(level.units(), weight(steps.along_rows, frequency, column));
            }
            let value = Coarse::saturating(sum >> RowCosine::PLACES).units();
            let square = multiply::signed(value, value);
            power += square;
            let beyond = square - USUAL_SQUARE * ONE;
            excess += Mask::wide_less(0, beyond).wide_select(beyond, 0);
        }
    }
    Mask::wide_less(FREE_EXCESS * ONE + (power >> SHARE_BITS), excess)
}

/// The weight that ties the component of this `frequency` to the value at `place`.
#[inline(always)]
fn weight<T>(cosines: &[Word<T>], frequency: usize, place: usize) -> i32 {
    let period = cosines.len() - 1;
    match frequency {
        0 => cosines[period].bits(),
        _ => cosines[frequency * (2 * place + 1) % period].bits(),
    }
}
