//! The `anechoic` command.

fn main() -> std::process::ExitCode {
    anechoic::command_line()
}
