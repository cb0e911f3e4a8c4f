//! Checks the sources and receivers of all shots, so that a survey cannot fail at its last shot.

use tracing::warn;

use crate::mesh::locate;
use crate::parallel::World;
use crate::partition::LocalMesh;
use crate::problem::{Condition, Shot};
use crate::space::{Bounds, Point, SIDES};
use crate::{Error, Problem, Result, display};

/// How many points are looked for in the mesh at once.
const BATCH: usize = 1 << 18;

/// A source or receiver of a shot.
#[derive(Clone, Copy)]
struct SurveyPoint<'a> {
    shot: Shot<'a>,
    kind: Kind,
    position: Point,
}

#[derive(Clone, Copy)]
enum Kind {
    Source(usize),
    Receiver(usize),
}

/// Refuses a point outside the mesh, and warns of those on a free surface. Collective.
pub fn check(shots: &[Shot], local: &LocalMesh, world: &World) -> Result<()> {
    let problem = shots[0].problem;
    // Without other boundaries the mesh fills its box, so only points outside the box need a
    // search.
    let in_box = |point: Point| (0..3).all(|axis| spans(local.bounds, axis, point));
    let mut unchecked = survey_points(problem, shots)
        .filter(|at| problem.boundary.other.is_some() || !in_box(at.position));
    loop {
        let batch: Vec<SurveyPoint> = unchecked.by_ref().take(BATCH).collect();
        if batch.is_empty() {
            break;
        }
        if let Some(outside) = first_outside(&batch, local, world) {
            return Err(batch[outside].outside(problem, local.bounds));
        }
    }
    if world.is_root() {
        warn_of_free_surfaces(problem, shots, local.bounds);
    }
    Ok(())
}

fn spans(bounds: Bounds, axis: usize, point: Point) -> bool {
    (bounds.min[axis]..=bounds.max[axis]).contains(&point[axis])
}

/// Every point once: those that stay in place belong to the first shot.
fn survey_points<'a>(
    problem: &Problem,
    shots: &[Shot<'a>],
) -> impl Iterator<Item = SurveyPoint<'a>> {
    shots.iter().enumerate().flat_map(|(index, &shot)| {
        let receivers =
            if index == 0 || problem.receivers.relative { shot.receivers() } else { Vec::new() };
        let sources = if index == 0 { shot.source_positions() } else { vec![shot.position()] };
        let sources = sources.into_iter().enumerate().map(|(i, at)| (Kind::Source(i), at));
        let receivers = receivers.into_iter().enumerate().map(|(i, at)| (Kind::Receiver(i), at));
        sources.chain(receivers).map(move |(kind, position)| SurveyPoint { shot, kind, position })
    })
}

fn first_outside(survey_points: &[SurveyPoint], local: &LocalMesh, world: &World) -> Option<usize> {
    let points: Vec<Point> = survey_points.iter().map(|at| at.position).collect();
    let locations = locate(&local.mesh, local.bounds, &points);
    let here: Vec<usize> =
        (0..survey_points.len()).filter(|&index| !locations[index].is_empty()).collect();
    let mut found = vec![false; survey_points.len()];
    world.gather(&here).into_iter().flatten().for_each(|index| found[index] = true);
    world.broadcast(found.iter().position(|found| !found))
}

fn warn_of_free_surfaces(problem: &Problem, shots: &[Shot], bounds: Bounds) {
    let free_side = |at: &SurveyPoint| {
        let sides = bounds.sides_at(at.position);
        (0..6)
            .find(|&side| sides >> side & 1 == 1 && problem.boundary.sides[side] == Condition::Free)
    };
    let on_surface = survey_points(problem, shots).filter_map(|at| Some((free_side(&at)?, at)));
    let (sources, receivers): (Vec<_>, Vec<_>) =
        on_surface.partition(|(_, at)| matches!(at.kind, Kind::Source(_)));
    for (found, effect) in [
        (sources, "so it sends out no true wave"),
        (receivers, "so its pressure trace holds only numerical error"),
    ] {
        let Some((side, at)) = found.first() else { continue };
        let more = match found.len() - 1 {
            0 => String::new(),
            others => format!(" (and so for {others} more)"),
        };
        warn!(
            "{} is on the free surface {}, where the pressure is zero, {effect}{more}\n  --> {}\n  \
             move it a little into the medium, as a real one would be",
            at.name(problem),
            SIDES[*side],
            at.place(problem),
        );
    }
}

impl SurveyPoint<'_> {
    fn name(&self, problem: &Problem) -> String {
        let name = match (self.kind, self.shot.number()) {
            (Kind::Source(0), Some(shot)) => format!("shot {shot}"),
            (Kind::Source(index), _) => format!("source {}", index + 1),
            (Kind::Receiver(index), Some(shot)) if problem.receivers.relative => {
                format!("receiver {} of shot {shot}", index + 1)
            }
            (Kind::Receiver(index), _) => format!("receiver {}", index + 1),
        };
        format!("{name} at {}", display::point(self.position))
    }

    fn place(&self, problem: &Problem) -> String {
        match self.kind {
            Kind::Source(index) => self.shot.sources().swap_remove(index).place,
            Kind::Receiver(index) => problem.receivers.stations[index].place.clone(),
        }
    }

    fn outside(&self, problem: &Problem, bounds: Bounds) -> Error {
        let [x, y, z] = self.position;
        let towed = problem.receivers.relative && matches!(self.kind, Kind::Receiver(_));
        let hint = match [0, 1, 2].map(|axis| spans(bounds, axis, self.position)) {
            [true, true, true] => "The point is in the box, but in none of its cells.",
            [true, true, false] if spans(bounds, 2, [x, y, -z]) => {
                "Is z depth, positive downwards?"
            }
            _ if towed => "With receivers.relative, x and y are offsets from the source.",
            _ => "Are the point and the mesh in the same units and frame?",
        };
        Error::input(format!("{} is outside the mesh", self.name(problem)))
            .at(self.place(problem))
            .cure(format!("the box is {bounds}. {hint}"))
    }
}
