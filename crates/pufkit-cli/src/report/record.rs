//! What a filed report needs to be made again: the command, the version and the digests of its inputs.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use super::document::{Block, Grid};

pub(super) fn section(inputs: &[PathBuf], devices: &[String]) -> Vec<Block> {
    let arguments = std::env::args_os()
        .skip(1)
        .map(|own| quoted(&own.to_string_lossy()));
    let command = Vec::from_iter(["pufkit".into()].into_iter().chain(arguments)).join(" ");
    let row = |path: &PathBuf| {
        let digest = match path.is_file() && !crate::output::is_standard(path) {
            true => sha256(path).unwrap_or_else(|error| format!("none: {error}")),
            false => "none, since a pipe can be read only once".into(),
        };
        vec![path.display().to_string(), digest]
    };
    vec![
        Block::Facts(vec![
            ("version", format!("pufkit {}", env!("CARGO_PKG_VERSION"))),
            ("command", command),
            ("devices", devices.join(", ")),
        ]),
        Block::Details(
            "The inputs and their digests",
            Grid::new(&["file", "SHA-256"], inputs.iter().map(row)),
        ),
    ]
}

/// `word` as a POSIX shell takes it.
pub fn quoted(word: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "-_./=:,+@".contains(c);
    match !word.is_empty() && word.chars().all(is_plain) {
        true => word.into(),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    }
}

fn sha256(path: &Path) -> io::Result<String> {
    let (mut reader, mut hash) = (BufReader::new(File::open(path)?), Sha256::new());
    loop {
        let bytes = reader.fill_buf()?;
        if bytes.is_empty() {
            return Ok(hex::encode(hash.finalize()));
        }
        hash.update(bytes);
        let len = bytes.len();
        reader.consume(len);
    }
}
