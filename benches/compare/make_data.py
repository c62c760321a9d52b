"""Writes `<case>/data.json` for each case.

Synthetic data are generated, and short published tables are in `tables.py`. The data of diamonds,
gauss_mix and radon are read from a clone of posteriordb, if one is given.
"""

import argparse
import json
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator
from tables import PUBLISHED

Data = dict[str, Any]


def changepoint_2k(rng: Generator) -> Data:
    return {"n": 2000, "y": rng.poisson(np.where(np.arange(2000) <= 1200, 3.0, 2.5))}


def logistic_10k(rng: Generator) -> Data:
    n, k = 10_000, 20
    x = np.sqrt(0.5) * (rng.normal(size=(n, 1)) + rng.normal(size=(n, k)))
    eta = -0.5 + x @ np.linspace(-0.95, 0.95, k)
    return {"n": n, "k": k, "x": x, "y": rng.binomial(1, 1 / (1 + np.exp(-eta)))}


def hmm_2k(rng: Generator) -> Data:
    n, mu = 2000, np.array([-2.0, 0.0, 2.0])
    transition = 0.05 + 0.85 * np.eye(3)
    z = [int(rng.integers(3))]
    while len(z) < n:
        z.append(int(rng.choice(3, p=transition[z[-1]])))
    return {"n": n, "k": 3, "mu_prior": mu, "y": rng.normal(mu[z], 1.0)}


def local_level_1k(rng: Generator) -> Data:
    return {"n": 1000, "y": rng.normal(np.cumsum(np.r_[0.0, rng.normal(0, 0.3, 999)]), 1.0)}


def spike_slab(rng: Generator) -> Data:
    n, k = 200, 50
    x, beta = rng.normal(size=(n, k)), np.zeros(k)
    beta[::10] = 1.5, -1.0, 0.75, -0.5, 0.25
    return {"n": n, "k": k, "x": x, "y": rng.normal(x @ beta, 1.0)}


def radon(raw: Data) -> Data:
    return {
        "n": raw["N"],
        "n_counties": raw["J"],
        "county": np.array(raw["county_idx"]) - 1,
        "floor": raw["floor_measure"],
        "y": raw["log_radon"],
    }


def diamonds(raw: Data) -> Data:
    # The first column is that of the intercept.
    return {"n": raw["N"], "k": raw["K"] - 1, "x": np.array(raw["X"])[:, 1:], "y": raw["Y"]}


def gauss_mix(raw: Data) -> Data:
    return {"n": raw["N"], "y": raw["y"]}


# Each with the name of its data in posteriordb.
BORROWED: dict[Callable[[Data], Data], str] = {
    radon: "radon_all",
    diamonds: "diamonds",
    gauss_mix: "low_dim_gauss_mix",
}


def rounded(value: object) -> object:
    if isinstance(value, list):
        return [rounded(item) for item in value]
    return float(f"{value:.6g}") if isinstance(value, float) else value


def write(folder: Path, data: Data) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    data = {key: rounded(np.asarray(value).tolist()) for key, value in data.items()}
    (folder / "data.json").write_text(json.dumps(data, separators=(",", ":")) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--posteriordb", type=Path, help="a clone of stan-dev/posteriordb")
    args = parser.parse_args()
    synthetic = [changepoint_2k, logistic_10k, hmm_2k, local_level_1k, spike_slab]
    for seed, case in enumerate(synthetic, 1):
        write(args.folder / case.__name__, case(np.random.default_rng(seed)))
    for name, data in PUBLISHED.items():
        write(args.folder / name, data)
    for convert, name in BORROWED.items() if args.posteriordb else []:
        archive = args.posteriordb / "posterior_database" / "data" / "data" / f"{name}.json.zip"
        raw = json.loads(zipfile.ZipFile(archive).read(f"{name}.json"))
        write(args.folder / convert.__name__, convert(raw))


if __name__ == "__main__":
    main()
