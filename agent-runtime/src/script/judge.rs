//! A judge in Rhai. It runs in the sandbox of a step, with a world in place of its surroundings.

use std::{collections::BTreeSet, sync::Arc};

use rhai::{AST, ASTNode, Array, Dynamic, Expr, Scope, Stmt};

use super::{
    engine::ENGINE,
    meter::{Allowance, Meter, Stop},
    report::{self, Fault},
    running::{self, Step},
    stack,
    world::World,
};
use crate::{
    Failure,
    judge::{Definition, IndexedScene, Question, Scene, Verdict, questions_of},
    limits::MAX_CALL_DEPTH,
};

#[derive(Debug)]
pub(crate) struct JudgeScript {
    pub name: String,
    /// Those that it has a function for.
    pub questions: Vec<Question>,
    ast: AST,
    /// How deep its calls may go on the host's stack.
    calls_in_place: usize,
}

impl JudgeScript {
    pub fn compile(name: &str, source: &str) -> Result<JudgeScript, Failure> {
        let find = |ast: &AST| questions_of(&definitions(ast), "fn");
        let (ast, questions, calls_in_place) = super::compile(name, source, find)?;
        Ok(JudgeScript {
            name: name.to_owned(),
            questions,
            ast,
            calls_in_place,
        })
    }

    pub fn ask(&self, question: Question, scene: &Arc<dyn Scene>) -> Result<Verdict, Failure> {
        let attempt = |calls| {
            let step = Step {
                meter: Meter::new(Allowance::new(false, calls, scene.agents().len()), 0),
                judged: Some(IndexedScene::of(scene).into()),
                ..Step::default()
            };
            let (answer, step) = running::run(step, |_| {
                let answer =
                    ENGINE.call_fn(&mut Scope::new(), &self.ast, question.name(), (World,));
                booleans(question, &answer.map_err(|error| Fault::of_run(*error))?)
            });
            (answer, step.meter)
        };
        let in_file = |fault: Fault| fault.in_file(&self.name);
        let (mut answer, mut meter) = attempt(self.calls_in_place);
        if meter.stop == Some(Stop::Calls) {
            (answer, meter) = stack::run(true, || attempt(MAX_CALL_DEPTH)).map_err(in_file)?;
        }
        // A script can catch some errors and the library ignores others, so the meter decides.
        if let Some(stop) = meter.stop {
            answer = Err(Fault::at(
                meter.line,
                stop.to_string().replace("the step", "the judge"),
            ));
        }
        Ok(Verdict {
            booleans: answer.map_err(in_file)?,
            line: meter.line,
        })
    }
}

fn booleans(question: Question, answer: &Dynamic) -> Result<Vec<bool>, Fault> {
    let is_often = question == Question::Often;
    let refuse = |given: &str| {
        let more = if is_often {
            " or an array of booleans"
        } else {
            ""
        };
        Fault::here(format!(
            "{question} must return a boolean{more}, not {given}"
        ))
    };
    match (answer.as_bool(), answer.read_lock::<Array>()) {
        (Ok(boolean), _) => Ok(vec![boolean]),
        (_, Some(array)) if is_often => {
            let wrong = |entry| refuse(&format!("an array with {}", report::kind(entry)));
            array
                .iter()
                .map(|it| it.as_bool().map_err(|_| wrong(it)))
                .collect()
        }
        _ => Err(refuse(report::kind_returned(answer))),
    }
}

fn definitions(ast: &AST) -> Vec<Definition> {
    // A function can also be passed by its name, bare or in a string.
    let mut used = BTreeSet::new();
    ast.walk(&mut |path| {
        used.extend(match path.last() {
            Some(
                ASTNode::Stmt(Stmt::FnCall(call, _))
                | ASTNode::Expr(Expr::FnCall(call, _) | Expr::MethodCall(call, _)),
            ) => Some(call.name.clone()),
            Some(ASTNode::Expr(Expr::Variable(variable, ..))) => Some(variable.1.clone()),
            Some(ASTNode::Expr(Expr::StringConstant(text, _))) => Some(text.clone()),
            _ => None,
        });
        true
    });
    let all = ast.iter_fn_def().map(|function| Definition {
        name: function.name.to_string(),
        line: report::line(function.body.start_position()),
        parameters: function.params.len(),
        is_used: used.contains(&function.name),
    });
    all.collect()
}
