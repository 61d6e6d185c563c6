//! The main job: has the chosen models decide a trace.

use crate::model::{Check, check_all};
use crate::run::Progress;
use crate::text::format_size;
use crate::trace::{ProcessId, Sources, Times};
use crate::{Error, Model, Options, Report, Trace};

/// About what a position takes as text, and more than it takes in memory.
const BYTES_PER_POSITION: usize = 8;

/// Decides, for each process of `trace`, whether it could have seen every writer's writes in order; or
/// whether the trace meets the [models](Options::model) that are asked for.
///
/// # Errors
/// If the options do not suit each other or the trace, or if an outside solver misbehaves. A limit
/// that is reached is no error: it gives [`Outcome::Unknown`](crate::Outcome::Unknown).
pub fn check(trace: &Trace, options: &Options) -> Result<Report, Error> {
    check_with_progress(trace, options, &Progress::default())
}

/// As [`check`], keeping `progress` up to date.
pub(crate) fn check_with_progress(
    trace: &Trace,
    options: &Options,
    progress: &Progress,
) -> Result<Report, Error> {
    options.validate()?;
    if options.jobs == 0 {
        return run(trace, options, progress);
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(options.jobs).build();
    let pool =
        pool.map_err(|error| Error::Unsupported(format!("cannot start {} threads: {error}", options.jobs)))?;
    pool.install(|| run(trace, options, progress))
}

fn run(trace: &Trace, options: &Options, progress: &Progress) -> Result<Report, Error> {
    options.processes.iter().try_for_each(|name| find_observer(trace, name).map(drop))?;
    let has_views = !options.per_key && options.chooses(Model::Pram);
    let prepare =
        || (has_views && options.models.len() <= 1 && !options.all_models).then(|| trace.prepare_chains());
    let (sources, (admitted, _)) = rayon::join(|| Sources::new(trace), || (admit(trace, options), prepare()));
    let (ref options, doubts) = admitted?;
    let check = Check::new(trace, &sources, options, progress);
    if has_views && options.keeps_witness() {
        ensure_schedules_fit(trace, &check.observers(), options)?;
    }
    if !options.per_key && options.witness && options.models.contains(&Model::CausalMemory) {
        ensure_schedules_fit(trace, &trace.processes().collect::<Vec<_>>(), options)?;
    }
    Ok(check.report(check_all(&check)?, doubts))
}

/// The options with just the models that are to be checked, and what those find doubtful in the trace.
fn admit(trace: &Trace, options: &Options) -> Result<(Options, Vec<String>), Error> {
    let (mut admitted, mut doubts) = (options.clone(), Vec::new());
    for &model in Model::ALL.iter().filter(|&&model| options.all_models || options.models.contains(&model)) {
        match (model.definition().survey)(trace) {
            Ok(warnings) => {
                admitted.models.push(model);
                doubts.extend(warnings);
            }
            Err(fault) if options.models.contains(&model) => return Err(Error::Unsupported(fault)),
            Err(_) if matches!(trace.calls().times, Times::None) => {}
            Err(fault) => doubts.push(format!("{fault}; so {model} was left out")),
        }
    }
    Ok((admitted, doubts))
}

/// The process that `name` stands for.
pub(crate) fn find_observer(trace: &Trace, name: &str) -> Result<ProcessId, Error> {
    trace.symbols().find_process(name).ok_or_else(|| Error::UnknownProcess(name.into()))
}

/// Refuses, before any work, to keep schedules that would be larger than the memory limit.
fn ensure_schedules_fit(trace: &Trace, observers: &[ProcessId], options: &Options) -> Result<(), Error> {
    let writes: usize = trace.processes().map(|process| trace.writes_by(process).len()).sum();
    let view = |&observer: &ProcessId| writes + trace.chain(observer).len() - trace.writes_by(observer).len();
    let bytes = observers.iter().map(view).fold(0, usize::saturating_add).saturating_mul(BYTES_PER_POSITION);
    if observers.len() == 1 || bytes <= options.memory_limit() {
        return Ok(());
    }
    Err(Error::Unsupported(format!(
        "the schedules of {} processes would take about {}, more than the memory limit; choose some with \
         --process, or raise --max-memory",
        observers.len(),
        format_size(bytes)
    )))
}

#[cfg(test)]
mod tests;
