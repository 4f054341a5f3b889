import { type LiveCharts, mountLiveCharts, type SeriesView, type Span } from "@tsad/report/charts";
import type { VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import type { HistoryView, Member } from "../../console/views.js";
import { type Address, linkWith, type Query, refine } from "../address.js";
import { useLive } from "../service.js";
import { useSession } from "../session.js";
import { DAY, durationText, HOUR, instantIn } from "../time.js";
import { counted, whole } from "../words.js";
import { Empty, Loaded, Period } from "./basics.js";

interface Props {
  history: number;
  query: Address["query"];
  /** It opens around this, and else on the latest rows. */
  member?: Member;
}

const LENGTHS: [text: string, ms: number][] = [
  ["1 h", HOUR],
  ["6 h", 6 * HOUR],
  ["1 day", DAY],
  ["7 days", 7 * DAY],
];
const LATEST_ROWS = 360;
const AROUND = { before: 150, after: 50 };

const iso = (time: number): string => new Date(time).toISOString().replace(".000", "");
const timeOf = (text?: string): number | undefined =>
  Number.isNaN(Date.parse(text ?? "")) ? undefined : Date.parse(text ?? "");
const linkToSpan = (from: number, to?: number): string =>
  linkWith({ from: iso(from), to: to === undefined ? to : iso(to) });

function stretchOf({ query, member }: Props): Query {
  const [from, to] = [timeOf(query.from), timeOf(query.to)];
  if (from !== undefined) return { from, to };
  return member ? { from: member.start, to: member.end ?? undefined, ...AROUND } : { before: LATEST_ROWS };
}

function Chart({ view, range }: { view: SeriesView; range: Span }): VNode {
  const parent = useRef<HTMLDivElement>(null);
  const charts = useRef<LiveCharts | undefined>(undefined);
  useLayoutEffect(() => {
    const zoomTo = ([from, to]: Span): void => location.assign(linkToSpan(Math.floor(from), Math.ceil(to)));
    charts.current ??= mountLiveCharts(parent.current as HTMLElement, view, zoomTo);
    charts.current.update(view, range);
  }, [JSON.stringify([view, range])]);
  useLayoutEffect(() => () => charts.current?.destroy(), []);
  return <div ref={parent} />;
}

function Controls({
  shown: [from, to],
  kept,
  member,
}: Pick<HistoryView, "shown" | "kept"> & Pick<Props, "member">): VNode {
  const { zone } = useSession();
  const [first, last] = kept ?? [from, to];
  const width = Math.max(1000, to - from);
  const peak = member && Math.min(member.peak, last);
  /** A stretch that reaches the latest row goes on following it. */
  const around = (centre: number, length: number): string => {
    const end = Math.round(centre + length / 2);
    return end >= last ? linkToSpan(last - length) : linkToSpan(end - length, end);
  };
  const links = [
    ["←", "Earlier", around(from, width), from <= first],
    ["→", "Later", around(to, width), to >= last],
    ["+", "Zoom in", around(to >= last ? last : from + width / 2, Math.round(width / 2)), false],
    ["−", "Zoom out", around(from + width / 2, 2 * width), from <= first && to >= last],
  ] as const;
  const goTo = (clock: string): void => {
    const time = instantIn(zone, clock);
    if (!Number.isNaN(time)) location.assign(around(time, width));
  };
  return (
    <div class="toolbar">
      <div class="group">
        {links.map(([sign, label, href, isAtEnd]) => (
          <a
            key={label}
            class="button"
            href={isAtEnd ? linkWith({}) : href}
            aria-label={label}
            title={label}
            aria-disabled={isAtEnd}
          >
            {sign}
          </a>
        ))}
      </div>
      <div class="group">
        <a class="button" href={linkWith({ from: undefined, to: undefined })}>
          {member ? "Incident" : "Latest"}
        </a>
        {LENGTHS.filter(([, ms]) => ms < last - first).map(([text, ms]) => (
          <a key={text} class="button" href={around(peak ?? last, ms)}>
            {text}
          </a>
        ))}
        <a class="button" href={linkToSpan(first)}>
          All
        </a>
      </div>
      {!member && (
        <form
          class="group"
          onSubmit={(event) => {
            event.preventDefault();
            goTo(String(new FormData(event.currentTarget).get("time")));
          }}
        >
          <input type="datetime-local" name="time" aria-label="Time to go to" required />
          <button type="submit">Go</button>
        </form>
      )}
    </div>
  );
}

/** A series' stored rows, over the stretch that `from` and `to` of the address name. */
export function HistoryChart(props: Props): VNode {
  const { history, member, query } = props;
  const { zone, retention, now } = useSession();
  const live = useLive<HistoryView>("console/history", {
    id: history,
    feature: query.feature ?? member?.feature,
    ...stretchOf(props),
  });
  return (
    <Loaded live={live}>
      {({ view, shown, kept, rows, unscored, features }) => {
        const absence = member?.reason === "no data" && member;
        const absent: Span[] = absence
          ? [
              [
                absence.start,
                absence.end ?? Math.max(absence.start, Math.min(now, absence.start + (shown[1] - shown[0]) / 4)),
              ],
            ]
          : [];
        const range: Span = [shown[0], query.to === undefined ? Math.max(shown[1], ...absent.flat()) : shown[1]];
        return (
          <section class="card chart" aria-label="Chart">
            {kept && kept[1] > kept[0] && <Controls shown={shown} kept={kept} member={member} />}
            {view && features.length > view.features.length && (
              <label class="toolbar">
                Of its {features.length} values, draw first
                <select
                  value={view.features[0].name}
                  onChange={({ currentTarget }) => refine({ feature: currentTarget.value })}
                >
                  {features.map((name) => (
                    <option key={name}>{name}</option>
                  ))}
                </select>
              </label>
            )}
            {view ? (
              <Chart view={{ ...view, zone, events: [...view.events, ...absent] }} range={range} />
            ) : (
              <Empty title="No rows here">
                {kept ? "None is stored for this stretch." : "They are stored as they arrive."}
              </Empty>
            )}
            <p class="small">
              {counted(rows, "row")}
              {unscored > 0 && `, ${whole(unscored)} of them not judged`}.{" "}
              {view && !view.dated && "Most share a time, so they are drawn in the order of arrival. "}
              {kept && (
                <>
                  Stored from <Period from={kept[0]} to={kept[1]} />.{" "}
                </>
              )}
              A series keeps {durationText(retention.ms)}, from {retention.leastRows} rows up to{" "}
              {retention.mostBytes / 2 ** 20} MB, and the rows around its incidents.
            </p>
          </section>
        );
      }}
    </Loaded>
  );
}
