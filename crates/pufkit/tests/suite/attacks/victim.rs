//! A simulated device, and the guards that can be switched off for a control.

use pufkit::Readout;
use pufkit_core::host::{
    Draft, Guard, Helper, Scheme, Threshold, conversion, explain_readout, follow_source,
    reproduce_guarded, syndrome,
};
use pufkit_core::{Error, Profile, ct, helper_digest};
use rand::{Rng, RngExt};
use rand_distr::StandardNormal;

use super::Generator;

/// What judges a decoded word besides its tag.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Guards<'a> {
    /// Everything, as `reproduce` has it without a pin.
    All,
    /// Everything that the constant-time path has, with these tables.
    Integer(&'a [u8]),
    /// The threshold in force, and no test against the source.
    NoSourceTest,
    /// The test against the source, and the threshold that any decodable word reaches.
    LowThreshold,
    /// That low threshold alone.
    Neither,
    /// Nothing: the helper data is pinned, whoever made it.
    TagAlone,
}

pub struct Victim<'a> {
    pub profile: &'a Profile<'a>,
    pub cells: Vec<usize>,
    readout: Vec<f32>,
}

impl<'a> Victim<'a> {
    /// A device, and a later readout with `noise` times the profile's deviation.
    pub fn new(profile: &'a Profile<'a>, noise: f32, rng: &mut Generator) -> Self {
        let channel = &profile.description().channel;
        let node = |_| {
            let value: f32 = rng.sample(StandardNormal);
            let error = noise * channel.noise.sigma * rng.sample::<f32, _>(StandardNormal);
            (channel.regions.cell_of(value), value + error)
        };
        let (cells, readout) = (0..profile.nodes()).map(node).unzip();
        Self {
            profile,
            cells,
            readout,
        }
    }

    /// Helper data with a valid tag for `cells`.
    pub fn seal(&self, cells: &[usize], rng: &mut Generator) -> Vec<u8> {
        let description = self.profile.description();
        let code = description.code().unwrap();
        let regions = &description.channel.regions;
        let cells = Vec::from_iter(cells.iter().map(|&cell| regions.split(cell)));
        let random = &mut |bytes: &mut [u8]| {
            rng.fill_bytes(bytes);
            Ok::<_, ()>(())
        };
        let mut helper = vec![0; self.profile.helper_len()];
        let mut draft = Draft::new(self.profile, &mut helper, random).unwrap();
        let (mut out, width) = (draft.payload(), regions.subregion_bits());
        cells
            .iter()
            .for_each(|&(_, subregion)| out.push(subregion as u32, width));
        let mut word: Vec<_> = cells.iter().map(|&(label, _)| label).collect();
        let out = &mut draft.scheme_bits();
        if description.scheme == Scheme::Conversion {
            conversion::hide(code, &mut word, &mut vec![0; cells.len()], random, out).unwrap();
        } else {
            syndrome::hide(code, &mut word, out);
        }
        draft.seal(&mut code.message(&word));
        helper
    }

    /// What the labels differ by from a codeword.
    pub fn offsets(&self, helper: &[u8]) -> Vec<u8> {
        let description = self.profile.description();
        let code = description.code().unwrap();
        let stored = Helper::open(self.profile, helper, None)
            .unwrap()
            .payload()
            .scheme_bits();
        let mut offsets = vec![0; code.nodes()];
        if description.scheme == Scheme::Conversion {
            conversion::read_offsets(code, stored, &mut offsets);
        } else {
            syndrome::read_offsets(code, stored, &mut offsets);
        }
        offsets
    }

    /// Whether the device gets a key from `helper` under these `guards`.
    pub fn boot(&self, helper: &[u8], guards: Guards) -> Result<(), Error> {
        if let Guards::Integer(tables) = guards {
            let (tables, readout) = (ct::Tables::parse(tables)?, Readout::new(&self.readout));
            let workspace = &mut vec![0; tables.workspace_len()];
            return ct::reproduce(&tables, helper, &readout, None, workspace, None).map(drop);
        }
        let description = self.profile.description();
        let judge = |nodes: &mut dyn Iterator<Item = _>| {
            let nodes = Vec::from_iter(nodes);
            let (labelled, bits) = (|node: usize| nodes[node], description.message_bits);
            let honest = || Threshold::honest(&description.conditioning, &description.channel, 0.0);
            let threshold = match guards {
                Guards::NoSourceTest => Threshold(description.fit_bits).in_force(bits, honest),
                _ => Threshold::decodable(bits),
            };
            explain_readout(description, &labelled, threshold)
                && (guards != Guards::LowThreshold || follow_source(description, &labelled))
        };
        let digest = helper_digest(helper);
        let guard = match guards {
            Guards::All => Guard::of(None),
            Guards::TagAlone => Guard::Pin(&digest),
            _ => Guard::Receiver {
                erased: &[],
                judge: &judge,
            },
        };
        let workspace = &mut vec![0; self.profile.workspace_len()];
        let readout = Readout::new(&self.readout);
        reproduce_guarded(self.profile, helper, &readout, guard, workspace).map(drop)
    }
}
