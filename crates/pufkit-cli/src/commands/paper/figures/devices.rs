//! Errors for each device at four rates, with and without subregions.

use pufkit::paper::parts::{BATCH, Batch, Chain, FEWEST_NODES, NODES, Random, backend, draft};
use pufkit::paper::{Preset, PresetOptions};
use pufkit::{DesignOptions, Error, Snr};
use pufkit_core::Readout;
use rayon::prelude::*;
use zeroize::Zeroizing;

use super::Measurements;
use super::figure::{Curve, Figure, Method, Quantity, Shape};
use super::study::{Effort, Study};

/// The paper's rates, in bits a node.
const RATES: [f64; 4] = [1.5, 1.75, 2.0, 2.25];
const SIMULATED: u32 = 22;
/// The paper gives no SNR for its devices. This range shows both rare and frequent errors.
const SIMULATED_DB: (f64, f64) = (18.0, 22.0);
/// The paper averages this many readouts at enrolment.
const AVERAGED: usize = 10;
/// The errors that the paper's outer code corrects.
const OUTER_ERRORS: usize = 6;

type Nodes = Zeroizing<Vec<f32>>;

struct Device {
    reference: Nodes,
    later: Later,
}

enum Later {
    Simulated {
        sigma: f32,
        readouts: usize,
    },
    /// None stands for a readout that conditioning refuses, which gives no key.
    Measured(Vec<Option<Nodes>>),
}

/// The devices of the last figure, and what to say about them.
pub(super) struct Devices {
    all: Vec<Device>,
    nodes: usize,
    kind: &'static str,
    note: String,
}

impl Devices {
    pub(super) fn new(
        measurements: Option<Measurements<'_>>,
        effort: Effort,
    ) -> Result<Self, Error> {
        measurements.map_or_else(|| Self::simulated(effort), Self::measured)
    }

    fn simulated(effort: Effort) -> Result<Self, Error> {
        let readouts = match effort {
            Effort::Quick => 70,
            Effort::Standard => 7_000,
            Effort::Full => 70_000,
        };
        let (backend, (low, high)) = (backend()?, SIMULATED_DB);
        let device = |(index, db): (u64, f64)| {
            let mut reference = Zeroizing::new(vec![0.0; NODES]);
            Random::new(backend, &[index]).fill_normal(&mut reference);
            let sigma = Snr::from_db(db)?.sigma() as f32;
            Ok(Device {
                reference,
                later: Later::Simulated { sigma, readouts },
            })
        };
        let all = (0..)
            .zip(super::figure::spaced(low, high, SIMULATED - 1))
            .map(device);
        Ok(Self {
            all: all.collect::<Result<_, Error>>()?,
            nodes: NODES,
            kind: "simulated",
            note: format!(
                "Simulated, not measured: {readouts} readouts a device, at {low} dB (left) to {high} dB (right)."
            ),
        })
    }

    fn measured((data, profile): Measurements<'_>) -> Result<Self, Error> {
        let nodes = NODES.min(1 << profile.nodes().ilog2());
        if nodes < FEWEST_NODES {
            let problem = format!(
                "they give {} nodes, and the paper's codes need {FEWEST_NODES}",
                profile.nodes()
            );
            return Err(Error::parameter("measurements", problem));
        }
        let core = profile.core();
        let condition = |values: &[f64], repeats: usize| -> Result<Nodes, Error> {
            let recipe = &core.description().conditioning;
            let scratch = &mut Zeroizing::new(vec![0.0; recipe.scratch_len()]);
            let found = recipe.apply(&Readout::repeated(values, repeats), scratch)?;
            Ok(Zeroizing::new(
                (0..nodes).map(|node| found.value(node)).collect(),
            ))
        };
        let (mut all, mut total) = (Vec::new(), 0);
        for device in data.enrolment().devices() {
            let first = device.readouts();
            let averaged = (first.count() / 2).clamp(1, AVERAGED);
            let elsewhere = data.conditions()[1..]
                .iter()
                .filter_map(|other| other.device(device.label()));
            let later = first
                .iter()
                .skip(averaged)
                .chain(elsewhere.flat_map(|found| found.readouts().iter()));
            let later: Vec<_> = later.map(|values| condition(values, 1).ok()).collect();
            total += later.len();
            all.push(Device {
                reference: condition(&first.values()[..averaged * first.nodes()], averaged)?,
                later: Later::Measured(later),
            });
        }
        let note = format!(
            "Measured: {total} readouts in all, on the first {nodes} nodes, which are taken as Gaussian."
        );
        Ok(Self {
            all,
            nodes,
            kind: "measured",
            note,
        })
    }
}

