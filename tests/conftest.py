import os

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

from echant.demo.frames import addresses
from tests.helpers import SHARED, Office

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
os.environ["LC_ALL"] = "C.UTF-8"
os.environ.pop("ECHANT_DEBUG", None)


@pytest.fixture
def shared():
    if not SHARED.is_dir():
        pytest.skip("the shared data folder is not beside this checkout")
    return SHARED


@pytest.fixture
def frame():
    return pd.DataFrame(addresses(600, 4, seed=2))


@pytest.fixture
def office(tmp_path, frame, monkeypatch):
    monkeypatch.chdir(tmp_path)
    office = Office(tmp_path)
    office.put("frame", frame)
    return office
