//! `pufkit convert`.

use std::fs::File;
use std::io;
use std::path::PathBuf;

use pufkit::data::{self, Condition, Dataset, Device};
use pufkit::files::{Access, Staged};
use pufkit::{Profile, analysis};
use serde_json::json;

use crate::failure::Failure;
use crate::input::InputArgs;
use crate::output::{self, Output};

/// Write measurement files as one NumPy array
///
/// The array holds float64 with the axes (device, readout, node), after a first axis for the
/// condition if there are several. It has no labels, so they are printed in its order. Only its
/// owner may read the file, because a readout gives away the device's key.
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    /// Measurement files or folders; - is standard input
    #[arg(value_name = "DATA", required = true)]
    data: Vec<PathBuf>,
    /// The file to write
    #[arg(short, long, value_name = "FILE.npy")]
    output: PathBuf,
    /// Read one radio trace and write it as (probe, subcarrier), real or complex
    #[arg(long)]
    trace: bool,
    /// Write the nodes that this profile makes of each readout, in place of the raw values
    #[arg(long, value_name = "PROFILE", conflicts_with = "trace")]
    profile: Option<PathBuf>,
    /// With --profile: write the labels of each device's first readout as a plain file, a byte each, for an entropy tool
    #[arg(long, requires = "profile")]
    labels: bool,
    /// Replace the output if it exists
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    input: InputArgs,
}

const EXAMPLE: &str = r"Examples:
  pufkit convert chips/*.csv -o chips.npy
  pufkit convert chips/*.csv --profile profile.json --labels -o labels.bin
  pufkit convert uart.log --pattern 'Counter: (\d+)' --shape '*x512' -o board.npy";

impl Args {
    pub fn run(self, output: &Output) -> Result<(), Failure> {
        let extension = self.output.extension().unwrap_or_default();
        if self.labels && extension.eq_ignore_ascii_case("npy") {
            let problem =
                "--labels writes plain bytes and no NumPy array; end the output with .bin";
            return Err(Failure::Usage(problem.into()));
        }
        if !self.labels && !extension.eq_ignore_ascii_case("npy") {
            let name = self.output.display();
            return Err(Failure::Usage(format!(
                "convert writes a NumPy array, so end {name} with .npy"
            )));
        }
        output::check_outputs(
            [self.output.as_path()],
            self.data.iter().chain(&self.profile).map(PathBuf::as_path),
            self.force,
        )?;
        self.check_outside_folders()?;
        if self.trace {
            self.convert_trace(output)
        } else {
            self.convert_dataset(output)
        }
    }

    /// An output in a folder that is read would replace an input, or be one the next time.
    fn check_outside_folders(&self) -> Result<(), Failure> {
        let target = pufkit::files::resolve(&self.output);
        match self
            .data
            .iter()
            .flat_map(|path| data::matching(path))
            .find(|path| target.starts_with(pufkit::files::resolve(path)))
        {
            Some(folder) => Err(Failure::Usage(format!(
                "{} lies in {}, all of which is read as measurements; write it elsewhere",
                self.output.display(),
                folder.display()
            ))),
            None => Ok(()),
        }
    }

    fn convert_dataset(&self, output: &Output) -> Result<(), Failure> {
        let dataset = match &self.profile {
            None => data::read(&self.data, &self.input.options())?,
            Some(path) => {
                let profile = Profile::load(path)?;
                let (data, options) = self.input.read_for(&profile, &self.data)?;
                let nodes = analysis::nodes(&profile, &data, &options)?;
                if self.labels {
                    return self.write_labels(&profile, &nodes, output);
                }
                nodes
            }
        };
        output::notes(dataset.notes());
        let shape = dataset.shape()?;
        self.write(|file| dataset.write_npy(file))?;

        let axes = &["condition", "device", "readout", "node"][4 - shape.len()..];
        let conditions: Vec<_> = dataset.conditions().iter().map(Condition::label).collect();
        let devices = dataset.device_labels();
        let mut rows = self.summary(&shape, axes);
        rows.extend([
            ("conditions", abridged(&conditions)),
            ("devices", abridged(&devices)),
        ]);
        let fields = json!({
            "output": self.output.to_string_lossy(),
            "shape": shape,
            "axes": axes,
            "conditions": conditions,
            "devices": devices,
            "notes": dataset.notes(),
        });
        output.result(&fields, output::table(&rows))
    }

    fn write_labels(
        &self,
        profile: &Profile,
        nodes: &Dataset,
        output: &Output,
    ) -> Result<(), Failure> {
        let (labels, bits) = analysis::labels(profile, nodes);
        pufkit::files::write(&self.output, &labels, Access::Private, self.force)?;
        output::warn_unless_private(&self.output);
        let devices = Vec::from_iter(nodes.enrolment().devices().iter().map(Device::label));
        let fields = json!({
            "output": self.output.to_string_lossy(),
            "labels": labels.len(),
            "label_bits": bits,
            "devices": devices,
        });
        let rows = [
            (
                "wrote",
                format!(
                    "{}, which gives away the keys of these devices",
                    self.output.display()
                ),
            ),
            ("labels", labels.len().to_string()),
            ("bits of a label", bits.to_string()),
            ("devices", abridged(&devices)),
        ];
        output.result(&fields, output::table(&rows))
    }

    fn convert_trace(&self, output: &Output) -> Result<(), Failure> {
        let [path] = &self.data[..] else {
            return Err(Failure::Usage("--trace converts one file at a time".into()));
        };
        let trace = data::read_trace(path, &self.input.options())?;
        let mut notes = trace.notes().to_vec();
        if trace.sequence().is_some() {
            notes.push("the sequence numbers are not written".into());
        }
        if trace.channels().is_some() {
            notes.push("the channels are not written, so make no offer from the output".into());
        }
        output::notes(&notes);
        self.write(|file| trace.write_npy(file))?;

        let shape = trace.shape();
        let axes = &["probe", "subcarrier"];
        let fields = json!({ "output": self.output.to_string_lossy(), "shape": shape, "axes": axes, "notes": notes });
        output.result(&fields, output::table(&self.summary(&shape, axes)))
    }

    fn write(
        &self,
        write: impl FnOnce(&mut File) -> Result<(), data::Error>,
    ) -> Result<(), Failure> {
        let mut staged = Staged::new(&self.output, Access::Private, self.force)?;
        staged.fill(|file| write(file).map_err(io::Error::other))?;
        Ok(staged.commit()?)
    }

    fn summary(&self, shape: &[usize], axes: &[&str]) -> Vec<(&'static str, String)> {
        let lengths: Vec<_> = shape.iter().map(usize::to_string).collect();
        vec![
            (
                "wrote",
                format!("{}, which is as secret as the keys", self.output.display()),
            ),
            (
                "shape",
                format!("{} ({})", lengths.join(" x "), axes.join(", ")),
            ),
        ]
    }
}

/// Labels for one line of a terminal: the first few and the last.
fn abridged(labels: &[&str]) -> String {
    let line = match labels {
        [first, second, third, .., last] if labels.len() > 10 => {
            format!("{first}, {second}, {third}, ..., {last}")
        }
        _ => labels.join(", "),
    };
    line.replace(char::is_control, " ")
}
