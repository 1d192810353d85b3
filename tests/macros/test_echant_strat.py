import numpy as np
import pandas as pd
import pytest

from tests.helpers import CUBE, assert_size, warned

STRAT = CUBE | {"macro": "ECHANT_STRAT", "contr": "nlog actifs", "data": "z1-z4"}


@pytest.fixture(autouse=True)
def zones(office, frame):
    for zone, part in frame.groupby("ZONE"):
        office.put(f"z{zone}", part)


def test_tables_give_the_sample_and_figures_of_one_table_with_the_same_names(office, frame):
    office.put("frame", frame.assign(S="z" + frame.ZONE.astype(str)))
    step = STRAT | {"class": "h7599", "sort": "work.ech"}
    runs = [office.run(step | more) for more in ({}, {"data": "Z3 z1 z4 z2"}, {"data": "frame", "strate": "s"})]
    tables = [run.table("ech").sort_values("IDENT", ignore_index=True) for run in runs]
    assert list(tables[0]) == ["IDENT", "STRATE", "ECH", "POND"]
    assert tables[0].equals(tables[1]) and tables[0].equals(tables[2])
    first, _, last = (run.record.steps[0].figures for run in runs)
    assert [row.estimate for row in first.balance] == pytest.approx([row.estimate for row in last.balance])
    assert [row.mean_deviation for row in first.strata] == pytest.approx([row.mean_deviation for row in last.strata])
    assert first.flight.residual < 1e-12


def test_the_strata_figures_are_the_papers_tables_6_and_8_worst_first(office):
    run = office.run(STRAT | {"keep": "nlog actifs pi"})
    rows = run.record.steps[0].figures.strata
    for row in rows:
        part = run.table("ech").query("STRATE == @row.name")
        deviations = np.abs(part.POND @ part[["NLOG", "ACTIFS"]] / part[["NLOG", "ACTIFS"]].sum() - 1)
        assert (row.expected, row.drawn) == (pytest.approx(part.PI.sum()), part.ECH.sum())
        assert (row.mean_deviation, row.largest_deviation) == pytest.approx((deviations.mean(), deviations.max()))
        assert_size(part.ECH, part.PI)
    assert [row.mean_deviation for row in rows] == sorted((row.mean_deviation for row in rows), reverse=True)


def test_a_stratum_is_not_split_by_being_a_number_in_one_table_and_text_in_another(office, frame):
    office.put("a", frame[::2])
    office.put("b", frame[1::2].assign(ZONE=frame.ZONE.map("{:02}".format)))
    run = office.run(STRAT | {"data": "a b", "strate": "zone"})
    assert sorted(row.name for row in run.record.steps[0].figures.strata) == ["01", "02", "03", "04"]


def test_problems_in_several_tables_come_together(office, frame):
    office.put("z2", frame[:5].assign(NLOG=np.nan))
    found = {problem.code: problem for problem in office.refused(STRAT)}
    assert (found["missing_value"].facts["table"], found["repeated_id"].facts["count"]) == ("z2.parquet", 5)
    office.put("z3", frame.drop(columns="ACTIFS"))
    assert "z3.parquet has no variable ACTIFS" in office.refused(STRAT)[0].text()
    assert office.codes(STRAT | {"data": "z1 Z1"}) == ["repeated_table"]


def test_a_variable_to_keep_must_be_in_every_table(office, frame):
    office.put("z2", frame.query("ZONE == 2").drop(columns="NATUE"))
    assert "z2.parquet has no variable" in office.refused(STRAT | {"keep": "natue"})[0].text()


def test_an_empty_stratum_and_a_single_one(office, frame):
    office.put("z5", frame[:0])
    assert office.run(STRAT | {"data": "z1-z5"}).table("ech").ECH.sum() == 120
    assert "one_stratum" in warned(office.run(STRAT | {"data": "frame"}))


def test_the_seven_swiss_regions(office, shared):
    step = {
        "base": shared / "data" / "frames",
        "data": "reg1-reg7",
        "id": "com",
        "contr": "hapoly airbat",
        "keep": "pi",
    }
    result = office.run(STRAT | step | {"sort": "work.ech"}).table("ech")
    assert (len(result), result.ECH.sum()) == (2896, 400)
    assert (pd.Series(result.ECH - result.PI).groupby(result.STRATE).sum().abs() < 1).all()
