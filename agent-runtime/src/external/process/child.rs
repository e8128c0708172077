//! One child process, and one step's talk with it.

use std::{
    env,
    io::{self, ErrorKind, Write},
    os::unix::process::CommandExt,
    process::{self, ChildStdin, ChildStdout, Command, ExitStatus, Stdio},
    sync::{
        LazyLock, Weak,
        atomic::{AtomicBool, AtomicU32, Ordering::Relaxed},
    },
    thread,
    time::{Duration, Instant},
};

use rustix::{
    buffer::spare_capacity,
    event::{PollFd, PollFlags, poll},
    io::{ioctl_fionbio, read},
    process::{Pid, Signal, WaitId, WaitIdOptions, kill_process, kill_process_group, waitid},
};
use tempfile::TempPath;

use super::warden;
use crate::{
    external::protocol::{Asker, Line},
    limits::{
        CHILD_BRIEF_TIME, CHILD_STEP_TIME, CHILD_WAIT_SLICE, FIRST_STEP_FACTOR,
        MAX_CHILD_ANSWER_BYTES, MAX_CHILD_LINE_BYTES, WARDEN_END_SLICE, WARDEN_END_TIME,
    },
    script::one_line,
};

/// What a pipe usually holds.
const PIPE_BYTES: usize = 64 << 10;

static STEP_TIME: LazyLock<Duration> = LazyLock::new(|| {
    let given =
        || Duration::try_from_secs_f64(env::var("RDV_STEP_SECONDS").ok()?.parse().ok()?).ok();
    given()
        .filter(|it| !it.is_zero())
        .unwrap_or(CHILD_STEP_TIME)
});

static CORES: LazyLock<u32> =
    LazyLock::new(|| thread::available_parallelism().map_or(1, |it| it.get() as u32));

static STEPS_UNDER_WAY: AtomicU32 = AtomicU32::new(0);

static GIVEN_UP: AtomicBool = AtomicBool::new(false);

/// From now on a step of a child fails at once, for a process that is about to end.
pub fn give_up_on_children() {
    GIVEN_UP.store(true, Relaxed);
}

/// Dropping it ends the process, and all that it has started.
#[derive(Debug)]
pub(super) struct Child {
    /// Its warden, if it has one.
    process: process::Child,
    has_warden: bool,
    /// The file that it runs, if that was made for it.
    _copy: Option<TempPath>,
    input: ChildStdin,
    output: ChildStdout,
    unread: Vec<u8>,
    was_reaped: bool,
    /// `None` before its first answer.
    pub answered: Option<Instant>,
    /// Its last answer came within [`CHILD_BRIEF_TIME`].
    is_quick: bool,
    /// What [`Child::ask_briefly`] has left to [`Child::ask`], and how much of it has been sent.
    open_question: Option<(Vec<u8>, usize)>,
}

/// Why a child has given no answer. It is of no more use.
pub(super) enum Trouble {
    Ended,
    Fault(String),
}

/// The time of one step.
struct Deadline {
    allowed: Duration,
    spent: Duration,
    looked: Instant,
    last_stray: Option<String>,
    waiter: Option<Weak<()>>,
}

impl Child {
    pub fn start(command: &mut Command, copy: Option<TempPath>) -> io::Result<Child> {
        let mut warden = warden::around(command, copy.as_deref());
        let has_warden = warden.is_some();
        let command = warden.as_mut().unwrap_or(command);
        // In a group of its own, so that Ctrl-C does not end it in the middle of a step.
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .process_group(0);
        let mut process = command.spawn()?;
        let pipes = process.stdin.take().zip(process.stdout.take());
        let (input, output) = pipes.expect("both are pipes");
        ioctl_fionbio(&input, true)?;
        Ok(Child {
            process,
            has_warden,
            _copy: copy,
            input,
            output,
            unread: Vec::new(),
            was_reaped: false,
            answered: None,
            is_quick: false,
            open_question: None,
        })
    }

    /// The only question that it may be asked next.
    pub fn open_question(&self) -> Option<&[u8]> {
        self.open_question.as_ref().map(|it| &it.0[..])
    }

