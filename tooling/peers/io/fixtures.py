"""Writes one small table in the binary formats into packages/io/fixtures. Needs pandas, pyarrow and openpyxl."""

from pathlib import Path

import pandas as pd
import pyarrow as pa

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
with pd.ExcelWriter(folder / "titled.xlsx") as workbook:
    frame.to_excel(workbook, sheet_name="Load", index=False, startrow=2)
    workbook.sheets["Load"]["A1"] = "Weekly report"
    frame.assign(load=0.5).to_excel(workbook, sheet_name="Idle", index=False)
