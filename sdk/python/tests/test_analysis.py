"""What `analyze` takes, and what its result can do once the server has gone."""

import io
import pickle
import wave
from collections.abc import Iterator
from datetime import datetime, timedelta
from html.parser import HTMLParser
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import koopstream
from koopstream import Client, Settings, _digits, analyze

T = 0.01 * np.arange(1000)
EXACT: Settings = {"method": "exact", "delays": 20}
DATES = pd.date_range("2025-03-01", periods=1000, freq="10ms", tz="+02:00", unit="us")
HOSTILE = "<img src=x onerror=alert(1)>$\\oops$"


def ringing(t: np.ndarray) -> np.ndarray:
    return 2 * np.exp(-0.3 * t) * np.cos(2 * np.pi * 3 * t + 1)


def signal(t: np.ndarray) -> np.ndarray:
    return 5 + ringing(t) + np.cos(2 * np.pi * 11 * t)


def frequencies(result: koopstream.Spectrum) -> list[float]:
    return sorted(mode.frequency for mode in result.oscillations)


@pytest.fixture(autouse=True)
def no_figures_left() -> Iterator[None]:
    yield
    plt.close("all")


@pytest.mark.parametrize("settings", [{}, EXACT])
def test_reconstruction_between_and_beyond_the_samples(settings: Settings) -> None:
    result = pickle.loads(pickle.dumps(analyze(signal(T), dt=0.01, start_time=7, **settings)))
    times = np.random.default_rng(0).uniform(0, 12, 50)
    assert result.reconstruct(7 + times).values == pytest.approx(signal(times), abs=1e-3)
    one = result.reconstruct(7 + times, modes=[result.near(3)])
    assert np.asarray(one) == pytest.approx(ringing(times), abs=1e-3)
    whole = result.reconstruct()
    assert whole.values == pytest.approx(signal(whole.times - 7), abs=1e-3)
    ahead = result.forecast(5)
    assert ahead.times == pytest.approx(17 + T[:5])
    assert ahead.values == pytest.approx(signal(10 + T[:5]), abs=1e-3)
    with pytest.raises(koopstream.InvalidArgument, match="overflows"):
        result.reconstruct([-1e6])
    with pytest.raises(koopstream.InvalidArgument, match="no dates"):
        result.reconstruct(DATES)
    with pytest.raises(koopstream.NotFound, match="no mode 99"):
        result.reconstruct(modes=[99])


def test_a_trend_is_rebuilt() -> None:
    x = 3 * T + np.cos(2 * np.pi * 11 * T)
    noise = 0.01 * np.random.default_rng(0).standard_normal(T.size)
    assert analyze(x + noise, dt=0.01).reconstruct(T).values == pytest.approx(x, abs=0.02)


def test_statistics_density_and_errors_of_a_tone_in_noise() -> None:
    t = 0.01 * np.arange(4400)
    sigma = np.linspace(0.1, 1, 10)
    x = 2 + np.cos(2 * np.pi * 7 * t)[:, None]
    x = x + sigma * np.random.default_rng(1).standard_normal((t.size, 10))
    result = analyze(x[:4000], dt=0.01)
    assert result.statistics[9].mean == pytest.approx(2, abs=0.06)
    assert result.shapes[0] == pytest.approx(np.ones(10), abs=0.1)
    for channel, place in ((0, 0), ("x10", 9)):  # one that was kept, and one that is fetched
        psd = result.psd(channel)
        floor = np.median(psd.density[psd.frequency > 10])
        assert floor == pytest.approx(2 * 0.01 * sigma[place] ** 2, rel=0.2)
    ahead = result.forecast(400)
    assert np.mean(abs(ahead.values - x[4000:]) < 2 * ahead.errors) == pytest.approx(0.95, abs=0.03)
    with result.serve() as client:
        again = client.spectrum(result.session)
    assert [(m.id, m.frequency) for m in again.modes] == [(m.id, m.frequency) for m in result.modes]
    with pytest.raises(koopstream.InvalidArgument, match="not one of the channels"):
        result.psd("lift")


