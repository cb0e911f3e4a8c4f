//! Two gathers of one shot side by side, with their difference.

use super::Options;
use super::axis::Axis;
use super::canvas::{Area, Canvas, TextStyle, WIDTH};
use super::colour::{PAPER, Scale};
use super::gain::{Clip, Gain};
use super::gather::{self, HEIGHT, MAX_COLUMNS};
use super::lines::{self, Line};
use super::panel::{self, BAR, FOOT, HEAD, Panel};
use crate::Traces;
use crate::display::percent;

/// The height that the panels' own titles take.
const SUBTITLE: f32 = 22.0;

/// The difference is drawn this many times stronger if it is small enough.
const MAGNIFICATIONS: [f64; 4] = [1000.0, 100.0, 10.0, 1.0];

/// `changes` are each trace's relative change, where it has one.
pub fn draw([given, better]: [&Traces; 2], changes: &[Option<f64>]) -> Canvas {
    let (options, count) = (Options::default(), given.position.len());
    let line = match lines::runs(&given.position, 0..count).as_slice() {
        [run] if run.len() == count && count <= MAX_COLUMNS => {
            Line::measured(0..count, &given.position, given.source_position.first().copied())
        }
        _ => Line::numbered((0..count).step_by(count.div_ceil(MAX_COLUMNS)).collect()),
    };
    let end = given.time[given.time.len() - 1];
    let time = Axis::new("Time", "s", 0.0, end);
    let left = panel::margin(&time);
    let outer = Area { left, top: HEAD, width: WIDTH - left - BAR, height: SUBTITLE + HEIGHT };
    let area = Area { top: HEAD + SUBTITLE, height: HEIGHT, ..outer };
    let mut canvas = Canvas::new(options.width, outer.bottom() + FOOT);

    let gain = Gain::of_image(&options, end);
    let column = gather::columns(&given.time, &time, canvas.pixels(area)[1], gain);
    let [first, second] = [given, better].map(|traces| {
        line.receivers
            .iter()
            .map(|&receiver| column(&traces.pressure[receiver]))
            .collect::<Vec<_>>()
    });
    let worst = changes.iter().flatten().copied().fold(0.0, f64::max);
    let times = MAGNIFICATIONS.into_iter().find(|times| times * worst < 2.0).unwrap_or(1.0);
    let minus =
        |(a, b): (&Vec<f64>, &Vec<f64>)| a.iter().zip(b).map(|(a, b)| times * (a - b)).collect();
    let difference: Vec<Vec<f64>> = first.iter().zip(&second).map(minus).collect();
    let (clip, scale) =
        (Clip::new(second.iter().flatten().copied(), "Pa", &options), Scale::wave(PAPER));

    let magnified =
        if times > 1.0 { format!("Difference × {times}") } else { "Difference".into() };
    let panels = [("As given", first), ("Better resolved", second), (&magnified, difference)];
    let gap = panel::gap(&gather::across(&line));
    let width = (area.width + gap) / panels.len() as f32 - gap;
    for (index, (title, columns)) in panels.iter().enumerate() {
        let area = Area { left: left + index as f32 * (width + gap), width, ..area };
        let panel = Panel { area, across: gather::across(&line), down: time.clone() };
        gather::paint(&mut canvas, &panel, (&line, columns), (&scale, clip.level));
        panel.frame(&mut canvas, index == 0, true);
        canvas.text(title, [area.centre()[0], HEAD + SUBTITLE / 2.0], TextStyle::LABEL);
    }
    panel::colour_bar(&mut canvas, area, &clip.axis("Pressure", gain), &scale);
    let title =
        format!("Pressure at two resolutions: the worst trace changes by {}", percent(worst));
    panel::annotate(&mut canvas, outer, &title, &[gain.note(), clip.note]);
    canvas
}
