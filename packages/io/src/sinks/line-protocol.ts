export interface InfluxPoint {
  measurement: string;
  tags?: Readonly<Record<string, string>>;
  /** A bigint is written as an integer. NaN and infinities are left out, because InfluxDB has none. */
  fields: Readonly<Record<string, number | bigint | string | boolean>>;
  /** Milliseconds since 1970. */
  time: number;
}

/** The protocol cannot hold a line break, nor a backslash before a character that it escapes or at the end. */
function escapeName(name: string, special: RegExp): string {
  return name
    .replace(/[\r\n\t]/g, " ")
    .replace(/\\+(?=[ ,="]|$)/g, (run) => "/".repeat(run.length))
    .replace(special, "\\$&");
}

const escapeKey = (name: string): string => escapeName(name, /[ ,=]/g);

function fieldValue(value: InfluxPoint["fields"][string]): string {
  if (typeof value === "string") return `"${value.replace(/["\\]/g, "\\$&")}"`;
  return typeof value === "bigint" ? `${value}i` : String(value);
}

/** One line of InfluxDB's line protocol, with the time in microseconds. Empty if no field is left. */
export function toLine({ measurement, tags = {}, fields, time }: InfluxPoint): string {
  const values = Object.entries(fields).filter(([, value]) => typeof value !== "number" || Number.isFinite(value));
  if (values.length === 0) return "";
  const series = [
    escapeName(measurement, /[ ,]|^#/g),
    ...Object.entries(tags).flatMap(([name, value]) => (value === "" ? [] : `${escapeKey(name)}=${escapeKey(value)}`)),
  ];
  return `${series.join(",")} ${values.map(([name, value]) => `${escapeKey(name)}=${fieldValue(value)}`).join(",")} ${Math.round(time * 1000)}`;
}
