"""Fields, mode shapes and complex samples, and the arrays that they come in."""

from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pydmd import DMD

import koopstream
from koopstream import _arrays

TAU = 2 * np.pi
T = 0.2 * np.arange(120)
X, Y = np.meshgrid(np.linspace(0, 20, 90), np.linspace(-3, 3, 50), indexing="ij")
SHAPE = np.exp(-(Y**2) - 1j * X)
PAPER: koopstream.Settings = {"method": "exact", "delays": 1, "scale": "none"}


def wake(t: np.ndarray) -> np.ndarray:
    turn = np.exp(1j * TAU * 0.31 * t)[:, None, None]
    return 1 + (SHAPE * turn + 0.25 * (SHAPE * turn) ** 2).real


def ringing(t: np.ndarray) -> np.ndarray:
    return 2 * np.exp((-0.05 - 1j * TAU * 0.7) * t) + np.exp(1j * TAU * 0.3 * t + 1j)


class Slices:
    """An array that can only be sliced, and remembers its largest slice."""

    def __init__(self, array: np.ndarray) -> None:
        self.array, self.shape, self.largest = array, array.shape, 0

    def __getitem__(self, key: slice) -> np.ndarray:
        self.largest = max(self.largest, self.array[key].size)
        return self.array[key]


def test_every_kind_of_array_is_the_same_input(
    client: koopstream.Client, name: str, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr(_arrays, "_PIECE_VALUES", 50_000)
    monkeypatch.setattr(_arrays, "_STRIDED_VALUES", 50_000)
    field = wake(T)
    last = np.moveaxis(field, 0, -1)
    np.save(tmp_path / "field.npy", field)
    sliced = Slices(last)

    def snapshots() -> Iterator[np.ndarray]:
        yield from field

    with h5py.File(tmp_path / "field.h5", "w") as file:
        for data, options in (
            (field, {}),
            (np.load(tmp_path / "field.npy", mmap_mode="r"), {}),
            (file.create_dataset("u", data=field), {}),
            (xr.DataArray(last), {"layout": "rows"}),
            (sliced, {"layout": "rows"}),
            (list(field), {}),
            (snapshots(), {"dimensions": (90, 50)}),
            (field.reshape(120, -1), {"dimensions": (90, 50)}),
        ):
            # Resuming checks the digest of every value.
            assert client.stream(name, data, dt=0.2, **PAPER, **options).samples == len(T)
    assert sliced.largest <= 50_000


def test_a_labelled_array_brings_its_times() -> None:
    field = xr.DataArray(wake(T), dims=("time", "x", "y"), coords={"time": T})
    assert koopstream.analyze(field).oscillations[0].frequency == pytest.approx(0.31)


def test_frequencies_and_shapes_are_those_of_pydmd() -> None:
    matrix = wake(T).reshape(120, -1).T
    peer = DMD(svd_rank=5).fit(matrix)
    spectrum = koopstream.analyze(matrix, layout="rows", dt=0.2, rank=5, **PAPER)
    assert len(spectrum.modes) == 3
    for mode in spectrum.modes:
        k = np.argmin(abs(peer.eigs - mode.eigenvalue))
        assert mode.eigenvalue == pytest.approx(peer.eigs[k], abs=1e-12)
        halves = 2 if mode.frequency else 1
        assert mode.shape == pytest.approx(halves * peer.modes[:, k] * peer.amplitudes[k], abs=1e-9)


def test_a_wide_matrix_needs_its_layout(client: koopstream.Client, name: str) -> None:
    matrix = wake(T).reshape(120, -1)
    with pytest.raises(koopstream.InvalidArgument, match='layout="columns"') as refusal:
        client.stream(name, matrix, dt=0.2)
    assert "transpose" not in str(refusal.value)
    spectrum = client.stream(name, matrix, dt=0.2, layout="columns")
    assert spectrum.oscillations[0].frequency == pytest.approx(0.31)
    with pytest.raises(koopstream.NotFound, match=r"Client\.shape"):
        _ = spectrum.modes[0].shape


def test_shape_reconstruction_and_forecast_of_a_masked_field(
    client: koopstream.Client, name: str
) -> None:
    body = np.hypot(X - 3, Y) < 1
    client.create(name, "u", dimensions=(90, 50), dt=0.2)
    with client.writer(name) as writer:
        for snapshot in wake(T):
            writer.write(np.ma.masked_where(body, snapshot))
        with pytest.raises(koopstream.InvalidArgument, match="dimensions"):
            writer.write(X.T)

    def masked(values: np.ndarray) -> object:
        return pytest.approx(np.where(body, np.nan, values), abs=1e-6, nan_ok=True)

    shape = client.shape(name, near=0.31)
    assert np.isnan(shape.values[body]).all()
    assert (shape.scale * shape.values)[~body] == pytest.approx(SHAPE[~body], abs=1e-6)
    assert shape.collinearity < 0.05
    assert client.reconstruct(name, steps=3).values == masked(wake(T[:3]))
    first = client.reconstruct(name, shape.mode, start=1 / 0.31, steps=1)
    assert first.values[0] == masked(SHAPE.real)
    ahead = client.forecast(name, 2)
    assert ahead.times == pytest.approx([24, 24.2])
    assert ahead.values == masked(wake(ahead.times))


def test_complex_samples_keep_their_sign(client: koopstream.Client, name: str) -> None:
    z = ringing(T)
    for data, options in (
        (z, {}),
        (pd.Series(z), {}),
        (iter(z), {}),
        (np.c_[z.real, z.imag], {"complex": True}),
    ):
        spectrum = client.stream(name, data, dt=0.2, method="exact", delays=8, **options)
    assert spectrum.channels == ("x",)
    assert [mode.frequency for mode in spectrum.oscillations] == pytest.approx([-0.7, 0.3])
    assert spectrum.near(0.3).shape == pytest.approx([np.exp(1j)])
    assert spectrum.near(-0.7).period == pytest.approx(1 / 0.7)
    ahead = client.forecast(name, 5)
    assert ahead.values[:, 0] == pytest.approx(ringing(ahead.times))
    with client.writer(name) as writer:
        writer.write(ringing(np.array(24.0)))
    assert client.session(name).received == 121


def test_the_band_and_a_session_of_another_kind(client: koopstream.Client, name: str) -> None:
    spectrum = client.stream(name, ringing(T), dt=0.2, method="exact", delays=8, max_frequency=0)
    assert [mode.frequency for mode in spectrum.modes] == pytest.approx([-0.7])
    with pytest.raises(koopstream.AlreadyExists, match="complex"):
        client.stream(name, np.c_[T, T], channels=["x.re", "x.im"], dt=0.2, resume=False)
    client.create(name + " real", dt=1)
    with client.writer(name + " real") as writer, pytest.raises(koopstream.InvalidArgument):
        writer.write([1j])
