//! `pramcheck generate`.

use clap::Args;

use super::failure::{self, Exit, Failure};
use crate::generate::Recipe;

const EXAMPLES: &str = "\
Examples:
  pramcheck generate store --operations 100000 --processes 5 --keys 10 --values 5 --seed 1 > store.jsonl
  pramcheck generate store --operations 1000 --processes 3 --keys 4 --fault stale-read | pramcheck check -
  pramcheck generate three-partition --sizes 3,3,2,2,2,2
  pramcheck generate three-partition --groups 4 --bound 20 --solvable no --seed 7";

#[derive(Args, Debug)]
#[command(after_help = EXAMPLES)]
pub struct GenerateArgs {
    #[command(subcommand)]
    recipe: Recipe,
}

pub fn run(args: GenerateArgs) -> Result<Exit, Failure> {
    let generator = args.recipe.prepare().map_err(Failure::usage)?;
    failure::print(|out| generator.write(out)).map(|()| Exit::Success)
}
