"""A spectrum as a table, in text and in HTML."""

from __future__ import annotations

import html
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ._clock import Clock
from ._digits import measured

if TYPE_CHECKING:
    from .spectrum import Mode, Spectrum

_MOST_ROWS = 10
_LONG_PERIODS = ((2 * 365.25 * 86400, "years"), (2 * 86400.0, "days"), (2 * 3600.0, "h"))


def frequency_unit(time_unit: str) -> str:
    """Return the name of cycles per unit of time."""
    return "Hz" if time_unit == "s" else f"cycles/{time_unit or 't'}"


def period(mode: Mode, time_unit: str) -> str:
    """Return a mode's period, in hours, days or years from two of them."""
    if not mode.frequency:
        return ""
    for least, unit in _LONG_PERIODS:
        if time_unit == "s" and mode.period >= least:
            return f"{2 * mode.period / least:.5g} {unit}"
    return f"{mode.period:.5g} {time_unit}".strip()


def _damping(mode: Mode) -> str:
    if not mode.frequency:
        return f"growth {measured(mode.growth_rate, mode.growth_rate_error)}"
    size = math.hypot(mode.growth_rate, mode.angular_frequency)
    return measured(100 * mode.damping_ratio, 100 * mode.growth_rate_error / size)


def _mode_rows(s: Spectrum) -> list[list[str]]:
    unit = frequency_unit(s.time_unit)
    rows = [["mode", unit, "period", "damping %", "amplitude", "in", "kind", "state"]]
    for mode in s.modes[:_MOST_ROWS]:
        largest = int(mode.amplitudes.argmax())
        rows.append(
            [
                str(mode.id),
                measured(mode.frequency, mode.frequency_error),
                period(mode, s.time_unit),
                _damping(mode),
                measured(mode.amplitude, float(mode.amplitude_errors[largest])),
                s.channels[largest],
                *(word.replace("unspecified", "") for word in (mode.kind, mode.verdict)),
            ]
        )
    return rows


def _mean_rows(s: Spectrum, clock: Clock) -> list[list[str]]:
    return [["channel", "mean", "deviation", "from", "state"]] + [
        [
            own.channel,
            measured(own.mean, own.mean_error),
            measured(own.deviation, own.deviation_error),
            clock.moment(own.start_time),
            own.state,
        ]
        for own in s.statistics[:_MOST_ROWS]
    ]


def _blocks(s: Spectrum, clock: Clock, notes: Sequence[str]) -> list[str | list[list[str]]]:
    """Return the paragraphs and tables that follow the summary."""
    m = s.message
    blocks: list[str | list[list[str]]] = []
    if s.modes:
        blocks.append(_mode_rows(s))
        if len(s.modes) > _MOST_ROWS:
            blocks.append(f"and {len(s.modes) - _MOST_ROWS} smaller modes")
        blocks.append(
            f"± is one standard error. The modes explain {s.explained:.1%} of the variance from "
            f"{clock.moment(m.start_time)} to {clock.moment(m.end_time)}."
        )
    if s.statistics and not m.HasField("field"):
        blocks.append(_mean_rows(s, clock))
        if len(s.statistics) > _MOST_ROWS:
            blocks.append(f"and {len(s.statistics) - _MOST_ROWS} more channels")
    return blocks + [f"note: {note}" for note in notes] + [f"warning: {w}" for w in s.warnings]


def as_text(s: Spectrum, clock: Clock, notes: Sequence[str] = ()) -> str:
    """Return the summary and the tables in aligned columns."""
    lines = [s.summary]
    for block in _blocks(s, clock, notes):
        if isinstance(block, str):
            lines.append(block)
            continue
        widths = [max(map(len, column)) for column in zip(*block, strict=True)]
        lines += ["  ".join(map(str.rjust, row, widths)) for row in block]
    return "\n".join(lines)


def as_html(s: Spectrum, clock: Clock, notes: Sequence[str] = ()) -> str:
    """Return the same as HTML."""
    parts = [_tag("p", f"<strong>{_escape(s.summary)}</strong>")]
    for block in _blocks(s, clock, notes):
        if isinstance(block, str):
            parts.append(_tag("p", _escape(block)))
            continue
        head = _tag("thead", _row("th", block[0]))
        parts.append(_tag("table", head + _tag("tbody", "".join(_row("td", r) for r in block[1:]))))
    # The classes keep a notebook from setting what lies between dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _escape(text: str) -> str:
    return html.escape(str(text))


def _row(tag: str, cells: Sequence[str]) -> str:
    return _tag("tr", "".join(_tag(tag, _escape(cell)) for cell in cells))


def _tag(name: str, content: str) -> str:
    return f"<{name}>{content}</{name}>"
