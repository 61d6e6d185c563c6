//! A report for people.

use std::io::{self, Write};

use crate::{Report, Verdict};

pub(crate) fn write_report(
    out: &mut impl Write,
    file: &str,
    report: &Report,
    _witness: bool,
) -> io::Result<()> {
    writeln!(out, "{}: {}", file.escape_debug(), report.verdict())?;
    for process in report.processes().iter().filter(|process| process.verdict() != Verdict::Consistent) {
        writeln!(out, "  {}: {}", process.process().escape_debug(), process.verdict())?;
    }
    Ok(())
}
