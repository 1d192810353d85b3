"""Write real sas7bdat files with Debian's `readstat`. Run as a module, it makes the demo's frames again."""

import subprocess
import tempfile
from pathlib import Path

import pandas as pd

from echant import demo
from echant.demo.frames import LABELS, addresses, firms


def write_sas7bdat(frame: pd.DataFrame, path: Path) -> None:
    """Through a Stata file, which states its number of rows as `readstat` needs."""
    labels = {name: label for name, label in LABELS.items() if name in frame}
    frame = frame.astype(dict.fromkeys(frame.select_dtypes("integer"), float))
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        frame.to_stata(stata := Path(scratch) / "frame.dta", write_index=False, variable_labels=labels, version=118)
        subprocess.run(["readstat", stata, made := Path(scratch) / path.name], check=True, capture_output=True)
        made.replace(path)


if __name__ == "__main__":
    folder = Path(demo.__file__).parent
    write_sas7bdat(pd.DataFrame(addresses(4000, 8, seed=1)), folder / "adresses.sas7bdat")
    write_sas7bdat(pd.DataFrame(firms(2000, seed=1)), folder / "entreprises.sas7bdat")
