"""Figures, by matplotlib."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import numpy.typing as npt

from . import _table
from ._clock import Clock, to_dates
from .errors import FailedPrecondition, InvalidArgument
from .longrun import Density, Overview

try:
    import matplotlib
    import matplotlib.pyplot as plt
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator, NullFormatter
except ImportError as error:
    raise ImportError("plot() needs matplotlib: pip install matplotlib") from error

if TYPE_CHECKING:
    from .analysis import Analysis
    from .results import Forecast
    from .spectrum import Mode, Spectrum

_NAMED_MODES = 6
_SHAPES = 3
_CHANNELS = 6
_DIRECTIONS = 8
_DATA, _FIT, _MODE = "0.45", "C0", "C3"


class _Figure(Figure):
    """A figure that a notebook shows once, whether or not it is a cell's value."""

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        if "inline" in matplotlib.get_backend():
            plt.close(self)
        return {}


def _figure(rows: int, title: str = "") -> Figure:
    figure = plt.figure(figsize=(9, 0.6 + 2.6 * rows), layout="constrained", FigureClass=_Figure)
    figure.suptitle(_plain(title), fontsize="medium", wrap=True)
    return figure


def _plain(text: str) -> str:
    """Keep text from being set as mathematics."""
    return text.replace("$", r"\$")


def spectrum(s: Spectrum) -> Figure:
    """Draw the modes alone."""
    figure = _figure(1, s.summary)
    _stems(figure.add_subplot(), s)
    return figure


def analysis(a: Analysis, channel: str | int | None) -> Figure:
    """Draw the evidence for the modes, and their shapes."""
    if channel is None and a.oscillations and not a.message.series:
        channel = int(a.oscillations[0].amplitudes.argmax())
    density = overview = None
    with contextlib.suppress(FailedPrecondition):
        density, overview = a.psd(channel or 0), a.overview(channel or 0)
        if channel is None and a.message.HasField("field"):
            density = _field_density(a)
    shaped = a.message.HasField("field") or len(a.channels) > 2
    modes = a.oscillations[:_SHAPES] if shaped else ()
    figure = _figure(3 if modes else 2, a.summary)
    grid = figure.add_gridspec(3 if modes else 2, 1)
    top = figure.add_subplot(grid[0])
    # The density of a real or imaginary part cannot tell +f from −f.
    if density is not None and np.any(density.density > 0) and not a.message.complex:
        _density(top, a, density)
    else:
        _stems(top, a)
    if overview is not None:
        _record(figure.add_subplot(grid[1]), a, overview)
    if modes:
        row = grid[2].subgridspec(1, len(modes))
        for i, mode in enumerate(modes):
            _shape(figure.add_subplot(row[i]), a, mode)
    return figure


def _field_density(a: Analysis) -> Density:
    """Return the sum over a field's leading directions, since each has only some of the modes."""
    parts = [a.psd(place) for place in range(min(len(a.message.series), _DIRECTIONS))]
    total = np.sum([(d.density, d.low, d.high, d.model) for d in parts], axis=0)
    return Density("the leading patterns", parts[0].frequency, *total)


def _frequency_scale(s: Spectrum) -> tuple[float, str]:
    """Return what frequencies are multiplied by, and their unit then."""
    if s.time_unit == "s" and s.dt >= 60:
        return (86400, "cycles/day") if s.dt < 7 * 86400 else (365.25 * 86400, "cycles/year")
    return 1, _plain(_table.frequency_unit(s.time_unit))


def _name(axes: Axes, modes: Sequence[Mode], x: npt.ArrayLike, y: npt.ArrayLike) -> None:
    for mode, at, height in zip(modes[:_NAMED_MODES], np.ravel(x), np.ravel(y), strict=False):
        axes.annotate(str(mode.id), (at, height), (4, 4), textcoords="offset points", color=_MODE)


def _density(axes: Axes, s: Spectrum, d: Density) -> None:
    scale, unit = _frequency_scale(s)
    f, modes = scale * d.frequency, s.oscillations
    axes.fill_between(f, d.low / scale, d.high / scale, color=_DATA, alpha=0.2, linewidth=0)
    axes.loglog(f, d.density / scale, color=_DATA, linewidth=0.8, label="data, with 95% band")
    low, high = axes.get_ylim()
    if np.any(d.model > 0):
        axes.plot(f, d.model / scale, color=_FIT, linewidth=1.2, label="fit")
    if modes:
        x = [scale * mode.frequency for mode in modes]
        y = np.interp(x, f, d.density / scale)
        axes.plot(x, y, "o", color=_MODE, fillstyle="none", label="modes")
        _name(axes, modes, x, y)
    axes.set(ylim=(low, high * (high / low) ** 0.08), xlabel=f"frequency ({unit})")
    if f[-1] < 1000 * f[0]:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_ylabel(_plain(f"density of {d.channel}"))
    axes.legend(fontsize="small")


