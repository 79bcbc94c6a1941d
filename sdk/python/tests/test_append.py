"""Samples in one call."""

import numpy as np
import pytest

import koopstream

TONE = np.cos(2 * np.pi * 0.07 * np.arange(600))


def test_an_offset_makes_a_call_repeatable(client: koopstream.Client, name: str) -> None:
    client.create(name, dt=0.01, method="exact", delays=8)
    client.append(name, TONE[:300], offset=0)
    assert client.append(name, TONE[:400], offset=0) == koopstream.Receipt(400, 100, 300, ())
    assert client.append(name, TONE[400:]).durable == 600
    assert client.spectrum(name).modes[0].frequency == pytest.approx(7, abs=1e-9)
    assert "differ" in client.append(name, -TONE[500:], offset=500).warnings[0]
    with pytest.raises(koopstream.Error, match="offset 600"):
        client.append(name, TONE, offset=601)


def test_times_make_a_call_repeatable(client: koopstream.Client, name: str) -> None:
    client.create(name, ["a", "b"])
    samples, times = np.column_stack([TONE, -TONE]), np.arange(600) / 100
    client.append(name, samples[:400], times[:400])
    receipt = client.append(name, samples[300:], times[300:])
    assert (receipt.durable, receipt.appended, receipt.skipped) == (600, 200, 100)
    with pytest.raises(koopstream.InvalidArgument, match="no clock"):
        client.append(name, samples)
