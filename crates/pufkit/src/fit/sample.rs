//! The readouts that a fit looks at, and their nodes.

use pufkit_core::Readout;
use pufkit_core::host::{Conditioning, Nodes};
use pufkit_data::{Dataset, Readouts};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{FitError, MIN_DEVICES};
use crate::numerics::statistics::spread_indices;
use crate::numerics::{Table, parallel};

/// The host's form of the conditioning.
pub(crate) type Recipe = Conditioning<Vec<f32>>;

/// The later values that a full fit takes.
pub(crate) const MOST_VALUES: usize = 1 << 22;
/// The most readouts that enrolment is expected to average, unless the user says otherwise.
const USUAL_AVERAGE: usize = 10;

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
}

impl<'a> Shot<'a> {
    pub(crate) fn values(&self) -> &'a [f64] {
        let width = self.readouts.nodes();
        &self.readouts.values()[self.first * width..][..self.count * width]
    }

    pub(crate) fn readout(&self) -> Readout<'a> {
        Readout::repeated(self.values(), self.count)
    }

    /// The first of the readouts alone.
    pub(crate) fn single(self) -> Self {
        Self { count: 1, ..self }
    }

    /// Each readout of this device under this condition, whether or not the shot has it.
    pub(super) fn series(self) -> impl Iterator<Item = Self> {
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

    pub(crate) fn nodes<'b>(&self, recipe: &'b Recipe) -> Result<Nodes<'b, Vec<f32>>, FitError>
    where
        'a: 'b,
    {
        use pufkit_core::{Defect, Error};
        recipe
            .apply(&self.readout())
            .map_err(|error| FitError::Readout {
                place: self.place(),
                defect: match error {
                    Error::Unhealthy(defect) => defect.to_string(),
                    other => other.to_string(),
                },
                mend: match error {
                    Error::Unhealthy(Defect::NotPositive(_)) => "choose another `transform`",
                    _ => "measure it again, or leave it out with `devices` or `readouts`",
                },
            })
    }
}

/// The devices of the enrolment condition, each with a reference and later readouts.
#[derive(Clone)]
pub(crate) struct Sample<'a> {
    pub(crate) raw_values: usize,
    /// The enrolment condition, and the others that its devices were read under.
    pub(crate) conditions: usize,
    /// The readouts that a reference averages.
    pub(crate) averaged: usize,
    /// Whether the user assumes that devices share nothing but what these ones show.
    pub(crate) assumed: bool,
    pub(crate) references: Vec<Shot<'a>>,
    /// Single readouts, device by device, of each condition that has any.
    pub(crate) later: Vec<Vec<Shot<'a>>>,
}

impl<'a> Sample<'a> {
    /// Takes every readout of every device that can be enrolled.
    pub(crate) fn new(data: &'a Dataset, averaged: Option<usize>) -> Result<Self, crate::Error> {
        let enrolment = data.enrolment();
        let counts = enrolment.devices().iter().map(|d| d.readouts().count());
        let fewest = counts.min().unwrap_or(0);
        let averaged = averaged.unwrap_or((fewest / 2).clamp(1, USUAL_AVERAGE));
        if !(1..=fewest).contains(&averaged) {
            return Err(crate::Error::parameter(
                "enrol readouts",
                format!(
                    "{averaged} is out of range; give 1 to {fewest}, the fewest readouts of a device under {:?}",
                    enrolment.label()
                ),
            ));
        }
        let reference = |(device, own): (usize, &'a pufkit_data::Device)| Shot {
            device,
            label: own.label(),
            condition: enrolment.label(),
            readouts: own.readouts(),
            first: 0,
            count: averaged,
        };
        let references = Vec::from_iter(enrolment.devices().iter().enumerate().map(reference));
        let (mut later, mut others) = (Vec::new(), 0);
        for (index, condition) in data.conditions().iter().enumerate() {
            let mut shots = Vec::new();
            for reference in &references {
                let Some(readouts) = condition.device(reference.label).map(|d| d.readouts()) else {
                    continue;
                };
                let start = if index == 0 { averaged } else { 0 };
                shots.extend((start..readouts.count()).map(|first| Shot {
                    condition: condition.label(),
                    readouts,
                    first,
                    ..reference.single()
                }));
            }
            if !shots.is_empty() {
                others += usize::from(index > 0);
                later.push(shots);
            }
        }
        Ok(Self {
            raw_values: data.nodes(),
            conditions: 1 + others,
            averaged,
            assumed: references.len() < MIN_DEVICES,
            references,
            later,
        })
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
            ..*self
        }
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
        for (node, value) in row.iter_mut().enumerate() {
            let dither = [(); 2].map(|()| rng.random::<f64>() - 0.5);
            *value = nodes.dithered(node, dither).into();
        }
    })
}

fn tabulate(
    recipe: &Recipe,
    shots: &[Shot<'_>],
    fill: impl Fn(&Nodes<'_, Vec<f32>>, &Shot<'_>, &mut [f64]) + Sync,
) -> Result<Table, FitError> {
    let mut table = Table::zeros(shots.len(), recipe.nodes());
    let rows = table.values_mut().chunks_mut(recipe.nodes()).zip(shots);
    parallel::try_map(rows, |(row, shot)| {
        shot.nodes(recipe).map(|nodes| fill(&nodes, shot, row))
    })?;
    Ok(table)
}
