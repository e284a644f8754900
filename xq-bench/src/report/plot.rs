//! Plots as SVG. A plot without data is the empty string.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::Spread;

const WIDTH: u32 = 960;
const FONT: (&str, u32) = ("sans-serif", 16);
/// About the width of a character of `FONT`, in pixels.
const CHARACTER: usize = 8;
const GRID: RGBColor = RGBColor(221, 226, 232);

/// Colours that people with the common kinds of colour blindness can tell apart.
const COLORS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(230, 159, 0),
    RGBColor(0, 158, 115),
    RGBColor(213, 94, 0),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
    RGBColor(40, 40, 40),
    RGBColor(150, 150, 150),
];

pub(super) struct Series<T> {
    pub name: String,
    pub values: Vec<T>,
}

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// For each category and series, a dot at the median and a line over the range, on a log scale.
pub(super) fn ranges(
    categories: &[String],
    series: &[Series<Option<Spread>>],
    unit: &str,
) -> String {
    let all = || series.iter().flat_map(|own| own.values.iter().flatten());
    let Some(least) = all().map(|time| time.min.max(1e-4)).reduce(f64::min) else {
        return String::new();
    };
    let most = all().map(|time| time.max).fold(least, f64::max);
    let scale =
        (10f64.powf(least.log10().floor())..10f64.powf(most.log10().floor() + 1.0)).log_scale();
    canvas(series, band_height(categories, series), |area| {
        let mut chart = category_frame(area, categories)
            .build_cartesian_2d(scale, categories.len() as f64..0.0)?;
        let short = |value: &f64| format!("{}", *value as f32);
        let mut mesh = chart.configure_mesh();
        mesh.disable_y_mesh()
            .disable_y_axis()
            .x_desc(unit)
            .x_label_formatter(&short);
        mesh.label_style(FONT)
            .bold_line_style(GRID)
            .light_line_style(TRANSPARENT)
            .draw()?;
        name_categories(area, categories, |y| chart.backend_coord(&(least, y)).1)?;
        for (at, own) in series.iter().enumerate() {
            let times = own
                .values
                .iter()
                .enumerate()
                .filter_map(|(row, time)| Some((lane(row, at, series.len()), (*time)?)));
            let range = |(y, time): (f64, Spread)| {
                PathElement::new(
                    [(time.min.max(least), y), (time.max, y)],
                    color(at).stroke_width(2),
                )
            };
            chart.draw_series(times.clone().map(range))?;
            chart.draw_series(times.map(|(y, time)| {
                Circle::new((time.median.max(least), y), 4, color(at).filled())
            }))?;
        }
        Ok(())
    })
}

/// For each category and series, a bar.
pub(super) fn bars(categories: &[String], series: &[Series<f64>], unit: &str) -> String {
    let Some(most) = largest(series) else {
        return String::new();
    };
    canvas(series, band_height(categories, series), |area| {
        let mut chart = category_frame(area, categories)
            .build_cartesian_2d(0.0..most * 1.05, categories.len() as f64..0.0)?;
        let mut mesh = chart.configure_mesh();
        mesh.disable_y_mesh().disable_y_axis().x_desc(unit);
        mesh.label_style(FONT)
            .bold_line_style(GRID)
            .light_line_style(TRANSPARENT)
            .draw()?;
        name_categories(area, categories, |y| chart.backend_coord(&(0.0, y)).1)?;
        let half = 0.45 / (series.len() + 1) as f64;
        for (at, own) in series.iter().enumerate() {
            chart.draw_series(own.values.iter().enumerate().map(|(row, &value)| {
                let y = lane(row, at, series.len());
                Rectangle::new([(0.0, y - half), (value, y + half)], color(at).filled())
            }))?;
        }
        Ok(())
    })
}

