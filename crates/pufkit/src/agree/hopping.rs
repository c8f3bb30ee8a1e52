//! A radio that hops over several channels, in an order that anyone can hear.
//!
//! Each channel has a level of its own. Left in, a few levels in a random order look like fresh
//! fading at every probe. So each end takes the mean of each channel off its values. The offer
//! holds only the number of channels: an end knows the channel of each probe that it has, and needs
//! no other. What the order foretells beyond the levels is [charged](super::kriging).

use pufkit_data::Trace;

use crate::numerics::regression::zeros;

/// Which probes share a channel. Channels count from 0, in the order of their numbers in the log.
#[derive(Clone)]
pub(super) struct Hops {
    /// The channel of each probe that this end has.
    pub channels: Vec<Option<usize>>,
    /// The probes on each channel, ascending. There are at least two channels.
    pub visits: Vec<Vec<usize>>,
}

impl Hops {
    /// The hops of the probes in these `rows` of `trace`, unless all are on one channel.
    pub fn of(trace: &Trace, rows: &[Option<usize>]) -> Option<Self> {
        let logged = trace.channels()?;
        let mut numbers = Vec::from_iter(rows.iter().flatten().map(|&row| logged[row]));
        numbers.sort_unstable_by(f64::total_cmp);
        numbers.dedup();
        let rank = |row: usize| numbers.partition_point(|&number| number < logged[row]);
        let channels = Vec::from_iter(rows.iter().map(|row| row.map(rank)));
        let mut visits = vec![Vec::new(); numbers.len()];
        for (probe, channel) in channels.iter().enumerate() {
            if let Some(channel) = *channel {
                visits[channel].push(probe);
            }
        }
        (visits.len() > 1).then_some(Self { channels, visits })
    }

    /// The number of channels of a radio with these `hops`, or with none.
    pub fn count(hops: Option<&Self>) -> usize {
        hops.map_or(1, |hops| hops.visits.len())
    }

    /// Takes each channel's mean off `values`, which run probe after probe. Returns the variance
    /// that this takes from a value.
    pub fn remove_levels(&self, values: &mut [f64]) -> f64 {
        let width = values.len() / self.channels.len();
        let held = self.channels.iter().flatten().count() as f64;
        let mut variance = 0.0;
        for column in 0..width {
            let sum = |visits: &[usize], values: &[f64]| {
                let own = visits.iter().map(|probe| values[probe * width + column]);
                own.sum::<f64>()
            };
            let total: f64 = self.visits.iter().map(|visits| sum(visits, values)).sum();
            for visits in &self.visits {
                let level = sum(visits, values) / visits.len() as f64;
                variance += visits.len() as f64 / held * (level - total / held).powi(2);
                for probe in visits {
                    values[probe * width + column] -= level;
                }
            }
        }
        variance / width as f64
    }

    /// For each lag, the correlation of the `values` of probes that lie so far apart on one channel,
    /// and the number of such pairs.
    pub fn autocorrelation(&self, values: &[f64]) -> Vec<(f64, usize)> {
        let [mut products, mut early, mut late] = [(); 3].map(|()| zeros(values.len()));
        let mut pairs = vec![0; values.len()];
        for visits in &self.visits {
            let visits = &visits[..visits.partition_point(|&probe| probe < values.len())];
            for (index, &first) in visits.iter().enumerate() {
                for &second in &visits[index + 1..] {
                    let lag = second - first;
                    products[lag] += values[first] * values[second];
                    early[lag] += values[first] * values[first];
                    late[lag] += values[second] * values[second];
                    pairs[lag] += 1;
                }
            }
        }
        let size = |lag: usize| (early[lag] * late[lag]).sqrt().max(f64::MIN_POSITIVE);
        Vec::from_iter((0..values.len()).map(|lag| (products[lag] / size(lag), pairs[lag])))
    }
}

#[cfg(test)]
mod tests;
