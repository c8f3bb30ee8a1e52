//! Attempts to get a key from a simulated device by foul means. The tests run a few of each, and
//! the `forgery` benchmark runs many.

use pufkit::{DesignOptions, ErrorKind, HelperData, HelperScheme, Profile, Readout, Snr};
use pufkit_core::helper::{Draft, Helper, Scheme, conversion, syndrome};
use pufkit_core::modulation::multilevel::{self, Memory};
use pufkit_core::reproduction::Attempt;
use rand::{Rng, RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus as Generator;

/// A profile for a 128-bit key, the shortest there is, with a list of 8.
pub fn shortest_key(snr_db: f64, nodes: usize, regions: usize, scheme: HelperScheme) -> Profile {
    let mut options = DesignOptions::default();
    (options.bits, options.regions, options.subregions) = (Some(128), Some(regions), Some(8));
    options.helper_scheme = Some(scheme);
    let snr = Snr::from_db(snr_db).unwrap();
    pufkit::design(snr, nodes, &options).unwrap().profile
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Attack {
    /// No attack: the forger's tools, given the true labels. It shows that their tags are valid.
    Control,
    /// Another device, with this one's helper data.
    Impostor,
    /// Bits flipped or bytes replaced, and nine times in ten a new checksum.
    Altered,
    /// A valid tag for a guess at the message, with the genuine subregions and frozen bits.
    Guessed,
    /// A valid tag for one word that the forger chose for all devices, with steering.
    Chosen,
    /// A valid tag for a random word, with steering.
    Steered,
}

#[derive(Debug, Default)]
pub struct Tally {
    /// Trials that gave any key.
    pub keys: usize,
    /// Trials that passed every check before decoding, and then gave no key.
    pub decoded_in_vain: usize,
    /// Trials in which SC gave the very word that the forger had tagged.
    pub reached: usize,
}

/// Each node's label and subregion.
type Cells = Vec<(u8, usize)>;

struct Victim<'a> {
    profile: &'a pufkit_core::Profile<'a>,
    cells: Cells,
    readout: Vec<f32>,
}

impl<'a> Victim<'a> {
    fn new(profile: &'a pufkit_core::Profile<'a>, rng: &mut Generator) -> Self {
        let channel = &profile.description().channel;
        let regions = &channel.regions;
        let node = |_| {
            let value: f32 = rng.sample(StandardNormal);
            let noise = channel.noise.sigma * rng.sample::<f32, _>(StandardNormal);
            (regions.split(regions.cell_of(value)), value + noise)
        };
        let (cells, readout) = (0..profile.nodes()).map(node).unzip();
        Self {
            profile,
            cells,
            readout,
        }
    }

    /// Helper data with a valid tag for `cells`.
    fn seal(&self, cells: &Cells, rng: &mut Generator) -> Vec<u8> {
        let description = self.profile.description();
        let code = description.code().unwrap();
        let random = &mut |bytes: &mut [u8]| {
            rng.fill_bytes(bytes);
            Ok::<_, ()>(())
        };
        let mut helper = vec![0; self.profile.helper_len()];
        let mut draft = Draft::new(self.profile, &mut helper, random).unwrap();
        let (mut out, width) = (
            draft.subregions(),
            description.channel.regions.subregion_bits(),
        );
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
        draft.seal(&mut code.message(&word)).unwrap();
        helper
    }

    fn offsets(&self, helper: &[u8]) -> Vec<u8> {
        let description = self.profile.description();
        let code = description.code().unwrap();
        let stored = Helper::parse(self.profile, helper).unwrap().scheme_bits();
        let mut offsets = vec![0; code.nodes()];
        if description.scheme == Scheme::Conversion {
            conversion::read_offsets(code, stored, &mut offsets);
        } else {
            syndrome::read_offsets(code, stored, &mut offsets);
        }
        offsets
    }

    /// Whether SC turns this readout and `helper` into the labels of `cells`.
    fn decodes_to(&self, helper: &[u8], cells: &Cells) -> bool {
        let (code, nodes) = (self.profile.description().code().unwrap(), cells.len());
        let readout = Readout::new(&self.readout);
        let attempt = Attempt::new(self.profile, helper, &readout, None, &mut vec![0; nodes]);
        let memory = &mut Memory {
            llrs: &mut vec![0i16; Memory::<i16>::llr_len(nodes, 1)],
            bytes: &mut vec![0; Memory::<i16>::byte_len(nodes, 1)],
        };
        let same = &mut |labels: &[u8], _: &mut [u8]| {
            labels
                .iter()
                .eq(cells.iter().map(|(label, _)| label))
                .then_some(())
        };
        multilevel::decode(
            code,
            &attempt.unwrap(),
            &self.offsets(helper),
            1,
            memory,
            same,
        )
        .is_some()
    }

    /// A random word of the coset that the genuine helper data makes public.
    fn guess(&self, genuine: &[u8], rng: &mut Generator) -> Cells {
        let mut word = vec![0; self.cells.len()];
        for (level, polar) in self
            .profile
            .description()
            .code()
            .unwrap()
            .levels()
            .enumerate()
        {
            for index in polar.message_positions() {
                word[index] |= u8::from(rng.random::<bool>()) << level;
            }
        }
        pufkit_core::polar::transform(&mut word);
        let labels = word
            .into_iter()
            .zip(self.offsets(genuine))
            .map(|(bits, offset)| bits ^ offset);
        labels
            .zip(self.cells.iter().map(|&(_, subregion)| subregion))
            .collect()
    }

    /// The cell just above or just below the median. Its rival at the top level is the outermost
    /// cell, so nine readings in ten favour it, whatever the device.
    fn steering_cell(&self, above: bool) -> (u8, usize) {
        let regions = &self.profile.description().channel.regions;
        regions.split(regions.cells() / 2 - usize::from(!above))
    }
}

fn alter(genuine: &[u8], rng: &mut Generator) -> Vec<u8> {
    let (mut helper, body) = (genuine.to_vec(), genuine.len() - 4);
    // From the salt on: a change before it is refused without decoding.
    let start = rng.random_range(14..body);
    match rng.random_range(0..4) {
        0 | 1 => helper[start] ^= 1 << rng.random_range(0..8),
        2 => (0..8).for_each(|_| helper[rng.random_range(14..body)] ^= 1 << rng.random_range(0..8)),
        _ => rng.fill_bytes(&mut helper[start..body.min(start + 16)]),
    }
    if rng.random_ratio(9, 10) {
        let digest = pufkit_core::helper_digest(&helper[..body]);
        helper[body..].copy_from_slice(&digest[..4]);
    }
    if helper == genuine {
        alter(genuine, rng)
    } else {
        helper
    }
}

/// Runs `attack` on this many `trials` devices, whose readouts have the profile's SNR.
pub fn run(profile: &Profile, attack: Attack, trials: usize) -> Tally {
    let (core, mut tally) = (profile.core(), Tally::default());
    let rng = &mut Generator::seed_from_u64(attack as u64);
    for _ in 0..trials {
        let mut victim = Victim::new(&core, rng);
        let genuine = victim.seal(&victim.cells, rng);
        let nodes = 0..core.nodes();
        let forged = match attack {
            Attack::Impostor | Attack::Altered => None,
            Attack::Control => Some(victim.cells.clone()),
            Attack::Guessed => Some(victim.guess(&genuine, rng)),
            Attack::Chosen => Some(nodes.map(|_| victim.steering_cell(true)).collect()),
            Attack::Steered => Some(nodes.map(|_| victim.steering_cell(rng.random())).collect()),
        };
        let helper = if let Some(cells) = forged {
            let helper = victim.seal(&cells, rng);
            tally.reached += usize::from(victim.decodes_to(&helper, &cells));
            helper
        } else if attack == Attack::Altered {
            alter(&genuine, rng)
        } else {
            victim = Victim::new(&core, rng);
            genuine
        };
        let readout = Readout::new(&victim.readout);
        match pufkit::reproduce(profile, &HelperData::from_bytes(helper), &readout, None) {
            Ok(_) => tally.keys += 1,
            Err(error) => tally.decoded_in_vain += usize::from(error.kind() == ErrorKind::NoKey),
        }
    }
    tally
}
