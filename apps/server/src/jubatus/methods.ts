import { userInfo } from "node:os";
import type { Datum } from "@tsad/streaming";
import type { Packable } from "./message-pack.js";
import type { Rows } from "./rows.js";

/** An argument of the wrong type, which the protocol reports with its own code. */
export class TypeMismatch extends Error {}

export interface Method {
  /** After the cluster's name. */
  arguments: number;
  call(...values: unknown[]): Packable | Promise<Packable>;
}

const JUBATUS_VERSION = "1.1.1";
export const TIMEOUT_SECONDS = 10;

/** Old MessagePack has one type for text and bytes. */
export function toText(value: unknown): string {
  if (typeof value === "string") return value;
  if (value instanceof Uint8Array) return Buffer.from(value).toString();
  throw new TypeMismatch("expected a string");
}

function toList(value: unknown): unknown[] {
  if (Array.isArray(value)) return value;
  throw new TypeMismatch("expected a list");
}

function toNumber(value: unknown): number {
  if (typeof value === "number") return value;
  throw new TypeMismatch("expected a number");
}

function toDatum(value: unknown): Datum {
  const [strings, numbers] = toList(value);
  return {
    strings: toList(strings)
      .map(toList)
      .map(([key, text]) => [toText(key), toText(text)]),
    numbers: toList(numbers)
      .map(toList)
      .map(([key, number]) => [toText(key), toNumber(number)]),
  };
}

/** Jubatus has no "not ready": with too few neighbours its score is infinite. */
const onWire = (score: number): number => (Number.isNaN(score) ? Infinity : score);
const unixNow = (): number => Math.floor(Date.now() / 1000);

function userName(): string {
  try {
    return userInfo().username;
  } catch {
    // A container's user may have no name.
    return "";
  }
}

/** `server` gives the address in the form ip_port. */
export function jubatusMethods(rows: Rows, server: () => string): Map<string, Method> {
  const started = unixNow();
  const files = { last_saved: 0, last_saved_path: "", last_loaded: 0, last_loaded_path: "" };

  function status(): Record<string, string> {
    const { config, model, updateCount, folder } = rows;
    const { rss, heapTotal } = process.memoryUsage();
    const counts =
      config.method === "lof" ? { num_id_master: model.store.size, num_id_diff: 0 } : { num_id: model.store.size };
    const facts = {
      ...{
        clock_time: unixNow(),
        start_time: started,
        uptime: unixNow() - started,
        timeout: TIMEOUT_SECONDS,
        threadnum: 1,
      },
      ...{
        VIRT: Math.round((rss + heapTotal) / 1024),
        RSS: Math.round(rss / 1024),
        SHR: 0,
        pid: process.pid,
        user: userName(),
      },
      ...{
        VERSION: JUBATUS_VERSION,
        PROGNAME: "tsad",
        type: "anomaly",
        is_standalone: 1,
        datadir: folder,
        logdir: "",
        log_config: "",
        configpath: "",
      },
      ...{
        update_count: updateCount,
        storage: config.method,
        max_id: Math.max(0, model.nextId - 1),
        ...files,
        ...counts,
      },
      ...(config.store.options.ignoreKthSamePoint ? { num_ignored: model.ignored } : {}),
    };
    return Object.fromEntries(Object.entries(facts).map(([name, value]) => [name, String(value)]));
  }

  const write = (call: "update" | "overwrite") => async (id: unknown, datum: unknown) =>
    onWire((await rows.change({ call, id: toText(id), datum: toDatum(datum) }))[0].score);
  const calls: Record<string, Method["call"]> = {
    add: (datum) => rows.add(toDatum(datum)).then(({ id, score }) => [id, onWire(score)]),
    add_bulk: (data) => rows.addMany(toList(data).map(toDatum)),
    update: write("update"),
    overwrite: write("overwrite"),
    calc_score: (datum) => onWire(rows.model.score(toDatum(datum))),
    clear_row: (id) => rows.change({ call: "remove", id: toText(id) }).then(() => true),
    get_all_rows: () => rows.model.store.ids(),
    clear: () => rows.change({ call: "clear" }).then(() => true),
    get_config: () => rows.config.text,
    get_status: () => ({ [server()]: status() }),
    async save(id) {
      Object.assign(files, { last_saved_path: await rows.saveAs(server(), toText(id)), last_saved: unixNow() });
      return { [server()]: files.last_saved_path };
    },
    async load(id) {
      Object.assign(files, { last_loaded_path: await rows.loadFrom(server(), toText(id)), last_loaded: unixNow() });
      return true;
    },
  };
  return new Map(Object.entries(calls).map(([name, call]) => [name, { arguments: call.length, call }]));
}
