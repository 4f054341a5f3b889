"""Calls every method with the real Jubatus client, and prints what came back as JSON. Takes the port."""

import json
import sys

from jubatus.anomaly.client import Anomaly
from jubatus.common import Datum

client = Anomaly("127.0.0.1", int(sys.argv[1]), "", 30)


def point(x, y):
    return Datum({"x": float(x), "y": float(y)})


def failure(call):
    try:
        call()
    except Exception as error:
        return type(error).__name__


first = client.add(point(0, 0))
seen = {"first": [first.id, str(first.score)]}
seen["add_bulk"] = client.add_bulk([point(1, 0), point(2, 0)])
seen["calc_score"] = client.calc_score(point(10, 0))
seen["overwrite"] = client.overwrite("far", point(10, 5))
seen["update"] = client.update("far", Datum({"y": 0.0}))
seen["clear_row"] = client.clear_row("far")
seen["get_config"] = json.loads(client.get_config())["method"]
seen["save"] = list(client.save("model").values())
seen["clear"] = [client.clear(), client.get_all_rows()]
seen["load"] = [client.load("model"), sorted(client.get_all_rows())]
seen["next"] = client.add(Datum({"text": "温度", "x": 1})).id
seen["get_status"] = next(iter(client.get_status().values()))
seen["do_mix"] = failure(client.do_mix)
seen["absent"] = failure(lambda: client.load("absent"))
print(json.dumps(seen))
