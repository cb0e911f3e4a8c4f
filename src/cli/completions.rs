//! `anechoic completions`: a script that teaches a shell the commands and flags.

use clap::CommandFactory;
use clap_complete::Shell;

use crate::Result;

#[derive(clap::Args, Debug)]
#[command(after_help = "\
Examples:
  anechoic completions bash > ~/.local/share/bash-completion/completions/anechoic
  anechoic completions fish > ~/.config/fish/completions/anechoic.fish")]
pub struct Args {
    /// The shell
    shell: Shell,
}

pub fn run(args: &Args) -> Result<()> {
    // The parser itself takes any name, so that `init` can answer a wrong one in its own words.
    let mut command = super::Cli::command().mut_subcommand("init", |init| {
        init.mut_args(|arg| match arg.get_id().as_str() {
            "name" => arg.value_parser(super::init::names()),
            _ => arg,
        })
    });
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "anechoic", &mut script);
    super::print(String::from_utf8_lossy(&script))
}
