//! Keeps a user's text short, and from acting on the terminal that shows it.

/// How many characters of a user's text a message shows.
pub(crate) const SHOWN: usize = 60;

/// A user's text in quotes, short enough for a message.
pub(crate) fn quoted(text: &str) -> String {
    format!("\"{}\"", clipped(text))
}

/// The start of a user's text, short enough for a message.
pub(crate) fn clipped(text: &str) -> String {
    match text.char_indices().nth(SHOWN) {
        Some((cut, _)) => format!("{}...", &text[..cut]),
        None => text.to_owned(),
    }
}

/// `text` as one word for a shell, if that can be shown whole.
pub(crate) fn shell_word(text: &str) -> Option<String> {
    shlex::try_quote(text).ok().filter(|word| printable(&clipped(word)) == **word).map(Into::into)
}

/// Escapes what would move a terminal's cursor, reorder its text or not show at all.
pub(crate) fn printable(text: &str) -> String {
    let mut shown = String::new();
    for c in text.chars() {
        match c {
            '\t' => shown.push(' '),
            _ if is_invisible(c) => shown.extend(c.escape_default()),
            _ => shown.push(c),
        }
    }
    shown
}

/// Whether `c` would move a terminal's cursor, reorder its text or not show at all.
pub(crate) fn is_invisible(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{feff}')
        || matches!(c, '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{2069}')
}
