//! Enrolment and reproduction in constant time, in integers only.
//!
//! These calls take a profile's [`Tables`], from `pufkit export --integer`. They read and write the
//! same helper data as [`crate::enroll`] and [`crate::reproduce`], and give the same secrets.
//!
//! No branch, address or division depends on the readout or a secret, but for the one that gives
//! the final result. It does not tell which check failed. The decoder is SC, whatever list the
//! profile has. The processor must multiply and shift in constant time. One-bit cells, such as those of
//! SRAM, have [calls of their own](bits).
//!
//! ```
//! use pufkit_core::{Error, Readout, ct};
//!
//! fn boot(tables: &[u8], helper: &[u8], pin: &[u8; 32], counts: &[u16]) -> Result<[u8; 16], Error> {
//!     let (tables, readout) = (ct::Tables::parse(tables)?, Readout::new(counts));
//!     let mut workspace = [0; ct::workspace_len(1024)];
//!     let secret = ct::reproduce(&tables, helper, &readout, Some(pin), &mut workspace, None)?;
//!     let mut key = [0; 16];
//!     secret.derive(b"flash encryption", &mut key)?;
//!     Ok(key)
//! }
//!
//! assert!(boot(b"no tables", &[], &[0; 32], &[]).is_err());
//! ```

pub mod bits;
#[cfg(feature = "host")]
pub(crate) mod build;
mod decoder;
mod demapper;
mod mask;
mod mixing;
mod nodes;
mod number;
#[cfg(feature = "host")]
pub(crate) mod probe;
mod scan;
mod screening;
mod tables;

use pufkit_coding::bits::BitWriter;
use pufkit_coding::polar::inverse_transform;
use zeroize::Zeroize;

use crate::helper::{Draft, Helper, PAYLOAD, Shaped, check_pin, conversion, syndrome};
use crate::workspace::Workspace;
use crate::{Defect, Error, RandomSource, Readout, Secret};
use decoder::Decoder;
use mask::{less, release};
use nodes::Nodes;
use screening::{Room, is_stuck, screen};
pub use tables::Tables;
use tables::{Field, Part, number};

/// The rounds of winsorising at enrolment, which must settle fully, and at reproduction.
const ROUNDS: (u32, u32) = (64, 10);

/// Room for the LLRs and for the halves, quarters and so on of them, each of which may round up.
const fn work_words(nodes: usize) -> usize {
    if nodes.is_power_of_two() {
        nodes
    } else {
        nodes + 9
    }
}

/// The bytes of working memory for tables with this many `nodes`: about 7 a node. Any alignment
/// will do. Tables that mix their raw values need [`mixing_len`] bytes more.
pub const fn workspace_len(nodes: usize) -> usize {
    3 + 4 * work_words(nodes) + 3 * nodes
}

/// As [`crate::mixing_len`], for this path.
pub const fn mixing_len(sums: usize) -> usize {
    8 * sums
}

/// The parts of the workspace.
struct Memory<'a> {
    /// The levels of the nodes, and later the LLRs.
    work: &'a mut [i32],
    readings: &'a mut [i16],
    labels: &'a mut [u8],
    mixing: &'a mut [i32],
}

impl<'a> Memory<'a> {
    fn new(workspace: &'a mut Workspace<'_>, tables: &Tables<'_>) -> Result<Self, Error> {
        let (bytes, nodes) = (workspace.take(tables.workspace_len())?, tables.nodes());
        let padding = bytes.as_ptr().addr().wrapping_neg() % 4;
        let (mixing, rest) = bytes[padding..].split_at_mut(mixing_len(tables.sums()));
        let (work, rest) = rest.split_at_mut(4 * work_words(nodes));
        let (readings, rest) = rest.split_at_mut(2 * nodes);
        Ok(Self {
            work: bytemuck::cast_slice_mut(work),
            readings: bytemuck::cast_slice_mut(readings),
            labels: &mut rest[..nodes],
            mixing: bytemuck::cast_slice_mut(mixing),
        })
    }

