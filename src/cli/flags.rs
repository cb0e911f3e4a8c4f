//! Flags that several subcommands share.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::ValueHint;

use crate::parallel::{World, start_threads};
use crate::{Case, Error, Result};

/// A case file, and the changes to it.
#[derive(clap::Args, Debug)]
pub struct CaseFlags {
    /// The case file
    #[arg(value_name = "CASE", value_hint = ValueHint::FilePath)]
    pub path: PathBuf,

    /// Overrides a key of the case file, in TOML syntax; a bare word is a string (repeatable)
    #[arg(long = "set", value_name = "SECTION.KEY=VALUE")]
    pub overrides: Vec<String>,

    /// Threads in each rank [default: the rank's share of the cores]
    #[arg(long, value_name = "N")]
    pub threads: Option<NonZeroUsize>,
}

impl CaseFlags {
    /// Starts this rank's threads and reads the case. Collective.
    pub fn load(&self, world: &World) -> Result<Case> {
        start_threads(world, self.threads.map(NonZeroUsize::get));
        let case = world.agree(Case::load(&self.path, &self.overrides))?;
        if world.size() == 1 {
            return Ok(case);
        }
        // Ranks with different cases would wait for each other for ever.
        let checksums = world.all_gather(&checksum(&case));
        match checksums.iter().position(|&other| other != checksums[0]) {
            None => Ok(case),
            Some(rank) => Err(Error::input(format!("ranks 0 and {rank} read different cases"))
                .at(self.path.display())
                .cure("give every node the same copy of it, and of the tables that it names")),
        }
    }
}

/// Of the keys, and of what was read from tables.
fn checksum(case: &Case) -> u32 {
    let stations = case.shots.iter().chain(&case.receivers.stations);
    let wavelets = case.sources.iter().map(|source| &source.wavelet);
    let numbers = stations
        .flat_map(|station| station.position)
        .chain(wavelets.flat_map(|wavelet| [wavelet.peak(), wavelet.end()]));
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(case.resolved.to_string().as_bytes());
    numbers.for_each(|number| hasher.update(&number.to_le_bytes()));
    hasher.finalize()
}

/// How much is written to standard error.
#[derive(clap::Args, Clone, Copy, Debug, Default)]
#[command(next_help_heading = "Logging")]
pub struct Verbosity {
    /// Prints warnings and errors only
    #[arg(short, long, global = true, conflicts_with = "verbose")]
    pub quiet: bool,

    /// Prints more detail
    #[arg(short, long, global = true, action = clap::ArgAction::Count)]
    pub verbose: u8,
}
