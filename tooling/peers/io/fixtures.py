"""Writes one small table in the binary formats into packages/io/fixtures. Needs pandas, pyarrow, openpyxl and XlsxWriter."""

from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from openpyxl.chart import LineChart, Reference
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from pyarrow import feather

folder = Path(__file__).parents[3] / "packages/io/fixtures"
frame = pd.DataFrame(
    {
        "time": pd.date_range("2024-01-13 11:00", periods=4, freq="h"),
        "load": [1.5, -2.25, None, 1234.5],
        "count": [7, 9, 4, 12],
    }
)

frame.to_parquet(folder / "snappy.parquet", row_group_size=3)
frame.set_index("time").to_parquet(folder / "zstd-indexed.parquet", compression="zstd")
frame.to_feather(folder / "lz4.feather")
frame.to_feather(folder / "zstd.feather", compression="zstd")
table = pa.Table.from_pandas(frame)
with pa.ipc.new_stream(folder / "stream.arrows", table.schema) as stream:
    stream.write_table(table)
with pd.ExcelWriter(folder / "titled.xlsx", engine="openpyxl") as workbook:
    frame.to_excel(workbook, sheet_name="Load", index=False, startrow=2)
    workbook.sheets["Load"]["A1"] = "Weekly report"
    frame.assign(load=0.5).to_excel(workbook, sheet_name="Idle", index=False)

# The same table with the date and the time of day apart, and with its numbers in a struct.
apart = pd.DataFrame({"date": frame.time.dt.date, "time": frame.time.dt.time, "load": frame.load, "count": frame["count"]})
apart.to_parquet(folder / "date-and-time.parquet")
apart.to_feather(folder / "date-and-time.feather")
nested = pa.table(
    {
        "time": table["time"],
        "m": pa.StructArray.from_arrays([table["load"].chunk(0), table["count"].chunk(0)], ["load", "count"]),
        "notes": [["a"], [], None, ["b", "c"]],
    }
)
pq.write_table(nested, folder / "struct.parquet", data_page_version="2.0", data_page_size=1, write_batch_size=2)
feather.write_feather(nested, folder / "struct.feather")

# A hidden sheet, a chart sheet and a cover stand before the data, whose dates count from 1904 and which ends on a total.
book = openpyxl.Workbook()
book.epoch = CALENDAR_MAC_1904
book.active.title = "Lookup"
book.active.sheet_state = "hidden"
for number in range(10):
    book.active.append([number, number * number])
chart = book.create_chartsheet("Chart")
cover = book.create_sheet("About")
for line in (["Weekly report"], ["Site", 4]):
    cover.append(line)
sheet = book.create_sheet("Load")
sheet.append(list(apart.columns))
for row in apart.astype(object).where(apart.notna(), None).itertuples(index=False):
    sheet.append(list(row))
sheet.append(["Total", None, 1233.75, 32])
sheet.merge_cells("A2:A5")
lines = LineChart()
lines.add_data(Reference(sheet, min_col=3, min_row=2, max_row=5))
chart.add_chart(lines)
book.active = 3
book.save(folder / "odd-sheets.xlsx")

# Times that are a quarter of a millisecond apart.
fine = frame.assign(time=pd.date_range("2024-01-13 11:00", periods=4, freq="250us", unit="ns"))
fine.to_parquet(folder / "microseconds.parquet")
fine.to_feather(folder / "microseconds.feather")
fine.to_excel(folder / "microseconds.xlsx", index=False, engine="xlsxwriter")