    /// Finds the levels and readings of a checked `readout`, and screens it if there is a `room`.
    fn condition<'b>(
        &mut self,
        tables: &'b Tables<'b>,
        readout: Readout<'b>,
        rounds: u32,
        room: Option<Room>,
    ) -> Nodes<'b> {
        let stuck =
            room.map(|room| is_stuck(tables, &readout, room, bytemuck::cast_slice_mut(self.work)));
        let levels = &mut self.work[..self.labels.len()];
        let mut nodes = Nodes::new(tables, readout, rounds, levels, self.mixing);
        if let (Some(room), Some(stuck)) = (room, stuck) {
            nodes.bad |= stuck;
            screen(&mut nodes, room, self);
        }
        if room.is_none() || nodes.needs_dither() {
            nodes.read(self.work, None, true, self.readings);
        }
        nodes
    }

    /// Stores the scheme's bits for the labels, and turns those into the inputs that hold the message.
    fn hide(
        &mut self,
        tables: &Tables<'_>,
        random: &mut dyn RandomSource,
        out: &mut BitWriter<'_>,
    ) -> Result<(), Error> {
        if tables.field(Field::Syndrome) == 0 {
            let offsets = &mut bytemuck::cast_slice_mut(self.work)[..self.labels.len()];
            return conversion::hide(tables.code, self.labels, offsets, random, out);
        }
        syndrome::hide(tables.code, self.labels, out);
        Ok(())
    }
}

/// Enrols a device: writes its helper data to `helper` and returns its secret.
///
/// The buffers are those of [`crate::enroll`], with the lengths that the [`Tables`] give. At most
/// 1,024 readouts are averaged. A degenerate readout gives [`Defect::Undisclosed`].
pub fn enroll(
    tables: &Tables<'_>,
    readout: &Readout<'_>,
    random: &mut dyn RandomSource,
    helper: &mut [u8],
    workspace: &mut [u8],
) -> Result<Secret, Error> {
    let mut workspace = Workspace::new(workspace);
    let mut attempt = || {
        let memory = &mut Memory::new(&mut workspace, tables)?;
        Nodes::check(tables, readout)?;
        let mut draft = Draft::new(tables, helper, random)?;
        let bad = quantise(tables, readout, random, memory, &mut draft.subregions())?;
        memory.hide(tables, random, &mut draft.scheme_bits())?;
        let secret = draft.seal(&mut tables.code.message(memory.labels))?;
        match release(bad) {
            true => Err(Error::Unhealthy(Defect::Undisclosed)),
            false => Ok(secret),
        }
    };
    attempt().inspect_err(|_| helper.zeroize())
}

/// Finds the labels and writes the `subregions`. Returns whether the readout is degenerate, as a mask.
#[inline(never)] // Its frame and the hash states take turns on the stack.
fn quantise(
    tables: &Tables<'_>,
    readout: &Readout<'_>,
    random: &mut dyn RandomSource,
    memory: &mut Memory<'_>,
    subregions: &mut BitWriter<'_>,
) -> Result<i32, Error> {
    // Averaging hides ties, so most of the readouts must also pass one by one.
    let (repeats, mut refused) = (readout.repeats(), 0);
    for repeat in (0..repeats).filter(|_| repeats > 1) {
        refused -= memory
            .condition(
                tables,
                readout.single(repeat),
                ROUNDS.1,
                Some(Room::Unaveraged),
            )
            .bad;
    }
    let mut nodes = memory.condition(tables, *readout, ROUNDS.0, Some(Room::Enrolment));
    let (layout, limits) = (tables.layout(), tables.words(Part::Limits));
    let mut drawn = Ok(());
    let draw: &mut dyn FnMut() -> _ = &mut || {
        let mut bytes = [[0; 2]; 2];
        if let Err(error) = random.fill(bytes.as_flattened_mut()) {
            drawn = Err(error);
        }
        Some([i16::from_le_bytes(bytes[0]), i16::from_le_bytes(bytes[1])])
    };
    if tables.field(Field::Step) > 0 && !nodes.is_coarse() {
        nodes.mix(&mut memory.work[..layout.nodes], memory.mixing, draw);
    }
    for node in 0..layout.nodes {
        let dither = if nodes.needs_dither() { draw() } else { None };
        if let (Some(both), true) = (dither, nodes.is_coarse()) {
            nodes.load(node, &mut memory.work[node..node + 1], Some(&|_| both));
        }
        let value = nodes.value(node, memory.work[node], dither, true);
        let (mut cell, mut label, mut index) = (0, 0, layout.subregions - 1);
        for limit in limits {
            cell += 1 + less(value, number(limit));
        }
        while let Some(limit) = limits.get(index) {
            (label, index) = (
                label + 1 + less(value, number(limit)),
                index + layout.subregions,
            );
        }
        let subregion = cell - label * layout.subregions as i32;
        subregions.push(subregion as u32, layout.subregion_width() as u32);
        (memory.labels[node], memory.work[node]) = (label as u8, cell);
    }
    drawn?;
    let cells = &*memory.work;
    let misfit = screening::cells_misfit(tables, memory.readings, &|node| cells[node]);
    Ok(nodes.bad | misfit | less((repeats as i32 - 1) / 2, refused))
}

