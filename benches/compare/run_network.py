"""Times exact inference in pyAgrum on a network, and with `weigh` likelihood weighting there and in
pgmpy: `run_network.py FOLDER NAME [weigh]`."""

import json
import logging
import sys
import time
from collections.abc import Callable
from pathlib import Path

import common  # noqa: F401  (one thread)
import pyagrum as gum
from cases import EVIDENCE
from pgmpy.factors.discrete import State
from pgmpy.readwrite import BIFReader
from pgmpy.sampling import BayesianModelSampling

PARTICLES = 100_000


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def main() -> None:
    folder, name, *options = sys.argv[1:]
    path, evidence = Path(folder) / "networks" / f"{name}.bif", EVIDENCE[name]
    logging.disable(logging.WARNING)
    gum.setNumberOfThreads(1)
    network, report = gum.loadBN(str(path)), {}

    def exact() -> list[object]:
        tree = gum.LazyPropagation(network)
        tree.setEvidence(evidence)
        tree.makeInference()
        return [tree.posterior(node) for node in network.nodes()]

    if "weigh" in options:
        weighting = gum.WeightedSampling(network)
        weighting.setEvidence(evidence)
        weighting.setEpsilon(1e-15)
        weighting.setMinEpsilonRate(0)
        weighting.setMaxTime(2)
        spent = seconds(weighting.makeInference)
        report["pyagrum_particles_per_s"] = weighting.nbrIterations() / spent

        sampler = BayesianModelSampling(BIFReader(str(path)).get_model())
        states = [State(*pair) for pair in evidence.items()]
        spent = seconds(
            lambda: sampler.likelihood_weighted_sample(
                states, PARTICLES, show_progress=False, n_jobs=1
            )
        )
        report["pgmpy_particles_per_s"] = PARTICLES / spent
    print(json.dumps(report | {"pyagrum_exact_s": seconds(exact)}))


if __name__ == "__main__":
    main()
