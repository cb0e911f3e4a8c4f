//! A synthetic deep-water salt basin with the size and the values of the SEAM Phase I model.
//!
//! Salt has risen from a deep mother layer through three stems, and spread into a canopy that
//! leaves the box by its east side. Folded, faulted beds sag between the stems and turn up against
//! them. Lengths are in km here. Only arithmetic and square roots are used, so the bits are the
//! same on every machine.

use crate::medium::gardner;
use crate::mesh::Material;
use crate::space::Point;

/// The model's size in metres.
pub const EXTENT: Point = [35_000.0, 40_000.0, 15_000.0];

const WATER: Material = Material { speed: 1490.0, density: 1030.0 };
const SALT: Material = Material { speed: 4480.0, density: 2165.0 };

/// The centre and the radius of each stem's waist.
const STEMS: [[f64; 3]; 3] = [[16.0, 21.0, 1.5], [27.5, 13.0, 1.2], [26.0, 31.0, 1.0]];

/// The centre, radius and height of each of the canopy's lobes.
const LOBES: [[f64; 4]; 6] = [
    [15.0, 20.5, 8.5, 1.00],
    [27.5, 13.0, 8.0, 0.92],
    [25.5, 31.0, 6.5, 0.88],
    [23.0, 22.0, 7.0, 0.45],
    [34.0, 20.0, 8.5, 0.62],
    [9.0, 26.0, 5.0, 0.40],
];

/// The x at which each normal fault meets the sea at y = 0, its run per km of depth, and its throw.
const FAULTS: [[f64; 3]; 3] = [[2.0, 0.45, 0.40], [9.5, -0.40, -0.30], [31.0, -0.50, -0.25]];

/// What lies under one point of the surface.
pub struct Column {
    position: [f64; 2],
    sea_floor: f64,
    /// From 0 off the canopy to about 1 at its crests.
    canopy: f64,
    canopy_top: f64,
    canopy_base: f64,
    /// The distance from the nearest stem's axis, in radii of its waist.
    from_stem: f64,
    mother_top: f64,
    /// How far the deepest beds have been raised.
    uplift: f64,
}

impl Column {
    /// The column at x and y, in metres.
    pub fn at(x: f64, y: f64) -> Self {
        let (x, y) = (x / 1000.0, y / 1000.0);
        // Circles drawn on a warped map become lobes and bays.
        let (u, v) = (x + 1.9 * hills(1, x / 7.0, y / 7.0), y + 1.9 * hills(2, x / 7.0, y / 7.0));
        let from =
            |east: f64, north: f64| ((u - east) * (u - east) + (v - north) * (v - north)).sqrt();

        let lobes =
            LOBES.map(|[east, north, radius, height]| height * bell(from(east, north) / radius));
        let canopy = lobes.iter().map(|height| height * height).sum::<f64>().sqrt();
        let from_stem = STEMS.iter().map(|&[east, north, radius]| from(east, north) / radius);
        let from_stem = from_stem.fold(f64::INFINITY, f64::min);
        let dome: f64 = STEMS.iter().map(|&[east, north, _]| bell(from(east, north) / 8.0)).sum();

        let slope = 0.95 - 0.55 * y / 40.0 - 0.15 * x / 35.0 + 0.2 * hills(3, x / 8.0, y / 8.0);
        let sea_floor = 0.70 + 0.95 * ease(slope - 0.45 * canopy);
        let thickness = (canopy - 0.12).max(0.0);
        let level = 4.1 + 0.5 * hills(4, x / 12.0, y / 12.0);
        let top =
            level - 0.9 * thickness.sqrt() - thickness * (2.4 + 0.7 * hills(5, x / 2.8, y / 2.8));
        let folds = 0.75 * hills(6, (x + 0.5 * y) / 5.5, (y - 0.5 * x) / 14.0);
        Self {
            position: [x, y],
            sea_floor,
            canopy,
            canopy_top: top.max(sea_floor + 0.2),
            canopy_base: level + thickness.sqrt() * (1.9 + 0.5 * hills(7, x / 5.0, y / 5.0)),
            from_stem,
            mother_top: 12.9 - 1.5 * dome - 0.6 * folds,
            uplift: folds + 1.1 * dome + 0.9 * bell(from_stem / 3.5),
        }
    }

    /// The material at a depth in metres.
    pub fn material(&self, depth: f64) -> Material {
        let z = depth / 1000.0;
        if z < self.sea_floor {
            WATER
        } else if self.is_salt(z) {
            SALT
        } else {
            self.sediment(z)
        }
    }

    fn is_salt(&self, z: f64) -> bool {
        let from_waist = (z - 8.7) / 2.6;
        let in_stem = z >= self.canopy_base && self.from_stem < 1.0 + 0.9 * from_waist * from_waist;
        (self.canopy_top..self.canopy_base).contains(&z)
            || (z < 12.9 && (z >= self.mother_top || (in_stem && self.canopy > 0.12)))
    }