/// Each series as a line over the positions of its values.
pub(super) fn lines(series: &[Series<f64>], x_unit: &str, y_unit: &str) -> String {
    let Some(most) = largest(series) else {
        return String::new();
    };
    let length = series
        .iter()
        .map(|own| own.values.len())
        .fold(2, usize::max);
    canvas(series, 320, |area| {
        let mut frame = ChartBuilder::on(area);
        frame
            .margin(8)
            .margin_right(30)
            .x_label_area_size(44)
            .y_label_area_size(64);
        let mut chart = frame.build_cartesian_2d(1..length, 0.0..most * 1.1)?;
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(x_unit)
            .y_desc(y_unit)
            .label_style(FONT)
            .bold_line_style(GRID)
            .light_line_style(TRANSPARENT)
            .draw()?;
        for (at, own) in series.iter().enumerate() {
            let points: Vec<_> = (1..).zip(own.values.iter().copied()).collect();
            chart.draw_series([PathElement::new(points, color(at).stroke_width(2))])?;
        }
        Ok(())
    })
}

/// Draws the legend, and has `draw` fill the `height` below it.
fn canvas<T>(series: &[Series<T>], height: u32, draw: impl FnOnce(&Area<'_>) -> Drawn) -> String {
    let column = series
        .iter()
        .map(|own| own.name.chars().count())
        .max()
        .unwrap_or(0)
        * CHARACTER
        + 36;
    let columns = (WIDTH as usize / column).max(1);
    let legend = (series.len().div_ceil(columns) * 22 + 10) as u32;
    let mut svg = String::new();
    let drawn = || -> Drawn {
        let root = SVGBackend::with_string(&mut svg, (WIDTH, legend + height)).into_drawing_area();
        root.fill(&WHITE)?;
        for (at, own) in series.iter().enumerate() {
            let (x, y) = (
                (at % columns * column + 16) as i32,
                (at / columns * 22 + 16) as i32,
            );
            root.draw(&Circle::new((x, y), 5, color(at).filled()))?;
            root.draw_text(&own.name, &left_aligned(), (x + 12, y))?;
        }
        draw(&root.margin(legend, 0, 0, 0))?;
        root.present()
    }();
    drawn.expect("drawing into a string does not fail");
    svg
}

fn category_frame<'a, 'b, 'c>(
    area: &'a Area<'c>,
    categories: &[String],
) -> ChartBuilder<'a, 'b, SVGBackend<'c>> {
    let longest = categories
        .iter()
        .map(|name| name.chars().count())
        .max()
        .unwrap_or(0);
    let mut frame = ChartBuilder::on(area);
    frame
        .margin_left((longest * CHARACTER + 24).min(400) as u32)
        .margin_right(30)
        .x_label_area_size(44);
    frame
}

/// Writes each category's name in the left margin, above a rule. `pixel` maps the vertical axis.
fn name_categories(area: &Area<'_>, categories: &[String], pixel: impl Fn(f64) -> i32) -> Drawn {
    let y = |value: f64| pixel(value) - area.get_base_pixel().1;
    for (row, name) in categories.iter().enumerate() {
        let top = y(row as f64);
        area.draw(&PathElement::new(
            [(8, top), (WIDTH as i32 - 30, top)],
            GRID,
        ))?;
        area.draw_text(name, &left_aligned(), (8, y(row as f64 + 0.5)))?;
    }
    Ok(())
}

fn left_aligned() -> TextStyle<'static> {
    TextStyle::from(FONT).pos(Pos::new(HPos::Left, VPos::Center))
}

fn band_height<T>(categories: &[String], series: &[Series<T>]) -> u32 {
    (categories.len() * (series.len() * 7 + 16) + 48) as u32
}

/// The height at which a series lies within the band of a category.
fn lane(row: usize, series: usize, all: usize) -> f64 {
    row as f64 + (series + 1) as f64 / (all + 1) as f64
}

fn largest(series: &[Series<f64>]) -> Option<f64> {
    series
        .iter()
        .flat_map(|own| own.values.iter().copied())
        .reduce(f64::max)
        .filter(|&most| most > 0.0)
}

fn color(series: usize) -> RGBAColor {
    COLORS[series % COLORS.len()].mix(1.0 / (1 + series / COLORS.len()) as f64)
}
