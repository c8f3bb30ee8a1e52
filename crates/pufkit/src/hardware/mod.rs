//! The core in `rtl/`: its parameters and memories for a profile, and a model that gives the same bits.
//!
//! `docs/reference/hardware.md` describes the stages. Each has a function here and a module there.

mod demapper;
mod front;

use std::cell::RefCell;

use pufkit_coding::bits::BitWriter;
use pufkit_data::Opt::{HARDWARE, HELPER_SCHEME, MARGIN, REGIONS};
use pufkit_device::helper::syndrome;
use pufkit_device::sc::{Llr, Slot, Walk};

use crate::profile::Source;
use crate::{Error, HelperScheme, Profile};
pub(crate) use demapper::{DISTANCE_BITS, Demapper, LLR_BITS, ROW_BITS, UNITS_A_NAT, WEIGHT_BITS};
pub(crate) use front::{Front, Mixer, Stages, missing_step};

/// The most raw values that the core takes.
pub(crate) const MOST_VALUES: usize = 4096;
/// The most regions times subregions.
pub(crate) const MOST_CELLS: usize = 512;
/// Rounding in the conditioning may add this share of the noise's deviation, and the bound allows for it.
pub(crate) const ROUNDING_SHARE: f64 = 0.1;

/// What the decoder of a core makes of some readings.
pub(crate) struct Decoded {
    /// The LLR of each node, level after level.
    pub(crate) llrs: Vec<i32>,
    /// The LLR of each input that is not frozen, when SC decides it.
    pub(crate) decided: Vec<i32>,
    pub(crate) labels: Vec<u8>,
}

/// The core for one profile.
#[derive(Clone, Debug)]
pub(crate) struct Core {
    pub(crate) profile: Profile,
    pub(crate) front: Front,
    pub(crate) demapper: Demapper,
}

impl Core {
    /// Refuses a `profile` that the core cannot run, and names the option that mends it.
    pub(crate) fn new(profile: &Profile) -> Result<Self, Error> {
        let refused = |problem: String| Error::parameter("profile", problem);
        let spec = profile.spec();
        let Source::Analog(analog) = &spec.source else {
            let problem = "the core takes counts, and no one-bit cells; those run in firmware";
            return Err(refused(problem.into()));
        };
        if !profile.is_for_devices() || profile.helper_scheme() != HelperScheme::Syndrome {
            return Err(refused(format!(
                "the core reads syndrome helper data only; design from measurements with {HARDWARE}, and no {HELPER_SCHEME}"
            )));
        }
        if spec.channel.regions.cells() > MOST_CELLS {
            return Err(refused(format!(
                "the core has at most {MOST_CELLS} regions times subregions; design with {HARDWARE}, and leave out {REGIONS}"
            )));
        }
        if profile.raw_values() > MOST_VALUES {
            let key_bits = pufkit_data::Opt::KEY_BITS.with(256);
            return Err(refused(format!(
                "the core takes at most {MOST_VALUES} raw values; design with {key_bits}"
            )));
        }
        let demapper = Demapper::new(&spec.channel, profile.nodes());
        let front = Front::new(&analog.conditioning, &demapper).map_err(refused)?;
        Ok(Self {
            profile: profile.clone(),
            front,
            demapper,
        })
    }

    /// Refuses the profile if rounding moves its nodes by more than the bound allows for, as `measured` or as expected.
    /// It was designed with `margin_db`, if that is known.
    pub(crate) fn check_rounding(
        &self,
        measured: f64,
        margin_db: Option<f64>,
    ) -> Result<(), Error> {
        let allowed = ROUNDING_SHARE * self.profile.snr().sigma();
        let excess = measured.max(self.front.rounding) / allowed;
        if excess <= 1.0 {
            return Ok(());
        }
        let more = 20.0 * excess.log10() + 1.0;
        let margin = match margin_db {
            Some(own) => MARGIN.with((own + more).ceil()),
            None => format!("a {MARGIN} that is {} dB larger", more.ceil()),
        };
        Err(Error::Refused(format!(
            "the core would round these counts too coarsely. That happens with very little noise, with counts that differ by 2^31 or more, or where a pattern that all devices share is far larger than their own variation. Take that pattern off the counts, or design with {HARDWARE} and {margin}",
        )))
    }

    /// The syndrome of these `labels`.
    pub(crate) fn syndrome(&self, labels: &[u8]) -> Vec<u8> {
        let (core, mut bytes) = (self.profile.core(), vec![0; self.profile.helper_len()]);
        let code = core.description().code().expect("a device runs it");
        syndrome::hide(
            code,
            &mut labels.to_vec(),
            &mut BitWriter::new(&mut bytes, 0),
        );
        bytes
    }

    /// Multistage SC on the `readings`. The syndrome begins at bit `start` of the `payload`.
    pub(crate) fn decode(
        &self,
        readings: &[i32],
        subregions: &[usize],
        (payload, start): (&[u8], usize),
    ) -> Decoded {
        let (core, nodes) = (self.profile.core(), readings.len());
        let decided = RefCell::new(Vec::new());
        let observer = |slots: &[Slot]| {
            (decided.borrow_mut()).extend(slots.iter().map(|slot| slot.llr().units()));
        };
        let mut walk =
            Walk::new(Some(payload), start, Some(&observer)).narrowed::<{ LLR_BITS - 1 }>();
        let (mut llrs, mut labels) = (Vec::new(), vec![0; nodes]);
        let scratch = &mut vec![Slot::of_llr(Llr::ZERO); 2 * nodes];
        for (level, frozen) in core
            .description()
            .frozen
            .chunks(nodes.div_ceil(8))
            .enumerate()
        {
            let llr = |node: usize| {
                (self.demapper).llr(node, subregions[node], readings[node], level, labels[node])
            };
            llrs.extend((0..nodes).map(llr));
            let own = llrs[level * nodes..].iter();
            let mut slots = Vec::from_iter(own.map(|&llr| Slot::of_llr(Llr::new(llr))));
            walk.start(frozen);
            walk.decode(0, &mut slots, scratch);
            for (label, slot) in labels.iter_mut().zip(slots) {
                *label |= (slot.bit().one() as u8) << level;
            }
        }
        Decoded {
            llrs,
            decided: decided.take(),
            labels,
        }
    }
}
