//! Coded modulation: which label bits each polar code fills, and how regions are labelled.

pub(crate) mod bicm;
pub(crate) mod labels;
pub(crate) mod stage;
pub(crate) mod systematic;
