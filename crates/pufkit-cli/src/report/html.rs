//! A document as one page that loads nothing and runs nothing.

use super::document::{Block, Document, Grid, printable};

const STYLE: &str = include_str!("style.css");
const LONGEST_HEADLINE: usize = 100;

pub(super) fn page(document: &Document, record: Vec<Block>) -> String {
    let (title, word) = (document.title, document.verdict_word());
    let class = word.to_lowercase();
    // A refusal goes on with its cause and its mend, which are too long for a headline.
    let (summary, more) = match sentence(&document.summary) {
        long if document.summary.len() > LONGEST_HEADLINE => {
            (String::new(), format!("<p>{long}</p>\n"))
        }
        short => (short, String::new()),
    };
    let warnings = list(&document.warnings);
    let section = |(heading, blocks): &(&str, Vec<Block>)| {
        let body: String = blocks.iter().map(block).collect();
        match body.is_empty() {
            true => body,
            false => format!("<section>\n<h2>{heading}</h2>\n{body}</section>\n"),
        }
    };
    let record = [("Record", record)];
    let sections: String = document
        .sections
        .iter()
        .chain(&record)
        .map(section)
        .collect();
    let limits = escape(&document.limits());
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{word}: {title}</title>
<style>
{STYLE}</style>
</head>
<body>
<header class="{class}">
<h1>{title}</h1>
<p class="verdict"><strong>{word}.</strong> {summary}</p>
{more}{warnings}<p>{limits}</p>
</header>
{sections}<footer>This page holds statistics only: no readout, helper data or key.</footer>
</body>
</html>
"#
    )
}

fn block(block: &Block) -> String {
    match block {
        Block::Facts(facts) => {
            let fact = |(name, value): &(&str, String)| {
                format!("<dt>{name}</dt><dd>{}</dd>\n", escape(value))
            };
            format!("<dl>\n{}</dl>\n", String::from_iter(facts.iter().map(fact)))
        }
        Block::Legend(text) => format!("<p class=\"legend\">{text}</p>\n"),
        Block::TerminalFacts(_) => String::new(),
        Block::Table(grid) => table(grid),
        Block::Sentences(sentences) => list(sentences),
        Block::Charts(charts) => {
            let figures = charts.iter().map(|chart| {
                let svg = chart.clone().size(540, 340).svg();
                format!("<figure>{svg}</figure>\n")
            });
            format!(
                "<div class=\"charts\">\n{}</div>\n",
                String::from_iter(figures)
            )
        }
        Block::Details(caption, grid) => {
            format!(
                "<details><summary>{caption}</summary>\n{}</details>\n",
                table(grid)
            )
        }
    }
}

fn table(Grid(rows): &Grid) -> String {
    let row = |(index, cells): (usize, &Vec<String>)| {
        let tag = if index == 0 { "th" } else { "td" };
        let cells = cells
            .iter()
            .map(|cell| format!("<{tag}>{}</{tag}>", escape(cell)));
        format!("<tr>{}</tr>\n", String::from_iter(cells))
    };
    let rows = String::from_iter(rows.iter().enumerate().map(row));
    format!("<div class=\"wide\"><table>\n{rows}</table></div>\n")
}

fn list(items: &[String]) -> String {
    if items.is_empty() {
        return String::new();
    }
    let items = items
        .iter()
        .map(|item| format!("<li>{}</li>\n", sentence(item)));
    format!("<ul>\n{}</ul>\n", String::from_iter(items))
}

/// A message as a page shows it: with a capital and a full stop, and with options kept in one piece.
fn sentence(text: &str) -> String {
    let word = |word: &str| match word.starts_with("--") {
        true => format!("<code>{word}</code>"),
        false => word.to_owned(),
    };
    let mut text = Vec::from_iter(escape(text).split(' ').map(word)).join(" ");
    if let Some(first) = text.get_mut(..1) {
        first.make_ascii_uppercase();
    }
    let stop = if text.ends_with('.') { "" } else { "." };
    text + stop
}

/// For the content of an element. No text of a user's goes into an attribute.
fn escape(text: &str) -> String {
    let text = printable(text).replace('&', "&amp;");
    text.replace('<', "&lt;").replace('>', "&gt;")
}
