"""Tests the tests: plants the mistakes of faults.toml in the runtime, and reports which survive.

All the faults go into one build of a copy of the workspace, under target/faults. The variable
MCDSL_FAULT picks one at run time. Any failing test counts as a catch, so run --control first.

CARGO_TARGET_DIR is honoured, but should not be that of an ordinary build: cargo names the
artefacts of the copy as it does those of the original, and may take one for the other.
"""

import argparse
import contextlib
import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
import tomllib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
COPY = ROOT / "target/faults/workspace"
SOURCES = Path("mcdsl-runtime/src")

# These judge no answer, and are slow.
SKIPPED = ("compile_errors", "fuzz")

# The seconds that one binary may take for a fault's own tests, and for any wider run.
SHORT_LIMIT = 900
LONG_LIMIT = 3600

SWITCH = """
/// Whether `MCDSL_FAULT` names this fault.
#[inline]
pub(crate) fn planted(n: usize) -> bool {
    static FAULT: std::sync::LazyLock<usize> = std::sync::LazyLock::new(|| {
        std::env::var("MCDSL_FAULT").map_or(0, |text| text.parse().expect("a fault's number"))
    });
    *FAULT == n
}
"""


@dataclass(frozen=True)
class Fault:
    """An entry of faults.toml, with its place there, from 1."""

    number: int
    name: str
    file: str
    old: str
    new: str
    tests: list[str]
    after: str | None = None


@dataclass(frozen=True)
class Binary:
    """A test executable, and the folder in which cargo would run it."""

    path: Path
    folder: Path


class Verdict(Enum):
    """How a run of tests ended."""

    CAUGHT = "caught"
    CRASHED = "CRASHED"
    TIMEOUT = "TIMEOUT"
    SURVIVED = "SURVIVED"


def load() -> list[Fault]:
    """Reads the list of faults."""
    entries = tomllib.loads(Path(__file__).with_name("faults.toml").read_text("utf-8"))["fault"]
    return [Fault(number, **entry) for number, entry in enumerate(entries, 1)]


def pattern(code: str) -> re.Pattern[str]:
    """Matches the code with any runs of whitespace, but not as part of a longer name."""
    words = r"\s+".join(map(re.escape, code.split()))
    return re.compile(rf"(?!\B\w){words}(?<!\w(?=\w))")


def locate(fault: Fault, text: str) -> tuple[int, int]:
    """Returns the span of a fault's expression, or raises LookupError."""
    start = 0
    if fault.after is not None:
        anchor = pattern(fault.after).search(text)
        if anchor is None:
            raise LookupError(f"`{fault.after}` is not found")
        start = anchor.start()
    matches = list(pattern(fault.old).finditer(text, start))
    if not matches or (fault.after is None and len(matches) > 1):
        raise LookupError(f"`{fault.old}` is found {len(matches)} times")
    return matches[0].span()


def plant(faults: Sequence[Fault]) -> dict[Path, str]:
    """Returns the text of each file that the faults change. Exits if any does not fit."""
    planted, problems = {}, []
    for file in sorted({fault.file for fault in faults}):
        path = ROOT / SOURCES / file
        text = path.read_text("utf-8") if path.is_file() else ""
        spans: dict[tuple[int, int], Fault] = {}
        for fault in (fault for fault in faults if fault.file == file):
            try:
                start, end = locate(fault, text)
                if any(start < other[1] and other[0] < end for other in spans):
                    raise LookupError("it overlaps another fault")
                spans[start, end] = fault
            except LookupError as error:
                problems.append(f"fault {fault.number} ({fault.name}) in {file}: {error}")
        for start, end in sorted(spans, reverse=True):
            fault, old = spans[start, end], text[start:end]
            choice = f"(if crate::planted({fault.number}) {{ {fault.new} }} else {{ {old} }})"
            text = text[:start] + choice + text[end:]
        planted[SOURCES / file] = text
    if problems:
        sys.exit("\n".join(problems))
    library = (ROOT / SOURCES / "lib.rs").read_text("utf-8")
    planted[SOURCES / "lib.rs"] = "#![allow(warnings)]\n" + library + SWITCH
    return planted


