//! The value of `--max-memory`.

/// A smaller number has most likely lost its unit.
const LEAST_BYTES: f64 = 1024.0;

/// Bytes, or a number with a unit. `M`, `MB` and `MiB` are all 2²⁰ bytes.
pub fn parse_size(text: &str) -> Result<u64, &'static str> {
    let digits = text.trim_end_matches(char::is_alphabetic);
    let unit = text[digits.len()..].to_ascii_lowercase();
    let is_unit = |prefix: &&str| matches!(unit.strip_prefix(prefix), Some("" | "b" | "ib"));
    let power = ["", "k", "m", "g", "t"].iter().position(is_unit);
    let bytes = (digits.trim().parse::<f64>().ok().zip(power))
        .map(|(number, power)| number * 1024_f64.powi(power as i32));
    let bytes = bytes.filter(|it| *it >= LEAST_BYTES);
    Ok(bytes.ok_or("give a size of at least 1K, as in 512M or 4GiB")? as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_in_powers_of_1024() {
        let sizes = ["512M", "4GiB", "1.5 gb", "2048"].map(|it| parse_size(it).unwrap());
        assert_eq!(sizes, [512 << 20, 4 << 30, 3 << 29, 2048]);
        for wrong in ["", "512", "0G", "-1G", "G", "4X", "nan", "infG", "4é"] {
            assert!(parse_size(wrong).is_err(), "{wrong}");
        }
    }
}
