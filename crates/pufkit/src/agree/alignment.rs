//! Which probes an offer is made from, and where they are in another log.

use pufkit_data::Trace;

use crate::error::agreement::Error;

/// The most probes that an offer spans, lost ones included.
pub(super) const MAX_PROBES: usize = 65_536;

/// The probes of a log in the order of their numbers.
#[derive(Clone, Debug)]
pub(super) struct Numbering {
    /// Each probe's unwrapped number and its row in the log, ascending and without repeats.
    probes: Vec<(i128, usize)>,
    /// The width of the counter if it was seen to wrap, else 0.
    counter_bits: u8,
    /// Whether the numbers were logged. If not, they count the rows.
    numbered: bool,
}

impl Numbering {
    /// The numbering of `trace`.
    pub fn of(trace: &Trace) -> Self {
        trace.sequence().map_or_else(
            || Self {
                probes: (0..trace.probes()).map(|row| (row as i128, row)).collect(),
                counter_bits: 0,
                numbered: false,
            },
            Self::logged,
        )
    }

    /// Unwraps and sorts `sequence`. Of a number that repeats, the first probe is kept.
    pub fn logged(sequence: &[u64]) -> Self {
        let bits = u64::BITS - sequence.iter().max().unwrap_or(&0).leading_zeros();
        let period = 1i128 << bits;
        let (mut epoch, mut wrapped, mut last) = (0, false, None);
        let mut probes = Vec::with_capacity(sequence.len());
        for (row, number) in sequence.iter().map(|&n| i128::from(n)).enumerate() {
            let step = number - last.replace(number).unwrap_or(number);
            if 2 * step < -period {
                (epoch, wrapped) = (epoch + period, true);
            } else if wrapped && 4 * step > 3 * period {
                // A late packet from before the wrap.
                epoch -= period;
            }
            probes.push((epoch + number, row));
        }
        probes.sort_unstable();
        probes.dedup_by_key(|probe| probe.0);
        Self {
            probes,
            counter_bits: if wrapped { bits as u8 } else { 0 },
            numbered: true,
        }
    }

    /// The number of distinct probes.
    pub fn len(&self) -> usize {
        self.probes.len()
    }

    /// Each probe's unwrapped number and its row in the log, in order.
    pub fn probes(&self) -> &[(i128, usize)] {
        &self.probes
    }

    /// Whether the numbers were logged.
    pub fn is_numbered(&self) -> bool {
        self.numbered
    }

    fn row(&self, number: i128) -> Option<usize> {
        let found = self.probes.binary_search_by_key(&number, |probe| probe.0);
        found.ok().map(|index| self.probes[index].1)
    }

    /// The rows of the probes `numbers`, which ascend and come from a log whose counter has
    /// `counter_bits`.
    fn find(&self, numbers: &[i128], counter_bits: u8) -> Vec<Option<usize>> {
        let rows = |shift: i128| -> Vec<_> {
            numbers
                .iter()
                .map(|number| self.row(number + shift))
                .collect()
        };
        let bits = counter_bits.max(self.counter_bits);
        let (Some(theirs), Some(&(ours, _)), 1..) = (numbers.first(), self.probes.first(), bits)
        else {
            return rows(0);
        };
        // The two logs may have started on either side of a wrap.
        let period = 1i128 << bits;
        let shifted = rows((ours - theirs + period / 2).div_euclid(period) * period);
        let plain = rows(0);
        let held = |rows: &[Option<usize>]| rows.iter().flatten().count();
        let nearest_fits = 2 * held(&shifted) > held(&plain);
        if nearest_fits { shifted } else { plain }
    }

    /// For each probe of this log, its row in `other`.
    pub fn rows_in(&self, other: &Self) -> Result<Vec<Option<usize>>, Error> {
        if self.numbered != other.numbered {
            return Err(Error::Numbering);
        }
        let numbers: Vec<_> = self.probes.iter().map(|probe| probe.0).collect();
        Ok(other.find(&numbers, self.counter_bits))
    }

