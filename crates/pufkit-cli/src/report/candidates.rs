//! The transforms and pairings that a design tried, as a table.

use super::document::{Block, Grid};

/// Lays out the note in which a profile records its search, which is the only form that it keeps.
/// There is no table for any other note.
pub(super) fn table(note: &str) -> Option<Vec<Block>> {
    let (chosen, rest) = note.strip_prefix("Nodes are ")?.split_once(": ")?;
    let (rule, rest) = rest.split_once(", an estimated ")?;
    let (bits, others) = rest.strip_suffix(").")?.split_once(" (")?;
    let mut rows = vec![[chosen, bits, "", "chosen"]];
    for other in others.split("; ") {
        let (name, score) = other.split_once(": ")?;
        let figures = score.strip_suffix(" dB").and_then(|s| s.split_once(" at "));
        rows.push(figures.map_or([name, "", "", score], |(bits, db)| [name, bits, db, ""]));
    }
    let heading = ["nodes", "estimated secure bits", "SNR, dB", ""];
    let rows = rows.iter().map(|row| row.map(str::to_owned).into());
    Some(vec![
        Block::Legend(
            "Raw values can be transformed. What neighbours share cancels in the difference of a pair, and a cosine transform gathers it in a few components that are left out. The estimates only rank these choices; the secure bits below come from the designed code.",
        ),
        Block::Table(Grid::new(&heading, rows)),
        Block::Sentences(vec![format!("The chosen nodes are {rule}.")]),
    ])
}
