"""Writes packages/core/fixtures/resample.json: pandas' buckets across both clock changes. Needs pandas."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

random = np.random.default_rng(3)
AGGREGATES = ["count", "sum", "mean", "min", "max", "first", "last", "p95"]
RULES = {"30m": "30min", "1h": "1h", "6h": "6h", "1d": "1D", "1w": "W-MON", "1mo": "MS"}
CHANGES = {
    "Europe/Berlin": ["2024-03-31T01:00Z", "2024-10-27T01:00Z"],
    "America/St_Johns": ["2024-03-10T05:30Z", "2024-11-03T04:30Z"],
}
# How many hours on each side of a change the rows reach, and the buckets to try on them.
REACHES = [(4, ["30m", "1h"]), (40, ["6h", "1d"]), (1100, ["1w", "1mo"])]


def buckets(series, zone, every):
    local = series.tz_convert(zone)
    # pandas lets buckets of several hours drift off the clock at a change, so it gets the clock's times for those.
    groups = (local.tz_localize(None) if every == "6h" else local).resample(RULES[every], closed="left", label="left")
    columns = {name: groups.quantile(0.95) if name == "p95" else groups.agg(name) for name in AGGREGATES}
    index = columns["sum"].index
    starts = index.tz_localize(zone) if every == "6h" else index
    values = {name: [None if np.isnan(x) else round(float(x), 6) for x in own] for name, own in columns.items()}
    return {"starts": [int(start.timestamp()) for start in starts], **values}


cases = []
for zone, changes in CHANGES.items():
    for change in changes:
        for hours, sizes in REACHES:
            seconds = np.unique(pd.Timestamp(change).timestamp() + random.integers(-3600 * hours, 3600 * hours, 30))
            values = random.integers(0, 100, len(seconds))
            series = pd.Series(values, pd.to_datetime(seconds, unit="s", utc=True))
            expected = {every: buckets(series, zone, every) for every in sizes}
            cases.append({"zone": zone, "seconds": seconds.astype(int).tolist(), "values": values.tolist(), "expected": expected})

path = Path(__file__).parents[3] / "packages/core/fixtures/resample.json"
path.write_text(json.dumps({"pandas": pd.__version__, "cases": cases}, separators=(",", ":")) + "\n")
