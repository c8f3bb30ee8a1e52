//! The results of `analyze` and `evaluate`, as text for the terminal and as a page.
//!
//! Each result is laid out once, as a [`Document`], which both forms are made from.

mod analysis;
mod array;
mod candidates;
mod document;
mod evaluation;
mod html;
mod memory;
pub mod record;

use std::path::{Path, PathBuf};

use pufkit::files::{self, Access};

pub use analysis::of_analysis;
use document::Document;
pub use evaluation::of_evaluation;

use crate::failure::Failure;
use crate::output::{self, Output};

#[derive(clap::Args)]
pub struct ReportArgs {
    /// Also write the result as one self-contained HTML page, with plots
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Replace an existing report
    #[arg(long, requires = "report")]
    force: bool,
}

impl ReportArgs {
    /// Refuses a report that cannot be written, before any work is done.
    pub fn check<'a>(&'a self, inputs: impl IntoIterator<Item = &'a Path>) -> Result<(), Failure> {
        output::check_outputs(self.report.as_deref(), inputs, self.force)
    }

    /// Writes the page if one was asked for, with the digests of the `inputs`, and prints the result.
    pub fn deliver(
        &self,
        output: &Output,
        fields: &impl serde::Serialize,
        document: &Document,
        inputs: impl FnOnce() -> Result<Vec<PathBuf>, Failure>,
    ) -> Result<(), Failure> {
        if let Some(path) = &self.report {
            let page = html::page(document, record::section(&inputs()?, &document.devices));
            files::write(path, page.as_bytes(), Access::Public, self.force)?;
            output::message(format_args!("wrote {}", path.display()));
        }
        output.result(fields, document)
    }
}