    /// For a thread that must not wait. `None` unless it has soon written an answer that `is_wanted`,
    /// and nothing else. [`Child::ask`] then goes on, so the step is not taken twice.
    pub fn ask_briefly<A: Asker>(
        &mut self,
        question: Vec<u8>,
        is_wanted: impl FnOnce(&A::Answer) -> bool,
    ) -> Option<A::Answer> {
        self.is_quick.then_some(())?;
        self.read_within(Duration::ZERO).ok()?;
        self.unread.is_empty().then_some(())?;
        let sent = self.input.write(&question).ok()?;
        self.open_question = Some((question, sent));
        self.read_within(CHILD_BRIEF_TIME).ok()?;
        let end = self.unread.iter().position(|&byte| byte == b'\n')?;
        let (line, attached) = (&self.unread[..end], &self.unread[end + 1..]);
        let Ok(Line::Answer(mut answer)) = Line::<A>::parse(str::from_utf8(line).ok()?) else {
            return None;
        };
        (A::attached_bytes(&answer) == attached.len()).then_some(())?;
        A::attach(&mut answer, attached);
        is_wanted(&answer).then_some(())?;
        self.unread.clear();
        (self.open_question, self.answered) = (None, Some(Instant::now()));
        Some(answer)
    }

    pub fn ask<A: Asker>(&mut self, question: &[u8], asker: &mut A) -> Result<A::Answer, Trouble> {
        let factor = if self.answered.is_some() {
            1
        } else {
            FIRST_STEP_FACTOR
        };
        let deadline = &mut Deadline::new(STEP_TIME.saturating_mul(factor), asker.waiter());
        let (began, sent) = (deadline.looked, self.open_question.take().map(|it| it.1));
        self.is_quick = sent.is_none();
        // What an earlier step left behind is not this one's fault, so a new child gets the question.
        if self.answered.is_some() && sent.is_none() {
            self.read_within(Duration::ZERO)?;
            self.refuse_unasked::<A>(deadline)
                .map_err(|_| Trouble::Ended)?;
        }
        self.send(&question[sent.unwrap_or(0)..], deadline)?;
        loop {
            let line = self.receive(deadline)?;
            match Line::<A>::parse(&line).map_err(Trouble::Fault)? {
                Line::Stray => deadline.note_stray(&line),
                Line::Call(call) => {
                    self.is_quick = false;
                    let value = asker.serve(call).map_err(Trouble::Fault)?;
                    // That time was rdv's, or a user's in a debugger.
                    deadline.looked = Instant::now();
                    self.send(format!("{{\"value\":{value}}}\n").as_bytes(), deadline)?;
                }
                Line::Answer(mut answer) => {
                    let attached = A::attached_bytes(&answer);
                    self.receive_bytes(attached, deadline)?;
                    A::attach(&mut answer, &self.unread[..attached]);
                    self.unread.drain(..attached);
                    self.refuse_unasked::<A>(deadline)?;
                    self.answered = Some(deadline.looked);
                    self.is_quick &= began.elapsed() < CHILD_BRIEF_TIME;
                    return Ok(answer);
                }
            }
        }
    }

    /// Ends it, unless it has ended, and says how it did.
    pub fn end(&mut self) -> Option<ExitStatus> {
        // The group's number is the child's own only until it has been waited for.
        if !std::mem::replace(&mut self.was_reaped, true) {
            let pid = Pid::from_child(&self.process);
            if self.has_warden {
                // A stopped process acts on SIGTERM only once it runs again.
                let _ =
                    kill_process(pid, Signal::TERM).and_then(|()| kill_process(pid, Signal::CONT));
                let asked = Instant::now();
                while !self.has_ended() && asked.elapsed() < WARDEN_END_TIME {
                    thread::sleep(WARDEN_END_SLICE);
                }
            }
            let _ = kill_process_group(pid, Signal::KILL);
            let _ = self.process.kill();
        }
        self.process.wait().ok()
    }

    /// Its pipes need not show it, since a process that it has started may hold them open.
    fn has_ended(&self) -> bool {
        let options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        !matches!(
            waitid(WaitId::Pid(Pid::from_child(&self.process)), options),
            Ok(None)
        )
    }

    /// A second answer would be taken for that of the next question, perhaps another run's.
    fn refuse_unasked<A: Asker>(&mut self, deadline: &mut Deadline) -> Result<(), Trouble> {
        while let Some(line) = self.next_line() {
            if !matches!(Line::<A>::parse(&line), Ok(Line::Stray)) {
                let line = one_line(&line);
                return Err(Trouble::Fault(format!(
                    "it answered one question twice: {line}"
                )));
            }
            deadline.note_stray(&line);
        }
        Ok(())
    }

    fn send(&mut self, mut bytes: &[u8], deadline: &mut Deadline) -> Result<(), Trouble> {
        while !bytes.is_empty() {
            match self.input.write(bytes) {
                Ok(written) => bytes = &bytes[written..],
                Err(error)
                    if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
                        && !self.has_ended() =>
                {
                    is_ready(PollFd::new(&self.input, PollFlags::OUT), CHILD_WAIT_SLICE);
                    deadline.check()?;
                }
                Err(_) => return Err(Trouble::Ended),
            }
        }
        Ok(())
    }

