//! The options that say how to read measurement files.

use pufkit::data::ReadOptions;

#[derive(clap::Args)]
pub struct InputArgs {}

impl InputArgs {
    pub fn options(&self) -> ReadOptions {
        ReadOptions::default()
    }
}
