//! One firing of the sources: where they and the receivers stand, and where its results go.

use std::path::PathBuf;

use crate::case::{Source, Station};
use crate::space::Point;
use crate::{Case, Error, Result};

#[derive(Clone, Copy, Debug)]
pub struct Shot<'a> {
    case: &'a Case,
    /// From 1. `None` in a case without `[shots]`.
    pub number: Option<usize>,
}

impl<'a> Shot<'a> {
    pub fn all(case: &'a Case) -> Vec<Self> {
        match case.shots.len() {
            0 => vec![Self { case, number: None }],
            count => (1..=count).map(|number| Self { case, number: Some(number) }).collect(),
        }
    }

    /// All shots, or the one with this number.
    pub fn select(case: &'a Case, only: Option<usize>) -> Result<Vec<Self>> {
        let shots = Self::all(case);
        match only {
            None => Ok(shots),
            Some(number) if (1..=shots.len()).contains(&number) => Ok(vec![shots[number - 1]]),
            Some(number) => Err(Error::input(format!("there is no shot {number}"))
                .at(case.place("shots"))
                .cure(format!("--shot counts from 1, and this case has {}", shots.len()))),
        }
    }

    pub fn directory(&self) -> PathBuf {
        let directory = &self.case.output.directory;
        self.number.map_or(directory.clone(), |number| directory.join(format!("shot-{number:04}")))
    }

    /// Where a case with more shots, or with none, would have left results beside this one's.
    pub fn other_folders(case: &'a Case) -> impl Iterator<Item = PathBuf> {
        let next = Self { case, number: Some(case.shots.len() + 1) };
        let unnumbered = (!case.shots.is_empty()).then_some(Self { case, number: None });
        [next].into_iter().chain(unnumbered).map(|shot| shot.directory())
    }

    /// The case's sources, with the first moved to this shot's position.
    pub fn sources(&self) -> Vec<Source> {
        let mut sources = self.case.sources.clone();
        if let Some(station) = self.station() {
            sources[0].position = station.position;
            sources[0].place.clone_from(&station.place);
        }
        sources
    }

    pub fn source_positions(&self) -> Vec<Point> {
        let others = self.case.sources[1..].iter().map(|source| source.position);
        [self.position()].into_iter().chain(others).collect()
    }

    /// Where the first source stands.
    pub fn position(&self) -> Point {
        self.station().map_or(self.case.sources[0].position, |station| station.position)
    }

    /// Where the receivers stand, in the order of the case.
    pub fn receivers(&self) -> Vec<Point> {
        let [dx, dy, _] = if self.case.receivers.relative { self.position() } else { [0.0; 3] };
        let positions = self.case.receivers.stations.iter().map(|station| station.position);
        positions.map(|[x, y, z]| [x + dx, y + dy, z]).collect()
    }

    fn station(&self) -> Option<&'a Station> {
        self.number.map(|number| &self.case.shots[number - 1])
    }
}
