//! Actions that are made and then dropped, as the first is in `explore(); wait(3)`.

use rhai::{ASTNode, Expr, FnCallExpr, Position, Stmt};

use super::{Findings, Function, walk};
use crate::script::report;

const ACTIONS: [&str; 5] = ["leave", "wait", "listen", "explore", "halt"];

/// `outside` are the statements that are in no function.
pub(super) fn find(outside: &[Stmt], functions: &[Function]) -> Findings {
    let is_action = |function: &&Function| ACTIONS.contains(&function.name.as_str());
    let mut search = Search {
        redefined: functions.iter().filter(is_action).collect(),
        findings: Findings::new(),
    };
    search.drop_all(outside);
    walk(outside, |node| search.visit(node));
    for function in functions {
        search.drop_all_but_last(&function.body);
        walk(&function.body, |node| search.visit(node));
    }
    search.findings
}

struct Search<'a> {
    /// The script's own functions that have the name of an action.
    redefined: Vec<&'a Function>,
    findings: Findings,
}

impl Search<'_> {
    /// A block has the value of its last statement, and a loop that of none.
    fn visit(&mut self, node: ASTNode) {
        match node {
            ASTNode::Stmt(Stmt::If(flow, _) | Stmt::TryCatch(flow, _)) => {
                self.drop_all_but_last(flow.body.statements());
                self.drop_all_but_last(flow.branch.statements());
            }
            ASTNode::Stmt(Stmt::Block(block)) | ASTNode::Expr(Expr::Stmt(block)) => {
                self.drop_all_but_last(block.statements());
            }
            ASTNode::Stmt(Stmt::While(flow, _) | Stmt::Do(flow, ..)) => {
                self.drop_all(flow.body.statements());
            }
            ASTNode::Stmt(Stmt::For(each, _)) => self.drop_all(each.2.body.statements()),
            _ => {}
        }
    }

    fn drop_all_but_last(&mut self, statements: &[Stmt]) {
        self.drop_all(statements.split_last().map_or(&[], |(_, earlier)| earlier));
    }

    fn drop_last(&mut self, statements: &[Stmt]) {
        self.drop_all(&statements[statements.len().saturating_sub(1)..]);
    }

    fn drop_all(&mut self, statements: &[Stmt]) {
        for statement in statements {
            match statement {
                Stmt::FnCall(call, position) => self.drop_call(call, *position),
                Stmt::Expr(expression) => self.drop_value(expression),
                Stmt::Block(block) => self.drop_last(block.statements()),
                Stmt::If(flow, _) | Stmt::TryCatch(flow, _) => {
                    self.drop_last(flow.body.statements());
                    self.drop_last(flow.branch.statements());
                }
                Stmt::Switch(switch, _) => {
                    for case in &switch.1.expressions {
                        self.drop_value(&case.rhs);
                    }
                }
                _ => {}
            }
        }
    }

    fn drop_value(&mut self, expression: &Expr) {
        match expression {
            Expr::FnCall(call, position) => self.drop_call(call, *position),
            Expr::Stmt(block) => self.drop_last(block.statements()),
            Expr::Coalesce(choices, _) => choices.iter().for_each(|it| self.drop_value(it)),
            _ => {}
        }
    }

    fn drop_call(&mut self, call: &FnCallExpr, position: Position) {
        let name = &call.name;
        let is_called =
            |own: &&Function| own.name == *name && own.parameters.len() == call.args.len();
        if ACTIONS.contains(&name.as_str()) && !self.redefined.iter().any(is_called) {
            let arguments = if call.args.is_empty() { "" } else { "…" };
            let text = format!(
                "this {name}({arguments}) does nothing: a step takes only the one action that it \
                 returns; put `return` before it"
            );
            self.findings.insert((report::line(position), text));
        }
    }
}
