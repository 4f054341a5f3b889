/** Past these an input is refused at once. Each is far above real use. */
export const LIMITS = {
  /** Bytes in one row of CSV or JSON Lines. */
  lineBytes: 16 * 2 ** 20,
  columns: 100_000,
  /** Bytes, after decompression, of what is read whole: JSON, Arrow, a workbook, one page of Parquet. */
  documentBytes: 500 * 2 ** 20,
  /** Gzip may expand by any factor up to this many bytes, and by `expansion` beyond. */
  freelyExpandedBytes: 64 * 2 ** 20,
  expansion: 300,
} as const;

export const megabytes = (bytes: number): string => `${Math.round(bytes / 2 ** 20)} MB`;
