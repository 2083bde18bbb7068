//! The report's charts, as SVG. They hold only numbers and fixed words, never a file name.

use super::Moment;
use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use std::ops::Range;

/// The page's style sheet finds these colours and replaces them for the light or dark theme.
const INK: RGBColor = RGBColor(0x55, 0x55, 0x55);
const GRID: RGBColor = RGBColor(0xDD, 0xDD, 0xDD);
const SCORE: RGBColor = RGBColor(0x1F, 0x6F, 0xB2);
const BOUND: RGBColor = RGBColor(0xC2, 0x57, 0x0C);

type Drawn<T = ()> = Result<T, Box<dyn std::error::Error>>;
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

fn axes<'a, 'b>(
    area: &'a Area<'b>,
    x: Range<f64>,
    y: Range<f64>,
    x_title: &str,
    x_label: &dyn Fn(&f64) -> String,
) -> Drawn<Chart<'a, 'b>> {
    let decimals = (1.0 - (y.end - y.start).log10()).ceil().max(0.0) as usize;
    let mut builder = ChartBuilder::on(area);
    let mut chart = builder.margin(10).x_label_area_size(38).y_label_area_size(58).build_cartesian_2d(x, y)?;
    chart
        .configure_mesh()
        .disable_x_mesh()
        .max_light_lines(0)
        .bold_line_style(GRID)
        .axis_style(GRID)
        .x_labels(area.dim_in_pixel().0 as usize / 60)
        .y_labels(6)
        .x_label_formatter(x_label)
        .y_label_formatter(&|value| format!("{value:.decimals$}"))
        .x_desc(x_title)
        .label_style(("sans-serif", 15).into_font().color(&INK))
        .draw()?;
    Ok(chart)
}

/// Score and bound over time, or `None` if the run found no placement that scores.
pub(super) fn course(history: &[Moment], end: f64) -> Drawn<Option<Figure>> {
    let moments: Vec<_> = history.iter().filter(|moment| moment.score > 0).collect();
    let Some((first, last)) = moments.first().zip(moments.last()) else { return Ok(None) };
    // The first bound can be so far off that it would flatten all the rest.
    let span = ((last.bound - first.score) as f64).max(10.0);
    let (low, high) = (first.score as f64 - 0.08 * span, last.bound as f64 + 0.5 * span);
    let end = end.max(last.seconds).max(1e-3);
    let draw = |area: &Area<'_>| {
        let mut chart = axes(area, 0.0..end, low.max(0.0)..high, "seconds", &|x| format!("{}", *x as f32))?;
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
    figure(280, draw).map(Some)
}

/// How full each cache is, in percent.
pub(super) fn fills(percentages: &[f64]) -> Drawn<Figure> {
    by_cache(percentages, 100.0, SCORE)
}

pub(super) fn prices(prices: &[f64]) -> Drawn<Figure> {
    let highest = prices.iter().copied().fold(0.0, f64::max);
    by_cache(prices, if highest > 0.0 { 1.1 * highest } else { 1.0 }, BOUND)
}

/// Bars while they are wide enough to tell apart, and dots beyond that.
fn by_cache(values: &[f64], top: f64, colour: RGBColor) -> Drawn<Figure> {
    figure(200, |area| {
        let whole = |x: &f64| if x.fract() == 0.0 { format!("{:.0}", x.abs()) } else { String::new() };
        let mut chart = axes(area, -0.6..values.len() as f64 - 0.4, 0.0..top, "cache", &whole)?;
        let points = values.iter().enumerate().map(|(cache, &value)| (cache as f64, value));
        if values.len() * 8 <= area.dim_in_pixel().0 as usize {
            chart
                .draw_series(points.map(|(x, y)| Rectangle::new([(x - 0.35, 0.0), (x + 0.35, y)], colour.filled())))?;
        } else {
            chart.draw_series(
                points.map(|point| Circle::new(point, if values.len() > 300 { 1 } else { 2 }, colour.filled())),
            )?;
        }
        Ok(())
    })
}
