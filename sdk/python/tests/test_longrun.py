"""Means, the density and modes against time."""

import numpy as np
import pytest

import koopstream
from koopstream import MeanState, ModeKind


def test_a_wake_after_its_start_up(client: koopstream.Client) -> None:
    t = np.arange(40_000) * 0.01
    noise = np.random.default_rng(1).standard_normal((2, len(t)))
    drag = 1.3 + 5 * np.exp(-t / 2) + 0.1 * noise[0]
    lift = 2 * np.cos(2 * np.pi * 10 * t) + 0.1 * noise[1]
    spectrum = client.stream(
        "wake",
        np.c_[drag, lift],
        channels=["drag", "lift"],
        dt=0.01,
        method="exact",
        delays=20,
        history=len(t),
        mean_tolerance=0.02,
    )
    first = spectrum.statistics[0]
    assert spectrum.settled
    assert (first.channel, first.state) == ("drag", MeanState.SETTLED)
    assert first.mean == pytest.approx(1.3, abs=0.002)
    assert first.mean_error == pytest.approx(0.1 / len(t) ** 0.5, rel=0.5)
    assert 8 < first.start_time < 60
    tone = spectrum.near(10)
    assert tone.kind is ModeKind.LINE
    assert tone.initial_amplitudes[1] == pytest.approx(2, rel=0.02)

    psd = client.psd("wake", "lift").to_frame()
    assert psd["density"].idxmax() == pytest.approx(10, abs=0.1)
    assert psd["density"].median() == pytest.approx(2 * 0.01 * 0.1**2, rel=0.1)

    overview = client.overview("wake")
    assert (overview.max.max(), overview.min.min()) == (drag.max(), drag.min())
    assert overview.running_mean[-1] == pytest.approx(first.mean, abs=first.mean_error)

    assert client.track("wake")[tone.id].frequency == pytest.approx(10, abs=0.002)
    spans = client.track("wake", span=100, every=100)[tone.id].to_frame()
    assert list(spans.index) == pytest.approx([50, 150, 250, 350], abs=0.01)

    with pytest.raises(koopstream.InvalidArgument, match="drag, lift"):
        client.psd("wake", "moment")
