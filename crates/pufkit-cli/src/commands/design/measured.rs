//! `pufkit design DATA...`.

use std::path::PathBuf;

use pufkit::{Design, DesignOptions};

use crate::failure::Failure;

/// The options of this form. Each must have `requires = "data"`.
#[derive(clap::Args)]
pub struct MeasuredArgs {}

impl MeasuredArgs {
    pub fn design(&self, _data: &[PathBuf], _options: &DesignOptions) -> Result<Design, Failure> {
        Err(Failure::Usage("this form is not available".into()))
    }
}
