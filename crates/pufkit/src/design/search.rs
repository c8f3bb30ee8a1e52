//! Choosing the numbers of regions and subregions.
//!
//! Finer cells always give a little more, at the cost of helper data and decoding time. So each
//! doubling has a price in bits, and the search climbs to where another would not pay for itself.

use std::collections::HashMap;

use pufkit_coding::channel::Channel;
use pufkit_coding::regions::{MAX_CELLS, MAX_REGIONS};
use pufkit_data::Opt::{HELPER_SCHEME, REGIONS, SUBREGIONS};

use super::DesignOptions;
use super::construction::Ranking;
use super::device::{Decoders, Device};
use super::model::Model;
use crate::profile::Source;
use crate::{Error, HelperScheme, hardware};

/// The secure bits a node that one more helper bit a node must buy.
const HELPER_PRICE: f64 = 0.006;
/// The secure bits a node that one more level must buy.
const LEVEL_PRICE: f64 = 0.002;
/// The same in logic, where each level doubles the demapper's cycles and adds a pass of SC.
const HARDWARE_LEVEL_PRICE: f64 = 0.03;
/// More subregions are used only on request: the gain flattens here.
const MOST_SUBREGIONS: usize = 8;

/// The share of the failure rate that the decoder may take if the message is given. The rest is
/// for the guards.
const SPARE: f64 = 0.99;

/// Where the bound for SC misses the target, a long list's failure rate moves with about this power of it.
const LONG_LIST_POWER: f64 = 4.0;

/// Regions are chosen on a code of at most this length: a longer one prefers nearly the same.
const TRIAL_NODES: usize = 4096;

/// One choice of regions and subregions, worked out.
pub(super) struct Candidate {
    pub(super) channel: Channel<Vec<f32>>,
    /// The nodes of its code, which a trial has fewer of than the model.
    pub(super) length: usize,
    /// The bit channels under the floating-point decoder.
    pub(super) host: Ranking,
    pub(super) device: Option<Device>,
    /// The message bits that are not secret.
    pub(super) charge: usize,
}

impl Candidate {
    pub(super) fn new(model: &Model<'_>, regions: usize, subregions: usize) -> Result<Self, Error> {
        Self::of_length(model, (regions, subregions), model.nodes())
    }

    /// Takes the integer decoder into account.
    pub(super) fn add_device(
        &mut self,
        model: &Model<'_>,
        options: &DesignOptions,
    ) -> Result<(), Error> {
        if self.device.is_none() {
            self.device = Device::new(model, self, options)?;
        }
        Ok(())
    }

    /// The bit channels under all decoders that it takes into account.
    pub(super) fn ranking(&self) -> &Ranking {
        self.device.as_ref().map_or(&self.host, |own| &own.ranking)
    }

    pub(super) fn levels(&self) -> usize {
        self.channel.regions.levels()
    }

    fn of_length(
        model: &Model<'_>,
        (regions, subregions): (usize, usize),
        length: usize,
    ) -> Result<Self, Error> {
        crate::monitor::report("choosing the regions", None)?;
        let channel = model.channel(regions, subregions)?;
        let host = Ranking::new(&channel, length);
        let charge = (model.charge)(regions, subregions);
        // A charge that is not a number must not pass for none.
        let charge = if charge.is_nan() {
            usize::MAX
        } else {
            charge.ceil() as usize
        };
        Ok(Self {
            channel,
            length,
            host,
            device: None,
            charge,
        })
    }

    /// What it gives, less what it costs, in bits a node.
    fn worth(&self, nodes: usize, options: &DesignOptions) -> f64 {
        let (ranking, length) = (self.ranking(), self.length);
        let regions = &self.channel.regions;
        let level_price = if options.hardware {
            HARDWARE_LEVEL_PRICE
        } else {
            LEVEL_PRICE
        };
        let price =
            HELPER_PRICE * (regions.cells() as f64).log2() + level_price * regions.levels() as f64;
        let gives = match options.bits {
            None => ranking.most_bits(options.target()) as f64,
            // A factor of e in the bound is worth about this many bits. Meeting the target is
            // worth any price, and going below it nothing: subregions that the code does not need
            // only help a forger. Nor does the charge count then, since its small ups and downs
            // would hold the search at more cells than it needs.
            Some(bits) => match ranking.bound(bits) / (SPARE * options.target()) {
                ..=1.0 => return 1.0 - price,
                excess if options.has_long_list() => {
                    -(length as f64).sqrt() * LONG_LIST_POWER * excess.ln()
                }
                excess => -(length as f64).sqrt() * excess.ln(),
            },
        };
        gives / length as f64 - self.charge as f64 / nodes as f64 - price
    }
}

