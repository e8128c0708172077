//! What Python says of an agent's file before it runs.

use serde::{Deserialize, de::IgnoredAny};
use serde_json::Value;

use crate::{external::protocol::Asker, limits::MAX_WARNINGS};

#[derive(Clone)]
pub(crate) struct Inspection;

/// Each comes with its line.
#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub(crate) struct Findings {
    error: Option<(u32, String)>,
    warnings: Vec<(u32, String)>,
}

impl Inspection {
    pub const QUESTION: &[u8] = b"{\"inspect\":true}\n";
}

impl Asker for Inspection {
    type Call = IgnoredAny;
    type Answer = Findings;

    fn serve(&mut self, _: IgnoredAny) -> Result<Value, String> {
        Err("nothing of it is run yet".into())
    }
}

impl Findings {
    pub fn syntax_error(&self, file: &str) -> Option<String> {
        Some(match self.error.as_ref()? {
            (0, cause) => format!("{file}: syntax error: {cause}"),
            (line, cause) => format!("{file}:{line}: syntax error: {cause}"),
        })
    }

    /// A syntax error is among them, for an agent that is to run under another Python.
    pub fn warnings(&self, file: &str) -> Vec<String> {
        if let Some(error) = self.syntax_error(file) {
            return vec![format!("{error}, according to the Python on this machine")];
        }
        let shown = self.warnings.iter().take(MAX_WARNINGS);
        Vec::from_iter(shown.map(|(line, text)| format!("{file}:{line}: {text}")))
    }
}
