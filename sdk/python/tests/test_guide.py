"""The guide's Python runs as it is printed."""

import re
from pathlib import Path

import h5py
import numpy as np
import pytest
from conftest import Daemon

ROOT = Path(__file__).parents[3]


def run(page: str) -> dict:
    """Run a page's Python, and return the names that it leaves."""
    names: dict = {}
    for code in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL):
        exec(code, names)
    return names


def test_readme() -> None:
    assert run("sdk/python/README.md")["result"].modes[0].frequency == pytest.approx(7)


def test_guide(daemon: Daemon, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("KOOPSTREAM_SERVER", daemon.address)
    names = run("docs/guides/python.md")
    assert list(names["table"]["frequency"]) == pytest.approx([2, 5.3], rel=1e-4)
    assert list(names["table"]["amplitude[strain]"]) == pytest.approx([3, 1], rel=0.02)
    assert names["live"].converged
    assert names["live"].oscillations[0].frequency == pytest.approx(7, rel=1e-3)
    assert names["ahead"].values.shape == (200,)
    assert names["from_file"].oscillations[0].frequency == pytest.approx(2, rel=1e-4)


def test_guide_to_fields(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    want = np.outer(np.sin(np.arange(30)), np.exp(0.3j * np.arange(20)))
    with h5py.File("wake.h5", "w") as file:
        file["u"] = (want * np.exp(0.2j * np.arange(300))[:, None, None]).real
    assert run("docs/guides/fields.md")["shape"] == pytest.approx(want, abs=1e-6)
