"""The example notebook runs in a real kernel, and its answers are those of its formulas."""

from pathlib import Path

import nbclient
import nbformat

NOTEBOOK = Path(__file__).parents[1] / "examples" / "tour.ipynb"

CHECKS = """
import os

def has(result, *wanted):
    assert len(result.oscillations) == len(wanted), result
    for frequency, growth in wanted:
        mode = result.near(frequency)
        assert abs(mode.frequency - frequency) < 4 * mode.frequency_error, result
        assert mode.frequency_error < 0.01 * abs(frequency), result
        assert abs(mode.growth_rate - growth) < 0.05 * abs(frequency), result

def rms(values):
    return float(np.sqrt(np.mean(abs(values) ** 2)))

has(wake, (0.8, 0), (1.9, -0.3))
assert rebuilt.shape == clean.shape
assert rms(rebuilt.values - clean.values) < 0.4 * rms(noisy - clean)

has(packet, (0.25, 0), (-0.6, 0), (0.95, -0.1))
for frequency, state in zip((0.25, -0.6, 0.95), states.T):
    shape = packet.near(frequency).shape
    assert abs(np.vdot(shape, state)) > 0.995 * np.linalg.norm(shape) * np.linalg.norm(state)

has(tide, (1 / 12.42 / 3600, 0), (1 / 23.93 / 3600, 0))
assert ahead.to_frame().index.equals(dates[120:].as_unit("us"))
assert rms(ahead.values - level[120:]) < 0.1
assert np.mean(abs(ahead.values - gauge[120:]) < 2 * ahead.errors) > 0.85
assert 0.07 < np.median(ahead.errors) < 0.2

try:
    os.waitpid(-1, os.WNOHANG)
except ChildProcessError:
    pass
else:
    raise AssertionError("a server is left")
"""


def test_notebook(tmp_path: Path) -> None:
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(CHECKS))
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=600, startup_timeout=300)
    nbformat.write(notebook, tmp_path / NOTEBOOK.name)
    for cell in notebook.cells:
        shown = [kind for output in cell.get("outputs", ()) for kind in output.get("data", ())]
        if ".plot(" in cell.source:
            assert shown.count("image/png") == 1, cell.source
        if ".analyze(" in cell.source:
            assert shown.count("text/html") == 1, cell.source
