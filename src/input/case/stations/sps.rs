//! Shots and receivers from SPS files, and the spreads that a relation file gives them.

use std::collections::HashMap;
use std::path::Path;

use tracing::{info, warn};

use super::check_count;
use super::field::{Role, depth_from};
use super::traces::Survey;
use crate::display::count;
use crate::format::sps::{PointName, Relation, SpsFile};
use crate::problem::{Datum, Spread, Station};
use crate::{Error, Result};

/// The points of a file, and where each name stands among them. A killed point stands nowhere.
struct Points<'a> {
    path: &'a Path,
    stations: Vec<Station>,
    indices: HashMap<PointName, Option<usize>>,
    /// The first point whose name an earlier one has.
    repeated: Option<usize>,
    is_revision_2: bool,
}

impl<'a> Points<'a> {
    fn read(path: &'a Path, role: Role, datum: Option<Datum>) -> Result<Self> {
        let file = SpsFile::read(path, true)?;
        let (mut stations, mut indices, mut repeated) = (Vec::new(), HashMap::new(), None);
        let mut killed = 0;
        for point in file.points(if role == Role::Shots { 'S' } else { 'R' })? {
            let point = point?;
            let Some([x, y]) = point.on_map else {
                indices.entry(point.name).or_insert(None);
                killed += 1;
                continue;
            };
            check_count(stations.len() + 1).map_err(|error| error.at(&point.place))?;
            let (position, name) =
                ([x, y, depth_from(datum, point.elevation, point.depth)], point.name.to_string());
            if indices.insert(point.name, Some(stations.len())).flatten().is_some() {
                repeated.get_or_insert(stations.len());
            }
            stations.push(Station { position, name, place: point.place });
        }
        if killed > 0 {
            warn!(
                "{} without coordinates left out of {}",
                count(killed, "killed point"),
                path.display()
            );
        }
        Ok(Self { path, stations, indices, repeated, is_revision_2: file.is_revision_2 })
    }

    fn require_distinct(self) -> Result<Self> {
        let Some(station) = self.repeated.map(|index| &self.stations[index]) else {
            return Ok(self);
        };
        Err(Error::input(format!("an earlier point is also {}", station.name))
            .at(&station.place)
            .cure("give it another point index, so that the relations can tell them apart"))
    }

    fn find(&self, name: &PointName, relation: &Relation) -> Result<Option<usize>> {
        self.indices.get(name).copied().ok_or_else(|| {
            Error::input(format!("there is no line/point {name} in {}", self.path.display()))
                .at(&relation.place)
                .cure("are the three files of one survey? A relation's points are evenly numbered")
        })
    }
}

pub fn stations(path: &Path, role: Role, datum: Option<Datum>) -> Result<Vec<Station>> {
    Ok(Points::read(path, role, datum)?.stations)
}

/// One shot for each field record and source point, in the order of the relations. The `paths` are
/// of the sources, the receivers and the relations.
pub fn survey(paths: [&Path; 3], datums: [Option<Datum>; 2]) -> Result<Survey> {
    let sources = Points::read(paths[0], Role::Shots, datums[0])?.require_distinct()?;
    let receivers = Points::read(paths[1], Role::Receivers, datums[1])?.require_distinct()?;
    let (mut survey, mut known) = (Survey::default(), HashMap::new());
    let mut is_fired = vec![false; sources.stations.len()];
    for relation in SpsFile::read(paths[2], receivers.is_revision_2)?.relations()? {
        let relation = relation?;
        let Some(source) = sources.find(&relation.source, &relation)? else { continue };
        let shot = *known.entry((relation.record, source)).or_insert(survey.shots.len());
        if shot == survey.shots.len() {
            check_count(shot + 1).map_err(|error| error.at(&relation.place))?;
            survey.shots.push(sources.stations[source].clone());
            survey.spreads.push(Spread::of_record(relation.record));
            is_fired[source] = true;
        }
        add_channels(&relation, &receivers, &mut survey.spreads[shot])?;
    }
    let unfired = is_fired.iter().filter(|&&is_fired| !is_fired).count() as u64;
    if unfired > 0 {
        info!(
            "{} without a relation left out of {}",
            count(unfired, "source point"),
            paths[0].display()
        );
    }
    Ok(Survey { receivers: receivers.stations, ..survey })
}

fn add_channels(relation: &Relation, receivers: &Points, spread: &mut Spread) -> Result<()> {
    let mut name = relation.first_receiver.clone();
    let (span, gaps) = (relation.last_hundredths - name.hundredths, relation.channels.len() - 1);
    let step = span.checked_div(gaps as i64).unwrap_or(0);
    if step * gaps as i64 != span {
        let (channels, last) =
            (count(gaps as u64 + 1, "channel"), relation.last_hundredths as f64 / 100.0);
        return Err(Error::input(format!(
            "{channels} do not fit the receivers from {name} to {last}"
        ))
        .at(&relation.place)
        .cure("a relation's points are evenly numbered: split it where they are not"));
    }
    for &channel in &relation.channels {
        if let Some(receiver) = receivers.find(&name, relation)? {
            spread.push(channel, receiver);
        }
        name.hundredths += step;
    }
    Ok(())
}
