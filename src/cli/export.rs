//! `anechoic export`: writes a finished run or survey as one file.

use std::num::NonZeroU32;
use std::path::PathBuf;

use clap::ValueHint;

use super::destination;
use crate::display::count;
use crate::format::segy::Dialect;
use crate::output::export::{Export, finished_shots};
use crate::{Error, Result};

#[derive(clap::Args, Debug)]
#[command(after_help = "\
Examples:
  anechoic export survey-out -o survey.segy --zero-at-peak
  anechoic export survey-out/shot-0012 -o shot.su
  anechoic export room-out -o room.wav --rate 44100")]
pub struct Args {
    /// The output folder of a run, or one shot's folder
    #[arg(value_name = "DIR", value_hint = ValueHint::DirPath)]
    directory: PathBuf,

    /// The file to write: .segy or .sgy, .su (Seismic Unix) or .wav
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    output: PathBuf,

    /// Puts time zero at the wavelet's peak, as moveout needs, and drops the samples before it
    #[arg(long)]
    zero_at_peak: bool,

    /// Writes the finished shots of a survey that is not complete
    #[arg(long)]
    allow_missing: bool,

    /// Samples a second in a WAV file [default: those of the traces, or the next usual rate]
    #[arg(long, value_name = "HZ")]
    rate: Option<NonZeroU32>,

    /// The value that a WAV file stores as 1; give 1 to keep pascals [default: the largest]
    #[arg(long, value_name = "VALUE", value_parser = super::plot::positive)]
    full_scale: Option<f64>,

    /// Replaces the file if it exists
    #[arg(long)]
    force: bool,
}

pub fn run(args: &Args) -> Result<()> {
    let &Args { ref directory, ref output, rate, full_scale, force, .. } = args;
    let dialect = Dialect::by_extension(output);
    if dialect.is_none() && destination::extension(output) != "wav" {
        return Err(Error::input(format!("{} names no format of traces", output.display()))
            .cure("end it in .segy, .su or .wav"));
    }
    if dialect.is_some() && (rate.is_some() || full_scale.is_some()) {
        return Err(
            Error::input("--rate and --full-scale are for WAV files").cure("leave them out")
        );
    }
    destination::require_vacant(output, force)?;
    let shots = finished_shots(directory, args.allow_missing)?;
    let export = Export::new(shots, args.zero_at_peak)?;
    destination::publish(output, force, |partial| match dialect {
        Some(dialect) => export.write_segy(partial, dialect, export.segy_interval()?),
        None => export.write_wav(partial, rate.map(NonZeroU32::get), full_scale),
    })?;
    let [traces, shots] = [(export.extent.traces, "trace"), (export.extent.shots, "shot")]
        .map(|(number, noun)| count(number as u64, noun));
    tracing::info!("wrote {}: {traces} of {shots}", output.display());
    Ok(())
}
