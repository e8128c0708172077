//! A bound as papers write it, such as `4m - 2n + 2` or `n(n-1)/2`.
//!
//! The evaluators at hand lack products without a sign, or take `E` for Euler's number.

use std::{fmt, str::FromStr};

use thiserror::Error;

use crate::limits::MAX_FORMULA_BYTES;

/// As they are written, and what they stand for. A name comes before any that begins it.
const LETTERS: [(&str, char); 8] = [
    ("n", 'n'),
    ("m", 'm'),
    ("Delta", 'Δ'),
    ("Δ", 'Δ'),
    ("D", 'D'),
    ("E", 'E'),
    ("L", 'L'),
    ("k", 'k'),
];

type Function = fn(&[f64]) -> f64;

/// Each with the number of its arguments. A name comes before any that begins it.
const FUNCTIONS: [(&str, usize, Function); 8] = [
    ("ceil", 1, |of| (of[0] - SLACK).ceil()),
    ("floor", 1, |of| (of[0] + SLACK).floor()),
    ("log2", 1, |of| of[0].log2()),
    ("log", 1, |of| of[0].log2()),
    ("ln", 1, |of| of[0].ln()),
    ("sqrt", 1, |of| of[0].sqrt()),
    ("min", 2, |of| of[0].min(of[1])),
    ("max", 2, |of| of[0].max(of[1])),
];

/// A value this close to a whole number is that number, whatever rounding has done to it.
const SLACK: f64 = 1e-9;

/// A number, or a formula in the nodes n, links m, diameter D, largest degree Δ or `Delta`,
/// exploration's rounds E, label space L and number of agents k.
#[derive(Clone, Debug)]
pub struct Formula(String);

/// Gives the value of a letter, or says why it has none.
type Letters<'a> = &'a dyn Fn(char) -> Result<f64, String>;

/// Why a text is no [`Formula`].
#[derive(Clone, Debug, PartialEq, Eq, Error)]
#[error(
    "{0}; give a number, or a formula such as '4m - 2n + 2' in n, m, D, Delta, E, L and k, with \
     + - * / ^, ceil, floor, log2, ln, sqrt, min and max"
)]
pub struct FormulaError(String);

impl Formula {
    /// Its value, rounded down. `letter` is asked only for those that occur.
    pub(super) fn value(&self, letter: Letters) -> Result<u64, String> {
        // Not every large number is a float.
        if let Ok(number) = self.0.parse() {
            return Ok(number);
        }
        match evaluate(&self.0, letter)? + SLACK {
            value if value >= 0.0 && value.is_finite() => Ok(value as u64),
            value => Err(format!("it comes to {value:.1}")),
        }
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

impl FromStr for Formula {
    type Err = FormulaError;

    fn from_str(text: &str) -> Result<Formula, FormulaError> {
        if text.len() > MAX_FORMULA_BYTES {
            let cause = format!("it is longer than {MAX_FORMULA_BYTES} bytes");
            return Err(FormulaError(cause));
        }
        // Whether it can be read does not depend on the values.
        evaluate(text.trim(), &|_| Ok(1.0)).map_err(FormulaError)?;
        Ok(Formula(text.trim().to_owned()))
    }
}

fn evaluate(text: &str, letter: Letters) -> Result<f64, String> {
    let mut reader = Reader { rest: text, letter };
    match reader.sum()? {
        value if reader.rest.is_empty() => Ok(value),
        _ => Err(reader.stuck()),
    }
}

struct Reader<'a> {
    rest: &'a str,
    letter: Letters<'a>,
}

impl Reader<'_> {
    fn sum(&mut self) -> Result<f64, String> {
        let mut sum = self.product()?;
        loop {
            match () {
                _ if self.take("+") => sum += self.product()?,
                _ if self.take("-") || self.take("−") => sum -= self.product()?,
                _ => return Ok(sum),
            }
        }
    }

