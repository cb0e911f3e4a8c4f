//! A sheet to draw on. Lengths are in units of which its width has 800, whatever its pixels.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, GlyphId, OutlineCurve};
use tiny_skia::{
    Color, FillRule, LineCap, LineJoin, Paint, Path, PathBuilder, Pixmap, Stroke, Transform,
};

use super::colour::{Colour, INK};

pub const WIDTH: f32 = 800.0;

/// A place on the sheet: rightwards, then downwards.
pub type Place = [f32; 2];

/// DejaVu Sans, whose terms are in LICENSE-DEJAVU. The linker drops the other faces.
static FONT: LazyLock<FontRef> =
    LazyLock::new(|| FontRef::try_from_slice(dejavu::sans::regular()).expect("a valid font"));

/// How a line of text is set.
#[derive(Clone, Copy)]
pub struct TextStyle {
    pub size: f32,
    pub colour: Colour,
    /// Which part of the line stands at the place given: 0 its start, 1 its end.
    pub anchor: f32,
    /// Whether it reads upwards.
    pub turned: bool,
}

impl TextStyle {
    pub const TITLE: Self = Self { size: 16.0, ..Self::LABEL };
    pub const LABEL: Self = Self { size: 14.0, colour: INK, anchor: 0.5, turned: false };
    pub const TICK: Self = Self { size: 12.5, ..Self::LABEL };
    pub const NOTE: Self = Self { size: 11.0, colour: [85; 3], anchor: 0.0, turned: false };

    pub fn starting(self) -> Self {
        Self { anchor: 0.0, ..self }
    }

    pub fn ending(self) -> Self {
        Self { anchor: 1.0, ..self }
    }

    pub fn turned(self) -> Self {
        Self { turned: true, ..self }
    }

    pub fn width(self, text: &str) -> f32 {
        self.scale() * lay_out(text).1
    }

    /// The text, with its middle left out if it is wider than `max_width`.
    pub fn shorten(self, text: &str, max_width: f32) -> String {
        let letters: Vec<char> = text.chars().collect();
        let cut = |kept: usize| {
            let (head, tail) = (&letters[..kept], &letters[letters.len() - kept..]);
            head.iter().chain(&['…']).chain(tail).collect()
        };
        let shorter = (0..(letters.len() / 2).min(200)).rev().map(cut);
        let mut tries = std::iter::once(text.to_owned()).chain(shorter);
        tries.find(|text| self.width(text) <= max_width).unwrap_or_default()
    }

    fn scale(self) -> f32 {
        self.size / FONT.units_per_em().expect("a valid font")
    }
}

/// The glyphs of a line with their starts, and its width, in the font's units.
fn lay_out(text: &str) -> (Vec<(GlyphId, f32)>, f32) {
    let (mut glyphs, mut pen) = (Vec::new(), 0.0);
    for letter in text.chars() {
        let glyph = FONT.glyph_id(if letter.is_control() { ' ' } else { letter });
        pen += glyphs.last().map_or(0.0, |&(before, _)| FONT.kern_unscaled(before, glyph));
        glyphs.push((glyph, pen));
        pen += FONT.h_advance_unscaled(glyph);
    }
    (glyphs, pen)
}

fn outline(glyphs: &[(GlyphId, f32)]) -> Option<Path> {
    let mut path = PathBuilder::new();
    for &(glyph, x) in glyphs {
        let mut pen = None;
        for curve in FONT.outline(glyph).map_or(Vec::new(), |outline| outline.curves) {
            use OutlineCurve::{Cubic, Line, Quad};
            let (Line(from, to) | Quad(from, _, to) | Cubic(from, _, _, to)) = curve;
            if pen.replace(to) != Some(from) {
                path.move_to(x + from.x, from.y);
            }
            match curve {
                Line(..) => path.line_to(x + to.x, to.y),
                Quad(_, a, _) => path.quad_to(x + a.x, a.y, x + to.x, to.y),
                Cubic(_, a, b, _) => path.cubic_to(x + a.x, a.y, x + b.x, b.y, x + to.x, to.y),
            }
        }
    }
    path.finish()
}

fn polyline(places: &[Place]) -> Option<Path> {
    let mut path = PathBuilder::new();
    let ([x, y], rest) = places.split_first()?;
    path.move_to(*x, *y);
    rest.iter().for_each(|&[x, y]| path.line_to(x, y));
    path.finish()
}

fn paint([red, green, blue]: Colour) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, 255);
    paint
}

#[derive(Clone, Copy, Debug)]
pub struct Area {
    pub left: f32,
    pub top: f32,
    pub width: f32,
    pub height: f32,
}

impl Area {
    pub fn right(self) -> f32 {
        self.left + self.width
    }

    pub fn bottom(self) -> f32 {
        self.top + self.height
    }

    pub fn centre(self) -> Place {
        [self.left + self.width / 2.0, self.top + self.height / 2.0]
    }
}

