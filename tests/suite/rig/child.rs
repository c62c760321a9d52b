//! A test that needs a process of its own runs itself again, with an order that tells it what to do there.

use std::ffi::OsStr;
use std::process::Command;
use std::{env, thread};

const ORDER: &str = "MCDSL_TEST_CHILD";

/// What the parent asked for; `None` in the parent itself.
pub fn order() -> Option<String> {
    env::var(ORDER).ok()
}

/// The command that runs the current test again.
pub fn command(order: impl AsRef<OsStr>) -> Command {
    again(Command::new(env::current_exe().unwrap()), order)
}

/// The same in an address space of so many megabytes, beyond which an allocation fails.
#[cfg(target_os = "linux")]
pub fn confined(order: impl AsRef<OsStr>, megabytes: usize) -> Command {
    let script = format!(r#"ulimit -v {} && exec "$0" "$@""#, megabytes * 1000);
    let mut shell = Command::new("sh");
    shell.args(["-c", &script]).arg(env::current_exe().unwrap());
    // glibc would otherwise reserve 64 MB of addresses for each thread.
    shell.env("MALLOC_ARENA_MAX", "1");
    again(shell, order)
}

fn again(mut command: Command, order: impl AsRef<OsStr>) -> Command {
    command
        .args(["--exact", thread::current().name().unwrap(), "--nocapture"])
        .env(ORDER, order);
    command
}
