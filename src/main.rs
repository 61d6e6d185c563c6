//! The `pramcheck` command.

fn main() -> std::process::ExitCode {
    pramcheck::run_command()
}
