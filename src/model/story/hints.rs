//! Causes of a violation that lie in the log or the command line, not in the order of operations.

use crate::finding::subject;
use crate::finding::{Core, Grounds, Words};
use crate::text::{list, shell_word};
use crate::trace::{Position, ValueId};
use crate::{Model, Trace};

/// Trying one takes a pass over the trace.
const READS_TRIED: usize = 4;

pub(in crate::model) fn of(core: &Core) -> Vec<String> {
    // Under `--per-key`, what they look at is in the whole trace.
    let positions = core.reads().map(|read| core.trace.origin(read)).collect();
    let grounds =
        if matches!(core.grounds, Grounds::NoSource) { Grounds::NoSource } else { Grounds::Exhaustion };
    let core = &Core { trace: core.trace.whole().clone(), positions, grounds, ..*core };
    let failed = failed_write(core, core.last_read());
    if failed.is_some() || core.trace.has_guessed_starts() {
        return failed.into_iter().collect();
    }
    starts_midway(core).into_iter().chain(forgotten_initial(core)).collect()
}

/// A value that nobody wrote may be left over from before the log, if it is the first that the observer has
/// to do with its key.
fn starts_midway(core: &Core) -> Option<String> {
    let (trace, read) = (&core.trace, core.trace.at(core.last_read()));
    let mut own = trace.chain(read.process).iter().map(|&position| trace.at(position));
    let is_first = own.find(|own| own.key() == read.key()) == Some(read);
    (is_first && matches!(core.grounds, Grounds::NoSource))
        .then(|| "if the log starts midway, or the store was not empty, try --any-initial".into())
}

fn failed_write(core: &Core, read: Position) -> Option<String> {
    let (words, op) = (Words(&core.trace), core.trace.at(read));
    let mut failed: Vec<_> = core.trace.failed_writes(op.key(), op.value).collect();
    if core.model == Model::Linearizable && !matches!(core.grounds, Grounds::NoSource) {
        // Only one from about the read's own time could explain it.
        failed.sort_by_key(|write| write.line.abs_diff(core.trace.line_of(read)));
        failed.truncate(1);
    }
    let named = list(failed.iter().map(|write| format!("{} (line {})", subject(&write.process), write.line)));
    let content = words.content(read);
    match (failed.len(), &core.grounds) {
        (0, _) => None,
        (1, Grounds::NoSource) => Some(format!(
            "the only write of {content}, by {named}, is logged as failed; it may have taken effect anyway"
        )),
        _ => Some(format!(
            "writing {content} is logged as failed for {named}; it may have taken effect anyway"
        )),
    }
}

/// Whether a read would be no surprise if keys started at its value: the observer has seen no other value
/// of the key, and the file has not written this one so far.
fn looks_initial(trace: &Trace, read: Position) -> bool {
    let op = trace.at(read);
    let earlier = |positions: &'_ [Position]| {
        positions
            .iter()
            .take_while(|&&position| position < read)
            .map(|&position| trace.at(position))
            .collect::<Vec<_>>()
    };
    let writes = earlier(trace.writes_of(op.key()));
    if op.value == trace.default_initial()
        || writes.iter().any(|write| write.value == op.value)
        || earlier(trace.chain(op.process)).iter().any(|own| own.key() == op.key() && own.value != op.value)
    {
        return false;
    }
    let with_value = || trace.operations().iter().filter(|other| other.value == op.value);
    let is_usual = matches!(&*trace.symbols().value(op.value).to_string(), "null" | "0" | "" | "false");
    is_usual
        || !with_value().any(|other| other.is_write())
            && (writes.is_empty() || with_value().any(|other| other.key() != op.key()))
}

fn forgotten_initial(core: &Core) -> Option<String> {
    let trace = &core.trace;
    let value = trace.at(core.reads().take(READS_TRIED).find(|&read| looks_initial(trace, read))?).value;
    // The initial value in force is right if a read has no other explanation.
    let (mut is_read, mut is_written) = (false, false);
    for op in trace.operations().iter().filter(|op| op.value == trace.default_initial()) {
        *if op.is_write() { &mut is_written } else { &mut is_read } = true;
    }
    if is_read && !is_written {
        return None;
    }
    if value == ValueId::NULL {
        return Some("if keys start empty, leave out --initial".into());
    }
    let json = trace.symbols().value(value).to_json();
    Some(format!(
        "if keys start at {}, say so with --initial {}",
        Words(trace).value_of(value),
        shell_word(&json).unwrap_or("VALUE".into())
    ))
}
