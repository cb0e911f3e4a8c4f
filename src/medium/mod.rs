//! Density and wave speed: from the case's earth model to one material per cell.

/// What fills one cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Material {
    pub speed: f64,
    pub density: f64,
}

impl Material {
    /// Z = rho c.
    pub fn impedance(self) -> f64 {
        self.density * self.speed
    }
}
