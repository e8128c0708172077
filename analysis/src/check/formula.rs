//! A bound as papers write it, such as `4m - 2n + 2` or `n(n-1)/2`.
//!
//! The evaluators at hand lack products without a sign, or take `E` for Euler's number.

use std::{fmt, str::FromStr};

use thiserror::Error;

use crate::limits::MAX_FORMULA_BYTES;

const LETTERS: &str = "nmDELk";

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

/// A number, or a formula in the nodes n, links m, diameter D, exploration's rounds E, label space
/// L and number of agents k.
#[derive(Clone, Debug)]
pub struct Formula {
    text: String,
    term: Term,
}

#[derive(Clone, Debug)]
enum Term {
    Number(f64),
    Letter(char),
    Apply(Function, Vec<Term>),
}

/// Why a text is no [`Formula`].
#[derive(Clone, Debug, PartialEq, Eq, Error)]
#[error(
    "{0}; give a number, or a formula such as '4m - 2n + 2' in n, m, D, E, L and k, with + - * / ^, \
     ceil, floor, log2, ln, sqrt, min and max"
)]
pub struct FormulaError(String);

impl Formula {
    /// Its value, rounded down. `letter` is asked only for those that occur.
    pub(super) fn value(
        &self,
        letter: &impl Fn(char) -> Result<f64, String>,
    ) -> Result<u64, String> {
        // Not every large number is a float.
        if let Ok(number) = self.text.parse() {
            return Ok(number);
        }
        match self.term.value(letter)? + SLACK {
            value if value >= 0.0 && value.is_finite() => Ok(value as u64),
            value => Err(format!("it comes to {value:.1}")),
        }
    }
}

impl Term {
    fn value(&self, letter: &impl Fn(char) -> Result<f64, String>) -> Result<f64, String> {
        match self {
            Term::Number(number) => Ok(*number),
            Term::Letter(name) => letter(*name),
            Term::Apply(function, terms) => {
                let values = terms.iter().map(|term| term.value(letter));
                Ok(function(&values.collect::<Result<Vec<_>, _>>()?))
            }
        }
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.text)
    }
}

impl FromStr for Formula {
    type Err = FormulaError;

    fn from_str(text: &str) -> Result<Formula, FormulaError> {
        if text.len() > MAX_FORMULA_BYTES {
            return Err(FormulaError(format!(
                "it is longer than {MAX_FORMULA_BYTES} bytes"
            )));
        }
        let mut parser = Parser { rest: text.trim() };
        let term = parser.sum()?;
        if !parser.rest.is_empty() {
            return Err(parser.stuck());
        }
        let text = text.trim().to_owned();
        Ok(Formula { text, term })
    }
}

struct Parser<'a> {
    rest: &'a str,
}

impl Parser<'_> {
    fn sum(&mut self) -> Result<Term, FormulaError> {
        let mut sum = self.product()?;
        loop {
            let function: Function = match () {
                _ if self.take("+") => |of| of[0] + of[1],
                _ if self.take("-") || self.take("−") => |of| of[0] - of[1],
                _ => return Ok(sum),
            };
            sum = Term::Apply(function, vec![sum, self.product()?]);
        }
    }

    fn product(&mut self) -> Result<Term, FormulaError> {
        let (mut product, mut has_divided) = (self.power()?, false);
        loop {
            let is_implied = self
                .rest
                .starts_with(|c: char| c.is_alphabetic() || c == '(');
            if is_implied && has_divided {
                let cause = "a/bc could mean a/(bc) or (a/b)c, so write the brackets";
                return Err(FormulaError(cause.into()));
            }
            has_divided = self.take("/");
            let function: Function = match () {
                _ if has_divided => |of| of[0] / of[1],
                _ if is_implied || self.take("*") => |of| of[0] * of[1],
                _ => return Ok(product),
            };
            product = Term::Apply(function, vec![product, self.power()?]);
        }
    }

    fn power(&mut self) -> Result<Term, FormulaError> {
        if self.take("-") {
            return Ok(Term::Apply(|of| -of[0], vec![self.power()?]));
        }
        let base = self.atom()?;
        Ok(match self.take("^") || self.take("**") {
            true => Term::Apply(|of| of[0].powf(of[1]), vec![base, self.power()?]),
            false => base,
        })
    }

    fn atom(&mut self) -> Result<Term, FormulaError> {
        if let Some(&(_, count, function)) = FUNCTIONS.iter().find(|it| self.take(it.0)) {
            return Ok(Term::Apply(function, self.in_brackets(count)?));
        }
        if self.rest.starts_with('(') {
            return Ok(self.in_brackets(1)?.remove(0));
        }
        if let Some(letter) = LETTERS.chars().find(|it| self.take(&it.to_string())) {
            return Ok(Term::Letter(letter));
        }
        let after = self
            .rest
            .trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
        let number = self.rest[..self.rest.len() - after.len()].parse();
        let number = number.map_err(|_| self.stuck())?;
        self.rest = after.trim_start();
        Ok(Term::Number(number))
    }

    fn in_brackets(&mut self, count: usize) -> Result<Vec<Term>, FormulaError> {
        let mut terms = Vec::new();
        for index in 0..count {
            self.expect(if index == 0 { "(" } else { "," })?;
            terms.push(self.sum()?);
        }
        self.expect(")").map(|()| terms)
    }

    fn take(&mut self, word: &str) -> bool {
        let after = self.rest.strip_prefix(word);
        self.rest = after.map_or(self.rest, str::trim_start);
        after.is_some()
    }

    fn expect(&mut self, word: &str) -> Result<(), FormulaError> {
        match self.take(word) {
            true => Ok(()),
            false => Err(FormulaError(format!(
                "{}, where {word:?} is missing",
                self.stuck().0
            ))),
        }
    }

    fn stuck(&self) -> FormulaError {
        FormulaError(match self.rest {
            "" => "it ends too early".into(),
            rest => format!("it cannot be read from {rest:?} on"),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn value(text: &str) -> Result<u64, String> {
        let formula = text.parse::<Formula>().map_err(|error| error.0)?;
        formula.value(&|letter| Ok([5.0, 7.0, 3.0, 9.0, 8.0, 2.0][LETTERS.find(letter).unwrap()]))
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
