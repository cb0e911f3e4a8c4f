//! The two parameters of the extended boundary condition.

use crate::case::{Boundary, Condition, ReferenceSpeed};
use crate::parallel::World;
use crate::setup::Part;

/// The automatic shift, in reference speeds per shortest side of the box.
const SHIFT: f64 = 1.5;

/// The reference speed and the frequency shift, with `"auto"` resolved.
#[derive(Clone, Copy, Debug, Default)]
pub struct Radiation {
    /// `None` is each cell's own speed.
    pub reference_speed: Option<f64>,
    pub shift: f64,
}

impl Radiation {
    /// Collective. Both are off where no side has auxiliary fields.
    pub fn new(boundary: &Boundary, part: &Part, world: &World) -> Self {
        let absorbing = (0..6).filter(|&side| boundary.sides[side] == Condition::Absorbing);
        let absorbing: Vec<usize> = absorbing.collect();
        if boundary.order == 0 || absorbing.is_empty() {
            return Self::default();
        }
        let sides: Vec<u8> = part.mesh.vertices.iter().map(|&v| part.bounds.sides_at(v)).collect();
        let has_triangle = |&cell: &usize| {
            let on = part.mesh.cells[cell].map(|vertex| sides[vertex as usize]);
            absorbing.iter().any(|side| on.iter().filter(|&&on| on >> side & 1 == 1).count() == 3)
        };
        let speeds = (0..part.owned).filter(has_triangle).map(|cell| part.materials[cell].speed);
        let widen =
            |[low, high]: [f64; 2], [least, most]: [f64; 2]| [low.min(least), high.max(most)];
        let own = speeds.map(|speed| [speed; 2]).fold([f64::INFINITY, 0.0], widen);
        let [slowest, fastest] = world.all_gather(&own).into_iter().fold(own, widen);
        if fastest == 0.0 {
            return Self::default();
        }
        let speed = match boundary.reference_speed {
            ReferenceSpeed::Fixed(speed) => speed,
            ReferenceSpeed::Auto | ReferenceSpeed::Local => slowest * (fastest / slowest).sqrt(),
        };
        let shortest = part.bounds.extent().into_iter().fold(f64::INFINITY, f64::min);
        Self {
            reference_speed: (boundary.reference_speed != ReferenceSpeed::Local).then_some(speed),
            shift: boundary.shift.unwrap_or(SHIFT * speed / shortest),
        }
    }
}