/// Reproduces the secret of an enrolled device from a fresh readout. It never gives a wrong one.
///
/// `pin` and `workspace` are as for [`crate::reproduce`]. Whatever is wrong with the readout gives
/// [`Error::NoKey`]. On success, `margin_centi_db` receives the [margin](crate::Health::margin_db)
/// in hundredths of a decibel, from −1,200 to 3,300. With a pin it saves time not to ask for it.
pub fn reproduce(
    tables: &Tables<'_>,
    helper: &[u8],
    readout: &Readout<'_>,
    pin: Option<&[u8; 32]>,
    workspace: &mut [u8],
    margin_centi_db: Option<&mut i32>,
) -> Result<Secret, Error> {
    let mut workspace = Workspace::new(workspace);
    let measured = margin_centi_db.is_some();
    let (inputs, bad, margin) =
        find_inputs(tables, helper, readout, pin, measured, &mut workspace)?;
    let message = &mut tables.code.message(inputs);
    let mut tagged = 0.into();
    let secret = Helper::checked(tables, helper).secret_for(message, &mut tagged)?;
    if release(bad | (i32::from(tagged.unwrap_u8()) - 1)) {
        return Err(Error::NoKey);
    }
    if let Some(slot) = margin_centi_db {
        *slot = margin;
    }
    Ok(secret)
}

/// Checks what is public, and decodes. Returns the inputs that hold the message, a mask that is set
/// if the guards refuse them, and the margin if that is to be `measured`.
#[inline(never)] // Its frame and the hash states take turns on the stack.
fn find_inputs<'a>(
    tables: &Tables<'_>,
    helper: &[u8],
    readout: &Readout<'_>,
    pin: Option<&[u8; 32]>,
    measured: bool,
    workspace: &'a mut Workspace<'_>,
) -> Result<(&'a [u8], i32, i32), Error> {
    let (mut memory, guarded) = (Memory::new(workspace, tables)?, pin.is_none());
    if let Some(pin) = pin {
        check_pin(helper, pin)?;
    }
    Helper::parse(tables, helper)?;
    Nodes::check(tables, readout)?;
    let nodes = memory.condition(
        tables,
        *readout,
        ROUNDS.1,
        guarded.then_some(Room::Reproduction),
    );
    let decoder = Decoder::new(tables, &helper[PAYLOAD..]);
    decoder.decode(&mut memory);
    let (mut bad, mut fit, mut margin) = (nodes.bad, 0, 0);
    if guarded || measured {
        (fit, margin) = decoder.judge(&memory);
    }
    if guarded {
        bad |= decoder.misfit(fit, &mut memory);
    }
    if tables.field(Field::Syndrome) == 0 {
        for (node, label) in memory.labels.iter_mut().enumerate() {
            *label ^= decoder.offset(node);
        }
    }
    inverse_transform(memory.labels);
    Ok((memory.labels, bad, margin))
}
