//! Amounts of memory, as in `--max-memory 500M`.

const UNITS: [&str; 5] = ["B", "K", "M", "G", "T"];

/// Reads a size such as `500M` or `1.5GiB`. Units are powers of 1024.
pub(crate) fn parse_size(text: &str) -> Result<usize, String> {
    let upper = text.trim().to_ascii_uppercase();
    let (number, unit) = upper.split_at(upper.find(|c: char| c.is_alphabetic()).unwrap_or(upper.len()));
    let prefix = unit.strip_suffix("IB").or(unit.strip_suffix('B')).unwrap_or(unit);
    let power = if prefix.is_empty() { Some(0) } else { UNITS.iter().position(|&known| known == prefix) };
    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some(power)) if number > 0.0 => Ok((number * 1024f64.powi(power as i32)) as usize),
        _ => Err("expected a size such as 500M or 4G".into()),
    }
}

/// Writes a size as [`parse_size`] reads it, rounded up.
pub(crate) fn format_size(bytes: usize) -> String {
    let power = (1..UNITS.len()).take_while(|power| bytes as u64 >> (10 * power) >= 10).count();
    format!("{}{}", (bytes as u64).div_ceil(1 << (10 * power)), UNITS[power])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_as_people_write_them() {
        for text in ["1.5G", "1536m", "1536 MB", "1.5GiB", "1610612736"] {
            assert_eq!(parse_size(text), Ok(3 << 29), "{text}");
        }
        for text in ["", "G", "-1M", "0", "5X", "nan"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
        assert_eq!([512, 500 << 20, (20 << 30) + 1].map(format_size), ["512B", "500M", "21G"]);
    }
}