def _stems(axes: Axes, s: Spectrum) -> None:
    scale, unit = _frequency_scale(s)
    x, y = [scale * m.frequency for m in s.modes], [m.amplitude for m in s.modes]
    axes.vlines(x, 0, y, color=_MODE)
    axes.errorbar(x, y, xerr=[2 * scale * m.frequency_error for m in s.modes], fmt="o", color=_MODE)
    _name(axes, s.modes, x, y)
    axes.margins(0.12)
    axes.set(xlabel=f"frequency ({unit})", ylabel="amplitude", ylim=(0, None))


def _time_axis(clock: Clock, times: npt.ArrayLike) -> npt.NDArray[Any]:
    return to_dates(times) if clock.dated else np.asarray(times)


def _label_time(axes: Axes, clock: Clock, unit: str) -> None:
    if clock.dated:
        import matplotlib.dates as dates

        locator = dates.AutoDateLocator(clock.zone)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, clock.zone))  # type: ignore[no-untyped-call]
    else:
        axes.set_xlabel(_plain(f"time ({unit})") if unit else "time")


def _record(axes: Axes, a: Analysis, o: Overview) -> None:
    time, running = _time_axis(a._clock, o.time), _time_axis(a._clock, o.running_time)
    axes.fill_between(time, o.min, o.max, color=_DATA, alpha=0.3, linewidth=0)
    axes.plot(time, o.mean, color=_DATA, linewidth=0.8, label="record")
    limits = axes.get_ylim()
    first, last = _time_axis(a._clock, [a.message.start_time, a.message.end_time])
    axes.axvspan(first, last, color=_FIT, alpha=0.07, linewidth=0, label="span used")
    band = 2 * o.running_mean_error
    axes.fill_between(running, o.running_mean - band, o.running_mean + band, color=_FIT, alpha=0.3)
    axes.plot(running, o.running_mean, color=_FIT, label="running mean")
    axes.set(ylim=limits, ylabel=_plain(o.channel))
    _label_time(axes, a._clock, a.time_unit)
    axes.legend(fontsize="small", ncols=3, loc="lower right", bbox_to_anchor=(1, 1), frameon=False)


def _shape(axes: Axes, a: Analysis, mode: Mode) -> None:
    """Draw a shape at the phase at which its largest value is real."""
    values = np.atleast_1d(np.squeeze(mode.shape))
    largest = values.flat[np.nanargmax(abs(values))]
    values = values * np.exp(-1j * np.angle(largest))
    scale, unit = _frequency_scale(a)
    axes.set_title(f"mode {mode.id}, {scale * mode.frequency:.5g} {unit}", fontsize="medium")
    if values.ndim == 1:
        marker = "." if len(values) <= 32 else ""
        axes.plot(values.real, marker=marker, color=_FIT, label="real part")
        axes.plot(values.imag, marker=marker, color=_FIT, alpha=0.4, label="imaginary part")
        if len(values) == len(a.channels) <= 12:
            names = [_plain(name if len(name) <= 12 else name[:11] + "…") for name in a.channels]
            axes.set_xticks(range(len(values)), names, rotation=45)
        axes.legend(fontsize="small")
        return
    while values.ndim > 2:  # the slice across the shortest side that has the largest value
        at = np.unravel_index(np.nanargmax(abs(values)), values.shape)
        side = int(np.argmin(values.shape))
        values = values.take(at[side], side)
    size = abs(largest)
    places = [np.arange(side) for side in values.shape]
    if len(a._labels.dims) == mode.shape.ndim == 2:
        for i, dim in enumerate(a._labels.dims):
            (axes.xaxis if i else axes.yaxis).set_label_text(_plain(str(dim)))
            if dim in a._labels.coords and a._labels.coords[dim][1].dtype.kind in "fiu":
                places[i] = a._labels.coords[dim][1]
    axes.set_facecolor("0.6")  # for masked points
    mesh = axes.pcolormesh(places[1], places[0], values.real, cmap="RdBu_r", vmin=-size, vmax=size)
    axes.figure.colorbar(mesh, ax=axes)


def forecast(f: Forecast) -> Figure:
    """Draw the first channels against time, with two standard errors."""
    values = f.values.reshape(len(f.times), -1)
    if values.shape[1] != len(f.channels):
        raise InvalidArgument("a field does not fit a chart: draw one of its snapshots, values[k]")
    names = f.channels[:_CHANNELS]
    figure, time = _figure(len(names)), _time_axis(f._clock, f.times)
    for i, name in enumerate(names):
        axes = figure.add_subplot(len(names), 1, i + 1)
        own = values[:, i]
        for part in (own.real, own.imag) if np.iscomplexobj(own) else (own,):
            (line,) = axes.plot(time, part)
            if f.errors is not None:
                band = 2 * f.errors.reshape(values.shape)[:, i]
                axes.fill_between(time, part - band, part + band, color=line.get_color(), alpha=0.2)
        axes.set_ylabel(_plain(name))
        _label_time(axes, f._clock, "")
    return figure
