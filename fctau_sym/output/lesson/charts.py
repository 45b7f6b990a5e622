"""Curves as inline SVG."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from html import escape
from math import isfinite

_WIDTH, _HEIGHT = 400, 270
_LEFT, _RIGHT, _TOP, _BOTTOM = 78, 388, 14, 238
_LABEL_HEIGHT = 18
# A curve that is infinite at the left end sets the axis from this share of the interval on.
_UNBOUNDED_START = 0.005


def chart(
    title: str, shares: Sequence[float], curves: Mapping[str, Sequence[float]], ends: Sequence[str]
) -> str:
    """`curves` maps a style's name to the values at these shares of the interval. The axis includes 0."""
    is_bounded = all(isfinite(values[0]) for values in curves.values() if values)
    start = 0 if is_bounded else _UNBOUNDED_START
    samples = (pair for values in curves.values() for pair in zip(shares, values))
    finite = [
        0.0,
        *(value for share, value in samples if abs(share - shares[0]) >= start and isfinite(value)),
    ]
    low, high = min(finite), max(finite)
    if low == high:
        low, high = -1.0, 1.0

    def height(value: float) -> float:
        return _BOTTOM - (_BOTTOM - _TOP) * ((value / 2 - low / 2) / (high / 2 - low / 2))

    parts = []
    has_room_for_zero = min(height(0) - _TOP, _BOTTOM - height(0)) > _LABEL_HEIGHT
    for level in (low, high, *([0.0] if has_room_for_zero else [])):
        y = f"{height(level):.1f}"
        parts.append(f'<path class="grid" d="M{_LEFT} {y}H{_RIGHT}"/>')
        parts.append(f'<text x="{_LEFT - 6}" y="{y}" dy="5" text-anchor="end">{level:.2g}</text>')
    for x, anchor, end in zip((_LEFT, _RIGHT), ("start", "end"), ends):
        parts.append(f'<text x="{x}" y="{_HEIGHT - 8}" text-anchor="{anchor}">{escape(end)}</text>')
    for style, values in curves.items():
        points = " ".join(
            f"{_LEFT + (_RIGHT - _LEFT) * share:.1f},{height(value):.1f}"
            for share, value in zip(shares, values)
            if low <= value <= high
        )
        parts.append(f'<polyline class="{style}" points="{points}"/>')
    opening = f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{escape(title)}">'
    return f"{opening}{''.join(parts)}</svg>"