def test_dates_come_back_in_their_zone() -> None:
    result = analyze(pd.DataFrame({"a": signal(T)}, DATES)[:900], **EXACT)
    assert (result.start_date, result.end_date) == (DATES[0], DATES[899])
    assert result.start_date.utcoffset() == timedelta(hours=2)
    assert result.message.start_time == pytest.approx(DATES[0].timestamp(), abs=1e-6)
    ahead = result.forecast(100)
    frame = ahead.to_frame(errors=True)
    assert list(frame.columns) == ["a", "error[a]"]
    assert frame.index.equals(DATES[900:])
    assert ahead.to_frame(dates=False).index[0] == pytest.approx(DATES[900].timestamp(), abs=1e-5)
    assert result.reconstruct(DATES).to_frame()["a"].values == pytest.approx(signal(T), abs=1e-3)


def test_a_client_keeps_float_seconds(client: Client, name: str) -> None:
    client.stream(name, pd.Series(signal(T), DATES)[:900], **EXACT)
    ahead = client.forecast(name, 1)
    assert ahead.to_frame().index.dtype == float
    assert ahead.dates[0] == DATES[900].to_datetime64()


def test_xarray_gives_its_time_and_names(client: Client, name: str) -> None:
    dates = DATES.tz_convert(None)
    pair = np.array([signal(T), -2 * signal(T)])
    array = xr.DataArray(pair, {"probe": ["lift", "drag"], "when": dates}, ("probe", "when"))
    for data, options, channels in (
        (array, {}, ("lift", "drag")),
        (array, {"channels": ["drag"]}, ("drag",)),
        (array.to_dataset("probe"), {}, ("lift", "drag")),
        (array.assign_coords(probe=[0.5, 2]), {}, ("probe=0.5", "probe=2.0")),
        (array[0].rename("cl"), {}, ("cl",)),
        (xr.DataArray(pair, {"age": ("k", T)}, ("c", "k")), {"times": "age"}, ("x1", "x2")),
    ):
        spectrum = client.stream(name, data, **options, **EXACT)
        client.delete(name)
        assert spectrum.channels == channels
        assert frequencies(spectrum) == pytest.approx([3, 11], rel=1e-5)
    client.stream(name, pair.T, dt=0.01, **EXACT)
    assert client.stream(name, array, dt=0.01, **EXACT).channels == ("x1", "x2")


def test_a_labelled_field_comes_back_labelled() -> None:
    x, y, years = np.linspace(0, 3, 7), np.arange(4.0), np.arange(1950, 2030)
    shape = np.exp(1j * x[:, None] - y)
    u = 1 + (shape[..., None] * np.exp(2j * np.pi * (years - 1950) / 9)).real
    field = xr.DataArray(u, {"x": x, "y": y, "time": years}, ("x", "y", "time"), "u")
    result = analyze(field[..., :70].to_dataset())
    assert result.channels == ("u",)
    assert result.near(1 / 9).period == pytest.approx(9)
    found = result.to_xarray()["mode_shape"].sel(mode=result.near(1 / 9).id)
    xr.testing.assert_allclose(
        found.drop_vars("mode"), field[..., 0].drop_vars("time").copy(data=shape), atol=1e-5
    )
    want = field.transpose("time", ...)
    xr.testing.assert_allclose(result.reconstruct(years).to_xarray(), want, atol=1e-5)
    xr.testing.assert_allclose(
        result.forecast(10).to_xarray().drop_vars("error"), want[70:], atol=1e-5
    )


