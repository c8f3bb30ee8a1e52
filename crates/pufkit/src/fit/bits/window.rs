//! The design with the most secure bits from one stretch of the dumps.

use std::ops::Range;

use pufkit_coding::source::Source as Node;
use pufkit_core::Error::Unhealthy;
use pufkit_core::host::{MAX_NODES, MIN_NODES};
use pufkit_data::Opt::BYTES;
use pufkit_device::cells::weights::MAX_WEIGHT;
use pufkit_device::cells::{Boots, Tables, screening};
use pufkit_device::pipeline::Purpose;
use zeroize::Zeroizing;

use super::batch::{self, BAD_BOOT};
use super::entropy::{MOST_SEARCHED, Predictability};
use super::labels::Labels;
use super::pairs::{self, Enrolled};
use super::{Dumps, written};
use crate::design::fleet::{MOST_SIGMA, design_for_fleet};
use crate::design::{Model, design_model};
use crate::fit::entropy::admission::{Limit, predicted_variance};
use crate::fit::entropy::basis;
use crate::fit::explanation::unmeasured;
use crate::fit::noise::largest;
use crate::fit::noise::variation::Variation;
use crate::fit::{FitError, MIN_DEVICES, MeasuredDesign};
use crate::numerics::statistics::{decibels, mean};
use crate::numerics::{gaussian, parallel};
use crate::profile::{self, Admission, Basis, Cells, DeviceTables, Memory, Weighting};
use crate::{DesignOptions, Error, Profile, Readout, Snr};

/// A design counts on this many deviations under the fewest usable pairs that a device has.
const RESERVE: f64 = 3.5;
/// With too few devices it counts on at most this share of them, since the next device may lean more.
const FEW_DEVICES_SHARE: f64 = 0.8;
/// Weighted pairs count on at most this share of the usual number, in any batch. One real chip in 8 lacks a fifth.
const FIRM_SHARE: f64 = 0.75;
/// Renewal takes boots whose noise has this many times the deviation of the design's, which is 3 dB more.
const RENEWAL_NOISE: f64 = std::f64::consts::SQRT_2;

