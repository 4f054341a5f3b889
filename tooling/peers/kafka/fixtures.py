"""Writes a record of every Avro type, as fastavro encodes it, into packages/kafka/fixtures."""

import datetime as dt
import io
import json
from decimal import Decimal
from pathlib import Path

import fastavro

unit = {"type": "enum", "name": "Unit", "namespace": "plant", "symbols": ["C", "kW"]}
fields = {
    "timestamp": {"type": "long", "logicalType": "timestamp-micros"},
    "day": {"type": "int", "logicalType": "date"},
    "v": ["null", "int", "double"],
    "ratio": "float",
    "id": "long",
    "ok": "boolean",
    "note": "string",
    "unit": "Unit",
    "price": {"type": "bytes", "logicalType": "decimal", "precision": 6, "scale": 2},
    "tag": {"type": "fixed", "name": "Tag", "size": 2},
    "parts": {"type": "map", "values": {"type": "array", "items": "int"}},
    "next": ["null", {"type": "record", "name": "Link", "fields": [{"name": "next", "type": ["null", "plant.Link"]}]}],
}
schema = {"type": "record", "name": "plant.Reading", "fields": [{"name": n, "type": t} for n, t in fields.items()]}
record = {
    "timestamp": dt.datetime(2024, 1, 13, 11, tzinfo=dt.timezone.utc),
    "day": dt.date(2024, 1, 13),
    "v": -1.5,
    "ratio": 0.1,
    "id": -(2**62) - 1,
    "ok": True,
    "note": 'é"',
    "unit": "kW",
    "price": Decimal("-12.30"),
    "tag": b"hi",
    "parts": {"a": [1, -200], "b": []},
    "next": {"next": {"next": None}},
}
named = {}
fastavro.parse_schema(unit, named)
payload = io.BytesIO()
fastavro.schemaless_writer(payload, fastavro.parse_schema(schema, named), record)
fixture = {"unit": unit, "schema": schema, "payload": payload.getvalue().hex()}
(Path(__file__).parents[3] / "packages/kafka/fixtures/avro.json").write_text(json.dumps(fixture) + "\n")
