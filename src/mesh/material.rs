//! The wave speed and the density of a cell.

/// What fills one cell.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Material {
    pub speed: f64,
    pub density: f64,
}

impl Material {
    pub fn with_compressibility(kappa: f64, density: f64) -> Self {
        Self { speed: (kappa * density).sqrt().recip(), density }
    }

    /// kappa = 1 / (rho c^2).
    pub fn compressibility(self) -> f64 {
        (self.impedance() * self.speed).recip()
    }

    /// Z = rho c.
    pub fn impedance(self) -> f64 {
        self.density * self.speed
    }
}
