//! A framed area with two axes, and what stands around it: colour bars, a title and a caption.

use super::axis::Axis;
use super::canvas::{Area, Canvas, Place, Type, WIDTH};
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

    /// Draws the frame, and ticks on the left and the bottom, each with or without its words.
    pub fn frame(&self, canvas: &mut Canvas, left_words: bool, bottom_words: bool) {
        outline(canvas, self.area);
        upright_axis(canvas, self.area, &self.down, -1.0, left_words);
        level_axis(canvas, self.area, &self.across, bottom_words);
    }

    /// Draws faint lines through the ticks.
    pub fn grid(&self, canvas: &mut Canvas) {
        let area = self.area;
        for (x, _) in level_ticks(area, &self.across) {
            canvas.rule([x, area.top], [x, area.bottom()], GRID);
        }
        for (y, _) in upright_ticks(area, &self.down) {
            canvas.rule([area.left, y], [area.right(), y], GRID);
        }
    }
}

/// The width that an upright axis takes beside its panel, at most.
pub fn margin(axis: &Axis) -> f32 {
    let tall = Area { left: 0.0, top: 0.0, width: 0.0, height: 600.0 };
    widest(&upright_ticks(tall, axis)) + 44.0
}

/// The gap between panels side by side that keeps the labels of their level axes apart.
pub fn gap(axis: &Axis) -> f32 {
    let narrow = Area { left: 0.0, top: 0.0, width: 300.0, height: 0.0 };
    (widest(&level_ticks(narrow, axis)) + 5.0).max(22.0)
}

fn widest(ticks: &[(f32, String)]) -> f32 {
    ticks.iter().map(|(_, label)| Type::TICK.width(label)).fold(0.0, f32::max)
}

fn level_ticks(area: Area, axis: &Axis) -> Vec<(f32, String)> {
    let gap = (area.width / 16.0).clamp(10.0, 30.0);
    let ticks = axis.ticks(area.width, |label| Type::TICK.width(label) + gap);
    ticks.into_iter().map(|(at, label)| (area.left + at * area.width, label)).collect()
}

fn upright_ticks(area: Area, axis: &Axis) -> Vec<(f32, String)> {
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
pub fn level_axis(canvas: &mut Canvas, area: Area, axis: &Axis, words: bool) {
    let y = area.bottom();
    for (x, label) in level_ticks(area, axis) {
        canvas.rule([x, y], [x, y + TICK], INK);
        if words {
            canvas.text(&label, [x, y + 15.0], Type::TICK);
        }
    }
    if words {
        canvas.text(&axis.title, [area.centre()[0], y + 36.0], Type::LABEL);
    }
}

/// Draws an axis on the left (`side` is -1) or the right (1) of an area.
fn upright_axis(canvas: &mut Canvas, area: Area, axis: &Axis, side: f32, words: bool) {
    let (x, style) = match side < 0.0 {
        true => (area.left, Type::TICK.ending()),
        false => (area.right(), Type::TICK.starting()),
    };
    let ticks = upright_ticks(area, axis);
    for (y, label) in &ticks {
        canvas.rule([x, *y], [x + side * TICK, *y], INK);
        if words {
            canvas.text(label, [x + side * 8.0, *y], style);
        }
    }
    if words {
        let place = [x + side * (widest(&ticks) + 22.0), area.centre()[1]];
        canvas.text(&axis.title, place, Type::LABEL.turned());
    }
}

/// Draws a colour bar to the right of an area. The axis starts at the scale's start.
pub fn colour_bar(canvas: &mut Canvas, beside: Area, axis: &Axis, scale: &Scale) {
    let area = Area { left: beside.right() + 16.0, width: 13.0, ..beside };
    let rows = canvas.pixels(area)[1] as f64;
    canvas.image(area, |_, row| scale.at(1.0 - (row as f64 + 0.5) / rows));
    outline(canvas, area);
    upright_axis(canvas, area, &axis.clone().reversed(), 1.0, true);
}

/// Sets a title over the area that the panels take, and notes on how they were drawn beneath it.
pub fn annotate(canvas: &mut Canvas, area: Area, title: &str, notes: &[String]) {
    canvas.text(title, [area.centre()[0], HEAD / 2.0], Type::TITLE);
    let caption = notes.join(" ");
    let size = Type::NOTE.size * ((WIDTH - 24.0) / Type::NOTE.width(&caption)).min(1.0);
    let style = Type { size, ..Type::NOTE };
    let width = style.width(&caption);
    let left = (area.centre()[0] - width / 2.0).min(WIDTH - 12.0 - width).max(12.0);
    canvas.text(&caption, [left, area.bottom() + FOOT - 14.0], style);
}
