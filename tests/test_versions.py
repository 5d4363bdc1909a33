import tomllib

import pytest
from packaging.requirements import Requirement

from tests.support import ROOT


@pytest.mark.parametrize(
    ("package", "version"),
    [("h5py", "3.10.0"), ("pyvisa-py", "0.7.1")],
    ids=["h5py that fails to import with numpy 2", "pyvisa-py that lacks the 4200A's terminator"],
)
def test_a_version_that_does_not_work_is_not_accepted(package, version):
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    (requirement,) = [one for one in map(Requirement, listed) if one.name == package]
    assert version not in requirement.specifier
