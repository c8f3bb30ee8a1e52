//! `pufkit completions`.

use clap::CommandFactory;
use serde_json::json;

use crate::failure::Failure;
use crate::output::Output;

/// Print a script that completes pufkit's commands in a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(pufkit completions bash)")]
pub struct Args {
    /// The shell
    shell: clap_complete::Shell,
}

impl Args {
    pub fn run(self, output: &Output) -> Result<(), Failure> {
        let mut script = Vec::new();
        clap_complete::generate(
            self.shell,
            &mut crate::Cli::command(),
            "pufkit",
            &mut script,
        );
        let script = String::from_utf8_lossy(&script);
        output.result(
            &json!({ "shell": self.shell.to_string(), "script": script }),
            &script,
        )
    }
}
