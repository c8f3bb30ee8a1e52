//! The transforms and pairings that a design tried, as a table.

use pufkit::fit::Choice;

use super::document::{Block, Grid};

/// The chosen way has the `secure_bits` and the SNR of its design in place of estimates.
pub(super) fn table(choice: &Choice, (secure_bits, snr_db): (usize, f64)) -> Vec<Block> {
    let about = |figure: f64| format!("about {figure:.0}");
    let chosen = [
        choice.chosen.clone(),
        secure_bits.to_string(),
        format!("{snr_db:.1}"),
        "chosen".into(),
    ];
    let others = choice
        .others
        .iter()
        .cloned()
        .map(|(way, figures)| match figures {
            Some((bits, snr_db)) => [way, about(bits), about(snr_db), "".into()],
            None => [way, "".into(), "".into(), "unusable".into()],
        });
    let heading = ["nodes", "secure bits", "designed for, dB", ""];
    let rows = [chosen].into_iter().chain(others).map(Vec::from);
    vec![
        Block::Legend(
            "Raw values can be transformed. What neighbours share cancels in the difference of a pair, and a cosine transform gathers it in a few components that are left out. Only the chosen way has a designed code; the figures of the others are estimates.",
        ),
        Block::Table(Grid::new(&heading, rows)),
        Block::Sentences(vec![format!("The chosen nodes are {}.", Choice::RULE)]),
    ]
}
