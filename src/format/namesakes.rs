//! Finds process names that are probably one name spelt in two ways. Taken for two processes, a client
//! has no order between its halves, which can hide a violation.

use foldhash::HashMap;
use unicode_normalization::UnicodeNormalization;

use crate::text::{clipped, is_invisible};
use crate::trace::{ProcessId, Symbols};

/// The name without case, spaces or a choice of Unicode form, if that is another.
fn folded(name: &str) -> Option<String> {
    if name.bytes().all(|byte| byte.is_ascii_graphic() && !byte.is_ascii_uppercase()) {
        return None;
    }
    let letters = name.nfkc().filter(|&c| !c.is_whitespace() && !is_invisible(c));
    Some(letters.flat_map(char::to_lowercase).nfkc().collect()).filter(|folded| folded != name)
}

/// A warning about the first two such names.
pub fn namesakes(symbols: &Symbols) -> Option<String> {
    let mut unusual = HashMap::default();
    let pair = (0..symbols.process_count() as u32).map(ProcessId).find_map(|process| {
        let folded = folded(symbols.process(process).as_str())?;
        let other = symbols.find_process(&folded).or_else(|| unusual.insert(folded, process))?;
        Some([process.min(other), process.max(other)])
    })?;
    let [first, second] = pair.map(|process| clipped(&symbols.process(process).to_json()));
    Some(format!(
        "the processes {first} and {second} differ only in case, spaces or Unicode form, and were taken for two"
    ))
}
