//! Makes a [`Program`] of Rhai's syntax tree.

use std::{collections::BTreeMap, sync::Arc};

use rhai::{
    AST, ASTFlags, ASTNode, BinaryExpr, Expr, FlowControl, FnCallExpr, FnPtr, Module, OpAssignment,
    Position, RangeCase, ScriptFuncDef, Stmt, SwitchCasesCollection,
    config::hashing::get_hashing_seed,
};

use super::{
    Exit,
    library::Delegate,
    methods::Known,
    operators::Operator,
    tree::{
        Assignment, Callee, Chain, For, Function, Items, Link, LinkKind, Loop, Method, Node,
        Operation, Place, Program, Switch,
    },
};
use crate::{
    limits::MAX_VARIABLES,
    script::{answer::VERBS, captures::CLOSURE, report},
};

/// Functions that reach into the evaluator that calls them.
const OF_RHAI_ITSELF: [&str; 7] = [
    "Fn",
    "curry",
    "eval",
    "exit",
    "is_def_fn",
    "is_def_var",
    "is_shared",
];

impl Program {
    /// `None` without a function `step`.
    pub fn of(ast: &AST) -> Option<Program> {
        let definitions = Vec::from_iter(ast.iter_fn_def());
        let mut translator = Translator {
            definitions: &definitions,
            globals: BTreeMap::new(),
            visible: Vec::new(),
            variables: 0,
        };
        let step = translator.find("step", 1).ok()??;
        let start = translator.function(&AST::new(ast.statements().to_vec(), Module::new()), None);
        let functions = definitions.iter().map(|definition| {
            // Rhai shows a function's statements only to a walk.
            let mut alone = Module::new();
            alone.set_script_fn(Arc::clone(definition));
            translator.function(&AST::new([], alone), Some(definition))
        });
        let names = definitions
            .iter()
            .map(|it| it.name.as_str())
            .chain(VERBS.map(|it| it.0));
        Some(Program {
            functions: functions.collect(),
            function_names: names.map(String::from).collect(),
            start,
            step,
        })
    }
}

struct Translator<'a> {
    definitions: &'a [&'a Arc<ScriptFuncDef>],
    globals: BTreeMap<String, usize>,
    /// The variables in scope, the newest last.
    visible: Vec<(String, Place)>,
    variables: usize,
}

/// Only Rhai can run it.
struct Unknown;

type Translated<T> = Result<T, Unknown>;

