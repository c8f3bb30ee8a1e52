//! The entry points.

use std::path::{Path, PathBuf};

use crate::{
    advice::advised,
    assemble::{self, assemble},
    block::Block,
    context::{Context, Goal},
    dataset::{Condition, Dataset},
    error::{Error, Result},
    format,
    label::{counted, listed},
    naming::Loaded,
    options::ReadOptions,
    probes,
    readouts::Readouts,
    source,
    spelling::Opt::*,
    trace::Trace,
};

fn load(path: &Path, context: &Context) -> Result<Loaded> {
    // Which nodes lack a value differs from file to file, and both sides of a key need the same.
    if context.options.drop_incomplete && context.goal != Goal::Dataset {
        let cause = format!(
            "it applies to a batch; name the nodes to leave out with {FILTERS} or {IGNORE_COLUMNS}"
        );
        return Err(Error::option(DROP_INCOMPLETE, cause));
    }
    let name = source::name_of(path);
    let file = context.file(&name);
    let (stream, length) = source::open(path, file)?;
    let blocks = format::read(stream, length, file)?;
    Ok(Loaded { name, blocks })
}

/// The files that `paths` stand for, of which there is at least one.
fn expand(paths: &[impl AsRef<Path>], context: &Context) -> Result<Vec<PathBuf>> {
    if paths.is_empty() {
        return Err(Error::malformed("the data", "no file is given"));
    }
    source::expand(&Vec::from_iter(paths.iter().map(AsRef::as_ref)), context)
}

