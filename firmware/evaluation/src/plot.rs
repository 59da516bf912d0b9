//! The ROC plot, as SVG.

use maud::html;

use crate::report::Report;

const LEFT: f64 = 70.0;
const TOP: f64 = 50.0;
const SIDE: f64 = 440.0;

fn position(sensitivity: f64, specificity: f64) -> (String, String) {
    (format!("{:.1}", LEFT + (1.0 - specificity) * SIDE), format!("{:.1}", TOP + (1.0 - sensitivity) * SIDE))
}

/// Draws the curve, with the thresholds in use and suggested. `None` if the labels give no AUC.
pub fn roc(report: &Report) -> Option<String> {
    let auc = report.auc?;
    let corners = report.curve.iter().map(|point| position(point.sensitivity, point.specificity));
    let line: Vec<_> =
        std::iter::once(position(0.0, 1.0)).chain(corners).map(|(x, y)| format!("{x},{y}")).collect();
    let in_use =
        report.sensitivity.zip(report.specificity).map(|(a, b)| (report.threshold, a.value, b.value));
    let suggested = report.suggested.map(|point| (point.threshold, point.sensitivity, point.specificity));
    let points = [("In use", "#c2410c", 7, in_use), ("Suggested", "#15803d", 4, suggested)];
    let (middle, bottom) = (LEFT + SIDE / 2.0, TOP + SIDE);
    let svg = html! {
        svg xmlns="http://www.w3.org/2000/svg" width="540" height="550" viewBox="0 0 540 550"
            font-family="sans-serif" font-size="13" text-anchor="middle" {
            rect width="540" height="550" fill="white" {}
            text x=(middle) y="28" font-size="16" {
                (format!("Referable DR: AUC {:.3} ({:.3} to {:.3}), {} images", auc.value, auc.low, auc.high, auc.images))
            }
            @for percent in (0..=100).step_by(20) {
                @let (x, y) = position(f64::from(percent) / 100.0, f64::from(percent) / 100.0);
                path d=(format!("M{x} {TOP}v{SIDE}M{LEFT} {y}h{SIDE}")) stroke="#ddd" {}
                text x=(x) y=(bottom + 20.0) { (percent) "%" }
                text x=(LEFT - 8.0) y=(y) dy="4" text-anchor="end" { (percent) "%" }
            }
            text x=(middle) y=(bottom + 45.0) { "Specificity" }
            text transform=(format!("translate(20 {}) rotate(-90)", TOP + SIDE / 2.0)) { "Sensitivity" }
            path d=(format!("M{LEFT} {bottom}l{SIDE} -{SIDE}")) stroke="#aaa" stroke-dasharray="4" {}
            polyline points=(line.join(" ")) fill="none" stroke="#1d4ed8" stroke-width="2" {}
            @for (row, (name, colour, radius, point)) in (0..).zip(points) {
                @if let Some((threshold, sensitivity, specificity)) = point {
                    @let (x, y) = position(sensitivity, specificity);
                    @let legend = bottom - 50.0 + 24.0 * f64::from(row);
                    circle cx=(x) cy=(y) r=(radius) fill=(colour) {}
                    circle cx=(middle - 50.0) cy=(legend) r=(radius) fill=(colour) {}
                    text x=(middle - 36.0) y=(legend + 4.0) text-anchor="start" {
                        (format!("{name}, {threshold:.2}: {:.1}% / {:.1}%", 100.0 * sensitivity, 100.0 * specificity))
                    }
                }
            }
        }
    };
    Some(svg.into_string())
}
