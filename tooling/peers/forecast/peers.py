"""Prophet with its defaults, and statsmodels' MSTL with exponential smoothing of what the seasons leave."""

import logging
import warnings

import numpy as np
import pandas as pd
from prophet import Prophet
from statsmodels.tsa.holtwinters import ExponentialSmoothing
from statsmodels.tsa.seasonal import MSTL

warnings.simplefilter("ignore")
logging.getLogger("cmdstanpy").disabled = True


def prophet(times, values, future):
    model = Prophet(uncertainty_samples=0)
    model.fit(pd.DataFrame({"ds": pd.to_datetime(times, unit="ms"), "y": values}))
    return model.predict(pd.DataFrame({"ds": pd.to_datetime(future, unit="ms")})).yhat.to_numpy()


def mstl(steps, values, future, periods):
    """`steps` count from the first row. Gaps are interpolated."""
    even = np.interp(np.arange(int(steps[-1]) + 1), steps, values)
    periods = [period for period in periods if len(even) > 2 * period]
    seasons = MSTL(even, periods=periods).fit().seasonal.reshape(len(even), -1)
    rest = even - seasons.sum(axis=1)
    fits = [ExponentialSmoothing(rest).fit(), ExponentialSmoothing(rest, trend="add", damped_trend=True).fit()]
    ahead = (future - steps[-1]).astype(int)
    result = min(fits, key=lambda fit: fit.aicc).forecast(ahead.max())[ahead - 1]
    for column, period in enumerate(periods):
        result += seasons[-period:, column][(ahead - 1) % period]
    return result
