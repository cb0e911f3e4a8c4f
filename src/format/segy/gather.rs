//! Writes shot gathers, with their geometry where the standard puts it.

use std::path::Path;

use tracing::warn;

use super::header::trace;
use super::write::{FileHeader, MAX_SHORT, Scalar, Writer};
use super::{Bins, Dialect};
use crate::Result;
use crate::display::rounded;
use crate::space::{Frame, Point, difference, length};

/// A source or a receiver, in the problem's coordinates.
#[derive(Clone, Copy, Debug, Default)]
pub struct Station {
    pub position: Point,
    /// The z of the ground or the sea surface there.
    pub top: f64,
    pub water_depth: f64,
    pub channel: u32,
    /// Whether its trace is the downward particle velocity, and not the pressure.
    pub is_geophone: bool,
}

/// The geometry of one shot.
pub struct Gather {
    /// The shot's number from 1, and its number in the field if it has one.
    pub shot: usize,
    pub record: Option<u32>,
    pub source: Station,
    pub receivers: Vec<Station>,
    pub frame: Frame,
}

/// What the headers of all gathers in a file must have room for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Extent {
    /// The largest coordinate on the map, and the largest elevation or depth.
    across: f64,
    down: f64,
    /// The longest distance from a source to a receiver, and the longest horizontal one.
    distance: f64,
    offset: f64,
    /// The most that an offset differs from a whole number of metres.
    offset_rounding: f64,
    pub shots: usize,
    pub traces: usize,
    pub traces_per_shot: usize,
    geophones: usize,
}

impl Extent {
    pub fn include(&mut self, Gather { source, receivers, frame, .. }: &Gather) {
        for at in receivers.iter().chain([source]) {
            let [east, north, z] = frame.to_survey(at.position);
            self.across = self.across.max(east.abs()).max(north.abs());
            let depths = [z, at.top, z - at.top, at.water_depth];
            self.down = depths.into_iter().map(f64::abs).fold(self.down, f64::max);
            let step = difference(at.position, source.position);
            let offset = step[0].hypot(step[1]);
            self.distance = self.distance.max(length(step));
            self.offset = self.offset.max(offset);
            self.offset_rounding = self.offset_rounding.max((offset - offset.round()).abs());
        }
        self.shots += 1;
        self.traces += receivers.len();
        self.traces_per_shot = self.traces_per_shot.max(receivers.len());
        self.geophones += receivers.iter().filter(|at| at.is_geophone).count();
    }

    /// Downward is positive for a geophone, so a file with both kinds has no one code.
    fn polarity(&self) -> u8 {
        match self.geophones {
            0 => 2,
            geophones => u8::from(geophones == self.traces),
        }
    }
}

/// What all traces of a file share.
#[derive(Clone, Copy)]
pub struct Layout {
    /// In seconds, from [`super::choose_interval`].
    pub interval: f64,
    pub samples: usize,
    /// The time from the first sample to the peak of the wavelet.
    pub wavelet_peak: f64,
    pub bins: Bins,
    pub extent: Extent,
}

impl Layout {
    fn text(&self) -> Vec<String> {
        let Self { interval, samples, wavelet_peak, bins, extent } = self;
        let across =
            bins.size.1.map(|size| format!(" BY {} M, {} IN A ROW", rounded(size), bins.columns));
        vec![
            format!("SYNTHETIC SHOT GATHERS FROM ANECHOIC {}", env!("CARGO_PKG_VERSION")),
            format!("{} SHOT(S), {} TRACES OF PRESSURE IN PA", extent.shots, extent.traces),
            "A GEOPHONE (12 IN BYTE 29) HAS THE DOWNWARD PARTICLE VELOCITY IN M/S".into(),
            format!("{samples} SAMPLES, {:.0} MICROSECONDS APART", interval * 1e6),
            format!(
                "WAVELET DELAY: ITS PEAK IS {} MS AFTER THE FIRST SAMPLE",
                (1e3 * wavelet_peak) as f32
            ),
            "THAT DELAY IS ALSO IN BYTE 105 (MS, SCALAR IN 215)".into(),
            "FIELD RECORD IN BYTE 9, CHANNEL IN 13, SHOT NUMBER IN 17".into(),
            "SOURCE X, Y IN BYTES 73, 77 AND RECEIVER X, Y IN 81, 85 (M, SCALAR IN 71)".into(),
            "ELEVATION = -Z: RECEIVER IN BYTE 41, SURFACE AT SOURCE IN 45".into(),
            "SOURCE DEPTH IN BYTE 49, WATER DEPTHS IN 61, 65 (M, SCALAR IN 69)".into(),
            "HORIZONTAL OFFSET IN BYTE 37 (WHOLE METRES, NEGATIVE BEHIND THE SOURCE)".into(),
            "MIDPOINT X, Y IN BYTES 181, 185 AND THE NUMBER OF ITS BIN IN 21".into(),
            format!("BINS OF {} M{}", rounded(bins.size.0), across.unwrap_or_default()),
        ]
    }
}