impl Translator<'_> {
    fn function(&mut self, ast: &AST, definition: Option<&ScriptFuncDef>) -> Function {
        (self.visible, self.variables) = (Vec::new(), 0);
        let is_closure = definition.is_some_and(|it| it.name.starts_with(CLOSURE));
        for parameter in definition.iter().flat_map(|it| &it.params) {
            self.declare(parameter, is_closure);
        }
        let (parameters, mut statements, mut depth) = (self.variables, Vec::new(), 1);
        ast.walk(&mut |path| {
            depth = depth.max(path.len());
            if let [ASTNode::Stmt(statement)] = path {
                statements.push(self.statement(statement));
                if let (None, Stmt::Var(..), Some((name, Place::Frozen(slot)))) =
                    (definition, statement, self.visible.last())
                {
                    self.globals.insert(name.clone(), *slot);
                }
            }
            true
        });
        let is_within_limit = self.variables < MAX_VARIABLES;
        Function {
            parameters,
            variables: self.variables,
            depth,
            body: if is_within_limit {
                block_of(statements)
            } else {
                Node::Unknown
            },
        }
    }

    fn declare(&mut self, name: &str, is_frozen: bool) -> usize {
        let slot = self.variables;
        self.variables += 1;
        let place = if is_frozen {
            Place::Frozen(slot)
        } else {
            Place::Variable(slot)
        };
        self.visible.push((name.to_owned(), place));
        slot
    }

    /// A function of the script's. One that is declared for a type is chosen only as it runs.
    fn find(&self, name: &str, parameters: usize) -> Translated<Option<usize>> {
        let mut named = (self.definitions.iter().enumerate()).filter(|(_, it)| it.name == name);
        match named.clone().any(|(_, it)| it.this_type.is_some()) {
            true => Err(Unknown),
            false => Ok(named
                .find(|(_, it)| it.params.len() == parameters)
                .map(|it| it.0)),
        }
    }

    fn block(&mut self, statements: &[Stmt]) -> Node {
        let outer = self.visible.len();
        let nodes = statements.iter().filter(|it| !matches!(it, Stmt::Share(_)));
        let nodes = nodes.map(|it| self.statement(it)).collect();
        self.visible.truncate(outer);
        block_of(nodes)
    }

    fn statement(&mut self, statement: &Stmt) -> Node {
        self.try_statement(statement).unwrap_or(Node::Unknown)
    }

    fn try_statement(&mut self, statement: &Stmt) -> Translated<Node> {
        Ok(match statement {
            Stmt::Noop(_) => Node::Unit,
            Stmt::Expr(expression) => self.expression(expression),
            Stmt::Block(block) => self.block(block.statements()),
            // A step in which anything is thrown is given up. But we would miss one error: in Rhai,
            // the copy of a `global::` constant that an array is given stays constant.
            Stmt::TryCatch(flow, _) if self.globals.is_empty() => {
                self.block(flow.body.statements())
            }
            Stmt::FnCall(call, position) => self.call(call, *position)?,
            Stmt::Assignment(assignment) => self.assignment(&assignment.0, &assignment.1)?,
            Stmt::Var(variable, flags, _) => {
                let value = self.expression(&variable.1);
                let slot = self.declare(&variable.0.name, flags.contains(ASTFlags::CONSTANT));
                Node::Let(slot, value.into())
            }
            Stmt::If(flow, _) => Node::If(Box::new([
                self.expression(&flow.expr),
                self.block(flow.body.statements()),
                self.block(flow.branch.statements()),
            ])),
            Stmt::Switch(switch, _) => self.switch(&switch.0, &switch.1)?,
            Stmt::While(flow, _) => self.repetition(flow, true, false),
            Stmt::Do(flow, flags, _) => {
                self.repetition(flow, false, flags.contains(ASTFlags::NEGATED))
            }
            Stmt::For(parts, _) => {
                let (variable, counter, flow) = &**parts;
                let (items, outer) = (self.items(&flow.expr)?, self.visible.len());
                let each = For {
                    items,
                    counter: counter.as_ref().map(|it| self.declare(&it.name, false)),
                    variable: self.declare(&variable.name, false),
                    body: self.block(flow.body.statements()),
                };
                self.visible.truncate(outer);
                Node::For(each.into())
            }
            Stmt::BreakLoop(value, flags, _) if flags.contains(ASTFlags::BREAK) => {
                self.exit(Exit::Break, value)
            }
            Stmt::BreakLoop(value, ..) => self.exit(Exit::Continue, value),
            // With this flag it is `throw`.
            Stmt::Return(value, flags, _) if !flags.contains(ASTFlags::BREAK) => {
                self.exit(Exit::Return, value)
            }
            _ => Node::Unknown,
        })
    }

    fn exit(&mut self, exit: Exit, value: &Option<Box<Expr>>) -> Node {
        Node::Exit(
            exit,
            value
                .as_ref()
                .map_or(Node::Unit, |it| self.expression(it))
                .into(),
        )
    }

    fn repetition(&mut self, flow: &FlowControl, tests_first: bool, is_until: bool) -> Node {
        let condition = match &flow.expr {
            Expr::Unit(_) if tests_first => Node::Boolean(true),
            condition if is_until => Node::Not(self.expression(condition).into()),
            condition => self.expression(condition),
        };
        let body = self.block(flow.body.statements());
        Node::Loop(Box::new(Loop {
            condition,
            body,
            tests_first,
        }))
    }

    fn items(&mut self, items: &Expr) -> Translated<Items> {
        if let Expr::FnCall(call, _) = items
            && let ("range", [from, to, step]) = (call.name.as_str(), &call.args[..])
            && !call.is_qualified()
            && self.find("range", 3)?.is_none()
        {
            return Ok(Items::Steps([from, to, step].map(|it| self.expression(it))));
        }
        Ok(Items::Of(self.expression(items)))
    }

    fn switch(&mut self, value: &Expr, all: &SwitchCasesCollection) -> Translated<Node> {
        let [a, b, c, d] = get_hashing_seed().ok_or(Unknown)?;
        let mut cases = Vec::from_iter(
            all.cases
                .iter()
                .map(|(hash, it)| (*hash, it.blocks.to_vec())),
        );
        cases.sort_unstable();
        let ranges = all
            .ranges
            .iter()
            .filter(|it| !it.is_empty())
            .map(|it| match it {
                RangeCase::ExclusiveInt(range, arm) => (range.start..=range.end - 1, *arm),
                RangeCase::InclusiveInt(range, arm) => (range.clone(), *arm),
            });
        Ok(Node::Switch(Box::new(Switch {
            value: self.expression(value),
            arms: (all.expressions.iter())
                .map(|it| (self.expression(&it.lhs), self.expression(&it.rhs)))
                .collect(),
            cases,
            hasher: ahash::RandomState::with_seeds(a, b, c, d),
            ranges: ranges.collect(),
            default: all.def_case,
        })))
    }

    fn assignment(&mut self, how: &OpAssignment, sides: &BinaryExpr) -> Translated<Node> {
        let value = self.expression(&sides.rhs);
        let (root, links, operands) = match &sides.lhs {
            Expr::Dot(..) | Expr::Index(..) => {
                let chain = self.chain(&sides.lhs)?;
                (chain.root, chain.links, chain.operands)
            }
            root => (self.expression(root), Vec::new(), Vec::new()),
        };
        let has_method = links
            .iter()
            .any(|it| matches!(it.kind, LinkKind::Method(_)));
        let (Node::Read(place @ (Place::This | Place::Variable(_))), false) = (root, has_method)
        else {
            return Err(Unknown);
        };
        let operation = how
            .get_op_assignment_info()
            .map(|(.., whole, _, plain)| Operation {
                operator: Operator::of(plain),
                otherwise: Delegate::new(format!("this {whole} a0"), 1),
            });
        Ok(Node::Assignment(Box::new(Assignment {
            place,
            links,
            operands,
            operation,
            value,
        })))
    }

    fn expressions<'e>(&mut self, all: impl IntoIterator<Item = &'e Expr>) -> Vec<Node> {
        all.into_iter().map(|it| self.expression(it)).collect()
    }

    fn expression(&mut self, expression: &Expr) -> Node {
        self.try_expression(expression).unwrap_or(Node::Unknown)
    }

    fn try_expression(&mut self, expression: &Expr) -> Translated<Node> {
        Ok(match expression {
            Expr::Unit(_) => Node::Unit,
            Expr::BoolConstant(boolean, _) => Node::Boolean(*boolean),
            Expr::IntegerConstant(integer, _) => Node::Integer(*integer),
            Expr::FloatConstant(float, _) => Node::Float(**float),
            Expr::CharConstant(character, _) => Node::Character(*character),
            Expr::StringConstant(text, _) => Node::Text(text.as_str().into()),
            Expr::DynamicConstant(..) => Node::Closure(self.closure(expression)?, Vec::new()),
            Expr::InterpolatedString(parts, _) => Node::Interpolated(
                (
                    self.expressions(parts),
                    Delegate::new("`${this}`".into(), 0),
                )
                    .into(),
            ),
            Expr::Array(items, _) => Node::Array(self.expressions(items)),
            Expr::Map(fields, _) => Node::Map(
                (fields.0.iter())
                    .map(|(key, value)| (key.as_str().into(), self.expression(value)))
                    .collect(),
            ),
            Expr::ThisPtr(_) => Node::Read(Place::This),
            Expr::Variable(variable, ..) => {
                let (_, name, namespace, _) = &**variable;
                let place = match &namespace.path[..] {
                    [] => self
                        .visible
                        .iter()
                        .rfind(|it| it.0 == name.as_str())
                        .map(|it| it.1),
                    [root] if root.name == "global" => {
                        self.globals.get(name.as_str()).copied().map(Place::Global)
                    }
                    _ => None,
                };
                Node::Read(place.ok_or(Unknown)?)
            }
            Expr::And(all, _) => Node::And(self.expressions(all.iter())),
            Expr::Or(all, _) => Node::Or(self.expressions(all.iter())),
            Expr::Coalesce(all, _) => Node::FirstSet(self.expressions(all.iter())),
            Expr::Stmt(block) => self.block(block.statements()),
            Expr::FnCall(call, position) => self.call(call, *position)?,
            Expr::Dot(..) | Expr::Index(..) => Node::Chain(self.chain(expression)?.into()),
            _ => Node::Unknown,
        })
    }

    fn closure(&self, expression: &Expr) -> Translated<usize> {
        let Expr::DynamicConstant(constant, _) = expression else {
            return Err(Unknown);
        };
        let pointer = constant.read_lock::<FnPtr>().filter(|it| it.is_anonymous());
        let name = pointer.as_ref().ok_or(Unknown)?.fn_name();
        (self.definitions.iter().position(|it| it.name == name)).ok_or(Unknown)
    }

    fn call(&mut self, call: &FnCallExpr, position: Position) -> Translated<Node> {
        let name = call.name.as_str();
        if call.is_qualified() || call.capture_parent_scope {
            return Err(Unknown);
        }
        if let ("curry", [closure, captured @ ..]) = (name, &call.args[..]) {
            return Ok(Node::Closure(
                self.closure(closure)?,
                self.expressions(captured),
            ));
        }
        let mut arguments = self.expressions(&call.args);
        // Of the operators, only `in` is a function.
        if call.op_token.is_some() && call.hashes.is_native_only() {
            return operation(name, arguments);
        }
        let own = self.find(name, arguments.len())?;
        let callee = match own {
            Some(function) => Callee::Function(function),
            None => library(name, arguments.len())?,
        };
        let method = Method {
            // A function that a map holds can be called only as a method.
            name: "".into(),
            arguments: arguments.len().saturating_sub(1),
            callee,
            line: report::line(position),
        };
        // A variable is passed as a method's value is: last, and to be changed in place.
        if call.op_token.is_none() && matches!(arguments.first(), Some(Node::Read(_))) {
            let (root, kind) = (arguments.remove(0), LinkKind::Method(method));
            let links = vec![Link {
                is_optional: false,
                kind,
            }];
            return Ok(Node::Chain(chain_of(root, links, arguments).into()));
        }
        Ok(match own {
            Some(function) => Node::Call(function, arguments),
            None => Node::LibraryCall((method, arguments).into()),
        })
    }

    /// Rhai nests a chain to the right, and each node says how the head of the next is reached.
    fn chain(&mut self, mut node: &Expr) -> Translated<Chain> {
        let (mut root, mut links, mut operands) = (None, Vec::new(), Vec::new());
        while let Expr::Dot(pair, flags, _) | Expr::Index(pair, flags, _) = node {
            root.get_or_insert(&pair.lhs);
            let (head, goes_on) = match &pair.rhs {
                Expr::Dot(next, ..) | Expr::Index(next, ..) if !flags.contains(ASTFlags::BREAK) => {
                    (&next.lhs, true)
                }
                last => (last, false),
            };
            let kind = match (node, head) {
                (Expr::Index(..), index) => {
                    operands.push(self.expression(index));
                    LinkKind::Index(Delegate::new("this[a0]".into(), 1))
                }
                (_, Expr::Property(names, _)) => {
                    let name = names.2.as_str();
                    LinkKind::Field(name.into(), Delegate::new(format!("this.{name}"), 0))
                }
                (_, Expr::MethodCall(call, position)) => {
                    operands.extend(self.expressions(&call.args));
                    LinkKind::Method(self.method(call, *position)?)
                }
                _ => return Err(Unknown),
            };
            let is_optional = flags.contains(ASTFlags::NEGATED);
            links.push(Link { is_optional, kind });
            if !goes_on {
                break;
            }
            node = &pair.rhs;
        }
        Ok(chain_of(
            self.expression(root.ok_or(Unknown)?),
            links,
            operands,
        ))
    }

    fn method(&self, call: &FnCallExpr, position: Position) -> Translated<Method> {
        let (name, arguments) = (call.name.as_str(), call.args.len());
        let own = self
            .find(name, arguments)?
            .filter(|_| !call.hashes.is_native_only());
        Ok(Method {
            name: name.into(),
            arguments,
            callee: own
                .map_or_else(|| library(name, arguments + 1), |it| Ok(Callee::Method(it)))?,
            line: report::line(position),
        })
    }
}

