//! `drop_incomplete`: leaves out the nodes that some readout of a batch lacks.

use std::{
    collections::{HashMap, HashSet},
    rc::Rc,
    sync::Arc,
};

use crate::{
    block::Block,
    context::Context,
    dataset::Device,
    error::{Error, Result},
    label::{counted, identity, listed},
    readouts::Readouts,
    spelling::Opt::*,
    values::Values,
};

fn note(dropped: Vec<String>, context: &Context) {
    if !dropped.is_empty() {
        let (count, names) = (counted(dropped.len(), "incomplete node"), listed(dropped));
        context.note(format!(
            "left out {count}: {names}; a profile from this batch needs readouts without them"
        ));
    }
}

fn none_left() -> Error {
    Error::option(
        DROP_INCOMPLETE,
        format!("every node has a gap; leave out the short readouts with {READOUTS} or {FILTERS}"),
    )
}

/// Where all tables name their nodes, keeps those that every table has. Rows are readouts.
pub(crate) fn keep_shared_names(mut tables: Vec<&mut Block>, context: &Context) -> Result<()> {
    let names = |table: &&mut Block| {
        let names = table.column_names.clone();
        names.filter(|names| names.len() == table.array.size().1)
    };
    let Some(mut lists) = tables.iter().map(names).collect::<Option<Vec<_>>>() else {
        return Ok(());
    };
    lists.dedup_by(|a, b| Rc::ptr_eq(a, b));
    let mut having = HashMap::<_, usize>::new();
    for names in &lists {
        for name in HashSet::<_>::from_iter(names.iter().map(|name| identity(name))) {
            *having.entry(name).or_default() += 1;
        }
    }
    let is_shared = |name: &str| having[&identity(name)] == lists.len();
    let mut seen = HashSet::new();
    let all = lists.iter().flat_map(|names| names.iter());
    let dropped: Vec<_> = all
        .filter(|name| !is_shared(name) && seen.insert(identity(name)))
        .cloned()
        .collect();
    if dropped.is_empty() {
        return Ok(());
    } else if dropped.len() == having.len() {
        return Err(none_left());
    }
    for table in &mut tables {
        let names = table.column_names.take().unwrap_or_default();
        let kept: Vec<_> = (0..names.len())
            .filter(|&at| is_shared(&names[at]))
            .collect();
        table.array = table.array.with_columns(&kept)?;
        table.column_names = Some(kept.iter().map(|&at| names[at].clone()).collect());
    }
    note(dropped, context);
    Ok(())
}

/// Keeps the nodes that are finite in every readout. A node is `unit` values.
pub(crate) fn keep_finite(
    conditions: &mut [Vec<Device>],
    unit: usize,
    names: Option<&[String]>,
    context: &Context,
) -> Result<()> {
    let mut whole = Vec::new();
    for readout in conditions
        .iter()
        .flatten()
        .filter(|device| !device.readouts().are_dumps())
        .flat_map(|device| device.readouts())
    {
        whole.resize(readout.len() / unit, true);
        for (whole, node) in whole.iter_mut().zip(readout.chunks(unit)) {
            *whole &= node.iter().all(|value| value.is_finite());
        }
    }
    let (kept, dropped): (Vec<_>, Vec<_>) = (0..whole.len()).partition(|&node| whole[node]);
    if dropped.is_empty() {
        return Ok(());
    } else if kept.is_empty() {
        return Err(none_left());
    }
    for device in conditions.iter_mut().flatten() {
        let length = device.readouts().count() * kept.len() * unit;
        let mut values = Values::try_with_capacity(length, device.label())?;
        for readout in device.readouts() {
            kept.iter()
                .for_each(|node| values.extend_from_slice(&readout[node * unit..][..unit]));
        }
        let readouts = Readouts::view(Arc::new(values.into()), 0..length, kept.len() * unit);
        *device = Device::new(device.label(), readouts);
    }
    let name = |&node: &usize| match names.filter(|names| names.len() == whole.len()) {
        Some(names) => names[node].clone(),
        None => format!("position {}", node + 1),
    };
    note(dropped.iter().map(name).collect(), context);
    Ok(())
}
