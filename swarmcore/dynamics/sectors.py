"""The compiled inner loop of the polar features."""

import math

import numba

from swarmcore.records import Array

# Samples are at most this share of a sector's width apart, up to a limit per side of a pixel.
_SAMPLE_SPACING = 0.7
_MAX_SAMPLES = 5


@numba.njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def add_sector_sums(runs: Array, centres: Array, intensities: Array, sums: Array) -> None:
    """Add to ``sums`` (n, bins, 6) each sector's 1, r, r², r³, r⁴ and the intensity, weighted by area.

    Two things keep the pixel grid out of the result. A sample is shared between the two nearest
    sectors, and pixels near the centre, which span several sectors, are sampled several times.
    """
    bins = sums.shape[1]
    per_radian = bins / (2 * math.pi)
    pixel = 0
    for run in range(len(runs)):
        slot = runs[run, 0]
        y = runs[run, 1] - centres[slot, 1]
        for column in range(runs[run, 2], runs[run, 2] + runs[run, 3]):
            x = column - centres[slot, 0]
            intensity = intensities[pixel]
            pixel += 1
            samples = min(
                _MAX_SAMPLES, 1 + int(per_radian / (_SAMPLE_SPACING * math.sqrt(x * x + y * y) + 0.01))
            )
            step = 1 / samples
            for down in range(samples):
                v = y + (down + 0.5) * step - 0.5
                for across in range(samples):
                    u = x + (across + 0.5) * step - 0.5
                    square = u * u + v * v
                    if square < 1e-6:  # the centre itself lies in no direction
                        continue
                    # A polynomial arctangent, good to 1e-4 radians and several times faster than libm's.
                    t = (abs(v) - abs(u)) / (abs(v) + abs(u))
                    s = t * t
                    angle = math.pi / 4 + t * (0.9992150 + s * (-0.3211819 + s * (0.1462766 - s * 0.0389929)))
                    angle = math.pi - angle if u < 0 else angle
                    place = abs(2 * math.pi - angle if v < 0 else angle) * per_radian
                    sector = int(place)
                    share = 1 - (place - sector)
                    r = math.sqrt(square)
                    for _ in range(2):
                        sector = sector - bins if sector >= bins else sector
                        area = share * step * step
                        sums[slot, sector, 0] += area
                        sums[slot, sector, 1] += area * r
                        sums[slot, sector, 2] += area * square
                        sums[slot, sector, 3] += area * square * r
                        sums[slot, sector, 4] += area * square * square
                        sums[slot, sector, 5] += area * intensity
                        sector, share = sector + 1, 1 - share
