"""What comes back, against formulas and the paper."""

import re
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import Daemon

import koopstream
from koopstream import Client, Verdict

PACKAGE = Path(__file__).parents[1]
T = 0.01 * np.arange(3000)


def python(*arguments: str | Path) -> str:
    return subprocess.run(
        [sys.executable, *arguments], check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def test_table_2_through_a_crash(daemon: Daemon, cavity: Path) -> None:
    energy = np.genfromtxt(cavity / "re16000.csv", delimiter=",", names=True)["KE"][:6500]
    with Client(daemon.address, retry_for=60) as client:

        def samples() -> Iterator[float]:
            yield from energy[:3000]
            while client.session("cavity").received < 3000:
                time.sleep(0.005)
            daemon.stop()
            yield from energy[3000:4000]
            daemon.start()
            yield from energy[4000:]

        spectrum = client.stream("cavity", samples(), dt=0.1, method="exact", delays=500)
    batch = [0.6089074, 0.1244343, 0.2415867, 0.9762456, 1.2178101]
    paper = [0.60891, 0.12443, 0.24159, 0.97624, 1.21781]
    found = [spectrum.near(omega / (2 * np.pi)).angular_frequency for omega in paper]
    print("rank", spectrum.rank, "worst", np.abs(np.subtract(found, batch)).max())
    assert (spectrum.samples, spectrum.rank) == (6500, 347)
    assert found == pytest.approx(batch, abs=2e-6)
    assert found == pytest.approx(paper, abs=5e-5)
    assert spectrum.oscillations[0].amplitude == pytest.approx(3.505e-5, rel=0.01)


def test_no_settings() -> None:
    t = 0.01 * np.arange(20000)
    noise = np.random.default_rng(1).standard_normal(t.size)
    assert koopstream.analyze(noise, dt=0.01).verdict is Verdict.NO_OSCILLATION
    spectrum = koopstream.analyze(np.cos(2 * np.pi * 3 * t) + 0.3 * noise, dt=0.01)
    (mode,) = spectrum.oscillations
    assert spectrum.converged
    assert abs(mode.frequency - 3) < 5 * mode.frequency_error < 1e-3


def test_frame(client: Client, name: str) -> None:
    wave = np.cos(2 * np.pi * 2 * T)
    spectrum = client.stream(
        name, pd.DataFrame({"a": wave, "b": -2 * wave}, T), method="exact", delays=20, rank=2
    )
    row = spectrum.to_frame().loc[spectrum.modes[0].id]
    assert list(row[["frequency", "period", "amplitude[a]", "amplitude[b]"]]) == pytest.approx(
        [2, 0.5, 1, 2], rel=1e-3
    )
    assert abs(row["phase[a]"] - row["phase[b]"]) == pytest.approx(np.pi)


def test_too_few_samples(client: Client, name: str) -> None:
    spectrum = client.stream(name, T[:30], dt=0.01, method="exact", delays=50)
    assert spectrum.verdict is Verdict.WARMING_UP
    assert spectrum.to_frame().empty
    assert spectrum.summary in str(spectrum)


def test_queries_on_a_torus(client: Client, name: str) -> None:
    frequencies = np.array([3, 3 * np.sqrt(2)])

    def signal(t: np.ndarray) -> np.ndarray:
        first, second = 2 * np.pi * np.outer(frequencies, t)
        return 2 * np.cos(first) + np.cos(second) + 0.3 * np.cos(first + second)

    client.stream(name, signal(T), dt=0.01, method="exact", delays=100, rank=6)
    forecast = client.forecast(name, 50)
    assert forecast.times == pytest.approx(30 + T[:50])
    assert forecast.to_frame()["x"].to_numpy() == pytest.approx(signal(forecast.times), abs=1e-6)

    eigenfunction = client.eigenfunction(name, signal(T[:200]), near=4.2)
    values = eigenfunction.runs[0].values
    assert values[1:] / values[:-1] == pytest.approx(np.exp(2j * np.pi * frequencies[1] * 0.01))
    assert client.eigenfunction(name, mode=eigenfunction.mode).mode.id == eigenfunction.mode.id
    (taps,) = eigenfunction.filters
    assert taps @ signal(T[: len(taps)]) + eigenfunction.constant == pytest.approx(values[0])
    (later,) = client.eigenfunction(name, near=4.2, exact=True).filters
    assert later == pytest.approx(np.r_[0, taps] / eigenfunction.mode.eigenvalue)

    (angles,) = client.torus_coordinates(name)
    rates = np.diff(np.unwrap(angles.values, axis=0), axis=0).mean(axis=0) / (2 * np.pi * 0.01)
    assert rates == pytest.approx(client.spectrum(name).basic_frequencies)

    (recent,) = client.recent_samples(name, 40)
    assert recent.times == pytest.approx(T[-40:])
    assert recent.values[:, 0] == pytest.approx(signal(T[-40:]))
    average = np.mean(signal(T[5:905]) * np.exp(-2j * np.pi * 3 * T[:900]))
    assert client.harmonic_average(name, signal(T[5:905]), frequency=3) == pytest.approx(average)

    pod = client.pod(name, 2, basis=True)
    hankel = np.lib.stride_tricks.sliding_window_view(signal(T), 100)[:-1]
    assert pod.singular_values[:6] == pytest.approx(
        np.linalg.svd(hankel / np.sqrt(2900), compute_uv=False)[:6]
    )
    assert np.mean(pod.basis[0].values ** 2, axis=0) == pytest.approx([1, 1], rel=1e-2)


def test_mode_history(client: Client, name: str) -> None:
    x = np.cos(2 * np.pi * 2 * T)
    for count in (1000, 3000):
        (mode,) = client.stream(name, x[:count], dt=0.01, method="exact", delays=20, rank=2).modes
    frame = client.mode_history(name)[mode.id].to_frame()
    assert list(frame.loc[[1000, 3000], "rows"]) == [980, 2980]
    assert frame["frequency"].to_numpy() == pytest.approx(2)


def test_sessions(client: Client) -> None:
    names = [f"many/{i:03}" for i in range(120)]
    for name in names:
        client.create(name, dt=1, method="exact", delays=2)
    assert [session.name for session in client.sessions("many/")] == names
    with pytest.raises(koopstream.AlreadyExists):
        client.create(names[0], dt=1)
    client.finish(names[0])
    assert client.session(names[0]).finished
    client.delete(names[0])
    with pytest.raises(koopstream.NotFound):
        client.spectrum(names[0])


def test_local_server_is_private_and_ends() -> None:
    with koopstream.LocalServer() as server, Client(server.address, token="") as stranger:
        assert list(server.sessions()) == []
        with pytest.raises(koopstream.AccessDenied):
            stranger.session("any")
    with (
        Client(server.address) as late,
        pytest.raises(koopstream.Unavailable, match="start koopstreamd"),
    ):
        late.session("any")


def test_local_server_says_why_it_failed(tmp_path: Path) -> None:
    with pytest.raises(koopstream.Unavailable, match="make install"):
        koopstream.LocalServer(executable=tmp_path / "absent")
    (tmp_path / "file").touch()
    with pytest.raises(koopstream.Unavailable, match="not a directory"):
        koopstream.LocalServer(data_dir=tmp_path / "file")


def test_pandas_is_optional() -> None:
    script = "import sys, koopstream; koopstream.analyze([1], dt=1); print('pandas' in sys.modules)"
    assert python("-c", script) == "False\n"


def test_pydmd_example() -> None:
    output = python(PACKAGE / "examples" / "from_pydmd.py")
    pydmd, exact, auto = (
        np.array(sorted(re.findall(rf"{tool} +frequency (\S+) +growth (\S+)", output)), dtype=float)
        for tool in ("pydmd", "exact", "auto")
    )
    assert exact == pytest.approx(pydmd, abs=2e-6)
    for found in (exact, auto):
        assert found == pytest.approx(np.array([[2, 0], [5.3, -0.2]]), abs=3e-3)
