//! Gives every table its device and its condition, from its own labels and its file's path.

use std::{
    collections::{HashMap, HashSet},
    rc::Rc,
};

use crate::{
    array::Array,
    block::Block,
    context::{Context, Goal},
    error::Result,
    label::{identity, shown},
    paths::{self, PathLabels},
    spelling::Opt::*,
    values::Values,
};

/// A table with the file it came from and the numbers of its condition and device.
pub(crate) struct Piece {
    pub(crate) file: Rc<str>,
    pub(crate) path: Rc<PathLabels>,
    pub(crate) condition: usize,
    pub(crate) device: usize,
    pub(crate) block: Block,
}

/// The tables of one file.
pub(crate) struct Loaded {
    pub(crate) name: String,
    pub(crate) blocks: Vec<Block>,
}

impl Loaded {
    /// Stands for a dump that is not read, because its path rules it out.
    pub(crate) fn unread(name: String) -> Self {
        let array = Array::row_major(Values::default(), &[0, 0], false);
        Self {
            name,
            blocks: vec![Block {
                dump: true,
                ..Block::new(array)
            }],
        }
    }

    /// Whether it is a dump whose path alone gives it a device and a condition.
    pub(crate) fn is_named_by_path(&self) -> bool {
        let is_plain = |block: &Block| block.dump && block.device.is_none() && block.part.is_none();
        self.blocks.iter().all(is_plain)
    }

    fn devices(&self) -> HashSet<String> {
        self.blocks
            .iter()
            .filter_map(|block| block.device.as_deref().map(identity))
            .collect()
    }
}

/// Fills in `device` and `condition` of every block, and returns what the path of each file says.
pub(crate) fn name_blocks(files: &mut [Loaded], context: &Context) -> Result<Vec<PathLabels>> {
    let names: Vec<_> = files.iter().map(|file| file.name.as_str()).collect();
    let labels = match &context.options.path_labels {
        Some(template) => paths::from_template(template, &names)?,
        None if context.goal != Goal::Dataset && files.len() > 1 => {
            paths::of_one_device(&names, context.options.conditions.is_some())
        }
        None => inferred(files, &names, context)?,
    };
    for (file, path) in files.iter_mut().zip(&labels) {
        for block in &mut file.blocks {
            block.device.get_or_insert_with(|| path.device.clone());
            // A template is explicit, so it adds to a condition column; a guess from the path yields.
            let from_path = path
                .condition
                .clone()
                .filter(|_| block.condition.is_none() || context.options.path_labels.is_some());
            let parts: Vec<_> = [from_path, block.condition.take(), block.part.take()]
                .into_iter()
                .flatten()
                .collect();
            block.condition = Some(if parts.is_empty() {
                "default".into()
            } else {
                parts.join("/")
            });
        }
    }
    Ok(labels)
}

fn inferred(files: &[Loaded], names: &[&str], context: &Context) -> Result<Vec<PathLabels>> {
    let mut labels = paths::infer(names);
    let devices: Vec<_> = files.iter().map(Loaded::devices).collect();
    let single: Vec<_> = (0..files.len())
        .filter(|&at| devices[at].is_empty())
        .map(|at| (names[at], &labels[at]))
        .collect();
    paths::check_devices(&single)?;
    if let [(name, first), _, ..] = single[..] {
        let under = first.condition.as_ref().map_or(String::new(), |condition| {
            format!(" under '{}'", shown(condition))
        });
        let device = shown(&first.device);
        context.note(format!("took labels from the paths: {name} is device '{device}'{under}; {PATH_LABELS} overrides this"));
    }

    if labels.iter().any(|path| path.condition.is_some()) && paths::has_doubtful_dash(names) {
        context.note(format!("took the dash before each temperature or voltage in the paths to part two words; if it is a minus sign, let {PATH_LABELS} give it to {{condition}}"));
    }

    // A file that names its devices is a condition of its own, unless the files with the same
    // path condition hold different devices: then they are one batch that was saved in parts.
    let mut batches: HashMap<_, Vec<usize>> = HashMap::new();
    for at in (0..files.len()).filter(|&at| !devices[at].is_empty()) {
        batches
            .entry(labels[at].condition.clone())
            .or_default()
            .push(at);
    }
    let own = paths::file_labels(names);
    for batch in batches.into_values() {
        let mut seen = HashSet::new();
        let in_parts = batch.len() > 1
            && batch
                .iter()
                .flat_map(|&at| &devices[at])
                .all(|device| seen.insert(device));
        if !in_parts {
            for at in batch {
                labels[at].condition = Some(own[at].clone());
            }
        }
    }
    Ok(labels)
}
