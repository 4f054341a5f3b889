"""Runs the functions of a peer script for the benchmark harness: one JSON request per line, one reply per line.

A function that returns a function has only that inner one timed, so that its set-up is free.
"""

import importlib.util
import json
import os
import sys
import time

import numpy as np

script, folder = sys.argv[1:3]
replies = os.fdopen(os.dup(1), "w")
os.dup2(2, 1)  # What a peer prints must not mix with the replies.
sys.path.insert(0, os.path.dirname(script))
spec = importlib.util.spec_from_file_location("peer", script)
peer = sys.modules["peer"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(peer)
written = 0


def load_array(value):
    if "arrayFile" not in value:
        return value
    return np.fromfile(value["arrayFile"], dtype=value["dtype"]).reshape(value["shape"])


def store_array(value):
    global written
    if isinstance(value, np.generic):
        return value.item()
    written += 1
    path = os.path.join(folder, f"reply-{written}")
    np.asarray(value, dtype="float64").tofile(path)
    return {"arrayFile": path}


for line in sys.stdin:
    request = json.loads(line, object_hook=load_array)
    start = time.perf_counter()
    answer = getattr(peer, request["name"])(*request["args"])
    if callable(answer):
        start = time.perf_counter()
        answer = answer()
    seconds = time.perf_counter() - start
    print(json.dumps({"seconds": seconds, "answer": answer}, default=store_array, allow_nan=False), file=replies, flush=True)
