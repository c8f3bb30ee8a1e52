//! What a chart can show.

/// A point in the units of the axes.
pub(super) type Point = (f64, f64);

/// One set of marks with one legend entry. An empty label leaves it out of the legend.
#[derive(Debug, Clone)]
pub(crate) struct Series {
    pub(super) label: String,
    pub(super) marks: Marks,
    pub(super) colour: Option<usize>,
    /// Lengths of a dash and of a gap, in pixels.
    pub(super) dash: Option<(i32, i32)>,
    pub(super) opacity: f64,
}

#[derive(Debug, Clone)]
pub(super) enum Marks {
    Line(Vec<Point>),
    Points(Vec<Point>),
    /// x, estimate, interval.
    Counted(Vec<(f64, f64, [f64; 2])>),
    /// Centre and height of each bar, and the width of all.
    Bars(Vec<Point>, f64),
    /// The centres of squares of side 1.
    Tiles(Vec<Point>),
    Area(Vec<Point>),
    Level(f64),
}

impl Series {
    /// A line through the points, for a formula or a bound.
    pub(crate) fn line(label: impl Into<String>, points: impl IntoIterator<Item = Point>) -> Self {
        Self::new(label.into(), Marks::Line(points.into_iter().collect()))
    }

    /// Dots.
    pub(crate) fn points(
        label: impl Into<String>,
        points: impl IntoIterator<Item = Point>,
    ) -> Self {
        Self::new(label.into(), Marks::Points(points.into_iter().collect()))
    }

    /// Dots with whiskers, from `(x, estimate, [low, high])`. Where the axis cannot show the
    /// estimate, as with no errors on a log axis, a triangle points down from the upper limit.
    pub(crate) fn counted(
        label: impl Into<String>,
        points: impl IntoIterator<Item = (f64, f64, [f64; 2])>,
    ) -> Self {
        Self::new(label.into(), Marks::Counted(points.into_iter().collect()))
    }

    /// Bars from `(centre, height)`, `width` wide in the units of the x axis.
    pub(crate) fn bars(
        label: impl Into<String>,
        bars: impl IntoIterator<Item = Point>,
        width: f64,
    ) -> Self {
        Self::new(label.into(), Marks::Bars(bars.into_iter().collect(), width))
    }

    /// Squares of side 1 around the points, for a map.
    pub(crate) fn tiles(label: impl Into<String>, points: impl IntoIterator<Item = Point>) -> Self {
        Self::new(label.into(), Marks::Tiles(points.into_iter().collect()))
    }

    /// The area between the points and zero.
    pub(crate) fn area(label: impl Into<String>, points: impl IntoIterator<Item = Point>) -> Self {
        Self::new(label.into(), Marks::Area(points.into_iter().collect()))
    }

    /// A grey dashed line across the chart, for a target or a limit.
    pub(crate) fn level(label: impl Into<String>, y: f64) -> Self {
        Self::new(label.into(), Marks::Level(y)).grey().dashed()
    }

    fn new(label: String, marks: Marks) -> Self {
        Self {
            label,
            marks,
            colour: None,
            dash: None,
            opacity: 1.0,
        }
    }

    /// Takes colour number `index` of the palette. The default is the series' place in the chart.
    pub(crate) fn colour(mut self, index: usize) -> Self {
        self.colour = Some(index);
        self
    }

    /// Takes the palette's grey.
    pub(crate) fn grey(self) -> Self {
        self.colour(super::canvas::GREY)
    }

    /// Draws a line in dashes.
    pub(crate) fn dashed(mut self) -> Self {
        self.dash = Some((8, 5));
        self
    }

    /// Draws a line in dots.
    pub(crate) fn dotted(mut self) -> Self {
        self.dash = Some((2, 4));
        self
    }

    /// Lightens the colour, for a background.
    pub(crate) fn pale(self) -> Self {
        self.opacity(0.35)
    }

    /// Sets how much of the colour shows, from 0 to 1.
    pub(crate) fn opacity(mut self, opacity: f64) -> Self {
        self.opacity = opacity;
        self
    }

    /// The points that the axes must span.
    pub(super) fn extent(&self) -> Vec<Point> {
        match &self.marks {
            Marks::Line(points) | Marks::Points(points) | Marks::Tiles(points) => points.clone(),
            Marks::Area(points) => points.iter().flat_map(|&p| [p, (p.0, 0.0)]).collect(),
            Marks::Counted(points) => points
                .iter()
                .flat_map(|&(x, y, [low, high])| [(x, y), (x, low), (x, high)])
                .collect(),
            Marks::Bars(bars, width) => bars
                .iter()
                .flat_map(|&(x, y)| [(x - width / 2.0, 0.0), (x + width / 2.0, y)])
                .collect(),
            Marks::Level(y) => vec![(f64::NAN, *y)],
        }
    }
}