fn block_of(nodes: Vec<Node>) -> Node {
    match <[Node; 1]>::try_from(nodes) {
        Ok([only]) => only,
        Err(nodes) => Node::Block(nodes),
    }
}

fn chain_of(root: Node, links: Vec<Link>, operands: Vec<Node>) -> Chain {
    let first_callee = links.iter().find_map(|link| match &link.kind {
        LinkKind::Method(method) => Some(&method.callee),
        _ => None,
    });
    let may_change = first_callee.is_some_and(|callee| match callee {
        Callee::Method(_) | Callee::Library(None, _) => true,
        Callee::Library(Some(known), _) => known.changes(),
        Callee::Function(_) => false,
    });
    Chain {
        root,
        links,
        operands,
        may_change,
    }
}

fn operation(symbol: &str, operands: Vec<Node>) -> Translated<Node> {
    let mut operands = operands.into_iter();
    Ok(
        match (symbol, operands.next().ok_or(Unknown)?, operands.next()) {
            ("!", operand, None) => Node::Not(operand.into()),
            ("-", operand, None) => Node::Negative(operand.into()),
            (_, _, None) => Node::Unknown,
            (_, left, Some(right)) => {
                let operation = Operation {
                    operator: Operator::of(symbol),
                    otherwise: Delegate::new(format!("this {symbol} a0"), 1),
                };
                Node::Binary((operation, left, right).into())
            }
        },
    )
}

fn library(name: &str, arguments: usize) -> Translated<Callee> {
    if OF_RHAI_ITSELF.contains(&name) {
        return Err(Unknown);
    }
    let further = arguments.saturating_sub(1);
    let all = (0..further).map(|index| format!("a{index}"));
    let all = Vec::from_iter(
        (arguments > 0)
            .then(|| "this".into())
            .into_iter()
            .chain(all),
    );
    let delegate = Delegate::new(format!("{name}({})", all.join(", ")), further);
    Ok(Callee::Library(Known::of(name, arguments), delegate))
}
