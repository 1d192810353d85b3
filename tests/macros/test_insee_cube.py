import numpy as np
import pytest

from tests.helpers import cli

CALL = "data bs; set d.frame; un = 1; {before} run; %cube(datafic=bs, id=ident, pi=pi, sortie=ech, {call})"


def test_both_tables_are_sorted_by_id_with_flag_weight_and_pistar(office, frame):
    office.put("frame", frame[::-1])
    run = office.run(CALL.format(before="if _n_ = 1 then pi = 0; if _n_ = 2 then pi = 1;", call="contr=pi nlog actifs"))
    whole, sample = run.table("bs_ech"), run.table("ech")
    assert list(whole) == list(sample) == [*frame, "un", "ech", "pond", "PISTAR"]
    assert whole.IDENT.tolist() == sorted(frame.IDENT)
    assert whole[whole.ech == 1].reset_index(drop=True).equals(sample)
    assert whole[["ech", "pond", "PISTAR"]][-2:].to_numpy().tolist() == [[1, 1, 1], [0, 0, 0]]
    assert (whole.PISTAR / whole.PI * whole.NLOG).sum() == pytest.approx(whole.NLOG[:-1].sum())
    flight = run.record.steps[1].figures.flight
    assert (flight.landing, flight.cost, flight.undecided) == ("B", "CV", np.count_nonzero(whole.PISTAR % 1))


@pytest.mark.parametrize(
    ("before", "call", "sizes"),
    [
        ("", "contr=pi nlog h0019 un, atter=A", {120}),
        ("", "contr=pi nlog h0019, atter=B, cout=CV, comment=GRAPHE", {119, 120, 121}),
        ("", "contr=pi nlog h0019, atter=C, comment=Graphe", {120}),
        ("pi = 120.5 / 600;", "contr=nlog h0019, atter=C", {120, 121}),
        ("pi = 4 / 600;", "contr=pi nlog h0019, atter=C, cout=DIST", {4}),
        ("pi = ifn(nlog > 1, 0.4, 0.1);", "contr=pi un nlog actifs, atter=B, pond=w5", set(range(115, 135))),
        ("big = 1e9 * nlog + 1; small = actifs * 1e-9;", "contr=pi big small, atter=A", {120}),
    ],
    ids=["landing A", "landing B", "landing C", "C between two sizes", "very small", "unequal", "past 1e8"],
)
def test_programs_like_those_of_insees_manual(office, before, call, sizes):
    run = office.run(CALL.format(before=before, call=call))
    assert len(run.table("ech")) in sizes
    assert run.record.steps[1].figures.flight.residual < 1e-11


@pytest.mark.parametrize("margins", [["a"], ["a", "b"]], ids=["stratified", "marginal quotas"])
def test_sizes_fixed_through_indicators(office, margins):
    before = "a = mod(_n_, 3); b = mod(_n_, 4); %do i = 0 %to 3; a&i = pi * (a = &i); b&i = pi * (b = &i); %end;"
    contr = " ".join({"a": "a0-a2", "b": "b0-b3"}[name] for name in margins)
    sample = office.run(CALL.format(before=before, call=f"contr={contr} nlog, atter=A")).table("ech")
    assert [set(sample[name].value_counts()) for name in margins] == [{40}, {30}][: len(margins)]


def test_no_landing_is_needed_so_a_zero_total_does_no_harm(office):
    run = office.run(CALL.format(before="zero = 0;", call="contr=pi un zero"))
    flight = run.record.steps[1].figures.flight
    assert (flight.undecided, flight.rank, flight.collinear, len(run.table("ech"))) == (0, 1, ["un", "zero"], 120)


def test_the_candidates_are_a_design_with_one_drawn(office):
    figures = (
        office.run(CALL.format(before="", call="contr=pi nlog actifs h0019, comment=graphe")).record.steps[1].figures
    )
    candidates = figures.flight.candidates
    assert len(candidates) == 2**figures.flight.undecided
    assert sum(one.probability * one.size for one in candidates) == pytest.approx(120)
    assert [one.size for one in candidates if one.drawn and one.probability] == [figures.size.drawn]


def test_comment_decides_what_is_printed(office):
    printed = [
        cli("run", office.write(CALL.format(before="", call=f"contr=pi nlog actifs, comment={word}"))).stdout
        for word in ("oui", "non")
    ]
    assert all(
        words in printed[0] and words not in printed[1]
        for words in ("Their rank", "Units undecided", "cost CV", "NLOG")
    )


@pytest.mark.parametrize(
    ("before", "call", "code"),
    [
        ("", "atter=A", "missing_parameter"),
        ("", "contr=pi, atter=D", "bad_choice"),
        ("", "contr=pi nlog PI", "repeated_variable"),
        ("", "contr=ident", "text_variable"),
        ("", "contr=pi, sort=x", "mixed_dialects"),
        ("", "contr=pi nlog, pond=nlog", "name_taken"),
        ("pi = 1;", "contr=pi", "nothing_to_draw"),
        ("if _n_ = 3 then ident = ' ';", "contr=pi", "missing_value"),
        ("z = (_n_ - 300.5) ** 3;", "contr=pi z nlog", "cv_zero_total"),
        ("zero = 0;", "contr=pi zero nlog actifs", "cv_zero_total"),
    ],
)
def test_refusals(office, before, call, code):
    assert office.codes(CALL.format(before=before, call=call)) == [code]
