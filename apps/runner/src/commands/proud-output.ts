import { once } from "node:events";
import { InputError } from "@tsad/core";
import { InfluxDB, type PointWriter, postOnce, urlProblem } from "@tsad/io";
import { formatRadius, formatResult, type ProudResult } from "@tsad/proud";

export interface OutputFlags {
  ids?: boolean;
  json?: boolean;
}

export interface ResultWriter {
  write(result: ProudResult): Promise<void>;
  close(): Promise<void>;
}

const CREATE_TIMEOUT_MS = 10_000;
const GATHERED_CHARACTERS = 65_536;

/** Lines that are ready together go out in one write, and none waits for the next result. */
export function printResults({ ids, json }: OutputFlags): ResultWriter {
  let text = "";
  const flush = (): void => {
    if (text !== "") process.stdout.write(text);
    text = "";
  };
  return {
    async write(result) {
      if (text === "") setImmediate(flush);
      text += `${json ? JSON.stringify(result) : formatResult(result) + (ids ? `;${result.ids.join(",")}` : "")}\n`;
      if (text.length > GATHERED_CHARACTERS) flush();
      if (process.stdout.writableNeedDrain) await once(process.stdout, "drain");
    },
    close: async () => flush(),
  };
}

async function openInflux(host: string): Promise<PointWriter> {
  const { INFLUXDB_DB: database, INFLUXDB_USER: user, INFLUXDB_PASSWORD: password } = process.env;
  const url = /^\w+:\/\//.test(host) ? host : `http://${host}`;
  const problem = urlProblem(url);
  if (problem) throw new InputError(`INFLUXDB_HOST: ${problem}`);
  if (!database) throw new InputError("INFLUXDB_HOST is set, but INFLUXDB_DB is not. Name the database.");
  const login = user && password ? { username: user, secretEnv: "INFLUXDB_PASSWORD" } : undefined;
  const headers = {
    "content-type": "application/x-www-form-urlencoded",
    ...(login && { authorization: `Basic ${Buffer.from(`${user}:${password}`).toString("base64")}` }),
  };
  const create = new URLSearchParams({ q: `CREATE DATABASE ${JSON.stringify(database)}` });
  // A user who may only write cannot create it. If it is missing then, the first write says so.
  await postOnce(
    { url: new URL("query", url.endsWith("/") ? url : `${url}/`), headers },
    String(create),
    CREATE_TIMEOUT_MS,
  );
  return InfluxDB({ url, database, ...login }).openPoints();
}

/** The original's measurement, if INFLUXDB_HOST names a server. */
export async function influxResults({ ids }: OutputFlags): Promise<ResultWriter | undefined> {
  if (!process.env.INFLUXDB_HOST) return undefined;
  const points = await openInflux(process.env.INFLUXDB_HOST);
  return {
    write({ end, query: { W, S, R, k }, count, ids: outliers }) {
      const tags = { W: String(W), S: String(S), k: String(k), R: formatRadius(R) };
      const fields = { Outliers: BigInt(count), ...(ids && { IDs: outliers.join(",") }) };
      return points.write([{ measurement: "outliers", tags, fields, time: end }]);
    },
    close: () => points.close(),
  };
}
