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
        found = getattr(package, exported)
        assert callable(found) or hasattr(found, "__getitem__") or found.is_Symbol  # E, G or Im
        assert found.__doc__
