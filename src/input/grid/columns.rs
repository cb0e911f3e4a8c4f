//! Which columns of a table hold a model's coordinates, and which the property.

use super::GridSpec;
use super::contents::meanings;
use crate::Result;
use crate::format::table::Header;
use crate::format::vocabulary::{Meaning, name_of};
use crate::medium::Measure;

/// The vertical coordinates, the best first.
const VERTICALS: [&[Meaning]; 4] = [
    &[Meaning::Depth, Meaning::Z],
    &[Meaning::Elevation],
    &[Meaning::MeasuredDepth, Meaning::OtherDepth],
    &[Meaning::Time],
];

/// Which columns hold the coordinates and the values.
pub struct Columns {
    pub coordinates: Vec<(usize, Meaning)>,
    pub values: usize,
}

/// `None` if the header names neither a coordinate nor a property.
pub fn named(
    header: &Header,
    width: usize,
    spec: &GridSpec,
    measure: Measure,
) -> Result<Option<Columns>> {
    use Meaning::{Distance, X, Y};
    let mut coordinates = Vec::new();
    for (name, choices) in [("x", &[&[X][..], &[Distance]][..]), ("y", &[&[Y]]), ("z", &VERTICALS)]
    {
        let mut found = choices.iter().map(|wanted| header.index_meaning(wanted, name));
        let index = found.find_map(Result::transpose).transpose()?.filter(|_| width > 1);
        coordinates.extend(index.and_then(|index| Some((index, header.meaning(index)?))));
    }
    if coordinates.len() < 2 {
        header.refuse_degrees()?;
    }
    let free = (0..width).filter(|index| coordinates.iter().all(|(other, _)| other != index));
    let property =
        |index: usize| Meaning::of_property(&header.label(index)).filter(|m| m.is_property());
    let cells = &header.row.cells;
    let mut chosen: Vec<usize> = match &spec.dataset {
        Some(name) => free
            .clone()
            .filter(|&i| {
                cells.get(i).is_some_and(|cell| cell == name || name_of(cell) == name_of(name))
            })
            .collect(),
        None if coordinates.is_empty() && free.clone().all(|i| property(i).is_none()) => {
            return Ok(None);
        }
        None => {
            let having =
                |&meaning| Vec::from_iter(free.clone().filter(|&i| property(i) == Some(meaning)));
            meanings(measure).iter().map(having).find(|found| !found.is_empty()).unwrap_or_default()
        }
    };
    // Such as the tops or thicknesses of layers, which must not pass for even steps.
    let is_unknown = property(0).is_none() && header.meaning(0) != Some(Meaning::Count);
    if coordinates.is_empty() && is_unknown && !cells[0].is_empty() && spec.dataset.is_none() {
        return Err(header
            .refuse(format!("it is not known what the column {:?} holds", cells[0]))
            .cure(
                "name it `depth` for a profile, which is linear between rows. Layers go in \
                 [[medium.layer]]. To pass it over, set `dataset`",
            ));
    }
    if chosen.is_empty() && spec.dataset.is_none() && free.clone().count() == 1 {
        chosen.extend(free.filter(|&index| property(index).is_none() || spec.scale.is_some()));
    }
    match chosen[..] {
        [values] => Ok(Some(Columns { coordinates, values })),
        _ => {
            let (how_many, name) =
                (if chosen.is_empty() { "none" } else { "more than one" }, measure.name());
            Err(header
                .refuse(format!("{how_many} of the columns {cells:?} could be the {name}"))
                .cure(format!("name one column {name}, or set `dataset` to its heading")))
        }
    }
}
