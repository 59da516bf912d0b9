//! Starting a child process, and asking it one question as a line of JSON.

use std::io::{self, Read, Write};
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitCode, ExitStatus, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;

/// How a child that was asked one question ended.
pub enum Ending<T> {
    Answered(T),
    /// It ended without an answer that could be read.
    Died(ExitStatus),
    /// It gave no answer in time, and was killed.
    Hung,
}

/// This program with one of its hidden commands, and pipes to talk through.
pub fn command(name: &str) -> io::Result<Command> {
    let mut command = Command::new(std::env::current_exe()?);
    // Ctrl-C is for the daemon, which would otherwise blame the file for the child's death.
    command.arg(name).stdin(Stdio::piped()).stdout(Stdio::piped()).process_group(0);
    Ok(command)
}

/// Starts a child that calls [`answer`], and blocks until it ends.
pub fn ask<T: DeserializeOwned>(
    name: &str,
    job: &impl Serialize,
    patience: Duration,
) -> io::Result<Ending<T>> {
    let request = serde_json::to_string(job)? + "\n";
    let mut child = command(name)?.spawn()?;
    // A process that has died already shows by giving no answer. Its input stays open until it is waited for.
    let _ = child.stdin.as_mut().map(|input| input.write_all(request.as_bytes()));
    let (output, (sender, receiver)) = (child.stdout.take(), mpsc::channel());
    std::thread::spawn(move || {
        let mut reply = Vec::new();
        let _ = output.map(|mut output| output.read_to_end(&mut reply));
        sender.send(reply)
    });
    let reply = receiver.recv_timeout(patience);
    // Its output closes only when it ends, so this changes nothing unless it has hung.
    let _ = child.kill();
    let status = child.wait()?;
    Ok(match reply {
        Ok(reply) => serde_json::from_slice(&reply).map_or(Ending::Died(status), Ending::Answered),
        Err(_) => Ending::Hung,
    })
}

/// The child's end of [`ask`]. It ends early if the daemon closes its input.
pub fn answer<Job: DeserializeOwned, T: Serialize>(work: impl FnOnce(Job) -> T) -> anyhow::Result<ExitCode> {
    give_way_to_the_daemon();
    let mut request = String::new();
    io::stdin().read_line(&mut request)?;
    let job =
        serde_json::from_str(&request).map_err(|_| anyhow::anyhow!("only the daemon runs this command"))?;
    std::thread::spawn(|| {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        std::process::exit(1)
    });
    io::stdout().write_all(&serde_json::to_vec(&work(job))?)?;
    Ok(ExitCode::SUCCESS)
}

/// Short of memory or of processor time, keeping images matters more than grading them.
pub fn give_way_to_the_daemon() {
    // Both are hints, and grading works without them.
    let _ = std::fs::write("/proc/self/oom_score_adj", "1000");
    let _ = rustix::process::nice(7);
}
