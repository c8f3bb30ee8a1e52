//! `pufkit design --preset`.

use pufkit::paper::{self, Coding, Preset, PresetOptions, RateRule};
use pufkit::{Design, DesignOptions, Snr};

use crate::failure::Failure;

/// The options of this form.
#[derive(clap::Args)]
#[command(next_help_heading = "The paper's schemes")]
pub struct PresetArgs {
    /// paper-4-uniform, paper-8-uniform or paper-8-shaped: 1024 nodes, 1536 bits, one subregion
    #[arg(
        long,
        value_name = "NAME",
        conflicts_with = "data",
        hide_short_help = true
    )]
    preset: Option<Preset>,
    /// mlc (multilevel), bicm (bit-interleaved) or dm (distribution matcher) [default: mlc]
    #[arg(long, requires = "preset", hide_short_help = true)]
    coding: Option<Coding>,
    /// How mlc shares the bits out over its levels: capacity or gap [default: gap]
    #[arg(long, value_name = "RULE", requires = "preset", hide_short_help = true)]
    rate_rule: Option<RateRule>,
    /// The width λ of the shaped regions [default: 0.70]
    #[arg(
        long,
        value_name = "WIDTH",
        visible_alias = "lambda",
        requires = "preset",
        hide_short_help = true
    )]
    region_width: Option<f64>,
    /// Put a BCH code on the shaping level that corrects this many errors [the paper's: 6]
    #[arg(
        long,
        value_name = "ERRORS",
        num_args = 0..=1,
        default_missing_value = "6",
        requires = "preset", hide_short_help = true)]
    outer_code: Option<usize>,
    /// Compute LLRs as if each subregion were a point at its centroid
    #[arg(long, requires = "preset", hide_short_help = true)]
    centroids: bool,
}

impl PresetArgs {
    /// The design, if a preset was named.
    pub fn design(
        &self,
        snr: Option<Snr>,
        nodes: Option<usize>,
        options: &DesignOptions,
    ) -> Result<Option<Design>, Failure> {
        let mut choices = PresetOptions::default();
        choices.coding = self.coding.unwrap_or_default();
        choices.rate_rule = self.rate_rule;
        choices.region_width = self.region_width;
        choices.outer_code = self.outer_code;
        choices.centroids = self.centroids;
        choices.snr = snr;
        choices.nodes = nodes;
        let design = |preset| paper::design(preset, &choices, options);
        Ok(self.preset.map(design).transpose()?)
    }
}
