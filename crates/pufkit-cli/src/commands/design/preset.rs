//! `pufkit design --preset`.

use pufkit::{Design, DesignOptions, Snr};

use crate::failure::Failure;

/// The options of this form. Each must have `requires = "preset"`.
#[derive(clap::Args)]
pub struct PresetArgs {
    /// One of the paper's schemes
    #[arg(long, value_name = "NAME", conflicts_with = "data")]
    preset: Option<String>,
}

impl PresetArgs {
    /// The design, if a preset was named.
    pub fn design(
        &self,
        _snr: Option<Snr>,
        _nodes: Option<usize>,
        _options: &DesignOptions,
    ) -> Result<Option<Design>, Failure> {
        match self.preset {
            Some(_) => Err(Failure::Usage("this form is not available".into())),
            None => Ok(None),
        }
    }
}
