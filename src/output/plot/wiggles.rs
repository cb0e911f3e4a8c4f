//! A few traces, each in a row of its own with its name and its peak.

use super::axis::Axis;
use super::canvas::{Area, Canvas, TextStyle, WIDTH};
use super::colour::{GRID, INK};
use super::gain::Gain;
use super::panel::{self, FOOT, HEAD, Panel};
use super::traces::TraceFile;
use super::units::quantity;
use super::{Options, curve, gather};
use crate::Result;

/// The widest that a name may be.
const NAME: f32 = 190.0;
/// The width that the peaks take.
const PEAK: f32 = 100.0;

pub fn draw(traces: &TraceFile, receivers: &[usize], options: &Options) -> Result<Canvas> {
    let names: Vec<String> =
        receivers.iter().map(|&r| TextStyle::TICK.shorten(&traces.names[r], NAME)).collect();
    let left = names.iter().map(|name| TextStyle::TICK.width(name)).fold(20.0, f32::max) + 24.0;
    let row = (480.0 / receivers.len() as f32).clamp(30.0, 160.0);
    let height = row * receivers.len() as f32;
    let area = Area { left, top: HEAD, width: WIDTH - left - PEAK, height };
    let mut canvas = Canvas::new(options.width, HEAD + height + FOOT);

    let [start, end] = traces.span();
    let time = Axis::new("Time", "s", start, end);
    let gain = Gain { power: options.gain.unwrap_or(0.0), end };
    let mut broken = false;
    canvas.text("Peak", [area.right() + 8.0, HEAD - 8.0], TextStyle::NOTE);
    for (index, (&receiver, name)) in receivers.iter().zip(&names).enumerate() {
        let mut trace = traces.trace(receiver)?;
        trace.iter_mut().zip(&traces.times).for_each(|(value, &time)| *value *= gain.at(time));
        broken |= !trace.iter().all(|value| value.is_finite());
        let peak = trace.iter().map(|v| v.abs()).filter(|v| v.is_finite()).fold(0.0, f64::max);
        let level = options.limit.unwrap_or(if peak.is_normal() { peak } else { 1.0 });

        let area = Area { top: HEAD + row * index as f32, height: row, ..area };
        let middle = area.centre()[1];
        let panel = Panel { area, across: time.clone(), down: Axis::new("", "", 1.1, -1.1) };
        canvas.rule([area.left, middle], [area.right(), middle], GRID);
        let scaled = |v: f64| if v.is_finite() { (v / level).clamp(-1.0, 1.0) } else { f64::NAN };
        let points: Vec<_> = traces.times.iter().zip(trace).map(|(&t, v)| [t, scaled(v)]).collect();
        curve::trace(&mut canvas, &panel, &points, 1.1, INK);
        canvas.text(name, [area.left - 8.0, middle], TextStyle::TICK.ending());
        let peak = quantity(peak, traces.field.symbol);
        canvas.text(&peak, [area.right() + 8.0, middle], TextStyle::NOTE);
    }
    panel::outline(&mut canvas, area);
    panel::horizontal_axis(&mut canvas, area, &time, true);

    let scaling = match options.limit {
        Some(limit) => format!("Clipped at {}.", quantity(limit, traces.field.symbol)),
        None => "Each trace is scaled to its own peak.".to_owned(),
    };
    let mut notes = vec![gain.note(), scaling, "Positive is up.".to_owned()];
    notes.extend(broken.then(|| "Values that are not finite are left out.".to_owned()));
    panel::annotate(&mut canvas, area, &gather::title(traces), &notes);
    Ok(canvas)
}
