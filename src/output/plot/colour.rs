//! Colours, and scales that turn numbers into them.

/// Red, green and blue.
pub type Colour = [u8; 3];

pub const INK: Colour = [20; 3];
pub const PAPER: Colour = [255; 3];
pub const GRID: Colour = [225; 3];
pub const CURVE: Colour = [33, 102, 172];
pub const SOURCE: Colour = [255, 214, 0];
pub const RECEIVER: Colour = PAPER;
pub const MESH: Colour = [170; 3];
pub const SURFACE: Colour = [228, 26, 28];
/// For a value that is not finite, or a place outside the mesh. No scale has it.
pub const MISSING: Colour = [222, 205, 165];

/// Colours for the fractions from 0 to 1.
pub struct Scale(Vec<Colour>);

impl Scale {
    /// The number of shades is odd, so that zero has one of its own.
    fn new(colour: impl Fn(f64) -> Colour) -> Self {
        Self((0..=510).map(|shade| colour(f64::from(shade) / 510.0)).collect())
    }

    /// Blue for negative values and red for positive ones, over a background. The colours rise
    /// fastest near zero, so that weak arrivals show beside strong ones.
    pub fn wave(background: Colour) -> Self {
        Self::new(|fraction| {
            let value = 2.0 * fraction - 1.0;
            Self::tint(background, value.abs().powf(0.7).copysign(value))
        })
    }

    /// From white to black.
    pub fn grey() -> Self {
        Self::new(|fraction| [(255.0 * (1.0 - fraction)) as u8; 3])
    }

    pub fn medium() -> Self {
        Self::new(|fraction| colorous::VIRIDIS.eval_continuous(fraction).into_array())
    }

    /// Light greys, for a medium beneath a wavefield.
    pub fn backdrop() -> Self {
        Self::new(|fraction| [(250.0 - 85.0 * fraction) as u8; 3])
    }

    /// A wave of a strength from -1 to 1 over a background, which shows where it is weak.
    pub fn tint(background: Colour, strength: f64) -> Colour {
        let wave = colorous::RED_BLUE.eval_continuous(0.5 - 0.44 * strength).into_array();
        let neutral = colorous::RED_BLUE.eval_continuous(0.5).into_array();
        let cover = strength.abs();
        [0, 1, 2].map(|i| {
            let shade = f64::from(background[i]) / f64::from(neutral[i]);
            (f64::from(wave[i]) * (shade + cover * (1.0 - shade))).round() as u8
        })
    }

    /// Fractions beyond the ends are clipped.
    pub fn at(&self, fraction: f64) -> Colour {
        if !fraction.is_finite() {
            return MISSING;
        }
        self.0[(fraction.clamp(0.0, 1.0) * (self.0.len() - 1) as f64 + 0.5) as usize]
    }
}
