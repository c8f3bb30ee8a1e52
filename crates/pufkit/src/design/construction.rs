//! Choosing the frozen sets: the best bit channels over all levels carry the message.

use pufkit_coding::channel::Channel;

use crate::numerics::parallel;
use crate::reliability::bound::{Density, Inputs, Known, level_inputs};
use crate::scheme::Frozen;

/// The bit channels of all levels, best first.
pub(crate) struct Ranking {
    nodes: usize,
    levels: usize,
    /// Each is `level · nodes + position`.
    order: Vec<usize>,
    /// The error probability of each, by that number.
    errors: Vec<f64>,
    /// The union bound with the best 0, 1, 2, … channels.
    bounds: Vec<f64>,
}

/// The numbers of the channels by rising cost. Of equal ones the later comes first.
fn best_first(costs: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..costs.len()).rev().collect();
    order.sort_by(|&a, &b| costs[a].total_cmp(&costs[b]));
    order
}

/// The sums of the first 0, 1, 2, … `errors` in this `order`.
fn running_sums(errors: &[f64], order: &[usize]) -> Vec<f64> {
    let mut sums = vec![0.0];
    for &next in order {
        sums.push(sums[sums.len() - 1] + errors[next]);
    }
    sums
}

impl Ranking {
    pub(crate) fn new(channel: &Channel<Vec<f32>>, nodes: usize) -> Self {
        let levels = level_inputs(channel, nodes, channel.noise.sigma, Known::Lower);
        Self::of(&parallel::map(&levels, Inputs::bit_channels))
    }

    /// For nodes whose noise classes come in random order. Each level then has one density, which
    /// takes n convolutions where the classes in their places take n·log n.
    pub(crate) fn shuffled(channel: &Channel<Vec<f32>>, nodes: usize) -> Self {
        let mixed = |level: &Inputs| {
            let each = level.positions.iter().map(|&kind| &level.kinds[kind]);
            Inputs {
                kinds: vec![Density::merged(each)],
                positions: vec![0; nodes],
            }
            .bit_channels()
        };
        let levels = level_inputs(channel, nodes, channel.noise.sigma, Known::Lower);
        Self::of(&parallel::map(&levels, mixed))
    }

    /// For one code under several decoders: that of this ranking, and `others` with these LLRs at each
    /// level. Its bounds hold for all.
    pub(crate) fn shared_with(&self, others: &[&[Inputs]]) -> Self {
        let others = others
            .iter()
            .map(|levels| parallel::map(*levels, Inputs::bit_channels).concat());
        let (others, mut errors) = (Vec::from_iter(others), self.errors.clone());
        let raise = |most: &mut [f64], other: &[f64]| {
            (most.iter_mut().zip(other)).for_each(|(most, other)| *most = most.max(*other));
        };
        others.iter().for_each(|other| raise(&mut errors, other));
        let order = best_first(&errors);
        let mut bounds = running_sums(&self.errors, &order);
        (others.iter()).for_each(|other| raise(&mut bounds, &running_sums(other, &order)));
        Self {
            bounds,
            order,
            errors,
            ..*self
        }
    }

    /// From the error probabilities of each level's bit channels.
    pub(crate) fn of(levels: &[Vec<f64>]) -> Self {
        let errors = levels.concat();
        let order = best_first(&errors);
        let bounds = running_sums(&errors, &order);
        Self {
            nodes: levels[0].len(),
            levels: levels.len(),
            order,
            errors,
            bounds,
        }
    }

    /// The union bound for SC with `bits` message bits. It may exceed 1.
    pub(crate) fn bound(&self, bits: usize) -> f64 {
        self.bounds[bits]
    }

    /// The most message bits whose union bound is at most `failure`. At least one bit stays frozen.
    pub(crate) fn most_bits(&self, failure: f64) -> usize {
        (self.bounds.partition_point(|&bound| bound <= failure) - 1).min(self.order.len() - 1)
    }

    /// The frozen set of each level with `bits` message bits.
    pub(crate) fn frozen(&self, bits: usize) -> Vec<Frozen> {
        self.all_but(&self.order[..bits])
    }

    /// The same for a long list.
    ///
    /// A list loses the true path where wrong turns pile up faster than frozen inputs weed them out.
    /// A level of low rate begins with a long run of those, which clears the list of all that the
    /// level before it left. So that one can take worse channels than SC could afford, and spare
    /// the full levels theirs. The weights come from simulations at the design's SNR. Stronger
    /// ones look better at a lower SNR, but lose at this one.
    pub(crate) fn frozen_for_long_list(&self, bits: usize) -> Vec<Frozen> {
        let mut rates = vec![0.0; self.levels];
        for index in &self.order[..bits] {
            rates[index / self.nodes] += 1.0 / self.nodes as f64;
        }
        let weighted = self.errors.iter().enumerate().map(|(index, error)| {
            let next = rates.get(index / self.nodes + 1).copied().unwrap_or(1.0);
            error * (0.55 + 0.45 * next * next * next)
        });
        self.all_but(&best_first(&Vec::from_iter(weighted))[..bits])
    }

    fn all_but(&self, free: &[usize]) -> Vec<Frozen> {
        let level = |level: usize| {
            let own = free.iter().filter(|&&index| index / self.nodes == level);
            Frozen::all_but(self.nodes, own.map(|index| index % self.nodes))
        };
        (0..self.levels).map(level).collect()
    }
}
