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

    /// Whether, in SI units, it is fresh or salt water at any temperature and depth.
    pub fn is_water(self) -> bool {
        (1400.0..=1560.0).contains(&self.speed) && (950.0..1100.0).contains(&self.density)
    }

    /// Z = rho c.
    pub fn impedance(self) -> f64 {
        self.density * self.speed
    }
}
