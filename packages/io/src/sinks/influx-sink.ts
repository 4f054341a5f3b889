import {
  bandColumns,
  definePart,
  MISSING,
  type ScoredBlock,
  type Sink,
  type Static,
  secretFrom,
  Type,
} from "@tsad/core";
import { BatchSender, deliveryOptions, type Endpoint, urlProblem } from "./http.js";
import { type InfluxPoint, toLine } from "./line-protocol.js";

const text = (description: string): Type.TOptional<Type.TString> =>
  Type.Optional(Type.String({ minLength: 1, description }));

const options = Type.Object({
  url: Type.String({ description: "The server, such as http://localhost:8086." }),
  database: text("The database, for the 1.x API."),
  retentionPolicy: text("Its retention policy, for the 1.x API."),
  username: text("The user, for the 1.x API."),
  bucket: text("The bucket, for the 2.x API."),
  org: text("The organisation, which InfluxDB 2 requires."),
  secretEnv: text("The environment variable that holds the user's password, or else the token."),
  measurement: Type.String({ default: "anomaly", minLength: 1, description: "The measurement." }),
  keyTag: Type.String({ default: "key", minLength: 1, description: "The tag that holds a series' key." }),
  tags: Type.Record(Type.String(), Type.String(), { default: {}, description: "Tags for every point." }),
  ...deliveryOptions.properties,
});

type Options = Static<typeof options>;

export interface PointWriter {
  write(points: Iterable<InfluxPoint>): Promise<void>;
  close(): Promise<void>;
  abort(): void;
}

export interface InfluxSinkInstance extends Sink {
  /** For points of one's own, in place of a pipeline's rows. */
  openPoints(): PointWriter;
}

function endpointOf({ url: base, database, retentionPolicy, username, bucket, org, secretEnv }: Options): Endpoint {
  const url = new URL(bucket ? "api/v2/write" : "write", base.endsWith("/") ? base : `${base}/`);
  const query = bucket ? { bucket, org, precision: "us" } : { db: database, rp: retentionPolicy, precision: "u" };
  for (const [name, value] of Object.entries(query)) if (value) url.searchParams.set(name, value);
  const headers: Endpoint["headers"] = { "content-type": "text/plain; charset=utf-8" };
  const secret = secretFrom("secretEnv", secretEnv);
  if (secret)
    headers.authorization = username
      ? `Basic ${Buffer.from(`${username}:${secret}`).toString("base64")}`
      : `Token ${secret}`;
  return { url, headers };
}

const TOO_OLD = /partial write:[^:]*(?:beyond|outside)(?: the)? retention/;
/** From 1.12 on, one reply counts both kinds, and these points are lost. */
const OUTSIDE_WRITE_WINDOW = /[1-9]\d* points outside write window/;

/**
 * InfluxDB writes the rest of a batch, and reports the points older than its retention period with 400, or 422 in 2.x.
 * It would have deleted those anyway, and sending them again cannot help.
 */
function onlyDropsOldPoints(notice?: (message: string) => void): Endpoint["accepts"] {
  let hasTold = false;
  return (status, text) => {
    if ((status !== 400 && status !== 422) || !TOO_OLD.test(text) || OUTSIDE_WRITE_WINDOW.test(text)) return false;
    if (!hasTold)
      notice?.(`InfluxDB drops points that are older than its retention period, and keeps the rest: ${text}`);
    hasTold = true;
    return true;
  };
}

function openPoints(chosen: Options, notice?: (message: string) => void): PointWriter & { flush(): Promise<void> } {
  const endpoint = { ...endpointOf(chosen), accepts: onlyDropsOldPoints(notice) };
  const sender = new BatchSender(endpoint, (lines) => lines.join("\n"), chosen, notice);
  return {
    write: (points) => sender.add(Array.from(points, toLine).filter((line) => line !== "")),
    flush: () => sender.flush(),
    close: () => sender.close(),
    abort: () => void sender.discard(),
  };
}

function* pointsOf(
  { data, keys, scored, bands }: ScoredBlock,
  { measurement, keyTag, tags }: Options,
  now: () => number,
): Generator<InfluxPoint> {
  const { rows, width, values, times, names = [] } = data;
  // InfluxDB keeps the name "time" for itself.
  const fieldNames = Array.from({ length: width }, (_, j) =>
    (names[j] ?? `x${j}`).replace(/^(?:time|anomaly_score|is_anomaly)$/, "input_$&"),
  );
  const bandFields = bandColumns(bands).map(
    ([name, band]) => [fieldNames.includes(name) ? `tsad_${name}` : name, band] as const,
  );
  const further = [...bandFields, ...Object.entries(scored.extras)];
  for (let row = 0; row < rows; row++) {
    const fields: [string, number | bigint][] = fieldNames.map((name, j) => [name, values[row * width + j]]);
    for (const [name, extra] of further) fields.push([name, extra[row]]);
    if (scored.labels[row] !== MISSING)
      fields.push(["anomaly_score", scored.scores[row]], ["is_anomaly", BigInt(scored.labels[row])]);
    yield {
      measurement,
      tags: keys ? { ...tags, [keyTag]: keys[row] } : tags,
      fields: Object.fromEntries(fields),
      time: times ? times[row] : now(),
    };
  }
}

export const InfluxDB = definePart({
  type: "InfluxDB",
  kind: "sink",
  description: "Writes each row's features, score and flag as a point, through the 1.x or the 2.x API.",
  options,
  check: ({ url, database, bucket }) =>
    urlProblem(url) ?? (!database === !bucket ? "give either database (1.x) or bucket (2.x)." : undefined),
  create: (chosen): InfluxSinkInstance => ({
    content: "rows",
    openPoints: () => openPoints(chosen),
    open({ notice } = {}) {
      const points = openPoints(chosen, notice);
      // Points of equal time overwrite each other, so rows with no time are kept a microsecond apart.
      let microseconds = 0;
      const now = (): number => {
        microseconds = Math.max(microseconds + 1, 1000 * Date.now());
        return microseconds / 1000;
      };
      return {
        ...points,
        async write({ blocks }) {
          for (const block of blocks) await points.write(pointsOf(block, chosen, now));
        },
      };
    },
  }),
});
