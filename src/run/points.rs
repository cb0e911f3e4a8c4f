//! Checks the sources and receivers of all shots, so that a survey cannot fail at its last.

use tracing::warn;

use super::Shot;
use crate::case::Condition;
use crate::mesh::locate;
use crate::parallel::World;
use crate::setup::Part;
use crate::space::{Bounds, Point, SIDES};
use crate::{Case, Error, Result, words};

/// How many points are looked for in the mesh at once.
const BATCH: usize = 1 << 18;

/// A source or receiver of a shot.
#[derive(Clone, Copy)]
struct Mark<'a> {
    shot: Shot<'a>,
    role: Role,
    position: Point,
}

#[derive(Clone, Copy)]
enum Role {
    Source(usize),
    Receiver(usize),
}

/// Refuses a point outside the mesh, and warns of those on a free surface. Collective.
pub fn check(case: &Case, shots: &[Shot], part: &Part, world: &World) -> Result<()> {
    // Without other boundaries the mesh fills its box, so only points beyond that are in doubt.
    let in_box = |point: Point| (0..3).all(|axis| spans(part.bounds, axis, point));
    let mut doubtful =
        marks(case, shots).filter(|mark| case.boundary.other.is_some() || !in_box(mark.position));
    loop {
        let batch: Vec<Mark> = doubtful.by_ref().take(BATCH).collect();
        if batch.is_empty() {
            break;
        }
        if let Some(lost) = first_outside(&batch, part, world) {
            return Err(batch[lost].outside(case, part.bounds));
        }
    }
    if world.is_root() {
        warn_of_free_surfaces(case, shots, part.bounds);
    }
    Ok(())
}

fn spans(bounds: Bounds, axis: usize, point: Point) -> bool {
    (bounds.min[axis]..=bounds.max[axis]).contains(&point[axis])
}

/// Every point once: those that stay in place belong to the first shot.
fn marks<'a>(case: &Case, shots: &[Shot<'a>]) -> impl Iterator<Item = Mark<'a>> {
    shots.iter().enumerate().flat_map(|(index, &shot)| {
        let receivers =
            if index == 0 || case.receivers.relative { shot.receivers() } else { Vec::new() };
        let sources = if index == 0 { shot.source_positions() } else { vec![shot.position()] };
        let sources = sources.into_iter().enumerate().map(|(i, at)| (Role::Source(i), at));
        let receivers = receivers.into_iter().enumerate().map(|(i, at)| (Role::Receiver(i), at));
        sources.chain(receivers).map(move |(role, position)| Mark { shot, role, position })
    })
}

fn first_outside(marks: &[Mark], part: &Part, world: &World) -> Option<usize> {
    let points: Vec<Point> = marks.iter().map(|mark| mark.position).collect();
    let spots = locate(&part.mesh, part.bounds, &points);
    let here: Vec<usize> = (0..marks.len()).filter(|&mark| !spots[mark].is_empty()).collect();
    let mut found = vec![false; marks.len()];
    world.gather(&here).into_iter().flatten().for_each(|mark| found[mark] = true);
    world.broadcast(found.iter().position(|found| !found))
}

fn warn_of_free_surfaces(case: &Case, shots: &[Shot], bounds: Bounds) {
    let free_side = |mark: &Mark| {
        let sides = bounds.sides_at(mark.position);
        (0..6).find(|&side| sides >> side & 1 == 1 && case.boundary.sides[side] == Condition::Free)
    };
    let on_surface = marks(case, shots).filter_map(|mark| Some((free_side(&mark)?, mark)));
    let (sources, receivers): (Vec<_>, Vec<_>) =
        on_surface.partition(|(_, mark)| matches!(mark.role, Role::Source(_)));
    for (found, effect) in [
        (sources, "so it sends out no true wave"),
        (receivers, "so its pressure trace holds only numerical error"),
    ] {
        let Some((side, mark)) = found.first() else { continue };
        let more = match found.len() - 1 {
            0 => String::new(),
            others => format!(" (and so for {others} more)"),
        };
        warn!(
            "{} is on the free surface {}, where the pressure is zero, {effect}{more}\n  --> {}\n  \
             move it a little into the medium, as a real one would be",
            mark.name(case),
            SIDES[*side],
            mark.place(case),
        );
    }
}

impl Mark<'_> {
    fn name(&self, case: &Case) -> String {
        let name = match (self.role, self.shot.number) {
            (Role::Source(0), Some(shot)) => format!("shot {shot}"),
            (Role::Source(index), _) => format!("source {}", index + 1),
            (Role::Receiver(index), Some(shot)) if case.receivers.relative => {
                format!("receiver {} of shot {shot}", index + 1)
            }
            (Role::Receiver(index), _) => format!("receiver {}", index + 1),
        };
        format!("{name} at {}", words::point(self.position))
    }

    fn place(&self, case: &Case) -> String {
        match self.role {
            Role::Source(index) => self.shot.sources().swap_remove(index).place,
            Role::Receiver(index) => case.receivers.stations[index].place.clone(),
        }
    }

    fn outside(&self, case: &Case, bounds: Bounds) -> Error {
        let [x, y, z] = self.position;
        let towed = case.receivers.relative && matches!(self.role, Role::Receiver(_));
        let hint = match [0, 1, 2].map(|axis| spans(bounds, axis, self.position)) {
            [true, true, true] => "The point is in the box, but in none of its cells.",
            [true, true, false] if spans(bounds, 2, [x, y, -z]) => {
                "Is z depth, positive downwards?"
            }
            _ if towed => "With receivers.relative, x and y are offsets from the source.",
            _ => "Are the point and the mesh in the same units and frame?",
        };
        Error::input(format!("{} is outside the mesh", self.name(case)))
            .at(self.place(case))
            .cure(format!("the box is {bounds}. {hint}"))
    }
}
