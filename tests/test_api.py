import importlib
import re

import pytest

PACKAGES = ["derive", "verify", "formats", "numeric", "numeric.simulation", "reports"]


@pytest.mark.parametrize("name", PACKAGES)
def test_every_exported_name_loads_and_is_in_the_manual(name, root):
    package = importlib.import_module(f"sibkit.{name}")
    listed = set(re.findall(r"`(\w+)`", (root / "docs" / "api.md").read_text(encoding="utf-8")))
    assert set(package.__all__) <= listed
    for exported in set(package.__all__) - {"EXAMPLE"}:
        assert getattr(package, exported).__doc__