def sync(planted: dict[Path, str]) -> None:
    """Brings the copy up to date, and leaves alone the files that already are."""
    command = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    listed = os.fsdecode(subprocess.check_output(command, cwd=ROOT)).split("\0")
    names = {Path(name) for name in listed if (ROOT / name).is_file()}
    for path in list(COPY.rglob("*")):
        name = path.relative_to(COPY)
        if path.is_file() and name not in names and name.parts[0] != "target":
            path.unlink()
    for name in names:
        content = planted[name].encode() if name in planted else (ROOT / name).read_bytes()
        path = COPY / name
        if not path.is_file() or path.read_bytes() != content:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)


def environment() -> dict[str, str]:
    """Returns the variables for cargo and the tests, with paths that hold in any folder."""
    variables = os.environ | {"CARGO_PROFILE_DEV_DEBUG": "0", "CARGO_INCREMENTAL": "0"}
    variables.setdefault("CARGO_TARGET_DIR", str(COPY.parent / "build"))
    for name in ("CARGO_TARGET_DIR", "MCDSL_REFERENCE"):
        if variables.get(name):
            variables[name] = os.path.abspath(variables[name])
    return variables


def cargo(*arguments: str) -> str:
    """Runs cargo in the copy, and returns its output. Exits if it fails."""
    try:
        command = ["cargo", *arguments]
        return subprocess.check_output(command, cwd=COPY, env=environment(), text=True)
    except subprocess.CalledProcessError:
        sys.exit("the planted workspace does not compile")


def build() -> list[Binary]:
    """Builds the runtime's unit tests and the suite, and returns them in that order."""
    output = cargo(
        *("test", "--no-run", "--message-format=json-render-diagnostics"),
        *("-p", "mcdsl-runtime", "-p", "mcdsl-workspace", "--lib", "--test", "suite"),
    )
    messages = (json.loads(line) for line in output.splitlines() if line.startswith("{"))
    found = {
        own["target"]["name"]: Binary(Path(own["executable"]), Path(own["manifest_path"]).parent)
        for own in messages
        if own.get("executable") and own["profile"]["test"]
    }
    binaries = [found["mcdsl_runtime"], found["suite"]]
    for binary in binaries:
        if b"MCDSL_FAULT" not in binary.path.read_bytes():
            sys.exit(f"{binary.path} has no faults: give the copy a target folder of its own")
    return binaries


def run(binary: Binary, number: int, arguments: Sequence[str], limit: int) -> tuple[Verdict, str]:
    """Runs tests under a fault, or none for 0, up to the first failure. Says what ended them."""
    expired = threading.Event()
    with subprocess.Popen(
        [binary.path, "--color=never", *arguments],
        cwd=binary.folder,
        env=environment() | {"MCDSL_FAULT": str(number), "CARGO_MANIFEST_DIR": str(binary.folder)},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        start_new_session=True,
    ) as process:

        def kill() -> None:
            """Ends the binary and whatever it has started."""
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)

        def expire() -> None:
            """Ends a run that is past its limit."""
            expired.set()
            kill()

        timer = threading.Timer(limit, expire)
        timer.start()
        try:
            for line in process.stdout or ():
                if line.rstrip().endswith("FAILED") or line.startswith("test result: FAILED"):
                    test = re.match(r"test (\S+) .*FAILED$", line.rstrip())
                    return Verdict.CAUGHT, f"by {test[1] if test else binary.path.name}"
            status = process.wait()
        finally:
            timer.cancel()
            if process.returncode is None:
                kill()
    if status == 0:
        return Verdict.SURVIVED, ""
    if expired.is_set():
        return Verdict.TIMEOUT, f"in {binary.path.name}"
    return Verdict.CRASHED, f"in {binary.path.name}, with status {status}"


