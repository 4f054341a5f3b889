import {
  type Block,
  concatRows,
  definePart,
  type Feed,
  InputError,
  type Labels,
  MINUTE,
  type Poller,
  type PollRequest,
  pickRows,
  type Source,
  type SourceContext,
  type Static,
  Type,
} from "@tsad/core";
import { type Cells, distinctNames, TypedCells } from "../cells.js";
import { Readers } from "../columns/readers.js";
import { assignRoles, describeRoles } from "../columns/roles.js";
import { survey } from "../columns/survey.js";
import type { TableInput } from "../formats/open-table.js";
import { openTableFeed } from "../open-feed.js";
import { type ReadOptions, readOptions } from "../read-options.js";
import { scheduleOf, scheduleOptions, scheduleProblem } from "../schedule.js";
import { connector, databaseOptions, databaseProblem } from "./database.js";

const { columns, ignore, time, key, label, missing, dateOrder, timeUnit } = readOptions.properties;
const { database, ...connecting } = databaseOptions.properties;
const options = Type.Object({
  database,
  query: Type.String({
    minLength: 1,
    description: "A SELECT. The parameter :since is bound to the time after which rows are wanted.",
  }),
  ...scheduleOptions.properties,
  ...{ columns, ignore, time, key, label, missing, dateOrder, timeUnit },
  ...connecting,
});

type Options = Static<typeof options>;

/** Rows arrive at an hour that nobody has told us, such as that of a nightly job. */
const LONGEST_INTERVAL_MS = 5 * MINUTE;
const OVERLAP_STEPS = 3;
/** Enough rows to tell the columns' roles by. */
const HEAD_BATCHES = 7;
const ROWS_PER_BLOCK = 1_000_000;
const PER_MILLISECOND: Record<string, number> = { s: 1e-3, ms: 1, us: 1e3, ns: 1e6 };

const nameOf = ({ database: address }: Options): string => address.replace(/\?.*/, "");

function tableOf(chosen: Options, context: SourceContext): (span: Pick<PollRequest, "after" | "signal">) => TableInput {
  const connect = connector(chosen, context, true);
  const scale = PER_MILLISECOND[chosen.timeUnit ?? ""];
  return ({ after, signal }) => ({
    name: nameOf(chosen),
    async *batches(): AsyncGenerator<Cells> {
      const connection = await connect(signal);
      const since = scale ? Math.floor(after * scale) : connection.lowerBound(after);
      let count = 0;
      try {
        for await (const { names, rows } of connection.select(chosen.query, since)) {
          const first = count + 1;
          count += rows.length;
          yield new TypedCells(
            distinctNames(names),
            rows.length,
            (row, column) => rows[row][column],
            (row) => `row ${first + row}`,
          );
        }
      } finally {
        await connection.close();
      }
    },
  });
}

/** A poll has too few rows to judge by, so the roles are fixed at the first. Text may tell series apart later. */
async function fixedRoles(table: TableInput, chosen: Options, context: SourceContext): Promise<ReadOptions> {
  const surveyed = await survey(table, chosen, context);
  const roles = await assignRoles(surveyed, new Readers(surveyed.profiles, chosen), chosen, context);
  if (!roles.time?.dated)
    throw new InputError("no column of the query holds dates. Name one with time, and its unit with timeUnit.");
  const texts = chosen.key === undefined ? roles.unused.filter(({ sort }) => sort === "text") : [];
  const keys = [...roles.key, ...texts].sort((a, b) => a.column - b.column);
  const names = (profiles: readonly { name: string }[]): string[] => profiles.map(({ name }) => name);
  context.notice?.(
    describeRoles({ ...roles, key: keys, unused: roles.unused.filter((each) => !texts.includes(each)) }),
  );
  return { time: names(roles.time.profiles).join(), key: names(keys).join() || false, columns: names(roles.features) };
}

/** A query's rows may come in any order. Only their numbers and keys are held while they are sorted. */
async function* inTimeOrder({ blocks }: Feed): AsyncGenerator<Block> {
  const parts: Block["data"][] = [];
  const keys: string[] = [];
  const series = new Map<string, { key: string; labels: Labels }>();
  for await (const block of blocks) {
    parts.push(block.data);
    for (let row = 0; row < block.data.rows; row++) {
      const name = block.keys?.[row] || "all";
      const known = series.get(name) ?? { key: name, labels: block.labelsOf?.(row) ?? {} };
      series.set(name, known);
      keys.push(known.key);
    }
  }
  const all = concatRows(parts);
  const times = all.times as Float64Array;
  const order = Int32Array.from(keys.keys())
    .filter((row) => !Number.isNaN(times[row]))
    .sort((a, b) => times[a] - times[b] || a - b);
  for (let start = 0; start < order.length; start += ROWS_PER_BLOCK) {
    const rows = order.subarray(start, start + ROWS_PER_BLOCK);
    const own = Array.from(rows, (row) => keys[row]);
    yield { data: pickRows(all, rows), keys: own, labelsOf: (row) => series.get(own[row])?.labels as Labels };
  }
}

function pollerOf(chosen: Options, context: SourceContext = {}): Poller {
  const schedule = scheduleOf(chosen);
  const tableFor = tableOf(chosen, context);
  return {
    ...schedule,
    identity: JSON.stringify([
      "SQL",
      chosen.query,
      schedule.stepMs,
      chosen.time,
      chosen.key,
      chosen.columns,
      chosen.ignore,
    ]),
    intervalMs: Math.min(LONGEST_INTERVAL_MS, schedule.stepMs),
    overlapMs: OVERLAP_STEPS * schedule.stepMs,
    async *read({ memo, ...span }) {
      const batches = tableFor(span).batches();
      try {
        const head: Cells[] = [];
        const replayed = (more?: AsyncGenerator<Cells>): TableInput => ({
          name: nameOf(chosen),
          once: true,
          async *batches(): AsyncGenerator<Cells> {
            yield* head;
            if (more) yield* more;
          },
        });
        for (let next = await batches.next(); !next.done; next = await batches.next())
          if (head.push(next.value) === HEAD_BATCHES) break;
        if (head.length === 0) return;
        memo.roles ??= await fixedRoles(replayed(), chosen, context);
        const reading = { ...chosen, ...(memo.roles as ReadOptions) };
        yield* inTimeOrder(await openTableFeed(replayed(batches), reading, { ...context, notice: undefined }));
      } finally {
        await batches.return(undefined);
      }
    },
  };
}

/**
 * @example
 * const feed = await SqlSource({ database: "sales.db", query: "SELECT day, store, units FROM sales" }).open();
 */
export const SqlSource = definePart({
  type: "SQL",
  kind: "source",
  description:
    "A read-only query to PostgreSQL or SQLite. tsad watch follows it; other commands read it once, from history if that is given.",
  options,
  check: (chosen) => databaseProblem(chosen.database) ?? scheduleProblem(chosen),
  create: (chosen): Source => ({
    name: nameOf(chosen),
    open(context = {}) {
      const after = chosen.history === undefined ? 0 : Date.now() - scheduleOf(chosen).historyMs;
      return openTableFeed(tableOf(chosen, context)({ after, signal: context.signal }), chosen, context);
    },
    poller: (context) => pollerOf(chosen, context),
  }),
});