/// The best candidate for these `decoders`, among those that `options` allow.
pub(super) fn search(
    model: &Model<'_>,
    options: &DesignOptions,
    decoders: Decoders,
) -> Result<Candidate, Error> {
    let nodes = model.nodes();
    let mut options = options.clone();
    let is_weighted = options.helper_scheme == Some(HelperScheme::Weighted);
    if is_weighted && !model.source.is_weighted() {
        let problem = "weighted pairs are for measured one-bit cells, such as dumps of SRAM";
        return Err(Error::parameter("helper scheme", problem));
    }
    if let Source::Cells(_) = model.source {
        let (regions, subregions) = (options.regions.replace(2), options.subregions.replace(1));
        let is_syndrome = options
            .helper_scheme
            .is_none_or(|own| own == HelperScheme::Syndrome);
        if (regions.unwrap_or(2), subregions.unwrap_or(1)) != (2, 1)
            || !(is_weighted || is_syndrome)
        {
            let problem = format!(
                "one-bit cells have two regions, one subregion, and weighted or syndrome helper data; leave out {REGIONS}, {SUBREGIONS} and {HELPER_SCHEME}"
            );
            return Err(Error::parameter("options", problem));
        }
    }
    let options = &options;
    let fewest = options
        .bits
        .map_or(2, |bits| 2usize << (bits / nodes).min(16));
    let most_cells = if options.hardware {
        hardware::MOST_CELLS
    } else {
        MAX_CELLS
    };
    let most = options
        .regions
        .unwrap_or(MAX_REGIONS.min(most_cells / options.subregions.unwrap_or(1)));
    if fewest > most {
        return Err(Error::Refused(format!(
            "{most} regions on {nodes} nodes carry fewer than {} bits; ask for fewer bits, or more regions or nodes",
            nodes * most.ilog2() as usize,
        )));
    }
    let fewest_cells = model.shape.fewest_cells();
    let allowed = |&(regions, subregions): &(usize, usize)| {
        options
            .regions
            .map_or((fewest..=most).contains(&regions), |fixed| fixed == regions)
            && options
                .subregions
                .map_or((1..=MOST_SUBREGIONS).contains(&subregions), |fixed| {
                    fixed == subregions
                })
            && (fewest_cells..=most_cells).contains(&(regions * subregions))
    };
    // Start about one and a half bits above the capacity.
    let capacity = 0.5 * (1.0 + f64::from(model.noise.sigma).powi(-2)).log2();
    let guess = (1usize << ((capacity + 2.0) as u32).min(8)).clamp(fewest, most);
    let regions = options.regions.unwrap_or(guess);
    let mut here = (
        regions,
        options.subregions.unwrap_or((most_cells / regions).min(4)),
    );
    // A code is tried at its own length where the message is given, since the bound is then
    // steep in the length, and where there is nothing to choose.
    let fixed = options.bits.is_some() || options.regions.and(options.subregions).is_some();
    let length = if fixed { nodes } else { nodes.min(TRIAL_NODES) };
    let trial = |cells: (usize, usize), length: usize, to_beat: f64| {
        let mut candidate = Candidate::of_length(model, cells, length)?;
        // A second decoder never adds to the worth, so it is spared where the first falls short.
        if decoders == Decoders::HostAndDevice && candidate.worth(nodes, options) > to_beat {
            candidate.add_device(model, options)?;
        }
        Ok::<_, Error>(candidate)
    };
    let mut best = trial(here, length, f64::NEG_INFINITY)?;
    let mut worth = HashMap::from([(here, best.worth(nodes, options))]);
    'climb: loop {
        let (m, s) = here;
        let neighbours = [
            (m, 2 * s),
            (m, s / 2),
            (m / 2, 2 * s),
            (2 * m, s / 2),
            (2 * m, s),
            (m / 2, s),
        ];
        for next in neighbours.into_iter().filter(allowed) {
            if worth.contains_key(&next) {
                continue;
            }
            let candidate = trial(next, length, worth[&here])?;
            worth.insert(next, candidate.worth(nodes, options));
            if worth[&next] > worth[&here] {
                (here, best) = (next, candidate);
                continue 'climb;
            }
        }
        return if length == nodes {
            Ok(best)
        } else {
            trial(here, nodes, f64::NEG_INFINITY)
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Snr;

    #[test]
    fn a_bump_in_the_charge_does_not_hold_a_given_message_at_more_cells() {
        let cells = |bump: f64, options: &DesignOptions| {
            let model = Model {
                charge: Box::new(move |m, s| if m * s == 16 { bump } else { 0.0 }),
                ..Model::gaussian(Snr::from_db(14.0).unwrap(), 64)
            };
            let found = search(&model, options, Decoders::Host).unwrap();
            found.channel.regions.cells()
        };
        let options = DesignOptions::default().bits(32);
        assert!(cells(0.0, &options) < 16);
        assert_eq!(cells(3.0, &options), cells(0.0, &options));
    }
}
