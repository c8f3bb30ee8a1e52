//! Lays a chart out and draws it with plotters.

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::Chart;
use super::axis::Scale;
use super::series::{Marks, Point, Series};

/// Plotters rounds to whole units, which makes curves jagged, so a pixel is this many units.
const FINE: i32 = 4;
const ROW: i32 = 18;
/// The width of a character at 12 pixels. An SVG writer cannot know the reader's font.
const CHARACTER: i32 = 7;
pub(super) const GREY: usize = 7;
/// Okabe and Ito's colours, which stay distinct for colour-blind readers, with wine for yellow.
const PALETTE: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(136, 34, 85),
    RGBColor(85, 85, 85),
];

type Unit = (i32, i32);
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

pub(super) fn render(chart: &Chart) -> String {
    let width = chart.size.0 as i32;
    let (legend, legend_rows) = legend_places(chart);
    let notes_top = chart.size.1 as i32 + ROW * legend_rows;
    let height = notes_top + ROW * chart.notes.len() as i32 + 4;
    let extent: Vec<Point> = chart.series.iter().flat_map(Series::extent).collect();
    let mut svg = String::new();
    let size = ((width * FINE) as u32, (height * FINE) as u32);
    let canvas = Canvas {
        area: SVGBackend::with_string(&mut svg, size).into_drawing_area(),
        x: chart.x.scale(extent.iter().map(|point| point.0)),
        y: chart.y.scale(extent.iter().map(|point| point.1)),
        corner: (70, chart.size.1 as i32 - 50),
        span: (width - 90, chart.size.1 as i32 - 86),
    };
    canvas
        .draw(chart, &legend, notes_top)
        .expect("drawing into a string cannot fail");
    drop(canvas);
    svg.replacen(
        &format!(r#"width="{}" height="{}""#, size.0, size.1),
        &format!(r#"width="{width}" height="{height}" role="img""#),
        1,
    )
}

/// Flows the legend into rows: each labelled series with its place in pixels, and the row count.
fn legend_places(chart: &Chart) -> (Vec<(usize, Unit)>, i32) {
    let (mut places, mut left, mut rows) = (Vec::new(), 0, 0);
    for (index, series) in chart.series.iter().enumerate() {
        if series.label.is_empty() {
            continue;
        }
        let width = 46 + CHARACTER * series.label.chars().count().min(200) as i32;
        if rows == 0 || left + width > chart.size.0 as i32 {
            (left, rows) = (70, rows + 1);
        }
        places.push((index, (left, chart.size.1 as i32 + ROW * rows - ROW / 2)));
        left += width;
    }
    (places, rows)
}

struct Canvas<'a> {
    area: DrawingArea<SVGBackend<'a>, Shift>,
    x: Scale,
    y: Scale,
    /// The lower left corner of the frame and its size, in pixels.
    corner: Unit,
    span: Unit,
}

impl Canvas<'_> {
    fn draw(&self, chart: &Chart, legend: &[(usize, Unit)], notes_top: i32) -> Drawn {
        self.area.fill(&WHITE)?;
        self.frame(chart)?;
        let colour = |index: usize| {
            let series = &chart.series[index];
            let colour = PALETTE[series.colour.unwrap_or(index) % PALETTE.len()];
            colour.mix(series.opacity)
        };
        for (index, series) in chart.series.iter().enumerate() {
            self.series(series, colour(index))?;
        }
        for &(index, place) in legend {
            self.legend_entry(&chart.series[index], colour(index), place)?;
        }
        for (row, note) in (0..).zip(&chart.notes) {
            let place = fine((self.corner.0, notes_top + ROW * row + ROW / 2));
            self.text(note, place, font(11, HPos::Left))?;
        }
        self.area.present()
    }

    fn frame(&self, chart: &Chart) -> Drawn {
        let grid = RGBColor(225, 225, 225).stroke_width(FINE as u32);
        for (at, text) in &self.x.ticks {
            let (foot, head) = (self.unit((*at, 0.0)), self.unit((*at, 1.0)));
            self.area.draw(&PathElement::new([foot, head], grid))?;
            self.text(text, (foot.0, foot.1 + 13 * FINE), font(12, HPos::Center))?;
        }
        for (at, text) in &self.y.ticks {
            let (left, right) = (self.unit((0.0, *at)), self.unit((1.0, *at)));
            self.area.draw(&PathElement::new([left, right], grid))?;
            self.text(text, (left.0 - 6 * FINE, left.1), font(12, HPos::Right))?;
        }
        let corners = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0), (0.0, 0.0)];
        let edge = PALETTE[GREY].stroke_width(FINE as u32);
        self.area
            .draw(&PathElement::new(corners.map(|p| self.unit(p)), edge))?;
        let (centre, middle) = self.unit((0.5, 0.5));
        let below = (self.corner.1 + 33) * FINE;
        self.text(&chart.title, (centre, 17 * FINE), font(15, HPos::Center))?;
        self.text(&chart.x.label, (centre, below), font(13, HPos::Center))?;
        let upright = font(13, HPos::Center).transform(FontTransform::Rotate270);
        self.text(&chart.y.label, (12 * FINE, middle), upright)
    }

    fn series(&self, series: &Series, colour: RGBAColor) -> Drawn {
        match &series.marks {
            Marks::Line(points) => {
                let points: Vec<_> = points.iter().map(|&p| self.position(p)).collect();
                self.line(&points, series, colour)
            }
            Marks::Level(y) => {
                let y = self.y.position(*y);
                self.line(&[(0.0, y), (1.0, y)], series, colour)
            }
            Marks::Points(points) => points
                .iter()
                .map(|&point| self.position(point))
                .filter(|&at| inside(at))
                .try_for_each(|at| self.dot(self.unit(at), colour)),
            Marks::Counted(points) => points
                .iter()
                .try_for_each(|&(x, y, interval)| self.counted((x, y), interval, colour)),
            Marks::Bars(bars, width) => bars.iter().try_for_each(|&(x, y)| {
                let foot = self.position((x - width / 2.0, 0.0));
                let head = self.position((x + width / 2.0, y));
                if head.0.is_nan() || head.1.is_nan() || self.unit(head).1 == self.unit(foot).1 {
                    return Ok(());
                }
                let corners = [self.unit(foot), self.unit(head)];
                self.area.draw(&Rectangle::new(corners, colour.filled()))
            }),
            Marks::Tiles(points) => points.iter().try_for_each(|&(x, y)| {
                let corners =
                    [-0.5, 0.5].map(|half| self.unit(self.position((x + half, y + half))));
                self.area.draw(&Rectangle::new(corners, colour.filled()))
            }),
            Marks::Area(points) => {
                let feet = [points.last(), points.first()].into_iter().flatten();
                let outline = points.iter().copied().chain(feet.map(|p| (p.0, 0.0)));
                let outline: Vec<_> = outline.map(|p| self.unit(self.position(p))).collect();
                self.area.draw(&Polygon::new(outline, colour.filled()))
            }
        }
    }

    fn counted(&self, point: Point, interval: [f64; 2], colour: RGBAColor) -> Drawn {
        let at = self.position(point);
        let [low, high] = interval.map(|y| (at.0, self.y.position(y)));
        if inside(at) {
            let whisker = [self.unit(low), self.unit(high)];
            let style = colour.stroke_width(FINE as u32);
            self.area.draw(&PathElement::new(whisker, style))?;
            self.dot(self.unit(at), colour)
        } else if inside(high) {
            let (x, y) = self.unit(high);
            let tip = [(x - 4 * FINE, y), (x + 4 * FINE, y), (x, y + 7 * FINE)];
            self.area.draw(&Polygon::new(tip, colour.filled()))
        } else {
            Ok(())
        }
    }

    /// Draws the parts of a line that lie in the frame.
    fn line(&self, points: &[Point], series: &Series, colour: RGBAColor) -> Drawn {
        let mut paths: Vec<Vec<Unit>> = Vec::new();
        for (from, to) in points.windows(2).filter_map(|pair| clip(pair[0], pair[1])) {
            let (from, to) = (self.unit(from), self.unit(to));
            match paths.last_mut() {
                Some(path) if path.last() == Some(&from) => path.push(to),
                _ => paths.push(vec![from, to]),
            }
        }
        paths
            .into_iter()
            .try_for_each(|path| self.stroke(path, series, colour))
    }

    fn stroke(&self, mut path: Vec<Unit>, series: &Series, colour: RGBAColor) -> Drawn {
        path.dedup();
        let style = colour.stroke_width(7 * FINE as u32 / 4);
        match series.dash.map(fine) {
            Some((dash, gap)) => self
                .area
                .draw(&DashedPathElement::new(path, dash, gap, style)),
            None => self.area.draw(&PathElement::new(path, style)),
        }
    }

    fn legend_entry(&self, series: &Series, colour: RGBAColor, (x, y): Unit) -> Drawn {
        match series.marks {
            Marks::Line(_) | Marks::Level(_) => {
                self.stroke(vec![fine((x, y)), fine((x + 24, y))], series, colour)?;
            }
            Marks::Points(_) | Marks::Counted(_) => self.dot(fine((x + 16, y)), colour)?,
            Marks::Bars(..) | Marks::Tiles(_) | Marks::Area(_) => {
                let corners = [fine((x + 10, y - 5)), fine((x + 24, y + 5))];
                self.area.draw(&Rectangle::new(corners, colour.filled()))?;
            }
        }
        self.text(&series.label, fine((x + 30, y)), font(12, HPos::Left))
    }

    fn dot(&self, at: Unit, colour: RGBAColor) -> Drawn {
        self.area.draw(&Circle::new(at, 3 * FINE, colour.filled()))
    }

    fn text(&self, text: &str, at: Unit, style: TextStyle) -> Drawn {
        // Plotters escapes markup, but XML has no way at all to hold these characters.
        let banned = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
        self.area
            .draw(&Text::new(text.replace(banned, " "), at, style))
    }

    fn position(&self, (x, y): Point) -> Point {
        (self.x.position(x), self.y.position(y))
    }

    /// The drawing units of a position, moved into the frame if it lies outside.
    fn unit(&self, (x, y): Point) -> Unit {
        let along = |at: f64, span: i32| (at.clamp(0.0, 1.0) * f64::from(span)).round() as i32;
        let (corner, span) = (fine(self.corner), fine(self.span));
        (corner.0 + along(x, span.0), corner.1 - along(y, span.1))
    }
}