    fn receive(&mut self, deadline: &mut Deadline) -> Result<String, Trouble> {
        loop {
            if let Some(line) = self.next_line() {
                return Ok(line);
            }
            if self.unread.len() > MAX_CHILD_LINE_BYTES {
                return Err(too_long("a line", MAX_CHILD_LINE_BYTES));
            }
            deadline.check()?;
            self.read_within(CHILD_WAIT_SLICE)?;
        }
    }

    /// Waits until so many are unread.
    fn receive_bytes(&mut self, count: usize, deadline: &mut Deadline) -> Result<(), Trouble> {
        if count > MAX_CHILD_ANSWER_BYTES {
            return Err(too_long("an answer", MAX_CHILD_ANSWER_BYTES));
        }
        while self.unread.len() < count {
            deadline.check()?;
            self.read_within(CHILD_WAIT_SLICE)?;
        }
        Ok(())
    }

    fn next_line(&mut self) -> Option<String> {
        let end = self.unread.iter().position(|&byte| byte == b'\n')?;
        let line = String::from_utf8_lossy(&self.unread[..end]).into_owned();
        self.unread.drain(..=end);
        Some(line)
    }

    fn read_within(&mut self, time: Duration) -> Result<(), Trouble> {
        let has_output = |time| is_ready(PollFd::new(&self.output, PollFlags::IN), time);
        if has_output(time) {
            self.unread.reserve(PIPE_BYTES);
            if let Ok(0) | Err(_) = read(&self.output, spare_capacity(&mut self.unread)) {
                return Err(Trouble::Ended);
            }
        } else if !time.is_zero() && self.has_ended() && !has_output(Duration::ZERO) {
            return Err(Trouble::Ended);
        }
        Ok(())
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        self.end();
    }
}

fn too_long(what: &str, limit: usize) -> Trouble {
    let limit = limit >> 20;
    Trouble::Fault(format!(
        "it wrote {what} of more than {limit} MiB; is its memory too large to travel?"
    ))
}

fn is_ready(pipe: PollFd, within: Duration) -> bool {
    poll(&mut [pipe], within.try_into().ok().as_ref()) == Ok(1)
}

impl Drop for Deadline {
    fn drop(&mut self) {
        STEPS_UNDER_WAY.fetch_sub(1, Relaxed);
    }
}

impl Deadline {
    fn new(allowed: Duration, waiter: Option<Weak<()>>) -> Deadline {
        STEPS_UNDER_WAY.fetch_add(1, Relaxed);
        Deadline {
            allowed,
            spent: Duration::ZERO,
            looked: Instant::now(),
            last_stray: None,
            waiter,
        }
    }

    fn note_stray(&mut self, line: &str) {
        let _ = writeln!(
            io::stderr().lock(),
            "{}",
            self.last_stray.insert(one_line(line))
        );
    }

    fn check(&mut self) -> Result<(), Trouble> {
        let before = std::mem::replace(&mut self.looked, Instant::now());
        let passed = (self.looked - before).min(2 * CHILD_WAIT_SLICE);
        // Steps that have to share a core share its time, so that none fails because of the others.
        self.spent += passed * *CORES / STEPS_UNDER_WAY.load(Relaxed).max(*CORES);
        let is_abandoned = self
            .waiter
            .as_ref()
            .is_some_and(|it| it.strong_count() == 0);
        if is_abandoned || GIVEN_UP.load(Relaxed) {
            return Err(Trouble::Fault("it was interrupted".into()));
        }
        if self.spent <= self.allowed {
            return Ok(());
        }
        let hint = match &self.last_stray {
            Some(line) => format!("its last output is no answer: {line}"),
            None => "does a loop never end, or is its output not flushed?".into(),
        };
        let limit = self.allowed.as_secs_f64();
        Err(Trouble::Fault(format!(
            "the step took more than {limit} s (RDV_STEP_SECONDS); {hint}"
        )))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_that_share_a_core_share_its_time() {
        let is_late_among = |steps| {
            let new = |_| Deadline::new(CHILD_WAIT_SLICE, None);
            let mut all = Vec::from_iter((0..steps).map(new));
            all[0].looked -= 2 * CHILD_WAIT_SLICE;
            all[0].check().is_err()
        };
        assert!(!is_late_among(2 * *CORES));
        assert!(is_late_among(*CORES));
    }
}
