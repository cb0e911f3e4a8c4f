//! Flat layers and walls along one axis, and the mirror images of a point among them.

use serde::{Deserialize, Serialize};

/// Images weaker than this are left out, and at most so many rays are followed.
const MIN_IMAGE_STRENGTH: f64 = 1e-4;
const MAX_IMAGES: usize = 200;

/// The two ways in which a field meets a plane. The velocity along the plane, times the density,
/// goes with the pressure.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Parity {
    Pressure,
    NormalVelocity,
}

impl Parity {
    /// A plane's reflection coefficient for this field, from that for the pressure.
    fn reflection(self, of_pressure: f64) -> f64 {
        if self == Self::Pressure { of_pressure } else { -of_pressure }
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Wall {
    pub at: f64,
    /// For the pressure: 1 if it is rigid, and -1 if it is free.
    pub reflection: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Strata {
    /// Where the layers meet, in increasing order.
    pub interfaces: Vec<f64>,
    pub densities: Vec<f64>,
    /// Before the first layer, and after the last.
    pub walls: [Option<Wall>; 2],
}

#[derive(Clone, Copy, Debug)]
pub struct Image {
    pub at: f64,
    pub strength: f64,
    /// -1 after an odd number of reflections.
    pub orientation: f64,
}

impl Image {
    /// Where a point lies in the ball that this is an image of.
    #[inline(always)]
    pub fn seen(&self, at: f64) -> f64 {
        self.orientation * (at - self.at)
    }
}

impl Strata {
    pub fn uniform(density: f64) -> Self {
        Self { interfaces: Vec::new(), densities: vec![density], walls: [None; 2] }
    }

    pub fn layer_at(&self, at: f64) -> usize {
        self.interfaces.partition_point(|&interface| interface <= at)
    }

    pub fn density_at(&self, at: f64) -> f64 {
        self.densities[self.layer_at(at)]
    }

    /// Whether a point lies between the walls.
    pub fn holds(&self, at: f64) -> bool {
        let [before, after] = self.walls;
        before.is_none_or(|wall| wall.at <= at) && after.is_none_or(|wall| at <= wall.at)
    }

    /// For each layer, the images whose sum is the static field of a point there, up to `reach`.
    pub fn images(&self, from: f64, parity: Parity, reach: f64) -> Vec<Vec<Image>> {
        let (home, direct) =
            (self.layer_at(from), Image { at: from, strength: 1.0, orientation: 1.0 });
        let mut images = vec![Vec::new(); self.densities.len()];
        images[home].push(direct);
        // Each ray runs through a layer towards its end 0 or 1.
        let mut rays = vec![(home, 0, direct), (home, 1, direct)];
        for _ in 0..MAX_IMAGES {
            let size = |ray: &usize| rays[*ray].2.strength.abs();
            let Some(strongest) = (0..rays.len()).max_by(|a, b| size(a).total_cmp(&size(b))) else {
                break;
            };
            let (layer, end, image) = rays.swap_remove(strongest);
            let next = (layer + 2 * end).checked_sub(1).filter(|&next| next < images.len());
            let plane = next.map_or(self.walls[end], |next| {
                let [near, far] = [layer, next].map(|layer| self.densities[layer]);
                Some(Wall {
                    at: self.interfaces[layer.min(next)],
                    reflection: (far - near) / (far + near),
                })
            });
            let Some(plane) = plane.filter(|plane| (plane.at - image.at).abs() < reach) else {
                continue;
            };
            let reflection = parity.reflection(plane.reflection);
            let reflected = Image {
                at: 2.0 * plane.at - image.at,
                strength: reflection * image.strength,
                orientation: -image.orientation,
            };
            let transmitted = Image { strength: (1.0 + reflection) * image.strength, ..image };
            let onwards =
                [Some((layer, 1 - end, reflected)), next.map(|to| (to, end, transmitted))];
            for ray in onwards.into_iter().flatten() {
                if ray.2.strength.abs() > MIN_IMAGE_STRENGTH {
                    images[ray.0].push(ray.2);
                    rays.push(ray);
                }
            }
        }
        images
    }

    /// What turns the images' field in a layer into a weight whose mean gives the value at 0.
    pub fn weight_factor(&self, layer: usize, parity: Parity) -> f64 {
        let ratio = self.density_at(0.0) / self.densities[layer];
        if parity == Parity::Pressure { ratio } else { ratio.recip() }
    }

    /// The integral of `of(density)` from 0 to `at`.
    pub fn integral(&self, at: f64, of: impl Fn(f64) -> f64) -> f64 {
        let (low, high) = (at.min(0.0), at.max(0.0));
        let border = |index: usize| self.interfaces.get(index).map_or(high, |x| x.clamp(low, high));
        let start = |layer: usize| layer.checked_sub(1).map_or(low, border);
        let layers = self.densities.iter().enumerate();
        at.signum() * layers.map(|(k, &rho)| of(rho) * (border(k) - start(k))).sum::<f64>()
    }

    /// The field at low frequency, up to a factor: constant, or zero on the nearest wall where it
    /// must vanish.
    pub fn static_field(&self, at: f64, parity: Parity) -> f64 {
        let zeros = self.walls.iter().flatten().filter(|w| parity.reflection(w.reflection) < 0.0);
        let slope = |rho: f64| if parity == Parity::Pressure { rho } else { rho.recip() };
        let nearest = zeros.min_by(|a, b| a.at.abs().total_cmp(&b.at.abs()));
        nearest.map_or(1.0, |wall| self.integral(at, slope) - self.integral(wall.at, slope))
    }
}