#[derive(Clone)]
pub struct Canvas {
    pixmap: Pixmap,
    /// Pixels per unit.
    scale: f32,
}

impl Canvas {
    /// A white sheet that is `pixels` wide and `height` units high.
    pub fn new(pixels: u32, height: f32) -> Self {
        let scale = pixels as f32 / WIDTH;
        let mut pixmap = Pixmap::new(pixels, (height * scale) as u32).expect("a modest size");
        pixmap.fill(Color::WHITE);
        Self { pixmap, scale }
    }

    /// Pixels across and down.
    pub fn size(&self) -> [u32; 2] {
        [self.pixmap.width(), self.pixmap.height()]
    }

    /// The pixels, row by row.
    pub fn colours(&self) -> impl Iterator<Item = Colour> {
        self.pixmap.data().as_chunks().0.iter().map(|&[red, green, blue, _]| [red, green, blue])
    }

    /// How many pixels an area has, across and down.
    pub fn pixels(&self, area: Area) -> [usize; 2] {
        let span = |from, to| (self.pixel(to) - self.pixel(from)).max(1);
        [span(area.left, area.right()), span(area.top, area.bottom())]
    }

    fn pixel(&self, units: f32) -> usize {
        (units * self.scale).round() as usize
    }

    /// Colours each of an area's [`Canvas::pixels`], given its column and row.
    pub fn image(&mut self, area: Area, colour: impl Fn(usize, usize) -> Colour) {
        let ([columns, rows], left, top) =
            (self.pixels(area), self.pixel(area.left), self.pixel(area.top));
        let stride = self.pixmap.width() as usize;
        let lines = self.pixmap.data_mut().as_chunks_mut::<4>().0.chunks_mut(stride);
        for (row, line) in lines.skip(top).take(rows).enumerate() {
            for (column, pixel) in line.iter_mut().skip(left).take(columns).enumerate() {
                pixel[..3].copy_from_slice(&colour(column, row));
            }
        }
    }

    pub fn line(&mut self, places: &[Place], width: f32, colour: Colour) {
        let Some(path) = polyline(places) else { return };
        let (line_cap, line_join) = (LineCap::Round, LineJoin::Round);
        let stroke = Stroke { width, line_cap, line_join, ..Stroke::default() };
        self.pixmap.stroke_path(&path, &paint(colour), &stroke, self.transform(), None);
    }

    /// A thin horizontal or vertical line, moved onto whole pixels so that it is sharp.
    pub fn rule(&mut self, from: Place, to: Place, colour: Colour) {
        let thickness = self.scale.round().max(1.0) / self.scale;
        let start = |axis: usize| {
            self.pixel(from[axis].min(to[axis]) - thickness / 2.0) as f32 / self.scale
        };
        let length = |axis: usize| (to[axis] - from[axis]).abs() + thickness;
        let area = Area { left: start(0), top: start(1), width: length(0), height: length(1) };
        self.image(area, |_, _| colour);
    }

    pub fn polygon(&mut self, places: &[Place], colour: Colour) {
        self.fill(polyline(places), colour, self.transform());
    }

    /// Sets one line of text, with the middle of its digits level with `place`.
    pub fn text(&mut self, text: &str, [x, y]: Place, style: TextStyle) {
        let (glyphs, width) = lay_out(text);
        let transform = (self.transform().pre_translate(x, y))
            .pre_rotate(if style.turned { -90.0 } else { 0.0 })
            .pre_translate(-style.anchor * width * style.scale(), 0.365 * style.size)
            .pre_scale(style.scale(), -style.scale());
        self.fill(outline(&glyphs), style.colour, transform);
    }

    fn fill(&mut self, path: Option<Path>, colour: Colour, transform: Transform) {
        if let Some(path) = path {
            self.pixmap.fill_path(&path, &paint(colour), FillRule::Winding, transform, None);
        }
    }

    fn transform(&self) -> Transform {
        Transform::from_scale(self.scale, self.scale)
    }

    /// The bytes of a PNG file, which prints 17 cm wide.
    pub fn png(&self) -> Vec<u8> {
        let ([width, height], mut bytes) = (self.size(), Vec::new());
        let per_metre = pixels_per_metre(width);
        let mut encoder = png::Encoder::new(&mut bytes, width, height);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_deflate_compression(png::DeflateCompression::Level(2));
        encoder.set_filter(png::Filter::Up);
        let unit = png::Unit::Meter;
        encoder.set_pixel_dims(Some(png::PixelDimensions {
            xppu: per_metre,
            yppu: per_metre,
            unit,
        }));
        let colours: Vec<Colour> = self.colours().collect();
        let written = encoder.write_header().and_then(|mut writer| {
            writer.write_image_data(colours.as_flattened())?;
            writer.finish()
        });
        written.expect("the pixels fit the header, and memory takes any bytes");
        bytes
    }
}

/// The resolution that a PNG file of this width states.
pub fn pixels_per_metre(width: u32) -> u32 {
    (f64::from(width) / 0.17) as u32
}
