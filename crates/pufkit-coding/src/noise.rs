//! The noise between a node at enrolment and the same node later.
//!
//! It is a mixture of zero-mean Gaussians, which covers heavy tails and outliers and keeps the
//! likelihoods in closed form. Part `j` of node `i` in region `r` has the deviation
//! `sigma · part_scales[j] · node_scales[i] · region_scales[r]`. An empty table scales by 1.

use crate::invalid::require;
use crate::{Invalid, Table};

/// The most parts of the mixture.
pub const MAX_PARTS: usize = 4;
/// The most distinct values among the node scales.
pub const MAX_CLASSES: usize = 8;

/// The noise model.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
pub struct Noise<T> {
    /// The deviation that all scales multiply. The SNR is −20·log10 of it.
    pub sigma: f32,
    /// The probability of each part; empty for a single Gaussian.
    pub part_weights: T,
    /// The scale of each part.
    pub part_scales: T,
    /// The scale of each node, or empty.
    pub node_scales: T,
    /// The scale in each region, or empty.
    pub region_scales: T,
}

impl<T: Default> Noise<T> {
    /// The paper's model: one Gaussian, the same everywhere.
    pub fn gaussian(sigma: f32) -> Self {
        Self {
            sigma,
            part_weights: T::default(),
            part_scales: T::default(),
            node_scales: T::default(),
            region_scales: T::default(),
        }
    }
}

impl<T: Table> Noise<T> {
    /// The SNR in dB.
    pub fn snr_db(&self) -> f32 {
        -20.0 * libm::log10f(self.sigma)
    }

    /// The deviation of `node`, before the scales of parts and regions.
    pub fn node_sigma(&self, node: usize) -> f32 {
        self.sigma * self.node_scales.at_or(node, 1.0)
    }

    /// The weight and scale of each part.
    pub fn parts(&self) -> impl Iterator<Item = (f32, f32)> {
        (0..self.part_weights.len().max(1)).map(|part| {
            (
                self.part_weights.at_or(part, 1.0),
                self.part_scales.at_or(part, 1.0),
            )
        })
    }

    /// Checks the limits within which the other methods work.
    pub fn check(&self, nodes: usize, regions: usize) -> Result<(), Invalid> {
        require(
            (1e-5..=10.0).contains(&self.sigma),
            "sigma must be from 1e-5 to 10",
        )?;
        let parts = self.part_weights.len();
        require(
            parts <= MAX_PARTS && parts == self.part_scales.len(),
            "the noise must have at most 4 parts, each with a weight and a scale",
        )?;
        let total: f32 = self.parts().map(|(weight, _)| weight).sum();
        require(
            self.parts().all(|(weight, _)| weight > 0.0) && (total - 1.0).abs() < 1e-4,
            "the noise weights must be positive and sum to 1",
        )?;
        require(
            [0, nodes].contains(&self.node_scales.len())
                && [0, regions].contains(&self.region_scales.len()),
            "noise scales must be absent, or given for every node or region",
        )?;
        require(
            [&self.part_scales, &self.node_scales, &self.region_scales]
                .iter()
                .all(|table| table.values().all(|scale| (1e-2..=1e3).contains(&scale))),
            "noise scales must be from 0.01 to 1,000",
        )?;
        let mut classes = [0.0; MAX_CLASSES];
        let placed = self.node_scales.values().all(|scale| {
            let slot = classes
                .iter_mut()
                .find(|class| **class == scale || **class == 0.0);
            slot.map(|class| *class = scale).is_some()
        });
        require(placed, "the node scales must take at most 8 values")
    }
}
