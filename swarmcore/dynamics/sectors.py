"""The compiled inner loops of the polar features."""

import math

import numba
import numpy as np

from swarmcore.core.records import Array

# Samples are at most this share of a sector's width apart, up to a limit per side of a pixel.
_SAMPLE_SPACING = 0.7
_MAX_SAMPLES = 5
# What a disc measures, and so what an empty sector stands at.
_DISC_KURTOSIS, _DISC_SKEW = 2.4, -0.566
# A stray pixel far from the rest of its sector would otherwise outweigh the whole element.
_MAX_KURTOSIS, _MAX_SKEW = 6.0, 2.0
# A sector that holds less than this, in pixels, fades into an empty one.
_FULL_SECTOR = 0.25
_PIXEL_VARIANCE = 1 / 12
# The range of grey is only an estimate, and features may be stored as float16.
_MAX_INTENSITY = 100.0


# Not all of fastmath, since a picture may hold NaN.
@numba.njit(cache=True, nogil=True, fastmath={"arcp", "contract", "reassoc", "nsz"}, error_model="numpy")
def sector_sums(
    runs: Array, centres: Array, values: Array, firsts: Array, black: float, contrast: float, bins: int
) -> Array:
    """(n, bins, 6) each sector's sums of 1, r, r², r³, r⁴ and the intensity, weighted by area.

    ``values`` (pixels, channels) holds each run's from its entry of ``firsts`` on, or is empty for none.
    Two things keep the pixel grid out of the result. A sample is shared between the two nearest
    sectors, and pixels near the centre, which span several sectors, are sampled several times.
    """
    sums = np.zeros((len(centres), bins, 6))
    per_radian = bins / (2 * math.pi)
    near = (per_radian / _SAMPLE_SPACING) ** 2  # the squared distance within which one sample is too few
    gain, offset = 1 / (values.shape[1] * contrast), black / contrast
    for run in range(len(runs)):
        slot = np.uint64(runs[run, 0])
        y = runs[run, 1] - centres[slot, 1]
        for column in range(runs[run, 2], runs[run, 2] + runs[run, 3]):
            x = column - centres[slot, 0]
            intensity = 0.0
            if values.size:
                for channel in range(values.shape[1]):
                    intensity += values[firsts[run] + column - runs[run, 2], channel]
                intensity = intensity * gain - offset
                if math.isnan(intensity) or abs(intensity) == math.inf:
                    intensity = 1.0 if intensity > 0 else 0.0
                intensity = min(max(intensity, -_MAX_INTENSITY), _MAX_INTENSITY)
            samples, step = 1, 1.0
            if x * x + y * y < near:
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
                        own = np.uint64(sector)  # unsigned, so that no check for a negative index is compiled
                        sums[slot, own, 0] += area
                        sums[slot, own, 1] += area * r
                        sums[slot, own, 2] += area * square
                        sums[slot, own, 3] += area * square * r
                        sums[slot, own, 4] += area * square * square
                        sums[slot, own, 5] += area * intensity
                        sector, share = sector + 1, 1 - share
    return sums


@numba.njit(cache=True, nogil=True, error_model="numpy")
def describe_sectors(sums: Array, features: Array) -> None:
    """Fill the first channels of (n, channels, bins) ``features``: kurtosis, skew, boundary, intensity."""
    for slot in range(len(sums)):
        area = light = 0.0
        for sector in range(sums.shape[1]):
            area, light = area + sums[slot, sector, 0], light + sums[slot, sector, 5]
        for sector in range(sums.shape[1]):
            own = sums[slot, sector]
            mass, filled = max(own[0], 1e-12), min(own[0] / _FULL_SECTOR, 1.0)
            mean, second, third, fourth = own[1] / mass, own[2] / mass, own[3] / mass, own[4] / mass
            square = mean * mean
            variance = max(second - square, 0.0)
            blurred = variance + _PIXEL_VARIANCE
            skew = (third - mean * (3 * second - 2 * square)) / (blurred * math.sqrt(blurred))
            kurtosis = (fourth - 4 * mean * third + square * (6 * second - 3 * square)) / (blurred * blurred)
            kurtosis, skew = min(max(kurtosis, 0.0), _MAX_KURTOSIS), min(max(skew, -_MAX_SKEW), _MAX_SKEW)
            features[slot, 0, sector] = _DISC_KURTOSIS + filled * (kurtosis - _DISC_KURTOSIS)
            features[slot, 1, sector] = _DISC_SKEW + filled * (skew - _DISC_SKEW)
            # Exact for a filled sector and for a thin arc, and far steadier than the outermost pixels.
            features[slot, 2, sector] = filled * (mean + math.sqrt(2 * variance))
            features[slot, 3, sector] = light / area + filled * (own[5] / mass - light / area)