    fn sediment(&self, z: f64) -> Material {
        let ([x, y], burial) = (self.position, z - self.sea_floor);
        // The burial that this bed would have if nothing had moved it. Young beds have moved least,
        // and those under the mother salt hardly at all.
        let mut age = z - 1.2;
        if z < 12.9 {
            let hanging = FAULTS.iter().filter(|[at, run, _]| x > at + 0.12 * y + run * z);
            let thrown: f64 = hanging.map(|[_, _, throw]| throw).sum();
            let roof =
                if z < self.canopy_top { 1.3 * self.canopy * ease(burial / 1.5) } else { 0.0 };
            age = burial + (self.uplift - thrown) * ease(0.1 + burial / 8.0) * ease(burial) + roof;
        }

        let compaction = ((0.45 * burial + 0.55 * age) / 14.0).clamp(0.0, 1.0);
        let trend = 1560.0 + 3140.0 * compaction * (1.9 - 0.9 * compaction);
        let bed = (age / 0.42 + 0.9 * noise(8, age / 0.9, 0.0)).floor();
        let sand = 0.75 * random(9, bed, 0.0) + 0.25 * noise(10, x / 9.0 + 7.0 * bed, y / 9.0);
        // Water that the canopy traps keeps the rock beneath it slow.
        let overpressure = self.canopy * bell((z - self.canopy_base - 1.0) / 2.5);
        let change = 0.075 * sand * ease(burial / 0.8) - 0.12 * overpressure * ease(z - 3.0);
        let speed = (trend * (1.0 + change)).clamp(1550.0, 4800.0);
        Material { speed, density: gardner(speed) * (1.0 - 0.02 * sand) }
    }
}

/// Rises smoothly from 0 at 0 to 1 at 1.
fn ease(t: f64) -> f64 {
    let t = t.clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}

/// Falls smoothly from 1 at 0 to 0 at a distance of 1.
fn bell(distance: f64) -> f64 {
    let inside = (1.0 - distance * distance).max(0.0);
    inside * inside
}

/// A number from -1 to 1 for each seed and each point of whole coordinates.
fn random(seed: u64, i: f64, j: f64) -> f64 {
    let stir = |bits: u64, more: u64| {
        let bits = (bits ^ more).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        bits ^ (bits >> 29)
    };
    let bits = [seed, i as i64 as u64, j as i64 as u64, 0].into_iter().fold(0x5a17, stir);
    (bits >> 11) as f64 / (1u64 << 52) as f64 - 1.0
}

/// A smooth surface through those numbers.
fn noise(seed: u64, x: f64, y: f64) -> f64 {
    let (i, j) = (x.floor(), y.floor());
    let blend = |a: f64, b: f64, t: f64| a + (b - a) * ease(t);
    let row = |j| blend(random(seed, i, j), random(seed, i + 1.0, j), x - i);
    blend(row(j), row(j + 1.0), y - j)
}

/// Noise with finer noise on it, turned so that no direction stands out.
fn hills(seed: u64, x: f64, y: f64) -> f64 {
    noise(seed, x, y) + 0.35 * noise(seed + 100, 1.9 * x - 1.1 * y, 1.1 * x + 1.9 * y)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn columns(points: impl Iterator<Item = (u32, u32)>) -> Vec<Vec<Material>> {
        let column = |(i, j): (u32, u32)| {
            let column = Column::at(500.0 * f64::from(i), 500.0 * f64::from(j));
            (0..=300).map(|k| column.material(50.0 * f64::from(k))).collect()
        };
        points.map(column).collect()
    }

    #[test]
    fn the_values_are_those_of_seam() {
        for column in columns((0..=70).flat_map(|i| (0..=80).map(move |j| (i, j)))) {
            let water = column.iter().take_while(|&&material| material == WATER).count();
            assert!((700..=1650).contains(&(50 * water)), "{water}");
            assert!(column[water..].iter().all(|rock| (1550.0..=4800.0).contains(&rock.speed)));
            assert!(column[water..].iter().all(|rock| (1800.0..2700.0).contains(&rock.density)));
            assert!(column[300].speed > 4300.0);
        }
    }

    #[test]
    fn the_canopy_touches_the_east_side_alone() {
        let has_canopy = |side: Vec<Vec<Material>>| side.iter().any(|c| c[..200].contains(&SALT));
        let sides_x = [0, 70].map(|i| has_canopy(columns((0..=80).map(|j| (i, j)))));
        let sides_y = [0, 80].map(|j| has_canopy(columns((0..=70).map(|i| (i, j)))));
        assert_eq!((sides_x, sides_y), ([false, true], [false, false]));
    }
}
