"""The Ormsby low-pass filter that the reports run along log T."""

import numpy as np

from ..model.units import Array

# In cycles per decade of period. The reports do not give theirs. These keep features a decade
# wide, such as the hump of the spectrum, and remove what is a third of that or less.
PASS_BELOW, STOP_ABOVE = 1.5, 3.0

_STEP = 0.025  # decades
_HALF_LENGTH = 1.0


def _weights() -> Array:
    """The transform of a gain that falls linearly from 1 at PASS_BELOW to 0 at STOP_ABOVE."""
    half = round(_HALF_LENGTH / _STEP)
    lag = _STEP * np.arange(-half, half + 1)
    weights = (STOP_ABOVE * np.sinc(STOP_ABOVE * lag)) ** 2
    weights -= (PASS_BELOW * np.sinc(PASS_BELOW * lag)) ** 2
    return np.asarray(weights / weights.sum())


def can_smooth(periods: Array) -> bool:
    """Whether the periods lie close enough to hold anything that the filter would remove."""
    return len(periods) > 2 and bool(np.median(np.diff(np.log10(periods))) < 0.5 / STOP_ABOVE)


def ormsby(values: Array, periods: Array) -> Array:
    """Smooth along the first axis, which follows `periods`.

    The series is continued by turning it about each end, which keeps a trend. The filter cannot
    move the two pivots, so they are not the end values, but those that fit the whole series best.
    """
    if not can_smooth(periods):
        return values
    position, weights = np.log10(periods), _weights()
    even = np.linspace(position[0], position[-1], max(2, round(np.ptp(position) / _STEP) + 1))

    def filtered(series: Array) -> Array:
        resampled = np.interp(even, position, series)
        padded = np.pad(resampled, len(weights) // 2, "reflect", reflect_type="odd")
        return np.interp(position, even, np.convolve(padded, weights, "valid"))

    ends = np.eye(len(periods))[[0, -1]]
    per_pivot = np.transpose([filtered(end) for end in ends])
    smooth = np.apply_along_axis(filtered, 0, values)
    return np.asarray(smooth + per_pivot @ np.linalg.lstsq(per_pivot, values - smooth, None)[0])
