//! The numbers of one figure or table, with how each was found.

use pufkit::simulate::Point;

/// The result of a [`Task`](super::Task).
#[derive(Debug, Clone)]
pub enum Exhibit {
    /// A plot.
    Figure(Figure),
    /// A table.
    Table(Table),
}

/// A table of text.
#[derive(Debug, Clone)]
pub struct Table {
    /// The heading of each column.
    pub header: &'static [&'static str],
    /// The rows.
    pub rows: Vec<Vec<String>>,
}

/// Curves over common axes.
#[derive(Debug, Clone)]
pub struct Figure {
    /// What it shows.
    pub title: String,
    /// The horizontal and the vertical axis.
    pub axes: [Quantity; 2],
    /// The curves, from back to front.
    pub curves: Vec<Curve>,
    /// What a reader must know to judge it.
    pub notes: Vec<String>,
}

/// What an axis measures.
#[derive(Debug, Clone, Copy)]
pub struct Quantity {
    /// Its name and unit.
    pub label: &'static str,
    /// Whether it spans orders of magnitude.
    pub logarithmic: bool,
    /// The part that is of interest, if not all is.
    pub range: Option<(f64, f64)>,
}

/// How the values of a curve were found.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// From a formula.
    Formula,
    /// From the union bound, by density evolution.
    Bound,
    /// As the bound, but taking label bits of one node to be independent.
    Estimate,
    /// By counting.
    Counted,
    /// By multilevel splitting.
    Splitting,
}

/// What the points of a curve stand for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Shape {
    /// Samples of a function.
    Line,
    /// The outline of a part of a density.
    Area,
    /// Single values.
    Points,
    /// Amounts at whole numbers. Families stand side by side, and variants behind their family.
    Bars,
}

/// One set of values.
#[derive(Debug, Clone)]
pub struct Curve {
    /// What it is. Curves may share a label, as a bound does with its counts.
    pub label: String,
    /// How it was found.
    pub method: Method,
    /// What its points stand for.
    pub shape: Shape,
    /// Curves of one family belong together.
    pub family: usize,
    /// Tells the curves of a family apart. The main one is 0.
    pub variant: usize,
    /// The points.
    pub points: Vec<(f64, f64)>,
    /// For error rates that were simulated, what lies behind each point.
    pub counts: Vec<Count>,
}

/// The simulation behind an error rate.
#[derive(Debug, Clone, Copy)]
pub struct Count {
    /// The words that were decoded.
    pub words: u64,
    /// Splitting counts none.
    pub errors: Option<u64>,
    /// The rate's 95 % interval.
    pub ci95: [f64; 2],
}

impl Method {
    /// The word for it in a CSV file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Formula => "formula",
            Self::Bound => "bound",
            Self::Estimate => "estimate",
            Self::Counted => "counted",
            Self::Splitting => "splitting",
        }
    }
}

impl Figure {
    pub(super) fn new(title: impl Into<String>, axes: [Quantity; 2]) -> Self {
        Self {
            title: title.into(),
            axes,
            curves: Vec::new(),
            notes: Vec::new(),
        }
    }

    pub(super) fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }
}

impl Quantity {
    pub(super) const fn new(label: &'static str) -> Self {
        Self {
            label,
            logarithmic: false,
            range: None,
        }
    }

    pub(super) const fn within(mut self, low: f64, high: f64) -> Self {
        self.range = Some((low, high));
        self
    }

    pub(super) const fn log(mut self) -> Self {
        self.logarithmic = true;
        self
    }
}

impl Curve {
    /// A curve from a formula.
    pub(super) fn new(
        label: impl Into<String>,
        shape: Shape,
        family: usize,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        Self {
            label: label.into(),
            method: Method::Formula,
            shape,
            family,
            variant: 0,
            points: points.into_iter().collect(),
            counts: Vec::new(),
        }
    }

    /// The error rates of these `counts`.
    pub(super) fn counted(label: &str, family: usize, counts: &[Point]) -> Self {
        let points = counts.iter().map(|point| (point.snr_db, point.wer));
        let count = |point: &Point| Count {
            words: point.words,
            errors: Some(point.errors),
            ci95: point.ci95,
        };
        Self {
            counts: counts.iter().map(count).collect(),
            ..Self::new(label, Shape::Points, family, points).by(Method::Counted)
        }
    }

    pub(super) fn by(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    pub(super) fn variant(mut self, variant: usize) -> Self {
        self.variant = variant;
        self
    }
}

/// `count + 1` equally spaced values from `low` to `high`.
pub(super) fn spaced(low: f64, high: f64, count: u32) -> impl Iterator<Item = f64> + Clone {
    (0..=count).map(move |step| low + (high - low) * f64::from(step) / f64::from(count))
}
