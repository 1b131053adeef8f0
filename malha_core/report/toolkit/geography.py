"""The plane geometry of the flow map. A point is a complex number: longitude + latitude × i."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise

import numpy as np

# A rough sketch, to find one's way by: clockwise from Oiapoque, as latitude and longitude.
# fmt: off
_BORDER = (
    (4.4, -51.5), (1.8, -50.0), (0.0, -50.6), (-0.3, -48.5), (-0.9, -46.6), (-1.6, -44.8), (-2.5, -44.3),
    (-2.4, -43.4), (-2.9, -41.6), (-2.8, -40.0), (-3.7, -38.5), (-4.9, -37.1), (-5.2, -35.5), (-7.1, -34.8),
    (-8.7, -35.1), (-10.5, -36.4), (-13.0, -38.4), (-13.4, -39.0), (-15.8, -38.9), (-17.7, -39.2), (-19.6, -39.8),
    (-21.3, -41.0), (-22.0, -41.0), (-23.0, -42.0), (-23.0, -44.3), (-23.8, -45.4), (-24.0, -46.4), (-25.5, -48.3),
    (-27.6, -48.5), (-28.6, -48.8), (-30.4, -50.3), (-32.1, -52.1), (-33.7, -53.4), (-32.6, -53.2), (-30.9, -55.6),
    (-30.2, -57.6), (-28.1, -55.7), (-27.1, -53.8), (-25.6, -53.9), (-25.6, -54.6), (-24.0, -54.3), (-23.9, -55.4),
    (-22.3, -55.8), (-22.1, -57.9), (-20.2, -58.1), (-18.2, -57.5), (-16.3, -58.4), (-16.3, -60.2), (-13.8, -60.5),
    (-12.4, -64.3), (-11.0, -65.3), (-9.7, -65.4), (-11.1, -68.6), (-11.0, -70.6), (-9.4, -70.5), (-10.0, -72.2),
    (-7.4, -74.0), (-5.1, -72.9), (-4.2, -69.9), (-1.1, -69.4), (0.6, -70.0), (1.7, -69.8), (2.0, -67.4),
    (0.7, -66.0), (2.2, -63.4), (4.1, -64.7), (3.7, -62.8), (5.2, -60.2), (3.9, -59.5), (2.4, -59.9), (1.2, -58.8),
    (2.0, -56.0), (2.5, -55.0), (2.2, -52.9), (4.4, -51.5),
)
# fmt: on
BRAZIL = tuple(complex(longitude, latitude) for latitude, longitude in _BORDER)
HEARTLAND = complex(-52, -12)
MARGIN = complex(80, 48)
"""Pixels kept free at the sides, and above and below."""
SIDES = {"right": 1 + 0j, "left": -1 + 0j, "above": 1j, "below": -1j}
LETTER_PIXELS, LABEL_PIXELS, MARKER_PIXELS, GAP_PIXELS = 5.6, 12.0, 6.0, 6.0
MOST_LABELS = 200


@dataclass(frozen=True)
class Frame:
    """The part of the world shown."""

    centre: complex
    width: int
    height: int
    scale: float
    """Pixels to a degree of latitude."""
    stretch: float = 1.0
    """How much wider than true it is drawn."""

    @classmethod
    def around(cls, points: Sequence[complex], width: int, height: int, most_stretch: float = 1.0) -> Frame:
        xs, ys = [point.real for point in points], [point.imag for point in points]
        centre = complex(min(xs) + max(xs), min(ys) + max(ys)) / 2
        across, down = (max(xs) - min(xs)) * _squeeze(centre), max(ys) - min(ys)
        wide, tall = (width - 2 * MARGIN.real) / max(across, 0.05), (height - 2 * MARGIN.imag) / max(down, 0.05)
        scale = min(wide, tall)
        return cls(centre, width, height, scale, min(wide / scale, most_stretch))

    def pixel(self, point: complex) -> complex:
        """From the frame's lower left corner."""
        offset = (point - self.centre) * self.scale
        return complex(
            offset.real * _squeeze(self.centre) * self.stretch + self.width / 2, offset.imag + self.height / 2
        )

    def holds(self, pixel: complex) -> bool:
        return 0 <= pixel.real <= self.width and 0 <= pixel.imag <= self.height


def _squeeze(centre: complex) -> float:
    return max(math.cos(math.radians(centre.imag)), 0.2)


def arrow(start: complex, end: complex, bend: float, head: float) -> list[complex | None]:
    """A curve that bows to its left, with an arrowhead past its middle. None lifts the pen."""
    control = (start + end) / 2 + (end - start) * bend * 1j
    curve = [(1 - t) ** 2 * start + 2 * t * (1 - t) * control + t**2 * end for t in (step / 8 for step in range(9))]
    if abs(end - start) < 3 * head:
        return [*curve, None]
    tip, back = curve[5], (curve[4] - curve[6]) / abs(curve[4] - curve[6]) * head
    return [*curve, None, tip + back * cmath.exp(0.45j), tip, tip + back * cmath.exp(-0.45j), None]


def traced(line: Sequence[complex | None]) -> Iterator[complex]:
    """Points along a polyline, close enough that none of its segments can cross a name unnoticed."""
    for start, end in pairwise(line):
        if start is not None and end is not None:
            steps = math.ceil(2 * abs(end - start) / LABEL_PIXELS) or 1
            yield from (start + (end - start) * step / steps for step in range(steps + 1))


def place_labels(
    labels: Iterable[tuple[str, complex]], markers: Iterable[complex], frame: Frame, lines: Sequence[complex] = ()
) -> dict[str, str]:
    """For each name, the side that covers no marker or name and fewest of the points of `lines`.

    Earlier names choose first, and some may get no side.
    """
    taken = [(marker, complex(MARKER_PIXELS, MARKER_PIXELS) / 2) for marker in markers]
    ink, sides = np.array(lines, dtype=np.complex128), {}
    for name, point in islice(labels, MOST_LABELS):
        half = complex(len(name) * LETTER_PIXELS, LABEL_PIXELS) / 2
        centres = {
            side: point + way * ((half.real if way.real else half.imag) + GAP_PIXELS) for side, way in SIDES.items()
        }
        free = {
            side: np.count_nonzero(
                (abs(ink.real - centre.real) < half.real) & (abs(ink.imag - centre.imag) < half.imag)
            )
            for side, centre in centres.items()
            if frame.holds(centre - half) and frame.holds(centre + half)
            if not any(_overlap(centre - other, half + size) for other, size in taken)
        }
        if free:
            sides[name] = min(free, key=free.__getitem__)
            taken.append((centres[sides[name]], half))
    return sides


def _overlap(distance: complex, reach: complex) -> bool:
    return abs(distance.real) < reach.real and abs(distance.imag) < reach.imag
