import numpy as np
import pandas as pd
import pytest

import echant
from tests.helpers import code_of

PI = [0.5, 0.5, 0.5, 0.5]


@pytest.mark.parametrize(
    ("pi", "x", "options", "code"),
    [
        ([0.5, 1.5], None, {}, "pi_range"),
        ([0.5, np.nan], None, {}, "missing_value"),
        (PI, pd.DataFrame({"a": pd.array([1, None, 3, 4], "Int64"), "b": 1.0}), {}, "missing_value"),
        (PI, np.ma.array([1, 2, 3, 4], mask=[0, 1, 0, 0]), {}, "missing_value"),
        (PI, [1, 2, np.inf, 4], {}, "huge_value"),
        (PI, pd.Series(["1", "2", "3", "4"]), {}, "not_numeric"),
        (PI, np.ones((2, 4)), {}, "bad_shape"),
        (pd.Series(PI), pd.Series([1, 2, 3, 4], [3, 2, 1, 0]), {}, "index_differs"),
        (PI, [1, 2, 3, 4], {"landing": 3}, "pi_not_in_x"),
        (PI, PI, {"landing": 4}, "bad_choice"),
        (PI, PI, {"seed": -1}, "out_of_range"),
        (PI, PI, {"seed": 1.5}, "out_of_range"),
    ],
)
def test_refusals(pi, x, options, code):
    assert code_of(echant.cube, pi, x, **{"seed": 1} | options) == code


def test_lists_arrays_and_frames_give_one_sample_and_stay_untouched(frame):
    x = frame[["PI", "NLOG", "ACTIFS"]]
    kept = x.copy()
    forms = [x, x.to_numpy().tolist(), np.asfortranarray(x), x.astype({"NLOG": "Int64"})]
    assert len({echant.cube(frame.PI, form, seed=np.int64(3)).selected.tobytes() for form in forms}) == 1
    assert x.equals(kept)


def test_a_missing_stratum_is_refused():
    for strata in (["a", None, "a", "b"], [1, np.nan, 1, 2], pd.array(["a", None, "a", "b"], "string")):
        assert code_of(echant.stratified_cube, PI, None, strata, seed=1) == "missing_value"


def test_every_public_name_exists():
    assert all(callable(getattr(echant, name)) for name in echant.__all__)
