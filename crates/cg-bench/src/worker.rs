//! A worker is a process that reads jobs and writes their results, each as one line of JSON. This
//! module has both the worker's loop and the handle through which the benchmark uses a worker.

use crate::job::{Attempt, Job, Solve};
use anyhow::Context;
use std::io::{self, BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

/// Runs the jobs on standard input until it closes, each with the solver that `find` gives.
pub fn serve(find: impl Fn(&Job) -> anyhow::Result<Solve>) -> anyhow::Result<()> {
    for line in io::stdin().lines() {
        let job: Job = serde_json::from_str(&line?)?;
        let attempt = find(&job).and_then(|mut solve| job.run(&mut solve));
        let reply = serde_json::to_string(&attempt.unwrap_or_else(Attempt::faulty))?;
        writeln!(io::stdout(), "{reply}")?;
    }
    Ok(())
}

pub(crate) fn keep_to_one_thread(command: &mut Command) {
    for threads in ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"] {
        command.env(threads, "1");
    }
}

/// Sets the environment in which the peers run fastest on one core.
pub(crate) fn at_its_fastest(mut command: Command) -> Command {
    keep_to_one_thread(&mut command);
    // glibc then keeps freed memory, so a peer that allocates in its loop pays no page faults.
    command.env("MALLOC_MMAP_MAX_", "0").env("MALLOC_TRIM_THRESHOLD_", "1000000000000");
    command
}

/// A process that is started when needed, and again after it has hung or died.
pub(crate) struct Worker {
    command: Command,
    process: Option<Process>,
}

impl Worker {
    pub fn new(mut command: Command) -> Self {
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        Self { command, process: None }
    }

    /// `Err` only if the process cannot be started.
    pub fn run(&mut self, job: &Job, time_limit: Duration) -> anyhow::Result<Attempt> {
        let mut process = match self.process.take() {
            Some(process) => process,
            None => Process::start(&mut self.command)?,
        };
        Ok(match process.ask(&serde_json::to_string(job)?, time_limit) {
            Ok(attempt) => {
                self.process = Some(process);
                attempt
            }
            Err(RecvTimeoutError::Timeout) => Attempt {
                seconds: time_limit.as_secs_f64(),
                ..Attempt::faulty(format!("no answer in {time_limit:?}"))
            },
            Err(RecvTimeoutError::Disconnected) => Attempt::faulty("its process died"),
        })
    }

    /// Ends the process, to get its memory back.
    pub fn stop(&mut self) {
        self.process = None;
    }
}

struct Process {
    child: Child,
    replies: Receiver<Attempt>,
}

impl Process {
    fn start(command: &mut Command) -> anyhow::Result<Self> {
        let mut child =
            command.spawn().with_context(|| format!("cannot start {:?}", command.get_program()))?;
        let output = child.stdout.take().context("the worker has no output")?;
        let (sender, replies) = mpsc::channel();
        std::thread::spawn(move || {
            // Lines that are not results are the solver's own output.
            let lines = BufReader::new(output).lines().map_while(Result::ok);
            lines
                .filter_map(|line| serde_json::from_str(&line).ok())
                .try_for_each(|reply| sender.send(reply))
        });
        Ok(Self { child, replies })
    }

    fn ask(&mut self, job: &str, time_limit: Duration) -> Result<Attempt, RecvTimeoutError> {
        let sent = self.child.stdin.as_mut().and_then(|input| writeln!(input, "{job}").ok());
        sent.ok_or(RecvTimeoutError::Disconnected)?;
        self.replies.recv_timeout(time_limit)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Either can fail only if the process has already gone.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;
    use crate::instance::Instance;

    #[test]
    fn the_run_goes_on_after_a_solver_hangs_or_kills_its_process() {
        let script = r#"while read -r job; do case "$job" in
            *hangs*) while :; do :; done;; *dies*) exit 1;; *) echo chatter; echo "$0";;
        esac; done"#;
        let reply = serde_json::to_string(&Attempt { solved: true, ..Attempt::default() }).unwrap();
        let mut command = Command::new("sh");
        command.args(["-c", script, &reply]);
        let mut worker = Worker::new(command);
        let mut run = |solver, milliseconds| {
            let job = Job::to_solution(solver, &Instance::rosenbrock());
            let attempt = worker.run(&job, Duration::from_millis(milliseconds)).unwrap();
            (attempt.solved, attempt.fault)
        };
        assert_eq!(run("hangs", 50), (false, Some("no answer in 50ms".to_owned())));
        assert_eq!(run("works", 60_000), (true, None));
        assert_eq!(run("dies", 60_000), (false, Some("its process died".to_owned())));
        assert_eq!(run("works", 60_000), (true, None));
    }
}