pub struct GatherWriter<'a> {
    writer: Writer<'a>,
    dialect: Dialect,
    bins: Bins,
    across: Scalar,
    down: Scalar,
    /// The wavelet's peak as stored, and the value of its scalar's field.
    lag: [f64; 2],
}

impl<'a> GatherWriter<'a> {
    pub fn create(path: &'a Path, dialect: Dialect, layout: Layout) -> Result<Self> {
        let Layout { interval, samples, wavelet_peak, bins, extent } = layout;
        let [across, down] = [extent.across, extent.down].map(|largest| Scalar::fitting([largest]));
        if (f64::MIN_POSITIVE..1000.0 / across.per_metre).contains(&extent.distance) {
            let step = 1.0 / across.per_metre;
            warn!("SEG-Y rounds coordinates to {step} m; traces.h5 has the exact positions");
        }
        if extent.offset_rounding > 0.01 * extent.offset {
            warn!(
                "SEG-Y holds offsets in whole metres, and the longest here is {} m\n  \
                 take them from the coordinates in bytes 73-88, and not from byte 37",
                rounded(extent.offset)
            );
        }
        let file_header = FileHeader {
            text: &layout.text(),
            samples,
            interval: interval * 1e6,
            traces_per_ensemble: extent.traces_per_shot,
            sorting: 1,
            polarity: extent.polarity(),
        };
        let writer = Writer::create(path, dialect, &file_header)?;
        Ok(Self { writer, dialect, bins, across, down, lag: lag(1e3 * wavelet_peak, dialect) })
    }

    /// Appends the trace of one of a gather's receivers.
    pub fn trace(&mut self, gather: &Gather, receiver: usize, samples: &[f32]) -> Result<()> {
        let (Self { bins, across, down, lag, .. }, source, group) =
            (&*self, gather.source, gather.receivers[receiver]);
        let mut fields = vec![
            (trace::FIELD_RECORD, gather.record.map_or(gather.shot as f64, f64::from)),
            (trace::CHANNEL, group.channel.into()),
            (trace::SOURCE_POINT, gather.shot as f64),
            (trace::ENSEMBLE, bins.number(source.position, group.position) as f64),
            (trace::OFFSET, bins.offset(source.position, group.position)),
            (trace::GROUP_ELEVATION, -group.position[2] * down.per_metre),
            (trace::SOURCE_ELEVATION, -source.top * down.per_metre),
            (trace::SOURCE_DEPTH, (source.position[2] - source.top) * down.per_metre),
            (trace::WATER_DEPTHS[0], source.water_depth * down.per_metre),
            (trace::WATER_DEPTHS[1], group.water_depth * down.per_metre),
            (trace::ELEVATION_SCALAR, down.code()),
            (trace::COORDINATE_SCALAR, across.code()),
            (trace::LAG, lag[0]),
        ];
        let [from, to] = [source, group]
            .map(|at| gather.frame.to_survey(at.position).map(|x| x * across.per_metre));
        fields.extend((0..2).flat_map(|c| [(trace::SOURCE[c], from[c]), (trace::GROUP[c], to[c])]));
        // Seismic Unix has other uses for the bytes after 180, and for the code of a geophone.
        if self.dialect == Dialect::Segy {
            let [kind, unit] = if group.is_geophone { [12.0, 6.0] } else { [1.0, 1.0] };
            fields.extend([
                (trace::KIND, kind),
                (trace::VALUE_UNIT, unit),
                (trace::TIME_SCALAR, lag[1]),
            ]);
            fields.extend((0..2).map(|c| (trace::MIDPOINT[c], from[c].midpoint(to[c]))));
        }
        self.writer.trace(&fields, samples)
    }

    pub fn finish(self) -> Result<()> {
        self.writer.finish()
    }
}

/// A time for a 16-bit field, and its scalar. It is in plain milliseconds if they are exact.
fn lag(milliseconds: f64, dialect: Dialect) -> [f64; 2] {
    let has_scalar = dialect == Dialect::Segy;
    let factors = [1.0, 10.0, 100.0, 1e3, 1e4].into_iter().take(if has_scalar { 5 } else { 1 });
    let mut fitting = factors.filter(|factor| (milliseconds * factor).abs() <= MAX_SHORT);
    let is_exact =
        |factor: &f64| ((milliseconds * factor).round() - milliseconds * factor).abs() < 1e-6;
    match fitting.clone().find(is_exact).or(fitting.next_back()) {
        Some(factor) => [milliseconds * factor, if factor > 1.0 { -factor } else { 1.0 }],
        None if has_scalar => [milliseconds / 100.0, 100.0],
        None => [0.0, 1.0],
    }
}
