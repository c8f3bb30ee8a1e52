//! The front end for analog nodes.
//!
//! ```text
//! raw values ─ raw, mixing ─► levels ─ moments, nodes ─► nodes ─ quantiser ─► cells       at enrolment
//!                                                         └─► readings ─ demapper ─► LLRs  at reproduction
//! ```

pub mod admission;
mod counting;
mod decoder;
pub mod demapper;
mod dither;
pub mod fields;
mod histogram;
mod mixing;
mod moments;
mod nodes;
mod quantiser;
mod ranges;
mod raw;
mod scan;
mod screening;
mod tables;

use pufkit_coding::bits::BitWriter;
use pufkit_coding::multistage::Multilevel;

use crate::findings::Findings;
use crate::helper::{Payload, Scheme, Shaped};
use crate::mask::Mask;
use crate::pipeline::{self, FrontEnd, Judgement, Purpose};
use crate::readout::Readout;
use crate::sc::Observer;
use crate::workspace::PADDING;
use crate::{Error, RandomSource, Secret};
use decoder::Decoder;
pub use decoder::{LOWEST_MARGIN, MARGIN_STEP};
pub use dither::scatter;
use fields::{Level, Strictness};
use mixing::Sum;
use nodes::Nodes;
pub use nodes::reading;
pub use raw::MAX_REPEATS;
pub use tables::{MAGIC, Tables};

/// The fewest nodes of a profile.
pub const MIN_NODES: usize = 16;
/// The most nodes of a profile.
pub const MAX_NODES: usize = 1 << 16;
/// The most patterns of drift.
pub const MAX_DRIFTS: usize = 2;
/// The most patterns of admission.
pub const MAX_PATTERNS: usize = 5;
/// The most bins of a histogram. It lies deep in the stack of a small device.
pub const MAX_BINS: usize = 128;

/// The words for the LLRs and for the halves, quarters and so on of them. Up to 16 halvings may
/// each round up.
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
    PADDING + 4 * work_words(nodes) + 3 * nodes
}

/// The further bytes of working memory for tables that mix their raw values into this many `sums`.
pub const fn mixing_len(sums: usize) -> usize {
    size_of::<Sum>() * sums
}

/// The parts of the workspace. Each holds another thing once its first has served.
struct Memory<'a> {
    sums: &'a mut [Sum],
    /// The marks of screening, then the levels, and then the decoder's slots.
    work: &'a mut [Level],
    /// At enrolment they give way to the ranks and scores of admission.
    readings: &'a mut [i16],
    /// The octiles of screening, and then the labels.
    labels: &'a mut [u8],
}

impl<'a> Memory<'a> {
    #[inline(never)]
    fn new(tables: &Tables<'_>, bytes: &'a mut [u8]) -> Self {
        let nodes = tables.nodes();
        let (sums, rest) = bytes.split_at_mut(mixing_len(tables.sums));
        let (work, rest) = rest.split_at_mut(4 * work_words(nodes));
        let (readings, labels) = rest.split_at_mut(2 * nodes);
        Self {
            sums: bytemuck::cast_slice_mut(sums),
            work: bytemuck::cast_slice_mut(work),
            readings: bytemuck::cast_slice_mut(readings),
            labels,
        }
    }

    /// Two marks for each node, until there are levels.
    fn marks(&mut self) -> &mut [i16] {
        bytemuck::cast_slice_mut(self.work)
    }

    /// Finds the levels of a `readout` of the right length.
    #[inline(always)]
    fn condition<'b>(&mut self, tables: &'b Tables<'b>, readout: Readout<'b>) -> Nodes<'b> {
        Nodes::new(tables, readout, &mut self.work[..tables.nodes()], self.sums)
    }
}

/// The type of [`screening::screened`].
type Screening = for<'a> fn(
    &'a Tables<'a>,
    Readout<'a>,
    Strictness,
    &mut Memory<'_>,
    &mut Findings,
) -> Nodes<'a>;

/// Analog nodes as the [`pipeline`] takes them.
pub struct Analog<'a> {
    /// The profile.
    pub tables: &'a Tables<'a>,
    /// The raw values.
    pub readout: &'a Readout<'a>,
}

impl Analog<'_> {
    /// The readings in `memory`.
    pub fn readings<'m>(&self, memory: &'m mut [u8]) -> &'m mut [i16] {
        Memory::new(self.tables, memory).readings
    }

    /// Leaves the readings in `memory`, after `screening` if there is any. A caller that never gives
    /// that function does not link it.
    #[inline(never)] // Its frame and the hash states take turns on the stack.
    fn read_after(&self, screening: Option<Screening>, memory: &mut [u8]) -> Findings {
        let (tables, readout) = (self.tables, *self.readout);
        let (memory, mut findings) = (&mut Memory::new(tables, memory), Findings::default());
        let mut nodes = match screening {
            Some(screened) => screened(
                tables,
                readout,
                Strictness::Reproduction,
                memory,
                &mut findings,
            ),
            None => memory.condition(tables, readout),
        };
        // Screening has left the readings, unless it had to dither them.
        if screening.is_none() || nodes.is_dithered() {
            nodes.read(memory.work, false, memory.readings);
        }
        findings.adopt(!Mask::FALSE, nodes.findings());
        findings
    }

    /// The size of a transformed raw value, in levels, from which it saturates is about 2^this.
    pub fn value_bits(&self) -> u32 {
        raw::value_bits(self.tables.steps().terms.len())
    }
}

