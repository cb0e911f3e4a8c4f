//! `anechoic plot`: draws a finished or running case's results.

use std::ops::Range;
use std::path::PathBuf;

use clap::ValueHint;

use crate::output::plot::{self, Options};
use crate::{Error, Result};

/// More panels would be too small to read.
const MAX_TIMES: usize = 24;

#[derive(clap::Args, Debug)]
#[command(allow_negative_numbers = true)]
#[command(after_help = "\
Examples:
  anechoic plot demo-out
  anechoic plot demo-out --grey --gain 2 --output figures")]
pub struct Args {
    /// The output folder of a run, or one shot's folder
    #[arg(value_name = "DIR", value_hint = ValueHint::DirPath)]
    directory: PathBuf,

    /// Where the pictures go [default: DIR]
    #[arg(short, long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    output: Option<PathBuf>,

    /// The percentile of the waves' sizes that gets the strongest colour
    #[arg(long, value_name = "PERCENT", default_value_t = Options::default().clip)]
    #[arg(value_parser = between(1.0, 100.0))]
    clip: f64,

    /// Clips at this value instead, so that several runs share one scale
    #[arg(long, value_name = "VALUE", conflicts_with = "clip", value_parser = positive)]
    limit: Option<f64>,

    /// Multiplies waves by this power of time [default: 1 in images, 0 in wiggles]
    #[arg(long, value_name = "POWER", value_parser = between(0.0, 8.0))]
    gain: Option<f64>,

    /// The first time to show
    #[arg(long, value_name = "TIME", value_parser = finite)]
    from: Option<f64>,

    /// The last time to show
    #[arg(long, value_name = "TIME", value_parser = finite)]
    to: Option<f64>,

    /// The times of the slices' panels [default: six, while there is a wave]
    #[arg(long, value_name = "TIME,...", value_delimiter = ',', value_parser = finite)]
    times: Vec<f64>,

    /// The receivers of the gather, counted from 1 [default: all]
    #[arg(long, value_name = "FIRST[-LAST]", value_parser = receivers)]
    receivers: Option<Range<usize>>,

    /// Draws gathers in grey, with positive values black
    #[arg(long, alias = "gray")]
    grey: bool,

    /// The width of the pictures
    #[arg(long, value_name = "PIXELS", default_value_t = Options::default().width)]
    #[arg(value_parser = clap::value_parser!(u32).range(400..=8000))]
    width: u32,

    /// Leaves out the animations, which take longest
    #[arg(long)]
    no_animation: bool,
}

pub fn run(args: &Args) -> Result<()> {
    let directory = &args.directory;
    let cure = "give the folder that `anechoic run` writes to, such as demo-out";
    if !directory.is_dir() {
        return Err(Error::input(format!("{} is not a folder", directory.display())).cure(cure));
    }
    if args.times.len() > MAX_TIMES {
        return Err(Error::input(format!("{} panels do not fit in a picture", args.times.len()))
            .at("--times")
            .cure(format!("give at most {MAX_TIMES} times")));
    }
    let options = Options {
        everything: true,
        animate: !args.no_animation,
        width: args.width,
        clip: args.clip,
        limit: args.limit,
        gain: args.gain,
        grey: args.grey,
        window: [args.from.unwrap_or(f64::NEG_INFINITY), args.to.unwrap_or(f64::INFINITY)],
        receivers: args.receivers.clone(),
        times: args.times.clone(),
    };
    let files = plot::draw_with(directory, args.output.as_ref().unwrap_or(directory), &options)?;
    if files.is_empty() {
        return Err(Error::input(format!("{} holds no results", directory.display())).cure(cure));
    }
    files.iter().try_for_each(|file| super::print(format_args!("{}\n", file.display())))
}

pub type Parsed<T> = std::result::Result<T, String>;

fn finite(word: &str) -> Parsed<f64> {
    crate::format::text::number(word.trim()).ok_or_else(|| "it is not a finite number".to_owned())
}

pub fn positive(word: &str) -> Parsed<f64> {
    let value = finite(word)?;
    if value >= f64::MIN_POSITIVE { Ok(value) } else { Err("it must be above zero".to_owned()) }
}

fn between(low: f64, high: f64) -> impl Fn(&str) -> Parsed<f64> + Clone {
    move |word| match finite(word)? {
        value if (low..=high).contains(&value) => Ok(value),
        _ => Err(format!("it must be from {low} to {high}")),
    }
}

fn receivers(word: &str) -> Parsed<Range<usize>> {
    let (first, last) = word.split_once('-').unwrap_or((word, word));
    match (first.parse::<usize>(), last.parse()) {
        (Ok(first), Ok(last)) if (1..=last).contains(&first) => Ok(first - 1..last),
        _ => Err("write one number or a range, such as 7 or 1-120".to_owned()),
    }
}
