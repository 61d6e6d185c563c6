//! Counts and lists within a sentence.

/// The most items of a list that are named.
pub(crate) const LISTED: usize = 6;

/// `1 process`, `12,000 processes`.
pub(crate) fn count(count: usize, noun: &str) -> String {
    let plural = if count == 1 {
        ""
    } else if noun.ends_with('s') {
        "es"
    } else {
        "s"
    };
    format!("{} {noun}{plural}", grouped(count))
}

/// A number with commas between its thousands.
pub(crate) fn grouped(number: usize) -> String {
    if number < 1000 {
        number.to_string()
    } else {
        format!("{},{:03}", grouped(number / 1000), number % 1000)
    }
}

/// A share to two digits, such as `0.0012%` or `37%`. Only none is 0%, and only all is 100%.
pub(crate) fn percentage(part: usize, whole: usize) -> String {
    let percent = 100.0 * part as f64 / whole as f64;
    match part {
        0 => "0%".into(),
        _ if part < whole && percent >= 99.5 => "over 99%".into(),
        _ => format!("{percent:.*}%", (1.0 - percent.log10().floor()).max(0.0) as usize),
    }
}

/// `a, b and c`, or the first few `and 20 more`.
pub(crate) fn list(items: impl ExactSizeIterator<Item = String>) -> String {
    let more = if items.len() > LISTED + 1 { items.len() - LISTED } else { 0 };
    let shown = items.len() - more;
    let mut items: Vec<_> = items.take(shown).collect();
    items.extend((more > 0).then(|| format!("{} more", grouped(more))));
    match &items[..] {
        [earlier @ .., last] if !earlier.is_empty() => format!("{} and {last}", earlier.join(", ")),
        _ => items.concat(),
    }
}
