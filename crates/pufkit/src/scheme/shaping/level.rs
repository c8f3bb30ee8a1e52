//! The shaping level: trellis shaping, with or without an outer code on its syndrome.

use zeroize::Zeroizing;

use super::bch::Bch;
use super::trellis::{ShapingCode, top_bit_energy};
use crate::scheme::{Labels, Shaping};

/// Encoder and decoder of the top level.
#[derive(Debug, Clone)]
pub(crate) struct ShapingLevel {
    pub(crate) code: ShapingCode,
    outer: Option<Bch>,
    syndrome_bits: usize,
}

impl ShapingLevel {
    /// Checks `shaping`, or names the rule that it breaks.
    pub(crate) fn new(shaping: Shaping, nodes: usize) -> Result<Self, &'static str> {
        if !shaping.generators.is_valid() || !nodes.is_multiple_of(2) {
            return Err(
                "trellis shaping needs odd generators for 2 to 16 states, and an even number of nodes",
            );
        }
        let outer = shaping.outer.map(|outer| {
            Bch::new(outer, nodes / 2).ok_or(
                "the outer code needs a primitive field polynomial, 1 to 32 errors and a message bit",
            )
        });
        Ok(Self {
            code: shaping.generators,
            outer: outer.transpose()?,
            syndrome_bits: nodes / 2,
        })
    }

    pub(crate) fn message_bits(&self) -> usize {
        self.outer
            .as_ref()
            .map_or(self.syndrome_bits, Bch::message_bits)
    }

    /// The syndrome that carries `message`.
    pub(crate) fn syndrome(&self, message: &[u8]) -> Zeroizing<Vec<u8>> {
        let mut syndrome = Zeroizing::new(vec![0; self.syndrome_bits]);
        match &self.outer {
            Some(outer) => outer.encode(message, &mut syndrome),
            None => syndrome.copy_from_slice(message),
        }
        syndrome
    }

    /// Sets the top bits of the code `matrix`, whose lower levels are filled.
    pub(crate) fn encode(&self, message: &[u8], labels: Labels, matrix: &mut [u8]) {
        let energy = |&lower: &u8| {
            [top_bit_energy(
                labels.region(lower) as u8,
                1 << labels.levels,
            )]
        };
        let energies = Zeroizing::new(matrix.iter().map(energy).collect::<Vec<_>>());
        let mut top = Zeroizing::new(vec![[0]; matrix.len()]);
        let syndrome = self.syndrome(message);
        self.code.shape(syndrome.as_chunks().0, &energies, &mut top);
        for (label, [bit]) in matrix.iter_mut().zip(top.iter()) {
            *label |= bit << labels.coded_levels();
        }
    }

    /// The message in the hard decisions `top`, unless the outer code gives up.
    pub(crate) fn message(&self, top: &[u8]) -> Option<Zeroizing<Vec<u8>>> {
        let mut syndrome = self.code.syndrome(top);
        match &self.outer {
            Some(outer) => Some(Zeroizing::new(outer.decode(&mut syndrome)?.to_vec())),
            None => Some(syndrome),
        }
    }

    /// Whether the message survives these wrong `decisions`. Both codes are linear, so that does
    /// not depend on the message.
    pub(crate) fn survives(&self, decisions: &[u8]) -> bool {
        let syndrome = self.code.syndrome(decisions);
        let (length, errors) = match &self.outer {
            Some(outer) => (outer.length(), outer.errors()),
            None => (syndrome.len(), 0),
        };
        syndrome[..length].iter().filter(|&&bit| bit == 1).count() <= errors
    }

    /// How narrowly the message survives, given by how much each decision is `right`, which is never
    /// zero: the size of the decision that upsets it once all weaker ones are wrong too. It is
    /// negative exactly if the message is lost.
    pub(crate) fn margin(&self, right: &[f32]) -> f32 {
        let mut wrong = Vec::from_iter(right.iter().map(|&by| u8::from(by < 0.0)));
        let mut margin = -1.0;
        while self.survives(&wrong) {
            let standing = (0..right.len()).filter(|&at| wrong[at] == 0);
            let Some(weakest) = standing.min_by(|&a, &b| right[a].total_cmp(&right[b])) else {
                return f32::INFINITY;
            };
            (wrong[weakest], margin) = (1, right[weakest]);
        }
        margin
    }

    /// How many wrong decisions the message always survives. Each upsets as many syndrome bits as
    /// a generator has terms.
    pub(crate) fn tolerated_errors(&self) -> usize {
        let [first, second] = self.code.0.map(u8::count_ones);
        self.outer.as_ref().map_or(0, Bch::errors) / first.max(second) as usize
    }
}
