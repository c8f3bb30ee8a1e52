//! What a host adds to the one-bit path: writing tables, a cause for each refusal, and lists.

use alloc::vec;
use alloc::vec::Vec;

use pufkit_coding::bits::{BitReader, BitWriter};
use pufkit_coding::multistage::{self, Demapper, Memory, ladder};
use pufkit_coding::polar::inverse_transform;
use zeroize::Zeroizing;

pub use super::screening::PERIODS;
pub use super::tables::{Cells, MAX_BOOTS, MAX_CELLS};
use super::{Boots, Defects, Tables, checked_payload, tables::MAGIC};
use crate::ct::tables::framed;
use crate::helper::{Helper, syndrome};
use crate::{Defect, Error, Health, Readout, Reproduction};

/// The stored tables. `counts` are the nodes, whether they are pairs, the threshold of the fit test
/// and the secure bits.
pub fn tables(digest: &[u8; 32], cells: &Cells, counts: [usize; 4], frozen: &[u8]) -> Vec<u8> {
    let own = [
        cells.count,
        cells.boots,
        cells.strength,
        cells.repeated_run,
        cells.still_run,
    ];
    let fields = own.into_iter().chain(counts);
    let fields = fields.flat_map(|field| u32::try_from(field).unwrap_or(u32::MAX).to_le_bytes());
    let body = digest.iter().copied().chain(fields);
    framed(&MAGIC, &Vec::from_iter(body.chain(frozen.iter().copied())))
}

/// The boots of a `readout` of zeros and ones, as memory. A boot has the `cells`, or is a longer dump
/// that has them from byte `offset` on. One that equals an earlier one is left out.
pub fn memory(
    readout: &Readout<'_>,
    cells: usize,
    offset: usize,
) -> Result<Zeroizing<Vec<u8>>, Error> {
    let (width, first) = (
        readout.len() / readout.repeats().max(1),
        offset.saturating_mul(8),
    );
    let is_dump = width >= first.saturating_add(cells);
    let (width, first) = if is_dump { (width, first) } else { (cells, 0) };
    readout.check_width(width)?;
    let len = cells.div_ceil(8);
    let mut all = Zeroizing::new(Vec::with_capacity(len * readout.repeats().min(MAX_BOOTS)));
    for repeat in 0..readout.repeats() {
        let (single, mut boot) = (readout.single(repeat), Zeroizing::new(vec![0; len]));
        for cell in 0..cells {
            let value: f64 = single.column(first + cell).sum();
            if value != 0.0 && value != 1.0 {
                return Err(Error::Unhealthy(Defect::NotABit(first + cell)));
            }
            boot[cell / 8] |= (value as u8) << (cell % 8);
        }
        if all.len() < MAX_BOOTS * len && all.chunks(len).all(|earlier| *earlier != **boot) {
            all.extend_from_slice(&boot);
        }
    }
    Ok(all)
}

/// Why enrolment, or else reproduction, refuses this `memory`, if it does.
pub fn screen(tables: &Tables<'_>, memory: &[u8], enrolling: bool) -> Result<(), Error> {
    let boots = Boots::new(tables, memory, 1)?;
    let found = Defects::of(&boots, enrolling);
    let causes = [
        (found.filled, Defect::Filled),
        (found.patterned, Defect::Patterned),
        (found.still, Defect::Still),
    ];
    match causes.into_iter().find(|cause| cause.0 != 0) {
        Some((_, defect)) => Err(Error::Unhealthy(defect)),
        None => Ok(()),
    }
}

/// The lean of each node. Min-sum decoding does not depend on their scale.
struct Leans(Zeroizing<Vec<f32>>);

impl Demapper for Leans {
    type Node = f32;

    fn node(&self, index: usize) -> f32 {
        self.0[index]
    }

    fn llr(&self, lean: f32, _: usize, _: u8) -> f32 {
        lean
    }
}

/// [`reproduce`](super::reproduce) with lists up to `list`. `health` gets the share of the cells in use
/// that have flipped, and gives the SNR and the margin in dB.
pub fn reproduce(
    tables: &Tables<'_>,
    helper: &[u8],
    memory: &[u8],
    pin: Option<&[u8; 32]>,
    list: usize,
    health: &dyn Fn(f64) -> [f32; 2],
) -> Result<Reproduction, Error> {
    let (payload, nodes) = (checked_payload(tables, helper, pin)?, tables.nodes());
    screen(tables, memory, false)?;
    let boots = Boots::new(tables, memory, 1)?;
    let mut leans = Leans(Zeroizing::new(vec![0.0; nodes]));
    // A whole number of LLR units for each boot.
    let unit = (MAX_BOOTS / boots.count) as f32 / 64.0;
    boots.nodes(payload, &mut |node, lean| {
        leans.0[node] = unit * lean as f32
    });

    let mut offsets = vec![0; nodes];
    let stored = BitReader::new(payload, tables.choice_bits());
    syndrome::read_offsets(tables.code, stored, &mut offsets);
    let mut accept = |labels: &[u8], inputs: &mut [u8]| {
        inputs.copy_from_slice(labels);
        inverse_transform(inputs);
        let (message, mut tagged) = (&mut tables.code.message(inputs), 0.into());
        let secret = Helper::checked(tables, helper).secret_for(message, &mut tagged);
        let score = super::score(&boots, payload, labels);
        let fits = pin.is_some() || score >= tables.threshold as i32;
        let secret = secret.ok().filter(|_| bool::from(tagged) && fits)?;
        let [snr_db, margin_db] = health(0.5 - 0.5 * f64::from(score) / nodes as f64);
        let health = Health { snr_db, margin_db };
        Some(Reproduction { secret, health })
    };
    let mut llrs = Zeroizing::new(vec![0i16; Memory::<i16>::llr_len(nodes, list)]);
    let mut bytes = Zeroizing::new(vec![0; Memory::<i16>::byte_len(nodes, list)]);
    let work = &mut Memory {
        llrs: &mut llrs,
        bytes: &mut bytes,
    };
    ladder(list)
        .find_map(|size| {
            multistage::decode_long(tables.code, &leans, &offsets, size, work, &mut accept)
        })
        .ok_or(Error::NoKey)
}

/// Whether a device's decoder finds these `labels` from their syndrome and the `leans`.
pub fn decodes(tables: &Tables<'_>, labels: &[u8], leans: &[i16]) -> bool {
    let mut payload = vec![0; tables.helper_len()];
    let out = &mut BitWriter::new(&mut payload, tables.choice_bits());
    syndrome::hide(tables.code, &mut labels.to_vec(), out);
    let each = |visit: &mut dyn FnMut(usize, i32)| {
        (leans.iter().enumerate()).for_each(|(node, &lean)| visit(node, lean.into()));
    };
    let work = &mut vec![0; super::work_words(labels.len())];
    super::decode(tables, &payload, &each, work) == labels
}

/// The payload of the helper data and the message that enrolment makes of this `memory`, unscreened
/// and at any size, if it has enough pairs. It is for enumerating tiny codes.
pub fn hidden(tables: &Tables<'_>, memory: &[u8]) -> Option<(Vec<u8>, Vec<u8>)> {
    let (bytes, count) = (memory, memory.len() / tables.memory_len());
    let (mut payload, work) = (
        vec![0; tables.helper_len()],
        &mut vec![0; tables.nodes() + 1],
    );
    let boots = Boots {
        tables,
        bytes,
        count,
    };
    let (inputs, too_few) = super::hide(&boots, &mut BitWriter::new(&mut payload, 0), work);
    (too_few == 0).then(|| (payload, tables.code.message(inputs).collect()))
}