impl Dumps<'_> {
    pub(super) fn design_on(
        &self,
        bytes: Range<usize>,
        options: &DesignOptions,
    ) -> Result<MeasuredDesign, Error> {
        crate::monitor::report("choosing the cells", None)?;
        let chips = &self.batch.chips;
        if chips.iter().all(|chip| chip.boots.len() == self.boots) {
            return Err(FitError::NoRepeats.into());
        }
        let devices = Vec::from_iter(chips.iter().map(|c| Enrolled::new(c, &bytes, self.boots)));
        let (pairs, measured) = (4 * bytes.len(), chips.len() >= MIN_DEVICES);
        // A pair is usable if it leans by the first of these, and has a label if it leans by the second.
        let (strength, labelled) = match self.is_weighted {
            true => (self.boots, 1),
            false => ((7 * self.boots).div_ceil(10), (7 * self.boots).div_ceil(10)),
        };
        let leaning = |by| Vec::from_iter(devices.iter().map(|own| own.usable(by) as f64));
        let (usable, with_label) = (leaning(strength), mean(&leaning(labelled)));
        let (most, least) = self.usable_range(&usable, &bytes)?;
        let usual = mean(&usable);
        let scatter = predicted_variance(&usable, usual * (1.0 - usual / pairs as f64)).sqrt();

        let (offset, address) = self.place(&bytes)?;
        let lead = profile::lead(address, offset);
        let labels = chips.iter().zip(&devices);
        let labels = labels.map(|(chip, own)| Labels::new(chip.label, &own.leans, labelled));
        let labels = Vec::from_iter(labels);
        let nodes_of = |firm: usize| if self.is_weighted { pairs } else { firm };
        let gain = |own: &Labels<'_>| own.gain(nodes_of(most as usize), lead);
        let gains = parallel::map(labels.iter().take(MOST_SEARCHED), gain);
        let chance = labels[0].chance(nodes_of(most as usize), lead);
        let limit = Limit::of(&gains, chance);
        let predictability = Predictability::of(&labels, !measured, limit.shown / with_label)?;
        // As cells age, weights come to show every pair, and not only those that admission has seen.
        let charged = match self.is_weighted {
            true => limit.widened(pairs as f64 / with_label, chance),
            false => limit,
        };

        let (margin, ageing) = self.allowances()?;
        let cells = self.cells(&bytes, strength);
        let changes = devices.iter().map(Enrolled::changes).fold(0.0, f64::max);
        // The margin guides renewal, so no boot of the batch is to have less than none.
        let of_weights = devices.iter().filter(|_| self.is_weighted);
        let least_sigma = of_weights
            .map(|own| own.noisiest_boot(strength, ageing))
            .fold(0.0, f64::max);
        let design_with = |firm: usize, options: &DesignOptions, is_final: bool| {
            let (worst, variation) =
                pairs::noise(&devices, (firm, ageing), !measured, options.target());
            let nodes = nodes_of(firm);
            let charge = predictability.charge(nodes, charged);
            let too_few = gaussian::cdf((firm as f64 - 0.5 - usual) / scatter);
            let admission = Admission {
                most_gain: limit.bits,
                enrol_refusal: (limit.lost + too_few).min(1.0),
            };
            let share = firm as f64 / pairs as f64;
            let node = match self.is_weighted {
                true => Node::Weighted {
                    boots: self.boots as u8,
                    firm: share as f32,
                    weak: (share * (with_label / usual - 1.0)) as f32,
                },
                false => Node::OneBit { paired: true },
            };
            let mut design_at = |sigma: f64, options: &DesignOptions| {
                let snr = Snr::from_db(decibels(sigma))?;
                let weighting = Weighting {
                    least_firm: firm,
                    most_changes: (BAD_BOOT * changes + 4.0 * changes.sqrt()).ceil() as usize,
                    most_flips: (1e3 * gaussian::cdf(-1.0 / (RENEWAL_NOISE * sigma))) as usize,
                };
                let memory = Memory {
                    offset,
                    address,
                    weighting: self.is_weighted.then_some(weighting),
                    cells,
                    nodes,
                };
                let model = Model {
                    charge: Box::new(move |_, _| charge.total()),
                    basis: Basis {
                        admission: Some(admission),
                        ..basis(measured, 1)
                    },
                    notes: self.notes((worst, &variation), snr, ageing),
                    ..Model::one_bit(snr, memory, node)
                };
                design_model(model, options)
            };
            let sigma = variation.sigma.max(worst * 10f64.powf(margin / 20.0));
            let sigma = sigma.max(least_sigma).min(MOST_SIGMA);
            let found = match is_final {
                true => design_for_fleet(&variation.fleet, (sigma, firm), options, &mut design_at),
                false => design_at(sigma, options),
            };
            (found, charge, variation.remedy(worst))
        };
        // Fewer chosen pairs are firmer ones, if enrolment has several boots to tell by.
        let counts =
            [1.0, 0.95, 0.9, 0.85, 0.8, 0.7].map(|share| (share * most).max(least) as usize);
        let bits = |&firm: &usize| {
            let found = design_with(firm, &options.clone().tight(false), false).0;
            found.map_or(-1.0, |own| own.profile.secure_bits() as f64)
        };
        let firm = match self.boots == 1 || self.is_weighted {
            true => counts[0],
            false => *largest(&counts, bits),
        };
        let (design, charge, remedy) = design_with(firm, options, true);
        let advised = |error: Error| match (error, &remedy) {
            (Error::Refused(cause), Some(remedy)) => {
                Error::Refused(format!("{cause}. Note that {remedy}"))
            }
            (error, _) => error,
        };
        let mut design = design.map_err(advised)?;
        let assumed_from = (!measured).then_some(chips.len());
        (design.warnings).extend(unmeasured(
            assumed_from,
            !self.batch.has_other_conditions(),
            margin,
        ));
        design.warnings.extend(remedy.clone());
        let profile = &design.profile;
        if profile.secure_bits() == 0 {
            return Err(advised(Error::Refused(format!(
                "none of the {} bits that {} bytes can reproduce is sure to be secret; {}, or measure more devices",
                profile.message_bits(),
                bytes.len(),
                self.batch.more_cells(),
            ))));
        }
        if let DeviceTables::Cells(tables) = profile.device_tables()? {
            self.check_screening(&tables, &bytes)?;
        }
        let remarks = vec![format!(
            "{:.0} bits are not counted as secret. {} of them are for a device's own flaws: enrolment refuses one that could give away more, and those of this batch reach {:.0} to {:.0}. The rest is an estimate of flaws that show only across devices, with {:.0} bits for what they have in common.",
            charge.total().ceil(),
            limit.bits,
            gains.iter().copied().fold(f64::MAX, f64::min),
            gains.iter().copied().fold(0.0, f64::max),
            charge.bias,
        )];
        Ok(MeasuredDesign {
            design,
            charge,
            remarks,
            choice: None,
        })
    }

    /// The most and the fewest usable pairs that a design may count on, if the devices have so many in these `bytes`.
    fn usable_range(&self, usable: &[f64], bytes: &Range<usize>) -> Result<(f64, f64), Error> {
        let pairs = (4 * bytes.len()) as f64;
        let fewest = usable.iter().copied().fold(pairs, f64::min);
        let mut most = fewest - RESERVE * (fewest * (1.0 - fewest / pairs)).sqrt();
        if self.is_weighted {
            most = most.min(FIRM_SHARE * mean(usable));
        } else if usable.len() < MIN_DEVICES {
            most = most.min(FEW_DEVICES_SHARE * fewest);
        }
        // Helper data holds a bit for each pair, and at most 32 for each node.
        let least = (pairs / 31.0).ceil().max(MIN_NODES as f64);
        if bytes.is_empty() || most < least {
            return Err(Error::Refused(format!(
                "a device has only {fewest} pairs of cells that differ in the same way at every boot, in {} unwritten bytes; {}",
                bytes.len(),
                self.batch.more_cells(),
            )));
        }
        Ok((most.min(MAX_NODES as f64), least))
    }

    /// Where these `bytes` of the data start in the dumps, and in the device.
    fn place(&self, bytes: &Range<usize>) -> Result<(u32, Option<u32>), Error> {
        let most = u32::MAX as usize;
        let address = |first: u32| {
            let own = (first as usize).saturating_add(bytes.start);
            Error::unless_in("address", own, 0..=most + 1 - bytes.len()).map(|own| own as u32)
        };
        Ok((
            Error::unless_in("offset", self.in_dump(bytes).start, 0..=most)? as u32,
            self.fit.dump_address.map(address).transpose()?,
        ))
    }

    /// The margin in dB, and the share of cells that may turn.
    fn allowances(&self) -> Result<(f64, f64), Error> {
        let is_measured = self.batch.chips.len() >= MIN_DEVICES;
        let usual = match (self.batch.has_other_conditions(), is_measured) {
            (true, true) => 0.0,
            (true, false) => 1.5,
            (false, _) => 3.0,
        };
        Ok((
            Error::unless_in("margin", self.fit.margin_db.unwrap_or(usual), 0.0..=40.0)?,
            Error::unless_in("ageing", self.fit.ageing.unwrap_or(0.0), 0.0..=0.25)?,
        ))
    }

    fn cells(&self, bytes: &Range<usize>, strength: usize) -> Cells {
        let still_run = |chip: &batch::Chip<'_>| {
            written::still_limit(chip.enrolment().get(..self.boots.max(2))?, bytes)
        };
        let still_runs: Option<Vec<_>> = self.batch.chips.iter().map(still_run).collect();
        Cells {
            count: 8 * bytes.len(),
            boots: self.boots,
            strength,
            repeated_run: written::repeats_limit(&self.batch, bytes),
            still_run: still_runs.into_iter().flatten().max().unwrap_or(0),
        }
    }

    /// A profile must not refuse the devices that it was made for.
    fn check_screening(&self, tables: &Tables<'_>, bytes: &Range<usize>) -> Result<(), Error> {
        for chip in &self.batch.chips {
            for (index, boot) in chip.boots.iter().enumerate() {
                let purpose = match index {
                    0 => Purpose::Enrolment,
                    _ => Purpose::Reproduction,
                };
                let bytes = &boot.bytes[bytes.clone()];
                let findings = screening::screen_each(&Boots { tables, bytes }, purpose);
                if let Some(defect) = findings.defect_vartime() {
                    let place = self.batch.place(chip, boot);
                    return Err(Error::Refused(format!("{place} is refused: {defect}")));
                }
            }
        }
        Ok(())
    }

    /// Nor must the tests of several boots refuse them, but for one that is unlucky.
    pub(super) fn check_enrolment(&self, profile: &Profile) -> Result<(), Error> {
        let bytes = profile.dump_bytes().expect("it is for cells");
        let start = bytes.start - self.fit.dump_offset.unwrap_or(0);
        let refusal = |chip: &batch::Chip<'_>| {
            let first = chip.enrolment().iter().take(MAX_WEIGHT);
            let own = first.flat_map(|own| &own.bytes[start..][..bytes.len()]);
            let cells = own.flat_map(|byte| (0..8).map(move |at| u16::from(byte >> at & 1)));
            let cells = Zeroizing::new(Vec::from_iter(cells));
            let boots = Readout::repeated(&cells, cells.len() / profile.raw_values());
            let Err(Error::Core(Unhealthy(defect))) = profile.enroll(&boots) else {
                return None;
            };
            Some(format!("device {:?}, for one: {defect}", chip.label))
        };
        let tried = parallel::map(self.batch.chips.iter().take(MOST_SEARCHED), refusal);
        let refusals = Vec::from_iter(tried.iter().flatten());
        match refusals.first() {
            Some(first) if refusals.len() > tried.len().div_ceil(10).min(tried.len() - 1) => {
                Err(Error::Refused(format!(
                    "weighted pairs would refuse {} of these {} devices; {first}. Take other bytes with {BYTES}",
                    refusals.len(),
                    tried.len(),
                )))
            }
            _ => Ok(()),
        }
    }

    fn notes(&self, (worst, variation): (f64, &Variation), snr: Snr, ageing: f64) -> Vec<String> {
        let (boots, devices) = (self.boots, self.batch.chips.len());
        let (node, pairs) = match self.is_weighted {
            true => (
                "The helper data says how steady each pair of neighbouring cells is (weighted pairs), so neither a bias that both cells share nor a further enrolment leaks. Enrolment and renewal assume that nobody chose what the cells held before their boots.",
                "that differed at every one",
            ),
            false => (
                "A node is a pair of neighbouring cells that differ at enrolment, so a bias that both cells share does not leak.",
                "that are chosen",
            ),
        };
        vec![
            node.into(),
            format!(
                "After enrolment on {boots} boot{}, {:.2} % of the cells flip in the pairs {pairs}, on the noisiest device under its noisiest condition, {}. The design allows for {:.2} %, and takes cells to flip independently.",
                if boots == 1 { "" } else { "s" },
                100.0 * Snr::of_sigma(worst as f32).bit_error(),
                match ageing > 0.0 {
                    true => format!("once ageing has turned {:.1} % of them", 100.0 * ageing),
                    false => "without ageing".into(),
                },
                100.0 * snr.bit_error(),
            ),
            variation.note(),
            match devices >= MIN_DEVICES {
                true => format!(
                    "Enrolment refuses a device whose own flaws could give away more bits than are set aside for them. Flaws that show only across devices are estimated from these {devices}, and are assumed to be correlation between pairs."
                ),
                false => format!(
                    "Assumed, not measured: devices share nothing beyond what {devices} of them show. Correlation within a device is measured and charged."
                ),
            },
        ]
    }
}
