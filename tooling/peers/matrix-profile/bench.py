"""stumpy on all cores. The benchmark calls it once on a short series first, so that compiling is not timed."""

import stumpy


def profile(values, window):
    return stumpy.stump(values, window)[:, 0].astype(float)
