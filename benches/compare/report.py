"""Prints the tables of a comparison, and draws its chart: `report.py RESULTS CHART.svg`."""

import json
import math
import statistics
import sys
from pathlib import Path
from typing import Any

from cases import MONITORED

PEERS = {"jags": "JAGS", "stan": "Stan", "nutpie": "nutpie", "numpyro": "NumPyro"}

Row = dict[str, Any]
Results = dict[tuple[str, str], Row]


def rounded(x: float) -> str:
    return f"{float(f'{x:.2g}'):,.10g}"


def speed(results: Results, case: str, peer: str) -> float:
    """Effective samples per second, or 0 if there are none."""
    return float(results.get((case, peer), {}).get("ess_per_s", 0))


def best(results: Results, case: str) -> float:
    return max(speed(results, case, peer) for peer in PEERS)


def cell(row: Row | None) -> str:
    if row is None or "failure" in row:
        return str(row["failure"]) if row else ""
    return rounded(row["ess_per_s"]) + ("*" if row["r_hat"] > 1.05 else "")


def table(head: list[str], rows: list[list[str]]) -> None:
    print("| " + " | ".join(head) + " |\n|---|" + "--:|" * (len(head) - 1))
    print("".join("| " + " | ".join(row) + " |\n" for row in rows))


def speeds(results: Results, cases: list[str]) -> None:
    def line(case: str) -> list[str]:
        ours, by_hand = speed(results, case, "mcdsl"), speed(results, case, "handwritten")
        cells = [cell(results.get((case, peer))) for peer in [*PEERS, "handwritten", "mcdsl"]]
        return [
            case,
            *cells,
            rounded(ours / best(results, case)),
            rounded(ours / by_hand) if by_hand else "",
        ]

    head = ["Case", *PEERS.values(), "By hand", "mcdsl", "÷ best peer", "÷ by hand"]
    table(head, [line(case) for case in cases])
    for peer in ["mcdsl", "mcdsl-all"]:
        ratios = [speed(results, case, peer) / best(results, case) for case in cases]
        if all(ratios):
            print(f"Geometric mean for {peer}: {statistics.geometric_mean(ratios):.0f}\n")


def factors(results: Results, cases: list[str]) -> None:
    def line(case: str) -> list[str]:
        row = results[case, "mcdsl"]
        draws, errors = 4 * row["draws"], row.get("standard_errors")
        return [
            case,
            ", ".join(sorted(set(row["sweeps"].values()))),
            f"{row['min_ess'] / draws:.2f}",
            rounded(draws / row["sample_s"]),
            f"{row['r_hat']:.3f}",
            "" if errors is None else f"{errors:.1f}",
            f"{row['peak_mb']:.0f}" if row["peak_mb"] else "",
            cell(results.get((case, "mcdsl-all"))),
        ]

    head = ["Case", "Sweep", "ESS per draw", "Draws per second", "R-hat", "Error", "MB", "All kept"]
    table(head, [line(case) for case in cases])


def networks(results: Results) -> None:
    def line(task: str, case: str, peer: str, theirs: str, ours: str) -> list[list[str]]:
        pair = results.get((case, peer), {}).get(theirs), results.get((case, "mcdsl"), {}).get(ours)
        if pair[0] is None or pair[1] is None:
            return []
        ratio = pair[0] / pair[1] if ours == "exact_s" else pair[1] / pair[0]
        return [[task, rounded(pair[0]), rounded(pair[1]), rounded(ratio)]]

    rate = "particles_per_s"
    rows = [
        *line("alarm, particles per second; pgmpy", "alarm", "python", f"pgmpy_{rate}", rate),
        *line("alarm, particles per second; pyAgrum", "alarm", "python", f"pyagrum_{rate}", rate),
        *line("lawn, particles per second; ferric", "lawn", "ferric", rate, rate),
        *line("alarm, exact, seconds; pyAgrum", "alarm", "python", "pyagrum_exact_s", "exact_s"),
        *line("pigs, exact, seconds; pyAgrum", "pigs", "python", "pyagrum_exact_s", "exact_s"),
    ]
    table(["Task and peer", "Peer", "mcdsl", "Times as fast"], rows)


def chart(results: Results, cases: list[str]) -> str:
    """A dot for each sampler on each case, on a logarithmic axis from 1 to 10⁷."""
    left, decade, top, pitch = 120, 80, 56, 22
    bottom = top + pitch * len(cases)
    marks = {
        "Best of JAGS, Stan, nutpie, NumPyro": "#777",
        "Rust by hand": "#e08214",
        "mcdsl": "#1f66b5",
    }

    def place(value: float) -> float:
        return round(left + decade * math.log10(max(value, 1)), 1)

    def text(x: float, y: float, words: str, anchor: str = "start") -> str:
        return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{words}</text>'

    def dot(x: float, y: float, colour: str) -> str:
        return f'<circle cx="{x}" cy="{y}" r="5" fill="{colour}"/>'

    parts = ['<rect width="100%" height="100%" fill="white"/>']
    for (name, colour), x in zip(marks.items(), [120.0, 410.0, 540.0], strict=True):
        parts += [dot(x, 22, colour), text(x + 10, 26, name)]
    for power, label in enumerate(["1", "10", "100", "1k", "10k", "100k", "1M", "10M"]):
        x = place(10.0**power)
        parts.append(f'<path d="M{x} {top - 12}V{bottom - 6}" stroke="#e3e3e3"/>')
        parts.append(text(x, bottom + 10, label, "middle"))
    parts.append(text(place(10**3.5), bottom + 30, "Effective samples per CPU second", "middle"))
    for number, case in enumerate(cases):
        y = top + pitch * number
        values = [
            best(results, case),
            speed(results, case, "handwritten"),
            speed(results, case, "mcdsl"),
        ]
        parts.append(text(left - 10, y + 4, case, "end"))
        parts.append(f'<path d="M{place(values[0])} {y}H{place(values[2])}" stroke="#9bd"/>')
        pairs = zip(values, marks.values(), strict=True)
        parts += [dot(place(value), y, colour) for value, colour in pairs if value]
        parts.append(text(place(max(values)) + 10, y + 4, f"{rounded(values[2] / values[0])}×"))
    size = f'viewBox="0 0 {left + 7 * decade + 40} {bottom + 44}"'
    start = (
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12">'
    )
    return "\n".join([start, *parts, "</svg>\n"])


def main() -> None:
    source, picture = map(Path, sys.argv[1:])
    rows = map(json.loads, source.read_text().splitlines())
    results = {(row["case"], row["peer"]): row for row in rows}
    cases = [case for case in MONITORED if speed(results, case, "mcdsl") and best(results, case)]
    if cases:
        speeds(results, cases)
        factors(results, cases)
    networks(results)
    picture.write_text(chart(results, cases), encoding="utf-8")


if __name__ == "__main__":
    main()
