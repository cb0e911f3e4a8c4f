//! The wave speed and the density of a cell.

/// What fills one cell.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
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
