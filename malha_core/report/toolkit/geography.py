"""The plane geometry of the flow map. A point is a complex number: longitude + latitude × i."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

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
"""This many pixels are kept free at each side, and above and below."""
LEAST_DEGREES = 0.05
"""A map shows at least this much each way, even where its places lie on one line."""
CURVE_STEPS = 8
BARB_RADIANS = 0.45
SIDES = {"right": 1 + 0j, "left": -1 + 0j, "above": 1j, "below": -1j}
LETTER_PIXELS, LABEL_PIXELS, MARKER_PIXELS, GAP_PIXELS = 5.6, 12.0, 6.0, 6.0
MOST_LABELS = 200


@dataclass(frozen=True)
class Frame:
    """The part of the world that a map shows, in a picture of `width` by `height` pixels."""

    centre: complex
    width: int
    height: int
    scale: float
    """A degree of latitude takes this many pixels."""
    stretch: float = 1.0
    """The map is drawn this many times wider than true."""

    @classmethod
    def around(cls, points: Sequence[complex], width: int, height: int, most_stretch: float = 1.0) -> Frame:
        """Return the closest frame that shows all the points inside its margins."""
        longitudes = [point.real for point in points]
        latitudes = [point.imag for point in points]
        west, east = min(longitudes), max(longitudes)
        south, north = min(latitudes), max(latitudes)
        centre = complex(west + east, south + north) / 2
        scale_across = (width - 2 * MARGIN.real) / max((east - west) * _squeeze(centre), LEAST_DEGREES)
        scale_down = (height - 2 * MARGIN.imag) / max(north - south, LEAST_DEGREES)
        scale = min(scale_across, scale_down)
        return cls(centre, width, height, scale, min(scale_across / scale, most_stretch))

    def pixel(self, point: complex) -> complex:
        """Return where a point is drawn, in pixels from the frame's lower left corner."""
        offset = (point - self.centre) * self.scale
        across = offset.real * _squeeze(self.centre) * self.stretch
        return complex(across + self.width / 2, offset.imag + self.height / 2)

    def holds(self, pixel: complex) -> bool:
        return 0 <= pixel.real <= self.width and 0 <= pixel.imag <= self.height


def _squeeze(centre: complex) -> float:
    """Return the length of a degree of longitude, as a share of a degree of latitude. The poles do not flatten it."""
    return max(math.cos(math.radians(centre.imag)), 0.2)


def arrow(start: complex, end: complex, bend: float, head: float) -> list[complex | None]:
    """Return a curve that bows to its left, with an arrowhead past its middle if there is room. None lifts the pen.

    The curve is a quadratic Bézier. `bend` is a share of its length, and `head` is the length of a barb.
    """
    control = (start + end) / 2 + (end - start) * bend * 1j
    shares = [step / CURVE_STEPS for step in range(CURVE_STEPS + 1)]
    curve = [(1 - t) ** 2 * start + 2 * t * (1 - t) * control + t**2 * end for t in shares]
    if abs(end - start) < 3 * head:
        return [*curve, None]
    middle = CURVE_STEPS // 2
    before, tip, after = curve[middle : middle + 3]
    backwards = (before - after) / abs(before - after) * head
    one_barb = tip + backwards * cmath.exp(BARB_RADIANS * 1j)
    other_barb = tip + backwards * cmath.exp(-BARB_RADIANS * 1j)
    return [*curve, None, one_barb, tip, other_barb, None]


def traced(line: Sequence[complex | None]) -> Iterator[complex]:
    """Yield points along a polyline, close enough that none of its segments can cross a name unnoticed."""
    for start, end in pairwise(line):
        if start is not None and end is not None:
            steps = math.ceil(2 * abs(end - start) / LABEL_PIXELS) or 1
            for step in range(steps + 1):
                yield start + (end - start) * step / steps


class _Box(NamedTuple):
    """The rectangle that a name or a marker covers."""

    centre: complex
    half: complex
    """This leads from the centre to the upper right corner."""

    def lies_in(self, frame: Frame) -> bool:
        return frame.holds(self.centre - self.half) and frame.holds(self.centre + self.half)

    def overlaps(self, other: _Box) -> bool:
        distance, reach = self.centre - other.centre, self.half + other.half
        return abs(distance.real) < reach.real and abs(distance.imag) < reach.imag

    def count_covered(self, points: NDArray[np.complex128]) -> int:
        offsets = points - self.centre
        return int(np.count_nonzero((abs(offsets.real) < self.half.real) & (abs(offsets.imag) < self.half.imag)))


def place_labels(
    labels: Iterable[tuple[str, complex]], markers: Iterable[complex], frame: Frame, lines: Sequence[complex] = ()
) -> dict[str, str]:
    """Choose for each name the side of its place that covers no marker or name, and fewest of the points of `lines`.

    Earlier names choose first, and some may get no side.
    """
    taken = [_Box(marker, complex(MARKER_PIXELS, MARKER_PIXELS) / 2) for marker in markers]
    ink = np.array(lines, dtype=np.complex128)
    sides = {}
    for name, point in islice(labels, MOST_LABELS):
        boxes = _boxes_around(name, point)
        ink_covered = {}
        for side, box in boxes.items():
            if box.lies_in(frame) and not any(map(box.overlaps, taken)):
                ink_covered[side] = box.count_covered(ink)
        if ink_covered:
            sides[name] = min(ink_covered, key=ink_covered.__getitem__)
            taken.append(boxes[sides[name]])
    return sides


def _boxes_around(name: str, point: complex) -> dict[str, _Box]:
    """Return where a name would stand on each side of its place."""
    half = complex(len(name) * LETTER_PIXELS, LABEL_PIXELS) / 2
    boxes = {}
    for side, way in SIDES.items():
        distance = (half.real if way.real else half.imag) + GAP_PIXELS
        boxes[side] = _Box(point + way * distance, half)
    return boxes
