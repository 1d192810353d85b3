"""Whole commands on large files: reading, checking, drawing, writing and the report."""

import sys

from benchmarks import frames
from benchmarks.measure import DATA, cached, command, echant, show

CUBE = "{{macro: CUBE, base: data, data: {}, id: ident, pi: pi, contr: {}, sort: work.ech, {}}}"
PYREADSTAT = """
import sys, time, pyreadstat
start = time.perf_counter(); frame = pyreadstat.read_sas7bdat(sys.argv[1])[0]; middle = time.perf_counter()
pyreadstat.write_xport(frame, sys.argv[2]); print(middle - start, time.perf_counter() - middle)
"""
READ = "import sys, pandas; pandas.read_parquet(sys.argv[1])"
STRATA, STRATUM_ROWS = 40, 500_000


def files() -> None:
    path = cached(frames.stored("rhone.sas7bdat", iter([frames.rhone()])))
    reads, writes = map(
        float, command(sys.executable, "-c", PYREADSTAT, path, scratch := DATA / "peer.tmp").output.split()
    )
    scratch.unlink()
    rows = []
    for name, keep, peer, what in (
        ("ID and ECH", "keep: ident", reads, "reading"),
        ("every column", "", writes, "writing"),
    ):
        usage = echant(CUBE.format("rhone", "pi--z81", keep), repeat=5)
        rows.append(
            [f"{name}, to xpt", usage.seconds, usage.megabytes, f"{what} alone: {peer:.1f}", usage.seconds / peer]
        )
    show("Rhône from sas7bdat, 100 variables", ["result", "seconds", "peak MB", "pyreadstat, s", "ratio"], rows)


def in_memory() -> None:
    rows = []
    for name, size in (("million", 10**6), ("ten_million", 10**7)):
        path = frames.stored(f"{name}.parquet", frames.national(size))
        usage, peer = echant(CUBE.format(name, "pi--natue", ""), repeat=3), command(sys.executable, "-c", READ, path)
        rows.append(
            [size, usage.seconds, usage.megabytes, usage.megabytes / (size * 19 * 8e-6), usage.seconds / peer.seconds]
        )
    headers = ["rows", "seconds", "peak MB", "× the balancing columns", "× pandas reading the file"]
    show("Parquet, default order, 19 variables, every column written", headers, rows)


def streamed() -> None:
    rows = []
    for extension in ("sas7bdat", "csv", "parquet"):
        for size in (3_700_000, 37_000_000):
            path = cached(frames.stored(f"france_{size}.{extension}", frames.national(size)))
            usage = echant(CUBE.format(path.name, "pi--natue", "ordre: FICHIER, keep: ident"))
            rows.append([extension, size, usage.seconds, usage.megabytes, 500 + 32e-6 * size])
    show("ORDRE=FICHIER, 19 variables, to ID and ECH", ["input", "rows", "seconds", "peak MB", "allowed MB"], rows)


def by_stratum() -> None:
    for h in range(STRATA):
        frames.stored(f"strate{h + 1}.parquet", frames.national(STRATUM_ROWS, h * STRATUM_ROWS))
    rows = []
    for count in (STRATA // 10, STRATA):
        job = CUBE.format(f"strate1-strate{count}", "nlog--natue", "").replace("CUBE", "ECHANT_STRAT")
        pairs = [[echant(job, "--jobs", jobs) for jobs in (1, 2)] for _ in range(3)]
        one, two = sorted(pairs, key=lambda pair: pair[0].seconds / pair[1].seconds)[1]
        rows.append(
            [
                count,
                count * STRATUM_ROWS,
                one.seconds,
                two.seconds,
                one.seconds / two.seconds,
                one.megabytes,
                two.megabytes,
            ]
        )
    headers = ["strata", "rows", "one core, s", "two cores, s", "speed-up", "one core, MB", "two cores, MB"]
    show("ECHANT_STRAT, one Parquet table for each stratum, 18 variables", headers, rows)
