//! Memory and time for reading simulated counts of 100 and 1,000 devices x 100 readouts x 1,024
//! nodes: `cargo bench -p pufkit-data`. It needs Linux, and 2 GB in the temporary folder.
//!
//! Each read runs in a process of its own, so that the peak memory is that of the reader.

use std::{
    error::Error,
    fs::{self, File},
    io::{BufWriter, Write},
    path::Path,
    process::Command,
};

use pufkit_data::{Condition, Dataset};

const READOUTS: usize = 100;
const NODES: usize = 1024;

type Result<T> = std::result::Result<T, Box<dyn Error>>;
type Writer = fn(&Path, usize) -> Result<()>;

/// A six-digit count: a part fixed by device and node, and a little noise.
fn count(device: usize, readout: usize, node: usize) -> u64 {
    let hash = |index: usize| (index as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
    let cell = device * NODES + node;
    200_000 + hash(cell) % 50_000 + hash(cell * READOUTS + readout) % 100
}

fn create(folder: &Path, name: &str) -> Result<BufWriter<File>> {
    Ok(BufWriter::new(File::create(folder.join(name))?))
}

fn write_npy(folder: &Path, devices: usize) -> Result<()> {
    let value =
        |at: usize| count(at / (READOUTS * NODES), at / NODES % READOUTS, at % NODES) as f64;
    let values = (0..devices * READOUTS * NODES).map(value).collect();
    let dataset = Dataset::new(vec![Condition::from_array(
        "room",
        values,
        [devices, READOUTS, NODES],
    )?])?;
    Ok(dataset.write_npy(create(folder, "batch.npy")?)?)
}

fn write_file_per_device(folder: &Path, devices: usize) -> Result<()> {
    for device in 0..devices {
        let mut file = create(folder, &format!("chip{device}.csv"))?;
        for node in 0..NODES {
            (0..READOUTS)
                .try_for_each(|readout| write!(file, "{},", count(device, readout, node)))?;
            writeln!(file)?;
        }
        file.flush()?;
    }
    Ok(())
}

fn write_wide(folder: &Path, devices: usize) -> Result<()> {
    let mut file = create(folder, "batch.csv")?;
    write!(file, "chip,run")?;
    (0..NODES).try_for_each(|node| write!(file, ",ro{node}"))?;
    for row in 0..devices * READOUTS {
        let (device, readout) = (row / READOUTS, row % READOUTS);
        write!(file, "\n{device},{readout}")?;
        (0..NODES).try_for_each(|node| write!(file, ",{}", count(device, readout, node)))?;
    }
    Ok(file.flush()?)
}

fn write_long(folder: &Path, devices: usize) -> Result<()> {
    let mut file = create(folder, "batch.csv")?;
    writeln!(file, "chip,run,ro,count")?;
    for row in 0..devices * READOUTS {
        let (device, readout) = (row / READOUTS, row % READOUTS);
        let start = format!("{device},{readout}");
        (0..NODES).try_for_each(|node| {
            writeln!(file, "{start},{node},{}", count(device, readout, node))
        })?;
    }
    Ok(file.flush()?)
}

/// Reads a folder, checks the result and prints the rest of a line of the table.
fn measure(folder: &str) -> Result<()> {
    let dataset = pufkit_data::read(&[folder], &Default::default())?;
    let schedule = fs::read_to_string("/proc/self/schedstat")?;
    let nanoseconds: f64 = schedule.split(' ').next().ok_or("no CPU time")?.parse()?;
    let status = fs::read_to_string("/proc/self/status")?;
    let peak = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))
        .ok_or("no peak memory")?;
    let peak = 1024.0 * peak.trim_end_matches("kB").trim().parse::<f64>()?;

    let devices = dataset.enrolment().devices();
    assert_eq!(dataset.shape()?, [devices.len(), READOUTS, NODES]);
    for (index, device) in devices.iter().enumerate() {
        let (readout, node) = (index % READOUTS, index * 7 % NODES);
        assert_eq!(
            device.readouts().values()[readout * NODES + node],
            count(index, readout, node) as f64
        );
    }
    let values = (devices.len() * READOUTS * NODES) as f64;
    println!(
        "{:7.2} {:9.1} {:8.0} {:13.2}",
        nanoseconds / 1e9,
        nanoseconds / values,
        peak / 1e6,
        peak / (8.0 * values)
    );
    Ok(())
}

fn main() -> Result<()> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    match &arguments[..] {
        [flag, folder] if flag == "--measure" => return measure(folder),
        // `cargo test --all-targets` runs this without the flag.
        _ if !arguments.iter().any(|flag| flag == "--bench") => return Ok(()),
        _ => {}
    }
    println!("form             devices   CPU s  ns/value  peak MB  peak / array");
    let forms: [(&str, Writer); 4] = [
        (".npy", write_npy),
        ("CSV a device", write_file_per_device),
        ("wide CSV", write_wide),
        ("long CSV", write_long),
    ];
    for (form, write) in forms {
        for devices in [100, 1000] {
            let folder = tempfile::tempdir()?;
            write(folder.path(), devices)?;
            print!("{form:16} {devices:7} ");
            std::io::stdout().flush()?;
            if !Command::new(std::env::current_exe()?)
                .arg("--measure")
                .arg(folder.path())
                .status()?
                .success()
            {
                return Err("the read failed".into());
            }
        }
    }
    Ok(())
}
