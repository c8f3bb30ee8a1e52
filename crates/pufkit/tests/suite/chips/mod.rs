//! Simulated chips, sound and broken, for the screening tests and their benchmark.

use pufkit::data::{Condition, Dataset};
use pufkit::fit::{self, FitOptions, Transform};
use pufkit::{DesignOptions, ErrorKind, Profile, Readout};
use pufkit_core::host::Room;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

pub struct Random(Xoshiro256PlusPlus);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub fn normal(&mut self) -> f64 {
        self.0.sample(rand_distr::StandardNormal)
    }
}

/// The profile for a `batch` of devices, each a run of `readouts` readouts.
pub fn fitted(batch: &[Vec<f64>], readouts: usize, options: &DesignOptions) -> Profile {
    let shape = [batch.len(), readouts, batch[0].len() / readouts];
    let data = Dataset::new(vec![
        Condition::from_array("room", batch.concat(), shape).unwrap(),
    ]);
    let mut choices = FitOptions::default();
    (choices.transform, choices.pair_stride) = (Some(Transform::None), Some(0));
    let found = fit::design(&data.unwrap(), &choices, options);
    found.unwrap().design.profile
}

/// Whether enrolment refuses these readouts as degenerate.
pub fn is_refused(profile: &Profile, values: &[f64]) -> bool {
    let readout = Readout::repeated(values, values.len() / profile.raw_values());
    let kind = pufkit::enroll(profile, &readout)
        .err()
        .map(|error| error.kind());
    assert!(matches!(kind, None | Some(ErrorKind::UnhealthyReadout)));
    kind.is_some()
}

/// Whether screening passes one readout with this much `room`.
pub fn passes(profile: &pufkit_core::Profile<'_>, values: &[f64], room: Room) -> bool {
    let (description, scratch) = (profile.description(), &mut vec![0; profile.nodes()]);
    let mixing = &mut vec![0.0; 2 * description.conditioning.mixing.sums];
    let nodes = description
        .conditioning
        .apply(&Readout::new(values), mixing);
    nodes
        .and_then(|nodes| {
            (description.screening).screen(&nodes, &description.channel, room, scratch)
        })
        .is_ok()
}

/// Sound counters that are read in whole counts, and whose spread differs between devices.
#[derive(Clone, Copy)]
pub struct Counters {
    pub nodes: usize,
    /// The usual deviation between nodes, in counts.
    pub spread: f64,
    /// The deviation of the logarithm of a device's spread.
    pub variation: f64,
    /// The deviation of the noise, in counts.
    pub noise: f64,
}

/// What screening made of a population.
#[derive(Debug, Default)]
pub struct Census {
    /// Devices whose later readout is beyond the limits of enrolment.
    pub marginal: usize,
    /// Those of them that enrolled: limits without room would strand them.
    pub enrolled: usize,
    /// Those of these that reproduction's screening refuses.
    pub stranded: usize,
}

impl Counters {
    /// The readouts that enrolment averages.
    pub const AVERAGED: usize = 10;

    /// A device whose spread is `factor` times the usual one.
    pub fn device(&self, factor: f64, random: &mut Random) -> Vec<f64> {
        Vec::from_iter((0..self.nodes).map(|_| 1000.0 + self.spread * factor * random.normal()))
    }

    fn any_device(&self, random: &mut Random) -> Vec<f64> {
        self.device((self.variation * random.normal()).exp(), random)
    }

    pub fn read(&self, device: &[f64], readouts: usize, random: &mut Random) -> Vec<f64> {
        let nodes = device.iter().cycle().take(readouts * self.nodes);
        Vec::from_iter(nodes.map(|node| (node + self.noise * random.normal()).round()))
    }

    /// The profile that 60 of these devices give.
    pub fn profile(&self) -> Profile {
        let (random, readouts) = (&mut Random::new(u64::MAX), 2 * Self::AVERAGED);
        let device = |_| self.read(&self.any_device(random), readouts, random);
        fitted(
            &Vec::from_iter((0..60).map(device)),
            readouts,
            // The rarest of such devices are so weak that a lower rate would leave no key.
            &DesignOptions::default().failure(1e-3),
        )
    }

    /// Screens a later readout of each of these many `devices`. Only a device whose readout is
    /// marginal can be stranded, so only those are enrolled.
    pub fn census(&self, profile: &Profile, devices: u64) -> Census {
        let core = profile.core();
        let marginal = |seed| {
            let random = &mut Random::new(seed);
            let device = self.any_device(random);
            let later = self.read(&device, 1, random);
            (!passes(&core, &later, Room::ENROLMENT)).then(|| {
                let enrolled = !is_refused(profile, &self.read(&device, Self::AVERAGED, random));
                (
                    enrolled,
                    enrolled && !passes(&core, &later, Room::REPRODUCTION),
                )
            })
        };
        let found: Vec<_> = (0..devices).into_par_iter().filter_map(marginal).collect();
        Census {
            marginal: found.len(),
            enrolled: found.iter().filter(|device| device.0).count(),
            stranded: found.iter().filter(|device| device.1).count(),
        }
    }
}