    /// Drops the probes that `other` lacks.
    pub fn keep_shared(&mut self, other: &Self) -> Result<(), Error> {
        let mut rows = self.rows_in(other)?.into_iter();
        self.probes.retain(|_| rows.next().flatten().is_some());
        Ok(())
    }
}

/// A run of evenly numbered probes, and which of them the offerer holds.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Span {
    /// Whether the numbers are logged ones. If not, they count rows from 0.
    pub numbered: bool,
    /// The width of the offerer's counter if it wrapped, else 0.
    pub counter_bits: u8,
    /// The number of the first probe, as logged.
    pub first: u64,
    /// The difference between the numbers of successive probes.
    pub stride: u64,
    /// Whether each probe is used.
    pub held: Vec<bool>,
}

impl Span {
    /// The first probes of a log, `most` at most.
    pub fn first_of(log: &Numbering, most: usize) -> Self {
        let start = log.probes.first().map_or(0, |probe| probe.0);
        let offsets = || log.probes.iter().take(most).map(|probe| probe.0 - start);
        let stride = offsets().fold(0, gcd).clamp(1, u64::MAX.into());
        let mut held = Vec::new();
        for place in offsets().map(|offset| offset / stride) {
            if place < most as i128 {
                held.resize(place as usize, false);
                held.push(true);
            }
        }
        let first = match log.counter_bits {
            0 => start,
            bits => start.rem_euclid(1 << bits),
        };
        Self {
            numbered: log.numbered,
            counter_bits: log.counter_bits,
            first: first as u64,
            stride: stride as u64,
            held,
        }
    }

    /// The number of probes that are used.
    pub fn count(&self) -> usize {
        self.held.iter().filter(|&&held| held).count()
    }

    /// For each probe of the span its row in `log`, if it is used and `log` has it.
    pub fn rows(&self, log: &Numbering) -> Result<Vec<Option<usize>>, Error> {
        if self.numbered != log.numbered {
            return Err(Error::Numbering);
        }
        let numbers: Vec<_> = (0..self.held.len() as i128)
            .map(|place| i128::from(self.first) + place * i128::from(self.stride))
            .collect();
        let rows = log.find(&numbers, self.counter_bits).into_iter();
        Ok(rows
            .zip(&self.held)
            .map(|(row, &held)| row.filter(|_| held))
            .collect())
    }
}

fn gcd(a: i128, b: i128) -> i128 {
    if b == 0 { a } else { gcd(b, a % b) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rows(offerer: &[u64], acceptor: &[u64]) -> Vec<Option<usize>> {
        let span = Span::first_of(&Numbering::logged(offerer), MAX_PROBES);
        span.rows(&Numbering::logged(acceptor)).unwrap()
    }

    #[test]
    fn lost_repeated_and_late_packets_are_placed() {
        assert_eq!(
            rows(
                &[100, 110, 130, 140, 150],
                &[90, 110, 100, 110, 120, 130, 150]
            ),
            [Some(2), Some(1), None, Some(5), None, Some(6)]
        );
    }

    #[test]
    fn logs_may_start_on_either_side_of_a_wrap() {
        assert_eq!(
            rows(&[254, 0, 255, 1, 2], &[0, 1, 2]),
            [None, None, Some(0), Some(1), Some(2)]
        );
        assert_eq!(rows(&[1, 2], &[254, 255, 0, 1, 2]), [Some(3), Some(4)]);
    }

    #[test]
    fn a_short_counter_is_followed_through_many_wraps() {
        let kept = |every: u64| (0..2000).filter(move |probe| probe % every != 3);
        let log = |every| kept(every).map(|probe| probe % 256).collect::<Vec<_>>();
        let theirs: Vec<_> = kept(11).collect();
        for (probe, row) in (0..).zip(rows(&log(7), &log(11))) {
            let shared = probe % 7 != 3 && probe % 11 != 3;
            assert_eq!(row.map(|row| theirs[row]), shared.then_some(probe));
        }
    }

    #[test]
    fn extreme_numbers_give_a_bounded_span() {
        let span = Span::first_of(&Numbering::logged(&[0, 1, u64::MAX, 0, u64::MAX]), 100);
        assert_eq!(span.held, [true, true]);
    }
}
