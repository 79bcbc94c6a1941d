"""The guide's Python runs as it is printed."""

import re
from pathlib import Path

import pytest
from conftest import Daemon

GUIDE = Path(__file__).parents[3] / "docs" / "guides" / "python.md"


def test_guide(daemon: Daemon, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("KOOPSTREAM_SERVER", daemon.address)
    names: dict = {}
    for code in re.findall(r"```python\n(.*?)```", GUIDE.read_text("utf-8"), re.DOTALL):
        exec(code, names)
    assert list(names["table"]["frequency"]) == pytest.approx([2, 5.3], rel=1e-4)
    assert list(names["table"]["amplitude[strain]"]) == pytest.approx([3, 1], rel=0.02)
    assert names["live"].converged
    assert names["live"].oscillations[0].frequency == pytest.approx(7, rel=1e-3)
    assert names["ahead"].values.shape == (200, 1)
