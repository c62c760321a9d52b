"""Times any program on one case; give its path as the variant.

`PROGRAM CASE DATA.json DRAWS SEED` runs four chains on one thread, each with 1,000 warm-up sweeps,
and prints {"seconds": s, "draws": [chain][draw][column]}. The columns are the case's monitored
quantities in order, with arrays flattened. It may add "peak_mb" and "plan".
"""

import json
import subprocess
from pathlib import Path

import common
import numpy as np
from cases import MONITORED


def main() -> None:
    args, notes = common.arguments(__doc__), common.Notes(peak_mb=None)
    program, args.variant = Path(args.variant), ""
    widths = {"b": 24, "beta": 20 if args.case == "logistic_10k" else 1, "stay": 3}
    widths |= {"gauss_mix": {"mu": 2, "sigma": 2}, "hmm_2k": {"mu": 3}}.get(args.case, {})
    names = MONITORED[args.case]
    ends = np.cumsum([widths.get(name, 1) for name in names])

    def sample(draws: int, seed: int) -> common.Timed:
        data = args.folder / args.case / "data.json"
        command = [str(word) for word in (program, args.case, data, draws, seed)]
        report = json.loads(subprocess.check_output(command))
        notes["peak_mb"] = report.get("peak_mb")
        notes.setdefault("sweeps", {})[seed] = report.get("plan", "").split(" ")[0]
        table = np.array(report["draws"], float)
        assert table.shape == (common.CHAINS, draws, ends[-1]), f"draws have shape {table.shape}"
        parts = zip(names, np.split(table, ends[:-1], axis=2), strict=True)
        return {name: x[..., 0] if x.shape[2] == 1 else x for name, x in parts}, report["seconds"]

    common.measure(program.name, args, sample, notes)


if __name__ == "__main__":
    main()
