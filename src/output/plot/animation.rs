//! Pictures of a wavefield, one after another, as a GIF.

use std::borrow::Cow;
use std::ops::Range;

use gif::{DisposalMethod, Encoder, Frame, Repeat};
use rayon::prelude::*;

use super::canvas::Canvas;
use super::colour::{Colour, MISSING, SOURCE, Scale};
use crate::{Error, Result};

/// Longer records are thinned.
const MAX_FRAMES: usize = 200;
/// How long the animation lasts if it has enough frames, in hundredths of a second.
const DURATION: usize = 1000;
/// The index of a pixel that keeps its colour from the frame before.
const UNCHANGED: u8 = 255;

/// The bytes of a GIF file that shows the `still` of each frame, for ever.
pub fn encode(
    frames: Range<usize>,
    still: impl Fn(usize) -> Result<Canvas> + Sync,
) -> Result<Vec<u8>> {
    let stride = frames.len().div_ceil(MAX_FRAMES);
    let frames: Vec<usize> = frames.step_by(stride).collect();
    let delay = (DURATION / frames.len()).min(25) as u16;
    let [width, height] = still(frames[0])?.size().map(|pixels| pixels as u16);
    let palette = Palette::new();
    let failed = |cause| Error::failure(format!("cannot encode an animation: {cause}"));
    let mut encoder =
        Encoder::new(Vec::new(), width, height, palette.colours.as_flattened()).map_err(failed)?;
    encoder.set_repeat(Repeat::Infinite).map_err(failed)?;

    let mut shown = vec![UNCHANGED; usize::from(width) * usize::from(height)];
    for batch in frames.chunks(16) {
        let indexed =
            |&frame: &usize| Ok(still(frame)?.colours().map(|c| palette.index(c)).collect());
        for mut pixels in batch.par_iter().map(indexed).collect::<Result<Vec<Vec<u8>>>>()? {
            for (pixel, shown) in pixels.iter_mut().zip(&mut shown) {
                if std::mem::replace(shown, *pixel) == *pixel {
                    *pixel = UNCHANGED;
                }
            }
            let (dispose, transparent) = (DisposalMethod::Keep, Some(UNCHANGED));
            let buffer = Cow::Owned(pixels);
            let frame =
                Frame { delay, dispose, transparent, width, height, buffer, ..Frame::default() };
            encoder.write_frame(&frame).map_err(failed)?;
        }
    }
    encoder.into_inner().map_err(failed)
}

/// One set of colours for all frames, so that nothing flickers.
struct Palette {
    colours: Vec<Colour>,
    /// The nearest colour, by the top six bits of red, green and blue.
    nearest: Vec<u8>,
}

impl Palette {
    fn new() -> Self {
        const STRENGTHS: i32 = 16;
        let mut colours = vec![MISSING, SOURCE];
        // Greys are close where the medium has them, and far apart for the edges of letters.
        colours.extend((20..165).step_by(12).chain((165..=255).step_by(3)).map(|grey| [grey; 3]));
        let backdrop = Scale::backdrop();
        for step in (-STRENGTHS..=STRENGTHS).filter(|&step| step != 0) {
            // The stronger the wave, the less of the medium shows through.
            let shades = 1 + (STRENGTHS - step.abs()) * 3 / 5;
            let strength = f64::from(step) / f64::from(STRENGTHS);
            let grey = |shade| backdrop.at(f64::from(shade) / f64::from(shades));
            colours.extend((0..=shades).map(|s| Scale::tint(grey(s), strength)));
        }
        assert!(colours.len() <= UNCHANGED.into());
        colours.resize(256, MISSING);

        let nearest = |key: usize| {
            let wanted = [12, 6, 0].map(|shift| (key >> shift & 63) as i32 * 255 / 63);
            let miss = |colour: Colour| {
                (0..3).map(|i| (i32::from(colour[i]) - wanted[i]).pow(2)).sum::<i32>()
            };
            (0..UNCHANGED).min_by_key(|&index| miss(colours[usize::from(index)])).unwrap_or(0)
        };
        let nearest = (0..1 << 18).into_par_iter().map(nearest).collect();
        Self { colours, nearest }
    }

    fn index(&self, colour: Colour) -> u8 {
        self.nearest[colour.iter().fold(0, |key, &channel| key << 6 | usize::from(channel >> 2))]
    }
}