/// The files that [`read`] takes for these `paths`.
pub fn files(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Vec<PathBuf>> {
    expand(paths, &Context::new(options, Goal::Dataset))
}

/// Reads the files, but for dumps whose paths the selection rules out.
fn load_selected(paths: &[PathBuf], context: &Context) -> Result<Vec<Loaded>> {
    let options = context.options;
    let names = paths.iter().map(|path| source::name_of(path));
    let selects = options.sram && (options.devices.is_some() || options.conditions.is_some());
    // A selection that the paths do not meet may be met by the labels in the files.
    let selected = selects.then(|| assemble::selected(names.clone(), context));
    let is_wanted = |name: &str| !matches!(&selected, Some(Ok(kept)) if !kept.contains(name));
    let loaded = |(path, name): (&PathBuf, String)| match is_wanted(&name) {
        true => load(path, context),
        false => Ok(Loaded::unread(name)),
    };
    let mut files: Vec<_> = paths.iter().zip(names).map(loaded).collect::<Result<_>>()?;
    let are_named_by_paths = files.iter().all(Loaded::is_named_by_path);
    for (path, file) in paths.iter().zip(&mut files) {
        if !are_named_by_paths && !is_wanted(&file.name) {
            *file = load(path, context)?;
        }
    }
    Ok(files)
}

/// Reads the measurements of a batch from files, folders or `-`, which is standard input.
///
/// A 2-D table is one device, labelled by its path. A 3-D array (device, readout, node) or a table
/// with a device column is one condition, and the first is the enrolment condition.
///
/// ```
/// let folder = tempfile::tempdir()?;
/// std::fs::write(folder.path().join("chip1.csv"), "ro1,ro2,ro3\n510,720,330\n511,719,331\n")?;
/// std::fs::write(folder.path().join("chip2.csv"), "ro1,ro2,ro3\n640,410,550\n")?;
///
/// let dataset = pufkit_data::read(&[folder.path()], &Default::default())?;
/// assert_eq!(dataset.device_labels(), ["chip1", "chip2"]);
/// assert_eq!(dataset.nodes(), 3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// If a file cannot be read, is damaged, has gaps, is too large, or is ambiguous without an option.
pub fn read(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Dataset> {
    let (dataset, notes) = advised(options, Goal::Dataset, |context| {
        assemble(load_selected(&expand(paths, context)?, context)?, context)
    })?;
    Ok(dataset.with_notes(notes))
}

/// Reads one file's content from memory, as [`read`] would. `name` stands for its path.
///
/// ```
/// let table = b"board;cell;count\nA;1;20,5\nA;2;31\nB;1;27\nB;2;18,25\n";
/// let dataset = pufkit_data::parse("batch.csv", table, &Default::default())?;
/// assert_eq!(dataset.enrolment().devices()[1].readouts().values(), [27.0, 18.25]);
/// # Ok::<(), pufkit_data::Error>(())
/// ```
///
/// # Errors
/// As for [`read`].
pub fn parse(name: &str, bytes: &[u8], options: &ReadOptions) -> Result<Dataset> {
    let (dataset, notes) = advised(options, Goal::Dataset, |context| {
        let (length, file) = (Some(bytes.len() as u64), context.file(name));
        let (name, blocks) = (name.into(), format::read(Box::new(bytes), length, file)?);
        assemble(vec![Loaded { name, blocks }], context)
    })?;
    Ok(dataset.with_notes(notes))
}

/// Reads one device's readouts of `nodes` raw values each, and the reader's notes.
///
/// The length tells rows from columns, so a single row or column is one readout. A file of
/// several devices or conditions needs options that select one.
///
/// ```
/// let file = tempfile::NamedTempFile::new()?;
/// std::fs::write(&file, "510\n720\n330\n")?;
///
/// let (readouts, _notes) = pufkit_data::read_readout(&file, 3, &Default::default())?;
/// assert_eq!(readouts.values(), [510.0, 720.0, 330.0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// As for [`read`], and [`Error::NodeCount`] if the readouts have another length.
pub fn read_readout(
    path: impl AsRef<Path>,
    nodes: usize,
    options: &ReadOptions,
) -> Result<(Readouts, Vec<String>)> {
    advised(options, Goal::Readout { nodes }, |context| {
        one_device(&[path.as_ref().to_owned()], context)
    })
}

/// As [`read_readout`], from several files or folders, such as a dump for each boot. The readouts
/// come in the order of `paths`.
///
/// The files may have any names, but words such as `chip1` and `chip2` in them are two devices.
///
/// ```
/// let folder = tempfile::tempdir()?;
/// let boots = ["monday.bin", "friday.bin"].map(|name| folder.path().join(name));
/// std::fs::write(&boots[0], [0xff, 0x81])?;
/// std::fs::write(&boots[1], [0xff, 0x83])?;
///
/// let options = pufkit_data::ReadOptions::default().sram(true).bytes((1, 1));
/// let (readouts, _notes) = pufkit_data::read_readouts(&boots, 8, &options)?;
/// assert_eq!(readouts.get(1), Some(&[1.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0][..]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// As for [`read_readout`].
pub fn read_readouts(
    paths: &[impl AsRef<Path>],
    nodes: usize,
    options: &ReadOptions,
) -> Result<(Readouts, Vec<String>)> {
    advised(options, Goal::Readout { nodes }, |context| {
        one_device(&expand(paths, context)?, context)
    })
}

fn one_device(paths: &[PathBuf], context: &Context) -> Result<Readouts> {
    let dataset = assemble(load_selected(paths, context)?, context)?;
    let several = |what, labels: String, mend| {
        let first = source::name_of(&paths[0]);
        let (place, subject) = match paths.len() - 1 {
            0 => (first, "it holds"),
            more => (
                format!("{first} and {}", counted(more, "more file")),
                "they hold",
            ),
        };
        Error::ambiguous(place, format!("{subject} the {what} {labels}"), mend)
    };
    match (dataset.conditions(), &dataset.device_labels()[..]) {
        ([only], [_]) => {
            let readouts = only.devices()[0].readouts();
            // Its values are sure to be asked for, and only here is a lack of memory an error.
            readouts.try_values()?;
            Ok(readouts.clone())
        }
        (all, [_]) => Err(several(
            "conditions",
            listed(all.iter().map(Condition::label)),
            format!("choose one with {CONDITIONS} or {FILTERS}"),
        )),
        (_, all) => Err(several(
            "devices",
            listed(all),
            format!("choose one with {DEVICES}"),
        )),
    }
}

/// Reads what one end of a radio channel logged: a series, or a probe a row and a subcarrier a
/// column. `readouts` in the options selects probes.
///
/// ```
/// let file = tempfile::NamedTempFile::new()?;
/// std::fs::write(&file, "seq,rssi\n1,-67\n2,-66\n4,-70\n")?;
///
/// let trace = pufkit_data::read_trace(&file, &Default::default())?;
/// assert_eq!(trace.values(), [-67.0, -66.0, -70.0]);
/// assert_eq!(trace.sequence(), Some(&[1, 2, 4][..]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// As for [`read`], and if the file holds more than one trace.
pub fn read_trace(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Trace> {
    let read = |context: &Context| one_trace(path.as_ref(), context);
    let (trace, notes) = advised(options, Goal::Trace, read)?;
    Ok(Trace { notes, ..trace })
}

fn one_trace(path: &Path, context: &Context) -> Result<Trace> {
    let Loaded { name, blocks } = load(path, context)?;
    context.is_loaded.set(true);
    let (file, options) = (context.file(&name), context.options);
    let selections = [
        (DEVICES, &options.devices),
        (CONDITIONS, &options.conditions),
    ];
    if let Some((option, _)) = selections.iter().find(|(_, text)| text.is_some()) {
        let cause = format!(
            "a trace has no devices or conditions to choose from; select its rows with {FILTERS}"
        );
        return Err(Error::option(*option, cause));
    }
    let [mut block] = <[Block; 1]>::try_from(blocks).map_err(|blocks| {
        let cause = format!("it holds {} traces, and one is needed", blocks.len());
        let shape = SHAPE.quoted("*xSUBCARRIERS");
        let mend = format!("select rows with {FILTERS}; for an array give {COMPLEX} if its last axis is (re, im), or {shape}");
        Error::ambiguous(file, cause, mend)
    })?;
    probes::take_labels(&mut block, file)?;
    probes::arrange(&mut block, file)?;
    let (complex, count) = (block.array.is_complex(), block.array.size().0);
    let (probes, kept) = assemble::join(&[block.array.into_readouts()?], &name, context)?;
    let mut trace = Trace::of(probes, complex);
    if let Some(sequence) = block.sequence {
        trace = trace.with_sequence(probes::of_kept(sequence, count, &kept))?;
    }
    if let Some(channels) = block.channels {
        trace = trace.with_channels(probes::of_kept(channels, count, &kept))?;
    }
    Ok(trace)
}
