//! `anechoic mesh`: writes a case's mesh with its medium.

use std::path::{Path, PathBuf};

use clap::ValueHint;

use super::{CaseFlags, destination};
use crate::case::is_prepared;
use crate::format::{gmsh, vtkhdf};
use crate::parallel::World;
use crate::setup::{Whole, open_model, prepared};
use crate::{Error, Result};

#[derive(clap::Args, Debug)]
#[command(after_help = "\
Examples:
  anechoic mesh case.toml -o mesh.vtkhdf                  look at it in ParaView
  anechoic mesh case.toml -o mesh.h5                      prepare it once,
  srun anechoic run case.toml --set mesh.file=mesh.h5     and each rank reads only its share")]
pub struct Args {
    #[command(flatten)]
    case: CaseFlags,

    /// The file to write: .h5 (prepared, for large runs), .msh (Gmsh) or .vtkhdf (ParaView)
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    output: PathBuf,

    /// Replaces the file if it exists
    #[arg(long)]
    force: bool,
}

#[derive(Clone, Copy)]
enum Format {
    Prepared,
    Gmsh,
    Vtk,
}

pub fn run(args: &Args) -> Result<()> {
    let Args { case: flags, output, force } = args;
    let format = format(output)?;
    destination::require_vacant(output, *force)?;
    let case = flags.load(&World::alone())?;
    let source = prepared::path(&case);
    if let Some(source) = source.filter(|_| is_prepared(output)) {
        return Err(Error::input(format!("{} is prepared already", source.display()))
            .at(case.place("mesh.file"))
            .cure("one prepared mesh serves any number of ranks"));
    }

    destination::publish(output, |draft| {
        let model = source.is_none().then(|| open_model(&case)).transpose()?;
        let whole = match (source, &model) {
            (Some(source), _) => prepared::read_whole(source, &case)?,
            (None, model) => Whole::build(&case, model.as_ref().expect("it was opened"))?,
        };
        let (file, cells) = (output.display(), whole.mesh.cells.len());
        tracing::info!("writing {file}: {cells} cells in the box {}", whole.bounds);
        match format {
            Format::Prepared => {
                prepared::write(draft, &case, &whole, &model.expect("the source is not prepared"))
            }
            Format::Gmsh => gmsh::write(draft, &whole.mesh, &whole.materials),
            Format::Vtk => vtkhdf::write_mesh(draft, &whole.mesh, &whole.materials),
        }
    })
}

fn format(output: &Path) -> Result<Format> {
    match destination::extension(output).as_str() {
        _ if is_prepared(output) => Ok(Format::Prepared),
        "msh" => Ok(Format::Gmsh),
        "vtkhdf" => Ok(Format::Vtk),
        _ => Err(Error::input(format!("{} names no mesh format", output.display()))
            .cure("end it in .h5, .msh or .vtkhdf")),
    }
}
