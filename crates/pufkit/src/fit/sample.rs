//! The readouts that a fit looks at, and their nodes.

use pufkit_core::Readout;
use pufkit_core::host::{Conditioning, Nodes, dither_sums};
use pufkit_data::Opt::{DEVICES, READOUTS, TRANSFORM};
use pufkit_data::{Condition, Dataset, Readouts};
use rand::{RngExt, SeedableRng, TryRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::conditioning::elements::Elements;
use super::enrolment::Enrolment;
use super::{FitError, MIN_DEVICES};
use crate::numerics::regression::zeros;
use crate::numerics::statistics::spread_indices;
use crate::numerics::{Table, parallel};

/// The host's form of the conditioning.
pub(crate) type Recipe = Conditioning<Vec<f32>>;

/// The later values that a full fit takes.
pub(crate) const MOST_VALUES: usize = 1 << 22;

/// Some readouts of one device under one condition, to be averaged.
#[derive(Clone, Copy)]
pub(crate) struct Shot<'a> {
    /// The device's place in [`Sample::references`].
    pub(crate) device: usize,
    pub(crate) label: &'a str,
    pub(crate) condition: &'a str,
    readouts: &'a Readouts,
    pub(crate) first: usize,
    count: usize,
    /// The conditions that the readouts take in turn.
    turn: usize,
}

impl<'a> Shot<'a> {
    /// The first readout of the device with this `label`, if it was read under the `condition`.
    pub(crate) fn first(condition: &'a Condition, label: &str) -> Option<Self> {
        condition.device(label).map(|device| Self {
            device: 0,
            label: device.label(),
            condition: condition.label(),
            readouts: device.readouts(),
            first: 0,
            count: 1,
            turn: 1,
        })
    }

    pub(crate) fn values(&self) -> &'a [f64] {
        let width = self.readouts.nodes();
        &self.readouts.values()[self.first * width..][..self.count * width]
    }

    pub(crate) fn readout(&self) -> Readout<'a> {
        Readout::repeated(self.values(), self.count)
    }

    /// The values of the first readout.
    pub(crate) fn first_values(&self) -> &'a [f64] {
        &self.values()[..self.readouts.nodes()]
    }

    /// The first readout under each of its conditions, which is the least that enrolment takes.
    pub(crate) fn single(self) -> Self {
        Self {
            count: self.turn,
            ..self
        }
    }

    /// Each readout of this device under this condition, whether or not the shot has it.
    pub(crate) fn series(self) -> impl Iterator<Item = Self> {
        (0..self.readouts.count()).map(move |first| Self {
            first,
            ..self.single()
        })
    }

    /// Whether it lies in the later half of its device's readouts.
    pub(super) fn is_late(&self) -> bool {
        2 * (self.first + 1) > self.readouts.count()
    }

    pub(crate) fn place(&self) -> String {
        let readouts = match self.count {
            1 => format!("readout {}", self.first + 1),
            count => format!("the mean of the first {count} readouts"),
        };
        format!(
            "{readouts} of device {:?} under {:?}",
            self.label, self.condition
        )
    }

    pub(crate) fn nodes<'b>(
        &self,
        recipe: &'b Recipe,
        scratch: &'b mut [f64],
    ) -> Result<Nodes<'b, Vec<f32>>, FitError>
    where
        'a: 'b,
    {
        use pufkit_core::{Defect, Error};
        recipe
            .apply(&self.readout(), scratch)
            .map_err(|error| FitError::Readout {
                place: self.place(),
                defect: match error {
                    Error::Unhealthy(defect) => defect.to_string(),
                    other => other.to_string(),
                },
                mend: match error {
                    Error::Unhealthy(Defect::NotPositive(_)) => {
                        format!("choose another {TRANSFORM}")
                    }
                    _ => format!("measure it again, or leave it out with {DEVICES} or {READOUTS}"),
                },
            })
    }
}

/// The devices that can be enrolled, each with a reference and later readouts.
#[derive(Clone)]
pub(crate) struct Sample<'a> {
    pub(crate) raw_values: usize,
    /// The conditions that the devices were read under.
    pub(crate) conditions: usize,
    /// The conditions that a reference averages, and its readouts under each.
    pub(crate) enrol_conditions: usize,
    pub(crate) averaged: usize,
    /// Whether the user assumes that devices share nothing but what these ones show.
    pub(crate) assumed: bool,
    pub(crate) references: Vec<Shot<'a>>,
    /// Single readouts, device by device, of each condition that has any.
    pub(crate) later: Vec<Vec<Shot<'a>>>,
    /// Of each of several enrolment conditions that has none, the first readouts in the references.
    pub(super) unrepeated: Vec<Vec<Shot<'a>>>,
    /// The same readouts as they were measured, if these have had their spikes taken out.
    pub(crate) with_spikes: Option<Box<Self>>,
    pub(super) elements: Option<&'a Elements>,
}

