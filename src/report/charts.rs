//! The report's charts, as SVG. They hold only numbers and fixed words, never a file name.

use super::Moment;
use super::scale::reach;
use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use std::ops::Range;

/// The page's style sheet finds these colours and replaces them for the light or dark theme.
const INK: RGBColor = RGBColor(0x55, 0x55, 0x55);
const GRID: RGBColor = RGBColor(0xDD, 0xDD, 0xDD);
const SCORE: RGBColor = RGBColor(0x1F, 0x6F, 0xB2);
const BOUND: RGBColor = RGBColor(0xC2, 0x57, 0x0C);
const THEIRS: RGBColor = RGBColor(0x1B, 0x7F, 0x4B);

/// The most pixels that a digit of a label takes.
const DIGIT: u32 = 8;

pub(super) type Drawn<T = ()> = Result<T, Box<dyn std::error::Error>>;
type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

/// One chart at two widths, so that its labels can be read on a desk and on a phone.
#[derive(Debug, serde::Serialize)]
pub(super) struct Figure {
    wide: String,
    narrow: String,
}

fn figure(height: u32, draw: impl Fn(&Area<'_>) -> Drawn) -> Drawn<Figure> {
    let render = |width: u32| -> Drawn<String> {
        let mut svg = String::new();
        let area = SVGBackend::with_string(&mut svg, (width, height)).into_drawing_area();
        draw(&area)?;
        area.present()?;
        drop(area);
        Ok(svg)
    };
    Ok(Figure { wide: render(860)?, narrow: render(360)? })
}

/// With `is_counted`, only whole numbers on the x axis have labels.
fn axes<'a, 'b>(
    area: &'a Area<'b>,
    x: Range<f64>,
    y: Range<f64>,
    x_title: &str,
    is_counted: bool,
) -> Drawn<Chart<'a, 'b>> {
    let decimals = (0.8 - (y.end - y.start).log10()).ceil().max(0.0) as usize;
    let y_label = |value: &f64| format!("{:.decimals$}", value.abs());
    let x_label = |x: &f64| if is_counted && x.fract() != 0.0 { String::new() } else { (x.abs() as f32).to_string() };
    let mut chart = ChartBuilder::on(area)
        .margin(10)
        .margin_right(3 * DIGIT)
        .x_label_area_size(42)
        .y_label_area_size(DIGIT * (y_label(&y.end).len() as u32 + 1))
        .build_cartesian_2d(x, y)?;
    chart
        .configure_mesh()
        .disable_x_mesh()
        .max_light_lines(0)
        .bold_line_style(GRID)
        .axis_style(GRID)
        .x_labels(area.dim_in_pixel().0 as usize / 70)
        .y_labels(6)
        .x_label_formatter(&x_label)
        .y_label_formatter(&y_label)
        .x_desc(x_title)
        .label_style(("sans-serif", 15).into_font().color(&INK))
        .draw()?;
    Ok(chart)
}

/// A range with a margin on both sides, and at least `least` wide.
fn padded(low: f64, high: f64, least: f64) -> Range<f64> {
    let margin = (0.06 * (high - low)).max(0.5 * (least - (high - low)));
    (low - margin).max(0.0)..high + margin
}

/// A dashed line across a chart, if it falls within it.
fn level(chart: &mut Chart<'_, '_>, value: u64, colour: RGBColor) -> Drawn {
    let (x, y) = (chart.x_range(), value as f64);
    if chart.y_range().contains(&y) {
        chart.draw_series(DashedLineSeries::new([(x.start, y), (x.end, y)], 6, 4, colour.stroke_width(2)))?;
    }
    Ok(())
}

/// The chart of entries or teams, with what it had to leave out.
#[derive(Debug, serde::Serialize)]
pub(super) struct Field {
    figure: Figure,
    below: usize,
    shows_ours: bool,
    shows_bound: bool,
}

/// Scores in order, the best first, on an axis that tells them apart. Two or fewer need no chart.
pub(super) fn field(scores: &[u64], ours: u64, bound: u64) -> Drawn<Option<Field>> {
    let &[best, _, _, ..] = scores else { return Ok(None) };
    let spread = reach(scores.iter().map(|score| best - score));
    // The references may take up to two thirds of the height.
    let top = [ours, bound].into_iter().filter(|&line| line <= best + 2 * spread).fold(best, u64::max);
    let y = padded((best - spread) as f64, top as f64, 10.0);
    let figure = figure(260, |area| {
        let mut chart = axes(area, 0.4..scores.len() as f64 + 0.6, y.clone(), "place", true)?;
        level(&mut chart, ours, SCORE)?;
        level(&mut chart, bound, BOUND)?;
        let radius = (area.dim_in_pixel().0 as usize / scores.len() / 3).clamp(2, 5) as u32;
        let dot = |(index, &score): (usize, &u64)| {
            let style = if score < best - spread { THEIRS.stroke_width(1) } else { THEIRS.filled() };
            Circle::new((index as f64 + 1.0, (score as f64).max(y.start)), radius, style)
        };
        Ok(chart.draw_series(scores.iter().enumerate().map(dot)).map(drop)?)
    })?;
    let [shows_ours, shows_bound] = [ours, bound].map(|line| y.contains(&(line as f64)));
    Ok(Some(Field {
        figure,
        below: scores.iter().filter(|&&score| score < best - spread).count(),
        shows_ours,
        shows_bound,
    }))
}

/// Score and bound over time, and whether `theirs` is near enough to be drawn too. `None` if the run found no placement
/// that scores.
pub(super) fn course(history: &[Moment], end: f64, theirs: Option<u64>) -> Drawn<Option<(Figure, bool)>> {
    let moments: Vec<_> = history.iter().filter(|moment| moment.score > 0).collect();
    let Some((first, last)) = moments.first().zip(moments.last()) else { return Ok(None) };
    // The first bound can be so far off that it would flatten all the rest.
    let span = ((last.bound - first.score) as f64).max(10.0);
    let theirs = theirs.filter(|&score| score as f64 >= first.score as f64 - 2.0 * span);
    let y = padded(first.score.min(theirs.unwrap_or(u64::MAX)) as f64, last.bound as f64 + 0.4 * span, 10.0);
    let high = y.end;
    let end = end.max(last.seconds).max(1e-3);
    let draw = |area: &Area<'_>| {
        let mut chart = axes(area, 0.0..end, y.clone(), "seconds", false)?;
        theirs.map(|score| level(&mut chart, score, THEIRS)).transpose()?;
        type Reading = fn(&Moment) -> u64;
        let series: [(Reading, RGBColor); 2] = [(|moment| moment.bound, BOUND), (|moment| moment.score, SCORE)];
        for (value, colour) in series {
            let ends = moments.iter().skip(1).map(|moment| moment.seconds).chain([end]);
            let steps = moments
                .iter()
                .zip(ends)
                .flat_map(|(moment, end)| [moment.seconds, end].map(|x| (x, value(moment) as f64)));
            let mut points: Vec<_> = steps.collect();
            let visible = points.iter().position(|point| point.1 <= high).unwrap_or(0);
            points[..visible].iter_mut().for_each(|point| point.1 = high);
            chart.draw_series(LineSeries::new(points.split_off(visible.saturating_sub(1)), colour.stroke_width(2)))?;
        }
        Ok(())
    };
    figure(280, draw).map(|figure| Some((figure, theirs.is_some())))
}

/// The free MB of each cache.
pub(super) fn unused(space: &[f64]) -> Drawn<Figure> {
    by_cache(space, padded(0.0, space.iter().copied().fold(5.0, f64::max), 0.0), THEIRS)
}

/// Prices are often nearly equal, so the axis need not start at zero.
pub(super) fn prices(prices: &[f64]) -> Drawn<Figure> {
    let highest = prices.iter().copied().fold(0.0, f64::max);
    let lowest = prices.iter().copied().fold(highest, f64::min);
    by_cache(prices, padded(lowest, highest, if highest > 0.0 { 0.02 * highest } else { 2.0 }), BOUND)
}

fn by_cache(values: &[f64], y: Range<f64>, colour: RGBColor) -> Drawn<Figure> {
    figure(200, |area| {
        let mut chart = axes(area, -0.6..values.len().max(1) as f64 - 0.4, y.clone(), "cache", true)?;
        let radius = (area.dim_in_pixel().0 as usize / values.len().max(1) / 2).clamp(1, 4) as u32;
        let dot = |(cache, &value): (usize, &f64)| Circle::new((cache as f64, value), radius, colour.filled());
        Ok(chart.draw_series(values.iter().enumerate().map(dot)).map(drop)?)
    })
}