    fn product(&mut self) -> Result<f64, String> {
        let (mut product, mut has_divided) = (self.power()?, false);
        loop {
            let is_implied = (self.rest).starts_with(|c: char| c.is_alphabetic() || c == '(');
            if is_implied && has_divided {
                return Err("a/bc could mean a/(bc) or (a/b)c, so write the brackets".into());
            }
            has_divided = self.take("/");
            match () {
                _ if has_divided => product /= self.power()?,
                _ if is_implied || self.take("*") => product *= self.power()?,
                _ => return Ok(product),
            }
        }
    }

    fn power(&mut self) -> Result<f64, String> {
        if self.take("-") {
            return Ok(-self.power()?);
        }
        match self.atom()? {
            base if self.take("^") || self.take("**") => Ok(base.powf(self.power()?)),
            base => Ok(base),
        }
    }

    fn atom(&mut self) -> Result<f64, String> {
        if let Some(&(_, count, function)) = FUNCTIONS.iter().find(|it| self.take(it.0)) {
            return Ok(function(&self.in_brackets(count)?));
        }
        if self.rest.starts_with('(') {
            return Ok(self.in_brackets(1)?[0]);
        }
        if let Some(&(_, letter)) = LETTERS.iter().find(|it| self.take(it.0)) {
            return (self.letter)(letter);
        }
        let after = (self.rest).trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
        let number = self.rest[..self.rest.len() - after.len()].parse();
        let number = number.map_err(|_| self.stuck())?;
        self.rest = after.trim_start();
        Ok(number)
    }

    fn in_brackets(&mut self, count: usize) -> Result<Vec<f64>, String> {
        let mut values = Vec::new();
        for index in 0..count {
            self.expect(if index == 0 { "(" } else { "," })?;
            values.push(self.sum()?);
        }
        self.expect(")").map(|()| values)
    }

    fn take(&mut self, word: &str) -> bool {
        let after = self.rest.strip_prefix(word);
        self.rest = after.map_or(self.rest, str::trim_start);
        after.is_some()
    }

    fn expect(&mut self, word: &str) -> Result<(), String> {
        match self.take(word) {
            true => Ok(()),
            false => Err(format!("{}, where {word:?} is missing", self.stuck())),
        }
    }

    fn stuck(&self) -> String {
        match self.rest {
            "" => "it ends too early".into(),
            rest => format!("it cannot be read from {rest:?} on"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn value(text: &str) -> Result<u64, String> {
        let formula = text.parse::<Formula>().map_err(|error| error.0)?;
        let values = || "nmDELkΔ".chars().zip([5.0, 7.0, 3.0, 9.0, 8.0, 2.0, 4.0]);
        formula.value(&|letter| Ok(values().find(|it| it.0 == letter).unwrap().1))
    }

    #[test]
    fn formulas_are_read_as_papers_write_them() {
        for (text, expected) in [
            ("4*m - 2*n + 2", 20),
            (" 4m−2n+2 ", 20),
            ("2mD", 42),
            ("n(n-1)/2", 10),
            ("n/2", 2),
            ("m - n - k", 0),
            ("2E", 18),
            ("2DDelta + kΔ", 32),
            ("log(Δ + 4)", 3),
            ("-k^2 + 2^k**3", 252),
            ("(4log2(L) + 9)E", 189),
            ("min(m, n) max(k, D) ceil(ln(n))", 30),
            ("floor(sqrt(L))", 2),
            ("1/49*49", 1),
            ("18446744073709551613", u64::MAX - 2),
        ] {
            assert_eq!(value(text), Ok(expected), "{text}");
        }
    }

    #[test]
    fn mistakes_are_named() {
        for (text, words) in [
            ("", "ends too early"),
            ("2 +", "ends too early"),
            ("2x", "from \"x\" on"),
            ("2 3", "from \"3\" on"),
            ("(n", "\")\" is missing"),
            ("min(n)", "\",\" is missing"),
            ("n/2m", "write the brackets"),
            ("n - m", "comes to -2.0"),
            ("n/0", "comes to inf"),
            (&"(".repeat(100_000), "longer than"),
        ] {
            assert!(
                value(text).unwrap_err().contains(words),
                "{text}: {:?}",
                value(text)
            );
        }
    }
}
