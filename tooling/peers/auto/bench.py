"""Prophet at its defaults. A row is flagged outside its interval, which is set as wide as its 1,000 samples can tell."""

import logging

import numpy as np
import pandas as pd
from prophet import Prophet

logging.getLogger("cmdstanpy").disabled = True


def flags(times, values):
    frame = pd.DataFrame({"ds": pd.to_datetime(times, unit="ms"), "y": values})
    fitted = Prophet(interval_width=0.999).fit(frame).predict(frame)
    return np.asarray((frame.y < fitted.yhat_lower) | (frame.y > fitted.yhat_upper), dtype=float)


def all_flags(clocks, series):
    return np.concatenate([flags(times, values) for times, values in zip(clocks, series)])
