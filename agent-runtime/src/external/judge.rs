//! A judge in Python, and the lines that pass between rdv and its child. Only `judging.py` speaks them.

use std::sync::{Arc, OnceLock};

use serde::Deserialize;
use serde_json::{Value, json};

use super::{
    AgentName, External,
    process::NOT_INSTALLED,
    protocol::{Asker, shortened, two_ways},
};
use crate::{
    Failure,
    judge::{Definition, IndexedScene, Question, Scene, Verdict, questions_of},
    limits::NODES_A_CALL,
    script::json_of,
};

#[derive(Debug)]
pub(crate) struct PythonJudge {
    file: External,
    questions: OnceLock<Vec<Question>>,
}

/// The child fetches one field of some nodes when the judge reads it, so that a large graph is not
/// sent in every round.
#[derive(Deserialize)]
pub(crate) struct NodesCall {
    #[serde(rename = "call")]
    field: NodeField,
    first: u32,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum NodeField {
    Name,
    Agents,
    Neighbours,
    Board,
    Visited,
    BlackHole,
}

#[derive(Default, Deserialize, PartialEq)]
#[serde(default)]
pub(crate) struct Answer {
    functions: Vec<Definition>,
    booleans: Vec<bool>,
    error: Option<String>,
    line: u32,
}

impl PythonJudge {
    pub fn new(name: AgentName) -> PythonJudge {
        PythonJudge {
            file: External::new(name),
            questions: OnceLock::new(),
        }
    }

    pub fn name(&self) -> &str {
        &self.file.name.path
    }

    /// Those that it has a function for. Only a success is kept, since it may yet be installed.
    pub fn questions(&self) -> Result<&[Question], Failure> {
        if let Some(known) = self.questions.get() {
            return Ok(known);
        }
        let functions = self.send(&json!({"judge": null}), None)?.functions;
        let questions = questions_of(&functions, "def").map_err(|it| it.in_file(self.name()))?;
        Ok(self.questions.get_or_init(|| questions))
    }

    pub fn ask(&self, question: Question, scene: &Arc<dyn Scene>) -> Result<Verdict, Failure> {
        let agents = scene.agents().iter().map(|agent| {
            json!({
                "label": agent.label.0,
                "node": agent.node,
                "memory": json_of(&agent.memory),
                "halted": agent.halted,
                "lost": agent.lost,
            })
        });
        let question = json!({
            "judge": question.name(),
            "agents": agents.collect::<Value>(),
            "nodes": scene.node_count(),
            "nodes_a_call": NODES_A_CALL,
        });
        let Answer { booleans, line, .. } = self.send(&question, Some(IndexedScene::of(scene)))?;
        Ok(Verdict { booleans, line })
    }

    fn send(&self, question: &Value, mut scene: Option<IndexedScene>) -> Result<Answer, Failure> {
        let fail = |line, cause: &str| match line {
            0 => Failure::new(format!("{}: {cause}", self.name())),
            _ => Failure::new(format!("{}:{line}: {cause}", self.name())),
        };
        let installation = self
            .file
            .installation()
            .ok_or_else(|| fail(0, NOT_INSTALLED))?;
        if !installation.is_python() {
            return Err(fail(
                0,
                "a judge must be written in Rhai or in Python; give a FILE.rhai or a FILE.py",
            ));
        }
        let answer = installation.ask(format!("{question}\n").as_bytes(), &mut scene);
        let answer = answer.map_err(|cause| fail(0, &cause))?;
        match &answer.error {
            Some(error) => Err(fail(answer.line, &shortened(error))),
            None => Ok(answer),
        }
    }
}

/// `None` while the child is asked for its functions.
impl Asker for Option<IndexedScene> {
    type Call = NodesCall;
    type Answer = Answer;

    fn serve(&mut self, NodesCall { field, first }: NodesCall) -> Result<Value, String> {
        let indexed = self
            .as_ref()
            .ok_or("it read a world that it was not given")?;
        let scene = &indexed.scene;
        let nodes = first..first.saturating_add(NODES_A_CALL).min(scene.node_count());
        let value = |node| match field {
            NodeField::Name => Value::from(scene.node(node).name),
            NodeField::Agents => indexed.labels_on(node).map(|label| label.0).collect(),
            NodeField::Neighbours => scene.neighbours(node).into(),
            NodeField::Board => scene.node(node).board.to_json(),
            NodeField::Visited => scene.was_visited(node).into(),
            NodeField::BlackHole => scene.node(node).black_hole.into(),
        };
        Ok(nodes.map(value).collect())
    }

    fn is_worth_repeating(&self, answer: &Answer) -> bool {
        answer.error.is_none()
    }

    fn fail_where_different(first: &mut Answer, second: &Answer) {
        const PURITY: &str = "a judge may depend only on the world, so use no global variable, no time and no random numbers";
        let shown = |it: &Answer| match it.error {
            Some(_) => "an error".into(),
            None => shortened(&format!("{:?}", it.booleans)),
        };
        if first != second {
            let both = format!("{} and {}", shown(first), shown(second));
            (first.error, first.line) = (Some(two_ways(&both, PURITY)), 0);
        }
    }
}