def attempt(
    binaries: Sequence[Binary], number: int, filters: Sequence[str], skipped: Sequence[str]
) -> tuple[Verdict, str]:
    """Runs the tests that match the filters, or all if there are none, in each binary in turn."""
    arguments = [*filters, *(f"--skip={name}" for name in skipped)]
    for binary in binaries:
        outcome = run(binary, number, arguments, SHORT_LIMIT if number and filters else LONG_LIMIT)
        if outcome[0] is not Verdict.SURVIVED:
            return outcome
    return Verdict.SURVIVED, ""


def control(binaries: Sequence[Binary], filters: Sequence[str], skipped: Sequence[str]) -> bool:
    """Returns whether each filter matches some test, and those tests pass with no fault."""
    listed = "".join(
        subprocess.check_output([own.path, "--list"], cwd=own.folder, text=True) for own in binaries
    )
    names = re.findall(r"^(\S+): test$", listed, re.MULTILINE)
    idle = [own for own in filters if not any(own in name for name in names)]
    for own in idle:
        print(f"the filter `{own}` matches no test", flush=True)
    verdict, detail = attempt(binaries, 0, filters, skipped)
    passed = verdict is Verdict.SURVIVED
    print("control: passed" if passed else f"control: FAILED with no fault, {detail}")
    return passed and not idle


def hunt(
    binaries: Sequence[Binary], faults: Sequence[Fault], skipped: Sequence[str], quick: bool
) -> bool:
    """Prints the fate of each fault, and returns whether none survived."""
    counts: Counter[Verdict] = Counter()
    for fault in faults:
        started = time.monotonic()
        verdict, detail = attempt(binaries, fault.number, fault.tests, skipped)
        if verdict is Verdict.SURVIVED and not quick:
            verdict, detail = attempt(binaries, fault.number, [], [*skipped, *fault.tests])
        counts[verdict] += 1
        fate, seconds = f"{verdict.value} {detail}".strip(), time.monotonic() - started
        print(f"{fault.number:2}  {fault.name}: {fate} ({seconds:.0f} s)", flush=True)
    totals = ", ".join(f"{counts[verdict]} {verdict.value.lower()}" for verdict in Verdict)
    print(f"{len(faults)} faults: {totals}")
    return counts[Verdict.SURVIVED] == 0


def main() -> int:
    """Does what the command line asks, and returns the exit status."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("numbers", nargs="*", type=int, help="the faults to try; by default all")
    mode = parser.add_mutually_exclusive_group()
    for flag, purpose in {
        "--check": "only check that each fault's expression is found",
        "--cargo-check": "only check that the planted runtime compiles",
        "--build-only": "stop after the build",
        "--control": "run the faults' own tests with no fault; they must pass",
        "--quick": "run only each fault's own tests",
    }.items():
        mode.add_argument(flag, action="store_true", help=purpose)
    parser.add_argument(
        "--skip", action="append", default=[], metavar="FILTER", help="leave out these tests too"
    )
    options, faults = parser.parse_args(), load()
    if not all(1 <= number <= len(faults) for number in options.numbers):
        parser.error(f"the faults are numbered from 1 to {len(faults)}")

    planted = plant(faults)
    if options.check:
        print(f"all {len(faults)} faults fit")
        return 0
    sync(planted)
    if options.cargo_check:
        cargo("check", "-p", "mcdsl-runtime")
        return 0
    binaries = build()
    if options.build_only:
        return 0

    # The tests have a process group of their own, which only `run` can end.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    chosen = [faults[number - 1] for number in options.numbers] or faults
    skipped = [*SKIPPED, *options.skip]
    if options.control:
        filters = sorted({own for fault in chosen for own in fault.tests})
        return 0 if control(binaries, filters, skipped) else 1
    return 0 if hunt(binaries, chosen, skipped, options.quick) else 1


if __name__ == "__main__":
    sys.exit(main())
