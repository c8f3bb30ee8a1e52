//! `pufkit wrap`.

use crate::failure::Failure;
use crate::output::Output;

/// Wrap
#[derive(clap::Args)]
pub struct WrapArgs {}

impl WrapArgs {
    pub fn run(self, _output: &Output) -> Result<(), Failure> {
        Err(Failure::Usage("this command is not available".into()))
    }
}

/// Unwrap
#[derive(clap::Args)]
pub struct UnwrapArgs {}

impl UnwrapArgs {
    pub fn run(self, _output: &Output) -> Result<(), Failure> {
        Err(Failure::Usage("this command is not available".into()))
    }
}
