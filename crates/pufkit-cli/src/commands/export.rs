//! `pufkit export`.

use crate::failure::Failure;
use crate::output::Output;

/// export
#[derive(clap::Args)]
pub struct Args {}

impl Args {
    pub fn run(self, _output: &Output) -> Result<(), Failure> {
        Err(Failure::Usage("this command is not available".into()))
    }
}
