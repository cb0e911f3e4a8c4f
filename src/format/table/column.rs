//! A column's unit: from its heading, from the cell beneath that, or else from a title.

use tracing::{info, warn};

use super::{Header, SAMPLE_LINES, Table, comment};
use crate::format::vocabulary::{
    Dimension, Meaning, PROJECT_DEGREES, Titles, Unit, name_of, unit_of, unknown_unit,
};
use crate::{Error, Result};

/// Where a quantity stands in each row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Column {
    pub index: usize,
    /// The size in SI units of the unit that the file states.
    pub unit: Option<f64>,
}

impl Column {
    /// A column that no header describes.
    pub fn at(index: usize) -> Self {
        Self { index, unit: None }
    }
}

impl Table {
    /// The units in the lines above the data, but for those `taken` as a header.
    pub(super) fn titles(&self, taken: &[usize]) -> Titles {
        let above = self.text.lines().zip(1..self.first.line.min(SAMPLE_LINES));
        let above = above.filter(|(_, line)| !taken.contains(line));
        Titles::new(above.map(|(text, line)| (comment(text).unwrap_or(text), line)))
    }

    /// What an unnamed column of z holds.
    pub fn meaning_of_z(&self) -> Meaning {
        self.titles(&[]).meaning_of_z()
    }

    /// A column of a table that may have no header. A length runs along `axis`.
    pub fn column(
        &self,
        header: Option<&Header>,
        index: usize,
        (dimension, axis): (Dimension, usize),
    ) -> Result<Column> {
        match header {
            Some(header) => header.column(index, dimension),
            None => {
                let unit = in_titles(&self.titles(&[]), (dimension, axis), index, &self.place(1))?;
                Ok(Column { index, unit: unit.map(|unit| unit.size) })
            }
        }
    }

    /// The unit of a column that may have any of these dimensions. Its heading may state another.
    pub fn unit_among(
        &self,
        header: Option<&Header>,
        index: usize,
        dimensions: &[Dimension],
    ) -> Result<Option<Unit>> {
        let label = header.map(|header| header.label(index)).unwrap_or_default();
        let stated = || dimensions.iter().filter_map(|&dimension| unit_of(&label, dimension));
        let fitting = stated().find(|unit| dimensions.contains(&unit.dimension));
        let mut unit = fitting.or(stated().next());
        let titles = header.map_or_else(|| self.titles(&[]), |header| header.titles.clone());
        for &dimension in dimensions {
            if unit.is_none() {
                unit = in_titles(&titles, (dimension, 2), index, &self.place(1))?;
            }
        }
        Ok(unit)
    }
}

fn in_titles(
    titles: &Titles,
    (dimension, axis): (Dimension, usize),
    index: usize,
    place: &str,
) -> Result<Option<Unit>> {
    let file = place.rsplit_once(", line").map_or(place, |(file, _)| file);
    let found = titles.unit(dimension, axis).map_err(|line| {
        Error::input(format!("the titles state two units of {}", dimension.name()))
            .at(format!("{file}, line {line}"))
            .cure("give each column a heading with its unit in brackets")
    })?;
    if let Some((unit, line)) = found.filter(|(unit, _)| unit.scales()) {
        let (column, size) = (index + 1, unit.size as f32);
        info!(
            "column {column} takes the title's unit, {size} times the SI one ({file}, line {line})"
        );
    }
    Ok(found.map(|(unit, _)| unit))
}

impl Header {
    /// A column, with the unit that the file states for it.
    pub fn column(&self, index: usize, dimension: Dimension) -> Result<Column> {
        let [heading, beneath] =
            [&self.row.cells, &self.units].map(|row| row.get(index).map_or("", String::as_str));
        let refuse = |cause: String| {
            self.refuse(cause).cure(format!(
                "state one unit of {} for each column that has one, in brackets after its name",
                dimension.name()
            ))
        };
        if self.units_may_shift && index >= self.units.len() {
            return Err(refuse(format!("the row of units ends before the column {heading:?}")));
        }
        let stated = [heading, &format!("({beneath})")].map(|text| unit_of(text, dimension));
        let axis = self.meaning(index).and_then(|meaning| meaning.axes().first());
        let unit = match stated {
            [Some(one), Some(other)] if one != other => {
                return Err(refuse(format!(
                    "{heading:?} has another unit, {beneath:?}, beneath it"
                )));
            }
            [None, None] => {
                in_titles(&self.titles, (dimension, *axis.unwrap_or(&2)), index, &self.place)?
            }
            [one, other] => one.or(other),
        };
        match unit.map(|unit| unit.dimension) {
            Some(Dimension::Angle) => {
                Err(self.refuse(format!("{heading:?} is in degrees")).cure(PROJECT_DEGREES))
            }
            Some(other) if other != dimension => {
                let (wanted, other) = (dimension.name(), other.name());
                Err(refuse(format!("the unit of {heading:?} is not a {wanted}, but a {other}")))
            }
            Some(_) => Ok(Column { index, unit: unit.map(|unit| unit.size) }),
            None => {
                self.warn_of_unknown_unit(index);
                Ok(Column::at(index))
            }
        }
    }

    pub fn warn_of_unknown_unit(&self, index: usize) {
        if let Some(text) = unknown_unit(&self.label(index)) {
            let (heading, place) = (&self.row.cells[index], &self.place);
            warn!("{text:?} is not a known unit, so {heading:?} is taken to be SI ({place})");
        }
    }

    /// Refuses a length at the row's end that could be the unit of all the `coordinates`: one that
    /// stands alone, or on a coordinate or the `name`.
    pub fn refuse_lone_unit(&self, coordinates: &[Column], name: Option<usize>) -> Result<()> {
        let Some((last, before)) = self.row.cells.split_last() else { return Ok(()) };
        let mut used = coordinates.iter().map(|column| column.index).chain(name);
        let stated = unit_of(last, Dimension::Length).filter(|_| used.any(|i| i == before.len()));
        let is_length = |unit: Unit| unit.dimension == Dimension::Length && unit.scales();
        let without_unit = coordinates.iter().filter(|column| column.unit.is_none()).count();
        if without_unit < 2 || !Unit::named(last).or(stated).is_some_and(is_length) {
            return Ok(());
        }
        // `depth (ft)` is a heading of its own, which the `z (ft)` of `x y z (ft)` need not be.
        if stated.is_some()
            && (name_of(last) != ["z"] || last.contains('_'))
            && name.is_none_or(|name| name < before.len())
        {
            warn!(
                "only {last:?} states a unit, so x and y are taken to be metres ({})",
                self.place
            );
            return Ok(());
        }
        Err(self
            .refuse("the header's unit could be for one column, or for x, y and z")
            .cure("state the unit of each, as in x (km), y (km), z (m)"))
    }
}