impl FrontEnd for Analog<'_> {
    fn tables(&self) -> &dyn Shaped {
        self.tables
    }

    fn code(&self) -> Multilevel<'_> {
        self.tables.code
    }

    fn scheme(&self) -> Scheme {
        self.tables.scheme()
    }

    fn workspace_len(&self) -> usize {
        self.tables.workspace_len()
    }

    fn check_readout(&self, _: Purpose) -> Result<(), Error> {
        let width = self.tables.raw_values();
        self.readout.check_width(width)?;
        if self.readout.repeats() > MAX_REPEATS {
            let (expected, found) = (width * MAX_REPEATS, self.readout.count());
            return Err(Error::ReadoutLength { expected, found });
        }
        Ok(())
    }

    fn check_payload(&self, payload: &Payload<'_>) -> Result<(), Error> {
        payload.check_subregions()
    }

    fn labels<'m>(&self, memory: &'m mut [u8]) -> (&'m mut [u8], &'m mut [u8]) {
        let Memory { work, labels, .. } = Memory::new(self.tables, memory);
        let scratch = &mut bytemuck::cast_slice_mut(work)[..labels.len()];
        (labels, scratch)
    }

    fn quantise(
        &self,
        memory: &mut [u8],
        random: &mut dyn RandomSource,
        out: &mut BitWriter<'_>,
    ) -> Result<Findings, Error> {
        let memory = &mut Memory::new(self.tables, memory);
        quantiser::quantise(self.tables, self.readout, memory, random, out)
    }

    #[inline(always)]
    fn read(&self, memory: &mut [u8], screened: bool) -> Findings {
        self.read_after(screened.then_some(screening::screened), memory)
    }

    #[inline(never)] // Its frame and the hash states take turns on the stack, as does that below.
    fn decode(&self, memory: &mut [u8], payload: &Payload<'_>, observer: Observer<'_>) {
        Decoder::new(self.tables, payload).decode(&mut Memory::new(self.tables, memory), observer);
    }

    #[inline(never)]
    fn judge(&self, memory: &mut [u8], payload: &Payload<'_>, tested: bool) -> Judgement {
        Decoder::new(self.tables, payload).judge(&mut Memory::new(self.tables, memory), tested)
    }
}

/// Enrols a device: writes its helper data to `helper` and returns its secret.
///
/// `helper` has [`Tables::helper_len`] bytes and `workspace` at least [`Tables::workspace_len`]. The
/// workspace is wiped on return, and on failure `helper` is too. At most 1,024 readouts are averaged.
/// A degenerate readout, or one that is easier to guess than the profile charges for, gives
/// [`Defect::Undisclosed`](crate::Defect::Undisclosed).
pub fn enroll(
    tables: &Tables<'_>,
    readout: &Readout<'_>,
    random: &mut dyn RandomSource,
    helper: &mut [u8],
    workspace: &mut [u8],
) -> Result<Secret, Error> {
    let (front_end, findings) = (Analog { tables, readout }, &mut Findings::default());
    pipeline::enroll(&front_end, random, helper, workspace, findings)
}

/// Reproduces the secret of an enrolled device from a fresh readout. It never gives a wrong one.
///
/// `pin` is the [digest](crate::helper::helper_digest) of the helper data or the [pin of the secret](Secret::pin),
/// if one was kept in trusted storage. It takes the place of screening and the fit test. Whatever is wrong with the
/// readout gives [`Error::NoKey`]. On success, `margin_centi_db` receives how far the readout's SNR lies
/// above the profile's, in hundredths of a decibel from −1,200 to 3,300. With a pin it saves time not
/// to ask for it.
pub fn reproduce(
    tables: &Tables<'_>,
    helper: &[u8],
    readout: &Readout<'_>,
    pin: Option<&[u8; 32]>,
    workspace: &mut [u8],
    margin_centi_db: Option<&mut i32>,
) -> Result<Secret, Error> {
    let front_end = Analog { tables, readout };
    pipeline::reproduce::<false>(&front_end, helper, pin, workspace, margin_centi_db)
}

/// [`reproduce`] for a boot loader that always has a `pin`. It links less, and measures no margin.
///
/// It does not look at the checksum. So under the pin of a secret, most damage to the helper data gives
/// [`Error::NoKey`].
pub fn reproduce_pinned(
    tables: &Tables<'_>,
    helper: &[u8],
    readout: &Readout<'_>,
    pin: &[u8; 32],
    workspace: &mut [u8],
) -> Result<Secret, Error> {
    let front_end = Analog { tables, readout };
    pipeline::reproduce::<true>(&front_end, helper, Some(pin), workspace, None)
}
