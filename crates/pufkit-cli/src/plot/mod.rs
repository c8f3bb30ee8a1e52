//! Charts as SVG text, for `simulate --plot`, the reports and the paper's figures.
//!
//! A [`Chart`] is two axes and a list of [`Series`]. Any input can be drawn: values that an axis
//! cannot show are left out, and labels are escaped, so a file name stays text.

mod axis;
mod canvas;
mod series;

pub(crate) use axis::Axis;
pub(crate) use series::Series;

/// A chart with a title above and a legend below.
#[derive(Debug, Clone)]
pub(crate) struct Chart {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
    notes: Vec<String>,
    size: (u32, u32),
}

impl Chart {
    /// An empty chart.
    pub(crate) fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self {
            title: title.into(),
            x,
            y,
            series: Vec::new(),
            notes: Vec::new(),
            size: (720, 420),
        }
    }

    /// Adds a series on top of the earlier ones.
    pub(crate) fn with(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    /// Adds a line of small print under the legend.
    pub(crate) fn note(mut self, text: impl Into<String>) -> Self {
        self.notes.push(text.into());
        self
    }

    /// Sets the size in pixels. The legend and the notes add to the height.
    pub(crate) fn size(mut self, width: u32, height: u32) -> Self {
        self.size = (width.clamp(240, 4000), height.clamp(160, 4000));
        self
    }

    /// One `<svg>` element, which can stand as a file or inside an HTML page.
    pub(crate) fn svg(&self) -> String {
        canvas::render(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chart(series: Series) -> String {
        let x = Axis::linear("x").range(0.0, 10.0);
        let y = Axis::log("y").range(1e-4, 1.0);
        Chart::new("t", x, y).with(series).svg()
    }

    #[test]
    fn labels_stay_text() {
        let svg = chart(Series::line("<script>&\u{1}", [(1.0, 0.1), (2.0, 0.01)]));
        assert!(svg.contains("&lt;script&gt;&amp;"));
        assert!(!svg.contains("<script") && !svg.contains('\u{1}'));
    }

    #[test]
    fn values_that_an_axis_cannot_show_are_left_out() {
        let bad = [(1.0, 0.0), (f64::NAN, 0.1), (2.0, -1.0), (11.0, 0.1)];
        let svg = chart(Series::points("", bad.into_iter().chain([(5.0, 0.01)])));
        assert_eq!(svg.matches("<circle").count(), 1);
    }

    #[test]
    fn a_count_without_errors_is_drawn_as_its_upper_limit() {
        let svg = chart(Series::counted("", [(5.0, 0.0, [0.0, 1e-3])]));
        assert_eq!(svg.matches("<circle").count(), 0);
        assert_eq!(svg.matches("<polygon").count(), 1);
    }

    #[test]
    fn empty_and_constant_data_still_give_a_chart() {
        for values in [&[][..], &[3.0, 3.0], &[f64::MAX, f64::MIN, f64::NAN]] {
            let svg = Chart::new("t", Axis::linear("x"), Axis::linear("y"))
                .with(Series::bars("b", values.iter().map(|&v| (v, v)), 1.0))
                .svg();
            assert!(svg.starts_with("<svg") && svg.trim_end().ends_with("</svg>"));
            assert!(!svg.contains("NaN"));
        }
    }
}
