//! The files that `check` writes beside its verdict.

use std::path::{Path, PathBuf};

use clap::Args;

use super::failure::{Exit, Failure, warn};
use super::interrupt::{Interruptible, blame_interrupt};
use super::output::OutputFile;
use crate::format::{Output, file_behind, reminders, write_core};
use crate::render::html;
use crate::{ModelReport, Options, Report, Trace};

#[derive(Args, Debug)]
pub struct OutputArgs {
    /// Write the first violation's core, as a JSON Lines trace
    #[arg(long, value_name = "OUT", help_heading = "Evidence")]
    core: Option<PathBuf>,

    /// Write a certificate of the verdict, for `pramcheck verify`
    #[arg(long, value_name = "OUT", help_heading = "Evidence")]
    certificate: Option<PathBuf>,

    /// Write a report to open in a browser, as one file
    #[arg(long, value_name = "OUT", help_heading = "Evidence")]
    html: Option<PathBuf>,
}

pub struct Outputs {
    core: Option<OutputFile>,
    certificate: Option<OutputFile>,
    html: Option<OutputFile>,
}

impl OutputArgs {
    pub fn open(&self, inputs: &[PathBuf]) -> Result<Outputs, Failure> {
        let inputs: &[_] = &inputs.iter().map(|input| file_behind(input)).collect::<Vec<_>>();
        let open = |path: &Option<PathBuf>| match path {
            None => Ok(None),
            Some(_) if inputs.len() > 1 => {
                Err(Failure::usage("--core, --certificate and --html need a single FILE"))
            }
            Some(path) => OutputFile::new(path, inputs).map(Some),
        };
        let outputs = Outputs {
            core: open(&self.core)?,
            certificate: open(&self.certificate)?,
            html: open(&self.html)?,
        };
        OutputFile::ensure_distinct(outputs.files())?;
        Ok(outputs)
    }
}

impl Outputs {
    fn files(&self) -> impl Iterator<Item = &OutputFile> {
        [&self.core, &self.certificate, &self.html].into_iter().flatten()
    }

    /// `options`, asking also for what the files need.
    pub fn request(&self, options: &Options, trace: &Trace) -> Options {
        let (certificate, is_thorough) =
            (self.certificate.is_some(), self.core.is_some() || self.html.is_some());
        let sampled = self.html.as_ref().map(|_| html::sample(trace, &options.processes)).unwrap_or_default();
        Options { certificate, is_thorough, sampled, ..options.clone() }
    }

    /// Writes each file, and tells of those that fail.
    pub fn write(&self, input: &Path, report: &Report) -> Exit {
        let mut refutations = report.models.iter().flat_map(ModelReport::refutations);
        let core = refutations.find_map(|refutation| refutation.core.as_ref());
        let results = [
            self.core.as_ref().zip(core).map(|(file, core)| {
                file.write(|out| {
                    write_core(
                        &report.trace,
                        &core.positions.iter().map(|&op| core.trace.origin(op)).collect::<Vec<_>>(),
                        out,
                    )
                })
                .inspect(|()| warn(&reminders(&report.trace, Output::Core)))
            }),
            self.certificate
                .as_ref()
                .map(|file| file.write(|out| report.write_certificate(Interruptible::new(out)))),
            self.html
                .as_ref()
                .map(|file| file.write(|out| html::write_report(out, &input.to_string_lossy(), report))),
        ];
        results
            .into_iter()
            .flatten()
            .filter_map(Result::err)
            .map(|failure| blame_interrupt(failure).tell())
            .fold(Exit::Success, Exit::max)
    }
}
