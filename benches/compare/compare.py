"""Runs mcdsl and its peers one after another, and writes a line of JSON for each measurement.

`report.py` makes the tables and the chart from those lines. Run nothing else meanwhile.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
from pathlib import Path
from typing import Any

from cases import EVIDENCE, HANDWRITTEN, MONITORED

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
SCRIPTS = {
    "jags": "run_jags.py",
    "stan": "run_stan.py",
    "nutpie": "run_pymc.py",
    "numpyro": "run_numpyro.py",
}
SAMPLERS = [*SCRIPTS, "handwritten", "mcdsl", "mcdsl-all"]

# Each peer's fastest formulation, if that is not the plain one. JAGS's slowest cases run shorter.
OPTIONS = {
    "jags": {
        "coal": "slice",
        "changepoint_2k": "slice --warmup 300",
        "seeds": "glm",
        "diamonds": "block --warmup 100 --draws 200",
        "logistic_10k": "glm --warmup 50 --draws 100",
        "radon": "glm --warmup 200 --draws 500",
        "local_level_1k": "glm",
    },
    "nutpie": {"diamonds": "qr", "logistic_10k": "qr", "local_level_1k": "kalman"},
    "numpyro": {
        "diamonds": "qr",
        "logistic_10k": "dense",
        "hmm_2k": "dense",
        "local_level_1k": "kalman",
    },
    "stan": {"local_level_1k": "kalman"},
}

Row = dict[str, Any]


def build(crate: Path, name: str, target: Path) -> str:
    """Builds a program as a user would, and returns its path."""
    places = ["--manifest-path", str(crate / "Cargo.toml"), "--target-dir", str(target)]
    subprocess.run(
        ["cargo", "build", "-q", "--release", "--locked", "--bin", name, *places], check=True
    )
    return str(target / "release" / name)


def run(words: list[str], limit: float, environment: dict[str, str] | None = None) -> Row:
    """The last line that a command prints, or else why there is none."""
    pipe = subprocess.PIPE
    variables = os.environ | (environment or {})
    # PyStan leaves its object files in the working folder.
    with subprocess.Popen(
        words,
        stdout=pipe,
        stderr=pipe,
        text=True,
        env=variables,
        cwd=ROOT / "target",
        start_new_session=True,
    ) as process:
        try:
            output, errors = process.communicate(timeout=limit)
        except subprocess.TimeoutExpired:
            # Its workers would go on, and slow the next measurement.
            os.killpg(process.pid, 9)
            return {"failure": f"over {limit:.0f} s"}
    if process.returncode:
        print(errors, file=sys.stderr)
        return {"failure": "failed"}
    row: Row = json.loads(output.splitlines()[-1])
    return row


def script(name: str, *words: str) -> list[str]:
    return [sys.executable, "-B", str(HERE / name), *words]


def median(words: list[str], limit: float, repeats: int) -> Row:
    """The median of each figure, over several processes."""
    rows = [run(words, limit) for _ in range(repeats)]
    if failed := [row for row in rows if "failure" in row]:
        return failed[0]
    figures = [key for key, value in rows[0].items() if isinstance(value, float)]
    return rows[0] | {key: statistics.median(row[key] for row in rows) for key in figures}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", help="holds <case>/data.json and networks/<name>.bif")
    everything = [*MONITORED, *EVIDENCE, "lawn"]
    parser.add_argument("--cases", nargs="+", default=everything, choices=everything)
    parser.add_argument("--samplers", nargs="+", default=SAMPLERS, choices=SAMPLERS)
    parser.add_argument("--limit", type=float, default=300, help="seconds for one measurement")
    args = parser.parse_args()
    args.folder = str(Path(args.folder).resolve())
    ours, peers = build(ROOT, "peer-bench", ROOT / "target"), ROOT / "target" / "peers"
    programs = {"mcdsl": ours, "mcdsl-all": ours}
    if "handwritten" in args.samplers:
        programs["handwritten"] = build(HERE / "handwritten", "handwritten", peers)
    crates = build(HERE / "rust", "rust-peers", peers) if "lawn" in args.cases else ""

    def show(case: str, sampler: str, row: Row) -> None:
        print(json.dumps(row | {"case": case, "peer": sampler}), flush=True)

    for case in args.cases:
        if case == "lawn":
            row = run([crates], args.limit)
            show(case, "ferric", row.get("ferric", row))
            show(case, "mcdsl", median([ours, "lawn"], args.limit, 5))
        elif case in EVIDENCE:
            weigh = ["weigh"] if case == "alarm" else []
            show(
                case, "python", run(script("run_network.py", args.folder, case, *weigh), args.limit)
            )
            path = str(Path(args.folder) / "networks" / f"{case}.bif")
            given = [f"{variable}={state}" for variable, state in EVIDENCE[case].items()]
            row = median([ours, "network", path, *given], args.limit, 5)
            show(case, "mcdsl", {key: value for key, value in row.items() if key != "marginals"})
        for sampler in args.samplers if case in MONITORED else []:
            if sampler in programs and (sampler != "handwritten" or case in HANDWRITTEN):
                words = script("run_binary.py", args.folder, case, programs[sampler])
                keep = {"KEEP": "all"} if sampler == "mcdsl-all" else {}
                show(case, sampler, run(words, args.limit, keep))
            # NUTS cannot move the 50 coupled indicators of spike_slab.
            elif sampler in SCRIPTS and (case != "spike_slab" or sampler == "jags"):
                options = OPTIONS[sampler].get(case, "").split()
                words = script(SCRIPTS[sampler], args.folder, case, *options)
                show(case, sampler, run(words, args.limit))


if __name__ == "__main__":
    main()
