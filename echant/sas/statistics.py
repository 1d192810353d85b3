"""PROC MEANS's statistics by group, with SAS's default divisor n − 1."""

import numpy as np

from echant.jit import Floats, Ints

# Each keyword, and the suffix that AUTONAME gives it.
STATISTICS = {"N": "N", "NMISS": "NMiss", "SUM": "Sum", "MEAN": "Mean", "STD": "StdDev", "VAR": "Var", "CV": "CV"}
STATISTICS |= {"STDERR": "StdErr", "MIN": "Min", "MAX": "Max", "RANGE": "Range", "SUMWGT": "SumWgt", "USS": "USS"}
QUANTILES = {"MEDIAN": 50, "Q1": 25, "Q3": 75} | {f"P{level}": level for level in (1, 5, 10, 25, 50, 75, 90, 95, 99)}
STATISTICS |= {"CSS": "CSS"} | {name: name.title() for name in QUANTILES}
ALIASES = {"STDDEV": "STD"}


class Summary:
    """One variable. Missing values are left out; a negative weight counts as 0, and its row still counts in N."""

    def __init__(self, values: Floats, weights: Floats | None, groups: Ints, count: int) -> None:
        known = ~np.isnan(values)
        self.missing = np.bincount(groups[~known], minlength=count).astype(float)
        self.values, self.groups, self.count = values[known], groups[known], count
        self.weights = np.ones(len(self.values)) if weights is None else np.maximum(weights[known], 0)
        self.n = np.bincount(self.groups, minlength=count).astype(float)

    def _total(self, terms: Floats | float) -> Floats:
        return np.where(self.n > 0, np.bincount(self.groups, self.weights * terms, self.count), np.nan)

    def _extreme(self, function: np.ufunc) -> Floats:
        found = np.full(self.count, np.nan)
        function.at(found, self.groups, self.values)
        return found

    def _quantile(self, level: float) -> Floats:
        """SAS's default definition: the first value past the level, or the mean of two where it falls between."""
        order, found = np.lexsort([self.values, self.groups]), np.full(self.count, np.nan)
        for group, rows in enumerate(np.split(order, np.cumsum(self.n).astype(int))[:-1]):
            rows = rows[self.weights[rows] > 0]
            if len(rows):
                reached = np.cumsum(self.weights[rows])
                around = np.searchsorted(reached, reached[-1] * level * np.array([1 - 1e-12, 1 + 1e-12]))
                found[group] = self.values[rows[around]].mean()
        return found

    def get(self, statistic: str) -> Floats:
        with np.errstate(all="ignore"):
            found = self._quantile(QUANTILES[statistic] / 100) if statistic in QUANTILES else self._moment(statistic)
        return np.where(np.isfinite(found), found, np.nan)

    def _moment(self, statistic: str) -> Floats:
        get = self.get
        return {
            "N": lambda: self.n,
            "NMISS": lambda: self.missing,
            "SUM": lambda: self._total(self.values),
            "SUMWGT": lambda: np.nan_to_num(self._total(1.0)),
            "MEAN": lambda: get("SUM") / get("SUMWGT"),
            "USS": lambda: self._total(self.values**2),
            "CSS": lambda: self._total((self.values - get("MEAN")[self.groups]) ** 2),
            "VAR": lambda: get("CSS") / np.where(self.n > 1, self.n - 1, np.nan),
            "STD": lambda: np.sqrt(get("VAR")),
            "STDERR": lambda: np.sqrt(get("VAR") / get("SUMWGT")),
            "CV": lambda: 100 * get("STD") / get("MEAN"),
            "MIN": lambda: self._extreme(np.fmin),
            "MAX": lambda: self._extreme(np.fmax),
            "RANGE": lambda: get("MAX") - get("MIN"),
        }[statistic]()
