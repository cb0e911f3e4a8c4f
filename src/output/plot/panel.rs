//! A framed area with two axes, and what stands around it: colour bars, a title and a caption.

use super::axis::Axis;
use super::canvas::{Area, Canvas, Place, TextStyle, WIDTH};
use super::colour::{GRID, INK, Scale};

/// The height that a title takes, above the panels.
pub const HEAD: f32 = 40.0;
/// The height that ticks, an axis title and a caption take, beneath the panels.
pub const FOOT: f32 = 76.0;
/// The width that a colour bar takes, with its labels.
pub const BAR: f32 = 104.0;

const TICK: f32 = 4.0;

#[derive(Clone, Debug)]
pub struct Panel {
    pub area: Area,
    pub across: Axis,
    pub down: Axis,
}

impl Panel {
    pub fn place(&self, across: f64, down: f64) -> Place {
        let Area { left, top, width, height } = self.area;
        let (x, y) = (self.across.fraction(across) as f32, self.down.fraction(down) as f32);
        [left + x * width, top + y * height]
    }

    /// Draws the frame, and ticks on the left and the bottom, each with or without its labels.
    pub fn frame(&self, canvas: &mut Canvas, left_labels: bool, bottom_labels: bool) {
        outline(canvas, self.area);
        vertical_axis(canvas, self.area, &self.down, -1.0, left_labels);
        horizontal_axis(canvas, self.area, &self.across, bottom_labels);
    }

    /// Draws faint lines through the ticks.
    pub fn grid(&self, canvas: &mut Canvas) {
        let area = self.area;
        for (x, _) in horizontal_ticks(area, &self.across) {
            canvas.rule([x, area.top], [x, area.bottom()], GRID);
        }
        for (y, _) in vertical_ticks(area, &self.down) {
            canvas.rule([area.left, y], [area.right(), y], GRID);
        }
    }
}

/// The width that a vertical axis takes beside its panel, at most.
pub fn margin(axis: &Axis) -> f32 {
    let tall = Area { left: 0.0, top: 0.0, width: 0.0, height: 600.0 };
    widest(&vertical_ticks(tall, axis)) + 44.0
}

/// The gap between panels side by side that keeps the labels of their horizontal axes apart.
pub fn gap(axis: &Axis) -> f32 {
    let narrow = Area { left: 0.0, top: 0.0, width: 300.0, height: 0.0 };
    (widest(&horizontal_ticks(narrow, axis)) + 5.0).max(22.0)
}

fn widest(ticks: &[(f32, String)]) -> f32 {
    ticks.iter().map(|(_, label)| TextStyle::TICK.width(label)).fold(0.0, f32::max)
}

fn horizontal_ticks(area: Area, axis: &Axis) -> Vec<(f32, String)> {
    let gap = (area.width / 16.0).clamp(10.0, 30.0);
    let ticks = axis.ticks(area.width, |label| TextStyle::TICK.width(label) + gap);
    ticks.into_iter().map(|(at, label)| (area.left + at * area.width, label)).collect()
}

fn vertical_ticks(area: Area, axis: &Axis) -> Vec<(f32, String)> {
    let ticks = axis.ticks(area.height, |_| (area.height / 7.0).clamp(16.0, 36.0));
    ticks.into_iter().map(|(at, label)| (area.top + at * area.height, label)).collect()
}

pub fn outline(canvas: &mut Canvas, area: Area) {
    for x in [area.left, area.right()] {
        canvas.rule([x, area.top], [x, area.bottom()], INK);
    }
    for y in [area.top, area.bottom()] {
        canvas.rule([area.left, y], [area.right(), y], INK);
    }
}

/// Draws an axis along the bottom of an area.
pub fn horizontal_axis(canvas: &mut Canvas, area: Area, axis: &Axis, labels: bool) {
    let y = area.bottom();
    for (x, label) in horizontal_ticks(area, axis) {
        canvas.rule([x, y], [x, y + TICK], INK);
        if labels {
            canvas.text(&label, [x, y + 15.0], TextStyle::TICK);
        }
    }
    if labels {
        canvas.text(&axis.title, [area.centre()[0], y + 36.0], TextStyle::LABEL);
    }
}

/// Draws an axis on the left (`side` is -1) or the right (1) of an area.
fn vertical_axis(canvas: &mut Canvas, area: Area, axis: &Axis, side: f32, labels: bool) {
    let (x, style) = match side < 0.0 {
        true => (area.left, TextStyle::TICK.ending()),
        false => (area.right(), TextStyle::TICK.starting()),
    };
    let ticks = vertical_ticks(area, axis);
    for (y, label) in &ticks {
        canvas.rule([x, *y], [x + side * TICK, *y], INK);
        if labels {
            canvas.text(label, [x + side * 8.0, *y], style);
        }
    }
    if labels {
        let place = [x + side * (widest(&ticks) + 22.0), area.centre()[1]];
        canvas.text(&axis.title, place, TextStyle::LABEL.turned());
    }
}

/// Draws a colour bar to the right of an area. The axis starts at the scale's start.
pub fn colour_bar(canvas: &mut Canvas, beside: Area, axis: &Axis, scale: &Scale) {
    let area = Area { left: beside.right() + 16.0, width: 13.0, ..beside };
    let rows = canvas.pixels(area)[1] as f64;
    canvas.image(area, |_, row| scale.at(1.0 - (row as f64 + 0.5) / rows));
    outline(canvas, area);
    vertical_axis(canvas, area, &axis.clone().reversed(), 1.0, true);
}

/// Sets a title over the area that the panels take, and notes on how they were drawn beneath it.
pub fn annotate(canvas: &mut Canvas, area: Area, title: &str, notes: &[String]) {
    canvas.text(title, [area.centre()[0], HEAD / 2.0], TextStyle::TITLE);
    let caption = notes.join(" ");
    let size = TextStyle::NOTE.size * ((WIDTH - 24.0) / TextStyle::NOTE.width(&caption)).min(1.0);
    let style = TextStyle { size, ..TextStyle::NOTE };
    let width = style.width(&caption);
    let left = (area.centre()[0] - width / 2.0).min(WIDTH - 12.0 - width).max(12.0);
    canvas.text(&caption, [left, area.bottom() + FOOT - 14.0], style);
}
