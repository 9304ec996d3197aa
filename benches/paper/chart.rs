//! A line chart with two logarithmic axes, as SVG.

use crate::table::{Table, number};

const COLOURS: [&str; 5] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#555555"];
const LEFT: f64 = 80.0;
const RIGHT: f64 = 480.0;
const TOP: f64 = 36.0;
const BOTTOM: f64 = 280.0;

fn text(x: f64, y: f64, anchor: &str, colour: &str, words: &str) -> String {
    format!("<text x='{x:.1}' y='{y:.1}' text-anchor='{anchor}' fill='{colour}'>{words}</text>\n")
}

pub fn draw(table: &Table, unit: &str, series: &[usize]) -> String {
    let line = |column: &usize| {
        table
            .rows
            .iter()
            .filter_map(|row| Some((row[0].as_f64()?, row[*column].as_f64().filter(|y| *y > 0.0)?)))
            .collect()
    };
    let lines: Vec<Vec<(f64, f64)>> = series.iter().map(line).collect();
    let span = |of: fn(&(f64, f64)) -> f64| {
        lines
            .iter()
            .flatten()
            .map(of)
            .map(f64::log10)
            .fold((f64::MAX, f64::MIN), |(low, high), v| (low.min(v), high.max(v)))
    };
    let ((x_low, x_high), (y_low, y_high)) = (span(|point| point.0), span(|point| point.1));
    let (y_low, y_high) = (y_low.floor(), y_high.floor() + 1.0);
    let x = |value: f64| LEFT + (value.log10() - x_low) / (x_high - x_low).max(0.1) * (RIGHT - LEFT);
    let y = |value: f64| BOTTOM - (value.log10() - y_low) / (y_high - y_low) * (BOTTOM - TOP);

    let mut svg = String::from(
        "<svg xmlns='http://www.w3.org/2000/svg' width='760' height='324' font-family='sans-serif' font-size='12'>\n",
    );
    svg += "<rect width='100%' height='100%' fill='white'/>\n";
    for value in (y_low as i32..=y_high as i32).map(|power| 10f64.powi(power)) {
        svg += &format!("<path d='M{LEFT} {:.1}H{RIGHT}' stroke='#ddd'/>\n", y(value));
        svg += &text(
            LEFT - 8.0,
            y(value) + 4.0,
            "end",
            "black",
            &if value < 1.0 { value.to_string() } else { number(value) },
        );
    }
    svg.extend(
        table
            .rows
            .iter()
            .filter_map(|row| row[0].as_f64())
            .map(|value| text(x(value), BOTTOM + 18.0, "middle", "black", &number(value))),
    );
    svg += &(text(LEFT, 20.0, "start", "black", unit)
        + &text((LEFT + RIGHT) / 2.0, BOTTOM + 36.0, "middle", "black", table.columns[0]));
    for (i, (points, colour)) in lines.iter().zip(COLOURS).enumerate() {
        let path: Vec<_> =
            points.iter().map(|point| format!("{:.1},{:.1}", x(point.0), y(point.1))).collect();
        svg += &format!(
            "<polyline points='{}' fill='none' stroke='{colour}' stroke-width='2'/>\n",
            path.join(" ")
        );
        svg.extend(points.iter().map(|point| {
            format!("<circle cx='{:.1}' cy='{:.1}' r='3' fill='{colour}'/>\n", x(point.0), y(point.1))
        }));
        svg += &text(RIGHT + 24.0, TOP + 4.0 + 20.0 * i as f64, "start", colour, table.columns[series[i]]);
    }
    svg + "</svg>\n"
}