fn fine((x, y): Unit) -> Unit {
    (x * FINE, y * FINE)
}

fn font(pixels: i32, align: HPos) -> TextStyle<'static> {
    // The SVG back end divides the size by 1.24.
    TextStyle::from(("sans-serif", f64::from(pixels * FINE) * 1.24))
        .pos(Pos::new(align, VPos::Center))
}

fn inside((x, y): Point) -> bool {
    [x, y].iter().all(|at| (-1e-9..=1.0 + 1e-9).contains(at))
}

/// The part of a segment inside the unit square (Liang and Barsky's method).
fn clip(from: Point, to: Point) -> Option<(Point, Point)> {
    let (mut enter, mut leave) = (0f64, 1f64);
    for (start, step) in [(from.0, to.0 - from.0), (from.1, to.1 - from.1)] {
        if !step.is_finite() || (step == 0.0 && !inside((start, 0.0))) {
            return None;
        }
        if step != 0.0 {
            let (a, b) = (-start / step, (1.0 - start) / step);
            (enter, leave) = (enter.max(a.min(b)), leave.min(a.max(b)));
        }
    }
    let at = |t: f64| (from.0 + t * (to.0 - from.0), from.1 + t * (to.1 - from.1));
    (enter <= leave).then(|| (at(enter), at(leave)))
}
