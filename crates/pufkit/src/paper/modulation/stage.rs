//! One polar code together with the label bits that it fills.

use pufkit_core::polar::Code;

/// A label bit: an entry of the code matrix.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Slot {
    pub(crate) level: usize,
    pub(crate) position: usize,
}

impl Slot {
    /// The node that stands for it when each level is shifted by `level_offset`.
    pub(crate) fn shifted(self, level_offset: usize, nodes: usize) -> usize {
        (self.position + self.level * level_offset) % nodes
    }
}

/// What the decoder decodes in one go: a level of a multilevel code, or all of BICM.
#[derive(Debug, Clone)]
pub(crate) struct Stage {
    frozen: Vec<u8>,
    slots: Vec<Option<Slot>>,
}

impl Stage {
    /// The stage whose code position `i` fills `slots[i]`, if `frozen` is a mask of that length.
    pub(crate) fn new(frozen: &[u8], slots: Vec<Option<Slot>>) -> Option<Self> {
        Code::new(slots.len(), frozen)?;
        let frozen = frozen.to_vec();
        Some(Self { frozen, slots })
    }

    /// The stage of one level of a multilevel code.
    pub(crate) fn of_level(frozen: &[u8], level: usize, nodes: usize) -> Option<Self> {
        let slots = (0..nodes).map(|position| Some(Slot { level, position }));
        Self::new(frozen, slots.collect())
    }

    pub(crate) fn code(&self) -> Code<'_> {
        Code::new(self.slots.len(), &self.frozen).expect("checked when the stage was built")
    }

    /// For each code position its label bit, or none if it is punctured.
    pub(crate) fn slots(&self) -> &[Option<Slot>] {
        &self.slots
    }

    /// The code positions that are not punctured, with their label bits.
    pub(crate) fn sent(&self) -> impl Iterator<Item = (usize, Slot)> {
        let slots = self.slots.iter().enumerate();
        slots.filter_map(|(index, slot)| Some((index, (*slot)?)))
    }
}