impl Device {
    fn errors(&self, chain: &Chain, random: &mut Random) -> u32 {
        let (sigma, readouts, measured) = match &self.later {
            Later::Simulated { sigma, readouts } => (*sigma, *readouts, &[][..]),
            Later::Measured(all) => (0.0, all.len(), &all[..]),
        };
        let mut batch = Batch::new(chain, sigma);
        let mut errors = 0;
        for first in (0..readouts).step_by(BATCH) {
            let words: [&[f32]; BATCH] =
                std::array::from_fn(|word| match measured.get(first + word) {
                    Some(Some(nodes)) => &nodes[..],
                    _ => &self.reference[..],
                });
            let failures = batch.device_failures(&self.reference, words, random);
            let failed = |&word: &usize| {
                failures >> word & 1 == 1 || matches!(measured.get(first + word), Some(None))
            };
            errors += (0..BATCH.min(readouts - first)).filter(failed).count() as u32;
        }
        errors
    }
}

pub(super) fn errors(study: &mut Study<'_>, preset: Preset) -> Result<Figure, Error> {
    let (devices, backend) = (&study.devices, backend()?);
    let shaped = preset == Preset::EightShaped;
    let mut choices = PresetOptions::default().nodes(devices.nodes);
    choices.outer_code = shaped.then_some(OUTER_ERRORS);
    // As in the paper, the rate counts the outer code's parity.
    let parity = if shaped {
        let any = draft(
            preset,
            &choices.clone().snr(Snr::from_db(20.0)?),
            &DesignOptions::default(),
        )?;
        devices.nodes / 2 - any.level_bits()[2]
    } else {
        0
    };
    let axes = [
        Quantity::new("device").within(0.4, devices.all.len() as f64 + 0.6),
        Quantity::new("errors").log(),
    ];
    let title = format!(
        "Errors of {} {} devices: {preset}",
        devices.all.len(),
        devices.kind
    );
    let mut figure = Figure::new(title, axes);
    let carried = RATES
        .into_iter()
        .filter(|&rate| rate < preset.signalling().levels() as f64);
    for (family, rate) in carried.enumerate() {
        for (variant, subregions) in [(1, 1), (0, 4)] {
            let label = format!("R = {rate:.2}, S = {subregions}");
            (study.progress)(&format!("decoding the devices with {preset}, {label}"));
            let bits = (rate * devices.nodes as f64) as usize - parity;
            let options = DesignOptions::default().bits(bits).subregions(subregions);
            let chain = Chain::new(&draft(preset, &choices, &options)?, backend);
            let bar = |(index, device): (usize, &Device)| {
                let mut random = Random::new(backend, &[index as u64, 1]);
                (
                    (index + 1) as f64,
                    f64::from(device.errors(&chain, &mut random)),
                )
            };
            let bars: Vec<_> = devices.all.par_iter().enumerate().map(bar).collect();
            figure.curves.push(
                Curve::new(label, Shape::Bars, family, bars)
                    .by(Method::Counted)
                    .variant(variant),
            );
        }
    }
    figure = figure.note(&devices.note);
    Ok(match shaped {
        true => figure.note(format!(
            "The rate R includes {parity} bits that an outer code for {OUTER_ERRORS} errors takes."
        )),
        false => figure,
    })
}
