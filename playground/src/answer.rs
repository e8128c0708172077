//! All that the binary would have printed or written.

use std::io;

use serde::Serialize;
use serde_json::Value;

use crate::limits::MAX_SAFE_INTEGER;

/// `rdv.mjs` describes the fields.
#[derive(Default, Serialize)]
pub struct Answer {
    pub result: Value,
    pub text: String,
    pub error: Option<String>,
    pub warnings: Vec<String>,
    pub prints: Vec<String>,
    pub page: Option<String>,
    pub counterexample: Option<Vec<String>>,
}

/// The keys that lead to an integer of a result, and its digits.
type LargeInteger = (Vec<String>, String);

impl Answer {
    pub fn write_text(
        &mut self,
        write: impl FnOnce(&mut Vec<u8>) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut text = Vec::new();
        write(&mut text)?;
        self.text = String::from_utf8_lossy(&text).into();
        Ok(())
    }

    /// With a list of the integers that JavaScript's parser will round.
    pub fn into_json(self) -> String {
        let large = large_integers(&self.result);
        serde_json::to_string(&(self, large)).expect("all keys are strings")
    }
}

/// The innermost key comes first.
fn large_integers(value: &Value) -> Vec<LargeInteger> {
    let under = |key: &dyn ToString, inner| {
        let mut found = large_integers(inner);
        found.iter_mut().for_each(|it| it.0.push(key.to_string()));
        found
    };
    match value {
        Value::Number(number)
            if !number.is_f64()
                && number
                    .as_f64()
                    .is_some_and(|it| it.abs() > MAX_SAFE_INTEGER) =>
        {
            vec![(Vec::new(), number.to_string())]
        }
        Value::Array(items) => (items.iter().enumerate())
            .flat_map(|(index, it)| under(&index, it))
            .collect(),
        Value::Object(fields) => fields.iter().flat_map(|(key, it)| under(key, it)).collect(),
        _ => Vec::new(),
    }
}
