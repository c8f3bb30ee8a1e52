//! `pufkit enroll`.

use std::path::PathBuf;

use serde_json::json;

use crate::device::DeviceArgs;
use crate::failure::Failure;
use crate::key_output::KeyArgs;
use crate::output::{self, Output};

/// Enrol one device: write its helper data, and give its key
///
/// Enrol a device once, and derive further keys with --context: several helper files of one
/// device leak more than one, unless they are of weighted pairs.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  pufkit enroll --profile profile.json chip.csv -o helper.bin --key-out key.hex"
)]
pub struct Args {
    /// Write the helper data to this file
    #[arg(short, long, value_name = "HELPER")]
    output: PathBuf,
    #[command(flatten)]
    key: KeyArgs,
    /// Replace existing files. The key of replaced helper data is lost
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    device: DeviceArgs,
}

impl Args {
    pub fn run(self, output: &Output) -> Result<(), Failure> {
        let outputs = [Some(self.output.as_path()), self.key.file()];
        output::check_outputs(
            outputs.into_iter().flatten(),
            self.device.inputs(),
            self.force,
        )?;
        let device = self.device.load()?;
        let enrolled = (device.profile.enroll(&device.readout()))
            .map_err(|error| self.device.blame(error, None))?;
        let (helper, key) = (&enrolled.helper, self.key.derive(&enrolled.secret)?);
        self.key
            .save_with(&key, (&self.output, helper.as_bytes()), self.force)?;

        let (key_bits, bytes) = (8 * key.as_bytes().len(), helper.as_bytes().len());
        let (readouts, digest) = (device.readouts.count(), hex::encode(helper.digest()));
        let secret_pin = hex::encode(enrolled.secret.pin());
        let mut warnings = Vec::from_iter(device.profile.pin_warning());
        for warning in &warnings {
            let is_renewable = device.profile.helper_scheme() == pufkit::HelperScheme::Weighted;
            let pin = if is_renewable { &secret_pin } else { &digest };
            output::message(format_args!("warning: {warning} (--pin {pin})"));
        }
        for warning in device.profile.enrolment_warnings(&device.readout()) {
            output::message(format_args!("warning: {warning}"));
            warnings.push(warning);
        }
        let (basis, smoothing) = (device.profile.entropy_basis(), device.profile.smoothing());
        let fields = json!({
            "readouts": readouts,
            "key_bits": key_bits,
            "secure_bits": device.profile.secure_bits(),
            "entropy_basis": basis,
            "smoothing": smoothing,
            "gain_bits": enrolled.gain_bits,
            "forgery_bits": device.profile.forgery_bits(),
            "helper_bits": device.profile.helper_bits(),
            "helper_bytes": bytes,
            "helper_digest": digest,
            "secret_pin": secret_pin,
            "warnings": warnings,
        });
        let rows = vec![
            ("enrolled", format!("a {key_bits}-bit key")),
            ("secure bits", device.profile.secure_bits().to_string()),
            ("entropy basis", crate::summary::basis(basis, smoothing)),
            (
                "gain",
                format!(
                    "this device's flaws could give away {} bits; up to {} are allowed for",
                    enrolled.gain_bits, enrolled.most_gain_bits
                ),
            ),
            ("readouts averaged", readouts.to_string()),
            (
                "helper data",
                format!("{}, {bytes} bytes", self.output.display()),
            ),
            ("helper digest", digest),
            ("secret pin", secret_pin),
        ];
        self.key
            .report(output, &key, &fields, &output::table(&rows))
    }
}
