//! Finds the finished shots of one case in an output folder, and names those that are missing.

use std::path::{Path, PathBuf};

use tracing::warn;

use super::shot_file::ShotFile;
use crate::display::ranges;
use crate::output::checkpoint::Fingerprint;
use crate::output::folder::{shot_name, shot_numbers};
use crate::output::results::Results;
use crate::output::summary::SUMMARY;
use crate::output::traces::TRACES;
use crate::{Error, Result};

/// The `traces.h5` of the one shot in a folder, or of each shot of its survey.
pub fn finished_shots(directory: &Path, allow_missing: bool) -> Result<Vec<PathBuf>> {
    let is_finished =
        |folder: &Path| [TRACES, SUMMARY].iter().all(|name| folder.join(name).exists());
    let (mut numbers, traces) = (shot_numbers(directory), directory.join(TRACES));
    let has_begun = !numbers.is_empty() || traces.exists();
    numbers.retain(|&number| is_finished(&directory.join(shot_name(number))));
    let refuse = |cause: &str| Error::input(format!("{} {cause}", directory.display()));
    match (numbers.is_empty(), is_finished(directory)) {
        (true, true) => Ok(vec![traces]),
        (false, false) => of_survey(directory, numbers, allow_missing),
        (false, true) => Err(refuse("holds both a survey and a run without shots")
            .at(traces.display())
            .cure("move one of them to a folder of its own")),
        _ if has_begun => {
            Err(refuse("holds no finished shot").cure("`anechoic run --resume` finishes it"))
        }
        _ => Err(refuse("holds no results")
            .cure("give the folder that `anechoic run` writes to, such as demo-out")),
    }
}

fn of_survey(directory: &Path, numbers: Vec<usize>, allow_missing: bool) -> Result<Vec<PathBuf>> {
    let (mut kept, mut others, mut count) = (Vec::new(), Vec::new(), 0);
    let mut first: Option<(usize, Fingerprint)> = None;
    for number in numbers {
        let folder = directory.join(shot_name(number));
        // The traces can be exported even if the checkpoint is damaged.
        let fingerprint = Results::read(&folder).ok().flatten().map(|results| results.fingerprint);
        if let (Some((earlier, old)), Some(new)) = (&first, &fingerprint)
            && let changes @ [_, ..] = &new.changes_of_survey(old, false)[..]
        {
            if number > count {
                others.push(number);
                continue;
            }
            let cause = format!(
                "shots {earlier} and {number} are of different cases: {}",
                changes.join("; ")
            );
            return Err(Error::input(cause)
                .at(folder.display())
                .cure("run the survey again with --force"));
        }
        first = first.or(fingerprint.map(|fingerprint| (number, fingerprint)));
        count = count.max(number).max(ShotFile::open(&folder.join(TRACES))?.facts.shots);
        kept.push(number);
    }
    if !others.is_empty() {
        warn!(
            "shots of another case, beyond this survey's {count}, are left out: {}",
            ranges(others)
        );
    }
    if kept.len() < count {
        let missing = ranges((1..=count).filter(|number| kept.binary_search(number).is_err()));
        let cause = format!("of {count} shots, these are missing or unfinished: {missing}");
        if !allow_missing {
            return Err(Error::input(cause).at(directory.display()).cure(
                "`anechoic run --resume` makes them, and --allow-missing exports the others",
            ));
        }
        warn!("{cause}");
    }
    Ok(kept.into_iter().map(|number| directory.join(shot_name(number)).join(TRACES)).collect())
}
