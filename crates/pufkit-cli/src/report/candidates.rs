//! The transforms and pairings that a design tried, as a table.

use pufkit::fit::Choice;

use super::document::{Block, Grid};

pub(super) fn table(choice: &Choice) -> Vec<Block> {
    let whole = |figure: f64| format!("{figure:.0}");
    let chosen = [
        choice.chosen.clone(),
        whole(choice.bits),
        "".into(),
        "chosen".into(),
    ];
    let others = choice
        .others
        .iter()
        .cloned()
        .map(|(way, figures)| match figures {
            Some((bits, snr_db)) => [way, whole(bits), whole(snr_db), "".into()],
            None => [way, "".into(), "".into(), "unusable".into()],
        });
    let heading = ["nodes", "estimated secure bits", "SNR, dB", ""];
    let rows = [chosen].into_iter().chain(others).map(Vec::from);
    vec![
        Block::Legend(
            "Raw values can be transformed. What neighbours share cancels in the difference of a pair, and a cosine transform gathers it in a few components that are left out. The estimates only rank these choices; the secure bits below come from the designed code.",
        ),
        Block::Table(Grid::new(&heading, rows)),
        Block::Sentences(vec![format!("The chosen nodes are {}.", Choice::RULE)]),
    ]
}
