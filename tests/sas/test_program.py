import pytest

import echant
from tests.helpers import ROOT, cli

UNSUPPORTED = """options obs=10;
%macro lagged(v);
  before = lag(&v);
%mend;
data a;
  set d.frame nobs=total;
  retain s 0;
  array v{2} x y;
  do i = 1 to 2; v{i} = ranuni(1); end;
  if first.zone then s + 1;
  %lagged(nlog)
  if _n_ = 1 then set d.frame;
  call symput('n', s);
run;
proc sql; create table b as select * from a; quit;
proc iml; x = {1 2}; run; print x; quit;
x 'touch pwned';
%let d = %sysfunc(today());
data c; input a $; datalines;
l'un
;
proc means data=a vardef=n; freq w; run;
%cube(data=b, id=ident, pi=pi, contr=pi, sort=ech)
"""


def test_every_construct_outside_the_subset_is_listed_with_its_line(office):
    found = [(problem.place.line, problem.facts.get("construct")) for problem in office.refused(UNSUPPORTED)]
    assert sorted(found) == [
        (1, "OPTIONS OBS="),
        (3, "LAG()"),
        (6, "NOBS="),
        (7, "RETAIN"),
        (8, "ARRAY"),
        (9, "DO loop"),
        (9, "RANUNI()"),
        (10, "FIRST."),
        (10, "x + y;"),
        (12, "conditional SET"),
        (13, "CALL SYMPUT"),
        (15, "PROC SQL"),
        (16, "PROC IML"),
        (17, "X"),
        (18, "%SYSFUNC"),
        (19, "DATALINES"),
        (19, "INPUT"),
        (22, "PROC MEANS VARDEF="),
        (22, "PROC MEANS: FREQ"),
    ]
    checked = cli("check", "job.sas")
    assert checked.returncode == 2 and "job.sas:3 (%lagged, job.sas:11): LAG()" in checked.stderr


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-8-sig", "utf-16"])
def test_programs_as_their_authors_saved_them(office, encoding):
    program = (
        "LIBNAME Base 'Z:\\données';\r\n* L'été;\r\nDATA É; SET BASE.FRAME; t = 'é€'; "
        "RUN;\r\n%PiVoT(Data=É, Id=ident, Pi=pi, Sort=e)\r\n"
    )
    (path := office.folder / "p.SAS").write_bytes(program.encode(encoding))
    assert echant.run(path, libraries={"base": office.folder}).table("e").t[0] == "é€"
    with pytest.raises(echant.EchantError, match=r"p.SAS:3: .*Z:\\données.*--lib base="):
        echant.run(path)


def test_the_log_tells_each_step_with_its_rows_and_columns(office):
    log = (
        office.run("title 'x';\ndata a; set d.frame; if zone = 1; keep pi; run; %put done;").folder / "run.log"
    ).read_text(encoding="utf-8")
    assert "600 observations and 21 variables read from the data set D.FRAME" in log
    assert "TITLE has no effect" in log and "The data set WORK.A has" in log and "\ndone\n" in log


def test_steps_after_a_draw_are_checked_before_it(office):
    program = "%pivot(base=d, data=frame, id=ident, pi=pi, sort=ech)\ndata s; set d.ech (keep=ech pnod); run;"
    (found,) = office.refused(program)
    assert (found.place.line, found.nearest) == (2, "POND")


def test_a_loop_of_draws_on_one_name_does_not_repeat_itself(office):
    program = "%do i = 1 %to 2; %pivot(data=d.frame, id=ident, pi=pi, sort=e) data e&i; set e; run; %end;"
    run = office.run(program)
    assert not run.table("e1").ECH.equals(run.table("e2").ECH)


@pytest.mark.parametrize("name", [path.stem for path in sorted((ROOT / "macros").glob("*.sas"))])
def test_each_example_gives_the_tables_of_its_yaml_twin(name, tmp_path):
    sas, yaml = (
        echant.run(ROOT / folder / f"{name}.{kind}", out=tmp_path / kind)
        for folder, kind in (("macros", "sas"), ("configs", "yaml"))
    )
    draws = [
        [(file.name, file.sha256) for file in run.record.outputs if file.format and file.name != "estimations.xpt"]
        for run in (sas, yaml)
    ]
    assert draws[0] == draws[1] != []


def test_the_shared_programs(shared, tmp_path):
    def run(name, **options):
        return echant.run(shared / "sas-programs" / f"{name}.sas", out=tmp_path / name, **options)

    strata = run("echant_strat")
    assert (len(strata.table("ech")), strata.table("ech").ECH.sum(), len(strata.table("retenues"))) == (2896, 400, 400)
    for name, part in strata.table("ech").groupby("STRATE"):
        assert abs(part.ECH.sum() - strata.table(name).PI.sum()) < 1
    assert run("indicators").table("ech").classe.value_counts().to_dict() == {1: 60, 2: 50, 3: 40}
    insee = run("insee_cube", libraries={"base": shared / "data" / "frames"})
    assert (len(insee.table("tirage")), len(insee.table("communes_tirage"))) == (300, 2896)
    assert insee.record.steps[-1].figures.listing.rows[0] == [300, "un", pytest.approx(2896)]


def test_a_missing_semicolon_does_not_turn_the_frame_into_a_result(office):
    assert office.codes("data b\n set d.frame; x = 1; run;") == ["semicolon_missing"]
