//! The agents that this process may run, and their children. Nothing else is ever started.

mod child;
mod file;
mod modules;
mod warden;

use std::{
    collections::BTreeMap,
    os::unix::process::ExitStatusExt,
    sync::{
        Arc, Mutex, MutexGuard, OnceLock, PoisonError,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
    thread,
};

use rustix::process::Signal;

use self::child::{Child, Trouble};
pub use self::{child::give_up_on_children, file::AgentFile, warden::use_wardens};
use super::{
    AgentName,
    protocol::Asker,
    python::{Findings, Inspection},
};
use crate::limits::{
    CHILD_IDLE_TIME, MAX_CHILD_EXITS, MAX_CHILD_KILLS, QUESTIONS_A_REPEAT, STEPS_ALL_REPEATED,
};

pub(super) const NOT_INSTALLED: &str = "this version is not installed here, or has been replaced; \
    launch the file that `rdv up --agent FILE` has installed";

static INSTALLED: Mutex<BTreeMap<AgentName, Arc<Installation>>> = Mutex::new(BTreeMap::new());

impl AgentFile {
    /// Lets this process run it. If it `repeats_questions`, it checks that the answers agree.
    pub fn install(self, repeats_questions: bool) {
        let mut installed = lock(&INSTALLED);
        if installed.get(&self.name).is_none_or(|it| it.file != self) {
            let installation = Installation {
                file: self.clone(),
                repeats_questions,
                questions: AtomicU64::new(0),
                steps: AtomicU64::new(0),
                needs_care: AtomicBool::new(false),
                findings: OnceLock::new(),
                idle: Mutex::default(),
            };
            installed.insert(self.name, installation.into());
        }
    }
}

/// The agents that this process may run.
pub fn installed() -> Vec<AgentName> {
    lock(&INSTALLED).keys().cloned().collect()
}

/// Ends the children that have had nothing to do for a while.
pub fn end_idle_children() {
    let mut unused = Vec::new();
    for installation in lock(&INSTALLED).values() {
        let is_unused = |child: &mut Child| {
            child
                .answered
                .is_none_or(|it| it.elapsed() >= CHILD_IDLE_TIME)
        };
        unused.extend(lock(&installation.idle).extract_if(.., is_unused));
    }
    if !unused.is_empty() {
        // A daemon's messages must not wait for them to end.
        let _ = thread::Builder::new().spawn(|| drop(unused));
    }
}

pub(super) fn find(name: &AgentName) -> Option<Arc<Installation>> {
    let installed = lock(&INSTALLED);
    let by_file_name = || installed.values().find(|it| name.is_met_by(&it.file.name));
    installed.get(name).or_else(by_file_name).cloned()
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// It has as many children as threads have asked at once.
#[derive(Debug)]
pub(crate) struct Installation {
    file: AgentFile,
    repeats_questions: bool,
    questions: AtomicU64,
    steps: AtomicU64,
    /// Its Python has answered with a value that must be converted or refused, so it now checks each.
    needs_care: AtomicBool,
    findings: OnceLock<Option<Findings>>,
    idle: Mutex<Vec<Child>>,
}

impl Installation {
    pub fn name(&self) -> &AgentName {
        &self.file.name
    }

    pub fn restart_children(&self) {
        lock(&self.idle).clear();
    }

    pub fn is_python(&self) -> bool {
        self.file.is_python()
    }

    pub fn needs_care(&self) -> bool {
        self.needs_care.load(Relaxed)
    }

    pub fn take_care(&self) {
        self.needs_care.store(true, Relaxed);
    }

    /// Starts the child that will repeat the first questions, so that both start at once.
    pub fn start_second_child(&self) {
        if self.repeats_questions && self.is_python() && self.findings.get().is_none() {
            lock(&self.idle).extend(self.file.start());
        }
    }

    /// `None` unless it is in Python, and Python can be started. Its first step says why not.
    pub fn findings(&self) -> Option<&Findings> {
        let inspect = || {
            let mut child = self.is_python().then(|| self.file.start())?.ok()?;
            let findings = child.ask(Inspection::QUESTION, &mut Inspection).ok()?;
            // It has yet to load the agent, for which its first step has more time.
            child.answered = None;
            lock(&self.idle).push(child);
            Some(findings)
        };
        self.findings.get_or_init(inspect).as_ref()
    }

    pub fn ask<A: Asker>(&self, question: &[u8], asker: &mut A) -> Result<A::Answer, String> {
        let (number, start) = (self.questions.fetch_add(1, Relaxed), asker.clone());
        let (child, mut answer) =
            self.ask_until_answered(self.child_for(question), question, asker, &start)?;
        let is_repeated = self.steps.fetch_add(asker.steps(), Relaxed) < STEPS_ALL_REPEATED
            || number.is_multiple_of(QUESTIONS_A_REPEAT);
        if !(self.repeats_questions && is_repeated && asker.is_worth_repeating(&answer)) {
            lock(&self.idle).push(child);
            return Ok(answer);
        }
        // The same child shows a global that the step has changed, and another what differs between processes.
        for child in [Some(child), self.child_for(question)] {
            let (child, second) =
                self.ask_until_answered(child, question, &mut asker.clone(), &start)?;
            A::fail_where_different(&mut answer, &second);
            if !asker.is_worth_repeating(&answer) {
                break;
            }
            lock(&self.idle).push(child);
        }
        Ok(answer)
    }

    /// See [`Child::ask_briefly`]. Without an answer, the question must be given to [`Installation::ask`].
    pub fn ask_briefly<A: Asker>(
        &self,
        question: Vec<u8>,
        is_wanted: impl FnOnce(&A::Answer) -> bool,
    ) -> Option<A::Answer> {
        let mut child = (!self.repeats_questions).then(|| self.idle_child(None))??;
        let answer = child.ask_briefly::<A>(question, is_wanted);
        lock(&self.idle).push(child);
        answer
    }

    fn child_for(&self, question: &[u8]) -> Option<Child> {
        (self.idle_child(Some(question))).or_else(|| self.idle_child(None))
    }

    fn idle_child(&self, open_question: Option<&[u8]>) -> Option<Child> {
        let mut idle = lock(&self.idle);
        let place = (idle.iter()).rposition(|it| it.open_question() == open_question)?;
        Some(idle.remove(place))
    }

    /// A step changes nothing until it is answered, so a new child can take it over. A question of
    /// many steps is not asked again, since nobody knows which of them has ended the child.
    fn ask_until_answered<A: Asker>(
        &self,
        mut idle: Option<Child>,
        question: &[u8],
        asker: &mut A,
        start: &A,
    ) -> Result<(Child, A::Answer), String> {
        let (mut exits, mut kills) = (0, 0);
        loop {
            let mut child = idle.take().map_or_else(|| self.file.start(), Ok)?;
            asker.rewind(start);
            match child.ask(question, asker) {
                Ok(answer) => return Ok((child, answer)),
                Err(Trouble::Fault(cause)) => return Err(cause),
                Err(Trouble::Ended) => {}
            }
            let status = child.end();
            let from_outside = [Signal::KILL, Signal::TERM].map(|it| Some(it.as_raw()));
            match from_outside.contains(&status.and_then(|it| it.signal())) {
                true => kills += 1,
                false => exits += 1,
            }
            if exits == MAX_CHILD_EXITS || kills == MAX_CHILD_KILLS || asker.steps() > 1 {
                let status = status.map_or("no status".into(), |it| it.to_string());
                return Err(format!(
                    "its process ended {} times without answering ({status}); see what it wrote to standard error, on a cluster with `rdv logs`",
                    exits + kills
                ));
            }
        }
    }
}
