"""Every kind of input gives the spectrum that its formula has, or a clear refusal."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pytest

import koopstream
from koopstream import Client, Settings

T = 0.01 * np.arange(1000)
X = 3 * np.cos(2 * np.pi * 10 * T + 0.4)
PAIR = np.column_stack([X, -2 * X])
EXACT: Settings = {"method": "exact", "delays": 20, "rank": 2}
DATES = pd.Timestamp("2024-03-01") + pd.to_timedelta(10 * np.arange(1000), "ms")
STEP = {"dt": 0.01}

INPUTS: dict[str, Callable[[], tuple[Any, dict[str, Any]]]] = {
    "array": lambda: (X, STEP),
    "list": lambda: (X.tolist(), {"rate": 100}),
    "big-endian": lambda: (X.astype(">f8"), STEP),
    "fortran order": lambda: (np.asfortranarray(PAIR), STEP),
    "times": lambda: (X, {"times": T}),
    "none for a default": lambda: (X, {"times": T, "dt": None, "window": None}),
    "pandas step": lambda: (X, {"dt": pd.Timedelta("10ms")}),
    "numpy step": lambda: (X, {"dt": np.timedelta64(10, "ms")}),
    "periods": lambda: (pd.Series(X, DATES.to_period("ms")), {}),
    "numbers": lambda: (iter(X), STEP),
    "tuples": lambda: (zip(X, -2 * X, strict=True), STEP),
    "rows": lambda: (iter(PAIR), {**STEP, "channels": ["a", "b"]}),
    "blocks": lambda: (iter(np.split(X, [0, 1, 3, 500])), {**STEP, "channels": ["a"]}),
    "series": lambda: (pd.Series(X, T), {}),
    "dates": lambda: (pd.DataFrame({"a": X}, DATES), {}),
    "zoned dates": lambda: (pd.DataFrame({"a": X}, DATES.tz_localize("+02:00")), {}),
    "datetimes": lambda: (X, {"times": list(DATES.to_pydatetime())}),
    "durations": lambda: (pd.DataFrame({"a": X}, DATES - DATES[0]), {}),
    "columns": lambda: (
        pd.DataFrame({"note": "", "t": T, "a": X}),
        {"times": "t", "channels": ["a"]},
    ),
    "frames": lambda: ((pd.Series(X, T).iloc[i : i + 300] for i in range(0, 1000, 300)), {}),
}


@pytest.mark.parametrize("kind", INPUTS)
def test_tone(client: Client, name: str, kind: str) -> None:
    data, options = INPUTS[kind]()
    spectrum = client.stream(name, data, **options, **EXACT)
    (mode,) = spectrum.modes
    assert spectrum.samples == 1000
    assert mode.frequency == pytest.approx(10, rel=1e-6)
    assert mode.amplitudes == pytest.approx([3, 6][: len(spectrum.channels)], rel=1e-3)


def test_dates_keep_their_zone(client: Client, name: str) -> None:
    spectrum = client.stream(name, pd.Series(X, DATES.tz_localize("+02:00")), **EXACT)
    assert spectrum.message.time_unit == "s"
    assert spectrum.message.start_time == pytest.approx(1709251200 - 7200, abs=1e-3)


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (X, {}, "no clock"),
        (pd.DataFrame({"a": X}), {}, "no clock"),
        (X, {"dt": 0}, "step"),
        (X, {"dt": 1, "rate": 1}, "not both"),
        (X, {"dt": 1, "times": T}, "take no times"),
        (X, {"times": T[1:]}, "as many times"),
        (X, {"times": T * np.nan}, "not finite"),
        (X.astype(str), STEP, "real numbers"),
        (PAIR.T, STEP, 'layout="rows"'),
        (PAIR[:100].T, STEP, 'layout="rows"'),
        ({"a": X}, STEP, "pandas frame"),
        (PAIR, {**STEP, "channels": ["a"]}, "one column a channel"),
        (list(PAIR), {**STEP, "delays": -1}, "delays cannot be"),
        (X, {**STEP, "method": "fft"}, "choose from auto"),
        (iter([X]), STEP, "one sample or many"),
        (iter([(1, 2), (1, 2, 3)]), STEP, "channels changed"),
        (pd.DataFrame({"when": DATES, "a": X}), STEP, "'when'"),
        (pd.DataFrame({"a": X}), {**STEP, "channels": ["b"]}, "no column 'b'"),
        ("forces.csv", STEP, "file"),
        ([], STEP, "no samples"),
    ],
)
def test_refusal(
    client: Client, name: str, data: object, options: dict[str, Any], words: str
) -> None:
    with pytest.raises(koopstream.InvalidArgument, match=words):
        client.stream(name, data, **options)


def test_misspelt_setting(client: Client, name: str) -> None:
    with pytest.raises(TypeError, match="'delay' is not one of"):
        client.stream(name, X, dt=1, delay=5)


def test_masked_values_are_missing(client: Client, name: str) -> None:
    masked = np.ma.masked_equal(np.where(np.arange(1000) == 500, -9999, X), -9999)
    spectrum = client.stream(name, masked, dt=0.01, **EXACT)
    assert spectrum.message.input.missing == 1
    assert spectrum.modes[0].frequency == pytest.approx(10, rel=1e-5)


def test_runs_are_not_glued(client: Client, name: str) -> None:
    runs = [np.exp(-0.5 * T[:100]) * np.cos(2 * np.pi * 5 * T[:100] + run) for run in range(20)]
    (mode,) = client.stream(name, *runs, dt=0.01, **EXACT).modes
    assert (mode.frequency, mode.growth_rate) == pytest.approx((5, -0.5), rel=1e-9)
