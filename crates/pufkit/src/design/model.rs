//! What a design starts from: a model of the nodes and their noise.

use pufkit_coding::channel::{Channel, Metric};
use pufkit_coding::noise::Noise;
use pufkit_core::host::{Conditioning, Screening, Threshold};

use crate::compile::Flaws;
use crate::profile::{Analog, Assurance, Basis, Source, Spec};
use crate::scheme::Coding;
use crate::source::Shape;
use crate::{Error, FailureMethod, Snr};

/// The label bits that are not secret, for these numbers of regions and subregions: n·log2 M
/// less the smooth min-entropy of the labels, given the subregions and the profile.
pub(crate) type Charge<'a> = Box<dyn Fn(usize, usize) -> f64 + Send + Sync + 'a>;

/// A source of nodes, before regions and a code are chosen for it.
pub(crate) struct Model<'a> {
    pub(crate) source: Source,
    pub(crate) shape: Shape,
    /// The noise to design for, with any margin. Its region scales are a curve over any power of
    /// two of equally likely bins, and are resampled to the regions.
    pub(crate) noise: Noise<Vec<f32>>,
    pub(crate) charge: Charge<'a>,
    pub(crate) basis: Basis,
    /// The assumptions in words, which the profile records.
    pub(crate) notes: Vec<String>,
}

impl Model<'_> {
    /// The paper's model: independent Gaussian nodes under Gaussian noise.
    pub(crate) fn gaussian(snr: Snr, nodes: usize) -> Self {
        Self {
            source: Source::Analog(Analog {
                conditioning: Conditioning::identity(nodes),
                screening: Screening::independent(nodes),
                flaws: Flaws::default(),
            }),
            shape: Shape::Gaussian,
            noise: Noise::gaussian(snr.sigma() as f32),
            charge: Box::new(|_, _| 0.0),
            basis: Basis::IDEAL,
            notes: vec![
                "Assumed, not measured: independent Gaussian nodes of mean 0 and variance 1, under \
                 independent Gaussian noise."
                    .into(),
            ],
        }
    }

    pub(crate) fn nodes(&self) -> usize {
        self.source.nodes()
    }

    /// The channel with this many equally likely `regions` and `subregions`.
    pub(crate) fn channel(
        &self,
        regions: usize,
        subregions: usize,
    ) -> Result<Channel<Vec<f32>>, Error> {
        let mut noise = self.noise.clone();
        let bins = &self.noise.region_scales;
        if !bins.is_empty() {
            let scale = |region: usize| {
                let own = &bins[region * bins.len() / regions..][..(bins.len() / regions).max(1)];
                (own.iter().map(|scale| scale * scale).sum::<f32>() / own.len() as f32).sqrt()
            };
            noise.region_scales = (0..regions).map(scale).collect();
        }
        let regions = self.shape.regions(regions, subregions)?;
        let channel = Channel {
            regions,
            noise,
            metric: Metric::Exact,
        };
        channel.check(self.nodes())?;
        Ok(channel)
    }

    /// The one way from a model to a profile. `charge` of the message's bits are not secret. It
    /// starts with the lowest threshold of the fit test, and promises no failure rate.
    pub(crate) fn spec(
        &self,
        channel: Channel<Vec<f32>>,
        coding: Coding,
        charge: usize,
        list: usize,
    ) -> Result<Spec, Error> {
        let bits = coding.codec(&channel.regions, self.nodes())?.message_bits();
        Ok(Spec {
            secure_bits: bits.saturating_sub(charge),
            basis: self.basis,
            whole_values: None,
            design_devices: Vec::new(),
            predates_version_3: false,
            assurance: Assurance {
                failure: 1.0,
                failure_method: FailureMethod::Bound,
                notes: self.notes.clone(),
            },
            list,
            fit_bits: Threshold::decodable(bits).0,
            coding,
            channel,
            source: self.source.clone(),
        })
    }
}