impl<'a> Sample<'a> {
    /// Takes every readout of every device that can be enrolled.
    pub(crate) fn new(data: &'a Dataset, enrolment: &'a Enrolment) -> Self {
        let (averaged, turn) = (enrolment.averaged, enrolment.conditions.len());
        let reference = |(device, own): (usize, &'a pufkit_data::Device)| Shot {
            device,
            label: own.label(),
            condition: enrolment.readouts.label(),
            readouts: own.readouts(),
            first: 0,
            count: averaged * turn,
            turn,
        };
        let devices = enrolment.readouts.devices().iter();
        let references = Vec::from_iter(devices.enumerate().map(reference));
        let (mut later, mut unrepeated, mut conditions) = (Vec::new(), Vec::new(), 0);
        for (index, condition) in data.conditions().iter().enumerate() {
            let first = |reference: &Shot<'a>| {
                Some(Shot {
                    device: reference.device,
                    ..Shot::first(condition, reference.label)?
                })
            };
            let firsts = Vec::from_iter(references.iter().filter_map(first));
            let used = averaged * usize::from(enrolment.conditions.contains(&index));
            let shots = Vec::from_iter(firsts.iter().flat_map(|shot| shot.series().skip(used)));
            conditions += usize::from(!firsts.is_empty());
            if !shots.is_empty() {
                later.push(shots);
            } else if used > 0 && turn > 1 {
                unrepeated.push(firsts);
            }
        }
        Self {
            raw_values: data.nodes(),
            conditions,
            enrol_conditions: turn,
            averaged,
            assumed: references.len() < MIN_DEVICES,
            references,
            later,
            unrepeated,
            with_spikes: None,
            elements: None,
        }
    }

    /// The first `devices` devices, with later readouts of about `values` values in all. Each
    /// device keeps its last readout under each condition.
    pub(crate) fn thinned(&self, devices: usize, values: usize) -> Self {
        let has_later = |shots: &Vec<Shot<'_>>| shots[0].device < devices;
        let devices = match self.later.iter().all(has_later) {
            true => devices.min(self.references.len()),
            false => self.references.len(),
        };
        let each = (values / (self.raw_values * devices * self.later.len()).max(1)).max(1);
        let thin = |shots: &Vec<Shot<'a>>| {
            let groups = shots.chunk_by(|a, b| a.device == b.device);
            let pick = |group: &[Shot<'a>]| {
                Vec::from_iter(spread_indices(group.len(), each).iter().map(|&i| group[i]))
            };
            let groups = groups.take_while(|group| group[0].device < devices);
            groups.flat_map(pick).collect()
        };
        Self {
            references: self.references[..devices].to_vec(),
            later: self.later.iter().map(thin).collect(),
            unrepeated: self.unrepeated.iter().map(thin).collect(),
            with_spikes: (self.with_spikes.as_ref()).map(|own| own.thinned(devices, values).into()),
            ..*self
        }
    }

    /// The readouts as they were measured.
    pub(crate) fn measured(&self) -> &Self {
        self.with_spikes.as_deref().unwrap_or(self)
    }

    /// The least that each device may be enrolled on.
    pub(super) fn singles(&self) -> Vec<Shot<'a>> {
        self.references.iter().map(|shot| shot.single()).collect()
    }

    /// The number of later readouts.
    pub(crate) fn later_count(&self) -> usize {
        self.later.iter().map(Vec::len).sum()
    }

    pub(crate) fn shots(&self) -> impl Iterator<Item = &Shot<'a>> {
        self.references.iter().chain(self.later.iter().flatten())
    }
}

/// The nodes of each shot as reproduction sees them, one shot a row.
pub(crate) fn reproduced(recipe: &Recipe, shots: &[Shot<'_>]) -> Result<Table, FitError> {
    tabulate(recipe, shots, |nodes, _, row| {
        for (node, value) in row.iter_mut().enumerate() {
            *value = nodes.value(node).into();
        }
    })
}

/// The nodes of each shot as enrolment sees them, with a dither that is seeded by the device.
pub(crate) fn enrolled(recipe: &Recipe, shots: &[Shot<'_>]) -> Result<Table, FitError> {
    tabulate(recipe, shots, |nodes, shot, row| {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(!(shot.device as u64));
        dither_sums(nodes, &mut |bytes: &mut [u8]| rng.try_fill_bytes(bytes))
            .expect("the generator cannot fail");
        for (node, value) in row.iter_mut().enumerate() {
            let dither = [(); 2].map(|()| rng.random::<f64>() - 0.5);
            *value = nodes.dithered(node, dither).into();
        }
    })
}

fn tabulate(
    recipe: &Recipe,
    shots: &[Shot<'_>],
    fill: impl Fn(&mut Nodes<'_, Vec<f32>>, &Shot<'_>, &mut [f64]) + Sync,
) -> Result<Table, FitError> {
    let mut table = Table::zeros(shots.len(), recipe.nodes());
    let rows = table.values_mut().chunks_mut(recipe.nodes()).zip(shots);
    parallel::try_map(rows, |(row, shot)| {
        let scratch = &mut zeros(recipe.scratch_len());
        let nodes = shot.nodes(recipe, scratch);
        nodes.map(|mut nodes| fill(&mut nodes, shot, row))
    })?;
    Ok(table)
}