def test_files(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("KOOPSTREAM_TLS", "true")  # meant for another server
    pd.DataFrame({"when": DATES, "a, b": signal(T), "other": T}).to_csv("-dated.csv", index=False)
    result = analyze("-dated.csv", channels=["a, b"], from_time=DATES[100], **EXACT)
    assert (result.channels, result.samples) == (("a, b",), 900)
    assert frequencies(result) == pytest.approx([3, 11], rel=1e-5)
    assert result.start_date == datetime(2025, 2, 28, 22, 0, 1)

    np.save("run.npy", signal(T))
    runs = analyze([Path("run.npy"), "run.npy"], dt=timedelta(milliseconds=10), **EXACT)
    assert (runs.message.input.runs, runs.time_unit, runs.start_date) == (2, "s", None)
    assert frequencies(runs) == pytest.approx([3, 11])

    with wave.open("tone.wav", "wb") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes((9000 * np.sin(2 * np.pi * 5.5 * T)).astype("<i2").tobytes())
    assert analyze("tone.wav").oscillations[0].frequency == pytest.approx(440, rel=1e-5)


def test_time_unit_labels_and_file_time_unit_converts(tmp_path: Path) -> None:
    path = tmp_path / "a.csv"
    pd.DataFrame({"time": T, "a": signal(T)}).to_csv(path, index=False)
    for result, unit, lowest in (
        (analyze(signal(T), times=T, time_unit="ms", **EXACT), "ms", 3),
        (analyze(path, time_unit="ms", **EXACT), "ms", 3),
        (analyze(path, file_time_unit="ms", **EXACT), "s", 3000),
    ):
        assert (result.time_unit, frequencies(result)[0]) == (unit, pytest.approx(lowest))


@pytest.mark.parametrize(
    ("data", "options", "kind", "words"),
    [
        (T, {"fs": 100}, TypeError, "'fs' is not one of.*mean 'rate'"),
        (T, {"svd_rank": 2}, TypeError, "mean 'rank'"),
        (T, {"chanels": ["a"]}, TypeError, "mean 'channels'"),
        (T, {"dt": 1, "sheet": 2}, TypeError, "'sheet' says how to read a file"),
        ("absent.csv", {}, koopstream.InvalidArgument, "absent.csv"),
        ("bare.npy", {}, koopstream.InvalidArgument, "dt="),
        ("bare.npy", {"times": T}, koopstream.InvalidArgument, "column's name"),
        ("bare.npy", {"dt": 1, "method": "fft"}, koopstream.InvalidArgument, "method="),
    ],
)
def test_refusal(
    data: object, options: dict[str, Any], kind: type[Exception], words: str, tmp_path: Path
) -> None:
    np.save(tmp_path / "bare.npy", signal(T))
    with pytest.raises(kind, match=words):
        analyze(tmp_path / data if isinstance(data, str) else data, **options)


def test_names_stay_text() -> None:
    result = analyze(np.outer(signal(T), [3, 2, 1]), dt=0.01, channels=[HOSTILE, "b", "c"])
    tags, texts, parser = set(), [], HTMLParser()
    parser.handle_starttag = lambda tag, _: tags.add(tag)
    parser.handle_data = texts.append
    parser.feed(result._repr_html_())
    assert tags == {"div", "p", "strong", "table", "thead", "tbody", "tr", "th", "td"}
    assert HOSTILE in texts
    assert HOSTILE in repr(result)
    for figure in (result.plot(), result.forecast(3).plot()):
        figure.savefig(io.BytesIO(), format="png")


@pytest.mark.parametrize("samples", [[1.0], np.ones(500), np.random.default_rng(0).random(500)])
def test_a_result_with_no_modes_can_be_shown(samples: np.ndarray) -> None:
    result = analyze(samples, dt=1)
    assert not result.oscillations
    assert result.summary in repr(result)
    assert result.plot().get_suptitle() == result.summary


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (1234.5, 61, "1230 ± 60"),
        (0.999996, 0.00097, "1.000 ± 0.001"),
        (-0.0001, 0.02, "0.00 ± 0.02"),
        (2.23456e-9, 3e-12, "2.235e-09 ± 3e-12"),
        (2.23712e-5, 1e-8, "2.237e-05 ± 1e-08"),
        (7, 1e-15, "7 ± 1e-15"),
        (1 / 3, 0, "0.333333"),
    ],
)
def test_digits(value: float, error: float, text: str) -> None:
    assert _digits.measured(value, error) == text
