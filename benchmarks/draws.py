"""The draw itself, beside R's packages."""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import echant
from benchmarks import frames
from benchmarks.measure import command, show, timed
from echant.sampling.landing import land_by_dropping
from echant.streams import Stream

PEERS = ("sampling", "sondage", "BalancedSampling")
PATIENCE = 200  # Seconds; a peer can stall.
ALONE = """
import sys, numpy, echant
x = numpy.load(sys.argv[1])
zones, x = x[:, -1], numpy.ascontiguousarray(x[:, :-1])
echant.stratified_cube(x[:, 0], x[:, 1:], zones, seed=1) if int(sys.argv[2]) else echant.cube(x[:, 0], x, seed=1)
"""


def installed(package: str) -> bool:
    probe = ["Rscript", "-e", f"loadNamespace('{package}')"]
    return bool(shutil.which("Rscript")) and not subprocess.run(probe, capture_output=True).returncode


def deviations(x: np.ndarray, zones: np.ndarray, samples: list[np.ndarray]) -> list[object]:
    """Mean absolute deviation of the 18 counts, overall and in a zone, in %; and the most that a zone's size is off."""
    if not samples:
        return ["–"] * 3

    def by_zone(rows: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.array([np.bincount(zones[rows], column, zones.max() + 1) for column in values[rows, :19].T])

    totals = by_zone(np.arange(len(x)), x)
    errors = np.array([by_zone(rows, x[:, :19] / x[:, :1]) - totals for rows in samples])
    overall, inside = np.abs(errors.sum(axis=2) / totals.sum(axis=1)), np.abs(errors / np.where(totals, totals, np.nan))
    return [100 * overall[:, 1:].mean(), 100 * np.nanmean(inside[:, 1:]), float(np.abs(errors[:, 0]).max())]


def compare(title: str, frame: pd.DataFrame, stratified: bool, own_draws: int, peer_draws: dict[str, int]) -> None:
    x, zones = frames.matrix(frame), frame.ZONE.to_numpy() - 1
    pi = x[:, 0].copy()

    def draw(seed: int) -> echant.Draw:
        return echant.stratified_cube(pi, x[:, 1:], zones, seed=seed) if stratified else echant.cube(pi, x, seed=seed)

    seconds, samples, residual = timed(draw, min(own_draws, 41)), [], 0.0
    for drawn in map(draw, range(own_draws)):
        samples.append(np.flatnonzero(drawn.selected))
        residual = max(residual, np.abs(np.einsum("k,kj->j", drawn.pistar / pi - 1, x) / x.sum(axis=0)).max())
    kept = slice(None) if stratified else slice(1)
    with tempfile.TemporaryDirectory() as scratch:
        np.save(path := Path(scratch) / "frame.npy", whole := np.column_stack([x, zones + 1]))
        memory = command(sys.executable, "-c", ALONE, path, int(stratified)).megabytes
        rows = [["echant", own_draws, seconds, 1, memory, *deviations(x, zones, samples)[kept]]]
        for package, count in peer_draws.items():
            if not installed(package):
                print(f"R package {package} is not installed: skipped.")
                continue
            # sondage refuses a Σπ that is not whole, so it gets the frame less its last rows.
            size = len(x) - len(x) % 5 * (package == "sondage")
            whole[:size].T.tofile(path := Path(scratch) / "frame.bin")
            script = Path(__file__).with_name("peers.R")
            arguments = (script, package, path, size, whole.shape[1], count, int(stratified))
            # A shared machine's speed drifts, so echant is timed again on each side of its peer.
            before = timed(draw, min(own_draws, 41))
            try:
                usage = command("timeout", PATIENCE, "Rscript", *arguments)
            except RuntimeError:
                print(f"R package {package} crashed, or gave no result in {PATIENCE} s.")
                continue
            beside = (before + timed(draw, min(own_draws, 41))) / 2
            lines = [line.split() for line in usage.output.splitlines() if line.strip()]
            if stratified and all(len(line) == 1 for line in lines):
                print(f"R package {package} stops with an error on this frame.")
                continue
            theirs = float(np.median([float(line[0]) for line in lines]))
            samples = [np.array(line[1:], int) - 1 for line in lines if len(line) > 1]
            figures = deviations(x[:size], zones[:size], samples)[kept]
            rows.append([f"R `{package}`", len(samples), theirs, theirs / beside, usage.megabytes, *figures])
    headers = ["", "samples", "seconds", "× echant's time", "peak MB", "deviation, %"]
    show(title, headers + ["in a stratum, %", "worst size error"] * stratified, rows)
    print(f"\nLargest relative residual of echant's flight: {residual:.1e}")


def cube() -> None:
    compare("Lyon, CUBE, 19 variables", frames.lyon(), False, 1000, dict(zip(PEERS, (10, 50, 50), strict=True)))
    compare("Lyon, ECHANT_STRAT", frames.lyon(), True, 200, dict(zip(PEERS, (5, 50, 50), strict=True)))
    compare("Rhône, CUBE, 100 variables", frames.rhone(), False, 11, dict.fromkeys(PEERS[1:], 1))


def strata() -> None:
    rows = []
    for count in (500, 5000, 20_000):
        random = np.random.default_rng(count)
        zones = random.integers(count, size=40 * count)
        pi, x = random.uniform(0.05, 0.5, len(zones)), random.lognormal(0, 1, (len(zones), 8))
        draw: Callable[[int], echant.Draw] = lambda seed: echant.stratified_cube(pi, x, zones, seed=seed)  # noqa: B023, E731
        seconds = timed(draw, 3)
        off = np.abs(np.bincount(zones, draw(1).selected - pi)).max()
        rows.append([count, len(zones), seconds, 1000 * seconds / count, "yes" if off < 1 else "NO"])
    show("Many strata, 8 variables", ["strata", "units", "seconds", "ms a stratum", "sizes on floor or ceiling"], rows)


def landing() -> None:
    """The margin compares with 400 landings by ATTER=1 from the same flight, under the same cost."""
    rows = []
    for width in (20, 60, 100):
        x = np.random.default_rng(width).lognormal(0, 1, (3000, width))
        x[:, 0] = 0.2
        for option in (2, 3):
            echant.cube(x[:, 0], x, seed=0, landing=option)
            times, margins, proved = [], [], True
            for seed in range(5):
                start = time.perf_counter()
                outcome = echant.cube(x[:, 0], x, seed=seed, landing=option).landing
                times.append(time.perf_counter() - start)
                assert outcome and outcome.design
                left, proved = outcome.left, proved and outcome.design.optimal
                dropped = np.array([land_by_dropping(left, Stream(i), 1).outcome for i in range(400)])
                cost = ((((dropped - left.phi) @ left.a) / x.sum(axis=0)) ** 2).sum(axis=1).mean()
                margins.append(100 * (1 - outcome.design.expected_cost / cost))
            rows.append([width, option, max(times), "yes" if proved else "no", np.mean(margins), min(margins)])
    headers = ["variables", "ATTER", "slowest of 5, s", "optimum proved", "cost below ATTER=1, %", "at least, %"]
    show("Landing by linear programme, 3,000 units", headers, rows)
