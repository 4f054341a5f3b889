import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { SourceBrief, Trial, Tuning } from "../../console/views.js";
import { type Address, linkToSeries, linkWith } from "../address.js";
import { Badge, Loaded, Period } from "../parts/basics.js";
import { IncidentCard } from "../parts/incident-card.js";
import { useLive } from "../service.js";
import { counted, whole } from "../words.js";

const DIRECTIONS = { both: "Up and down", up: "Only up", down: "Only down" };
const FATES = {
  kept: <Badge>Still fires</Badge>,
  new: <Badge tone="warn">New</Badge>,
  dropped: <Badge tone="good">No longer fires</Badge>,
};

function Paste({ title, text }: { title: string; text: string }): VNode {
  const [copied, setCopied] = useState<string>();
  return (
    <div class="card paste">
      <div class="toolbar">
        <h3>{title}</h3>
        {navigator.clipboard && (
          <button type="button" onClick={() => navigator.clipboard.writeText(text).then(() => setCopied(text))}>
            {copied === text ? "Copied" : "Copy"}
          </button>
        )}
      </div>
      <pre>{text}</pre>
    </div>
  );
}

function Outcome({ source, tuning }: { source: SourceBrief; tuning: Address["query"] }): VNode {
  const live = useLive<Trial>("console/trial", { ...tuning, source: source.id }, false);
  const isMonitor = source.kind === "monitor";
  return (
    <Loaded live={live}>
      {({ isReplayed, series, ofSeries, rows, span, present, tried, incidents, config, flags }) => (
        <>
          <p class="lead" role="status">
            {live.isLoading
              ? "Trying…"
              : `${counted(tried, "incident")} would have fired, against ${whole(present)} with the present settings.`}
          </p>
          <p class="small">
            {counted(rows, "row")} of{" "}
            {series < ofSeries
              ? `the ${whole(series)} of ${whole(ofSeries)} series that came nearest to firing`
              : counted(series, "series")}
            {span && (
              <>
                , from <Period from={span[0]} to={span[1]} />
              </>
            )}
            . Marks and absent rows are left out. {isReplayed && "For both counts the detector started from nothing. "}
            {isReplayed &&
              (isMonitor
                ? "With another sensitivity, the monitor learns afresh."
                : "Another sensitivity holds only for new series.")}
          </p>
          <div class="pastes">
            {isMonitor && <Paste title="For its config" text={config} />}
            <Paste title={isMonitor ? "Or as flags" : "Flags for tsad serve"} text={flags} />
          </div>
          {incidents.length > 0 && (
            <h2>
              {incidents.length < Math.max(present, tried) ? `The latest ${incidents.length}` : "What would have fired"}
            </h2>
          )}
          <ul class="cards">
            {incidents.map((incident) => {
              const { id, fate, worst, start, end } = incident;
              const margin = worst?.sketch ? start - worst.sketch.points[0][0] : 0;
              const stretch = {
                from: new Date(start - margin).toJSON(),
                to: end === null ? undefined : new Date(end + margin).toJSON(),
              };
              return (
                <IncidentCard
                  key={id + fate}
                  incident={incident}
                  badge={FATES[fate]}
                  href={linkToSeries(source.id, worst?.key ?? "", stretch)}
                />
              );
            })}
          </ul>
        </>
      )}
    </Loaded>
  );
}

function Settings({ initial, onRepeat }: { initial: Tuning; onRepeat(): void }): VNode {
  const [{ sensitivity, direction, minChange }, setTuning] = useState(initial);
  const change = (changes: Partial<Tuning>): void => setTuning((tuning) => ({ ...tuning, ...changes }));
  return (
    <form
      class="card settings"
      onSubmit={(event) => {
        event.preventDefault();
        const link = linkWith({ sensitivity, direction, minChange });
        if (link === location.hash) onRepeat();
        else location.assign(link);
      }}
    >
      {sensitivity !== undefined && (
        <label>
          Sensitivity: {sensitivity}
          <input
            type="range"
            min={0}
            max={1}
            step={0.01}
            value={sensitivity}
            onInput={({ currentTarget }) => change({ sensitivity: Number(currentTarget.value) })}
          />
        </label>
      )}
      <label>
        Direction
        <select
          value={direction}
          onChange={({ currentTarget }) => change({ direction: currentTarget.value as Tuning["direction"] })}
        >
          {Object.entries(DIRECTIONS).map(([value, text]) => (
            <option key={value} value={value}>
              {text}
            </option>
          ))}
        </select>
      </label>
      <label>
        Least change
        <input
          value={minChange}
          placeholder="such as 20% or 100"
          onInput={({ currentTarget }) => change({ minChange: currentTarget.value })}
        />
      </label>
      <button type="submit" class="primary">
        Try
      </button>
    </form>
  );
}

/** The tried settings are in the address, so that a trial can be passed on. */
export function Trying({
  source,
  present,
  query,
}: {
  source: SourceBrief;
  present: Tuning;
  query: Address["query"];
}): VNode {
  const { sensitivity, direction, minChange } = query;
  const [turn, setTurn] = useState(0);
  const initial: Tuning = {
    sensitivity: sensitivity === undefined ? present.sensitivity : Number(sensitivity),
    direction: (direction ?? present.direction) as Tuning["direction"],
    minChange: minChange ?? present.minChange,
  };
  return (
    <>
      <p>See what would have fired over the stored history. This changes nothing.</p>
      <Settings initial={initial} onRepeat={() => setTurn(turn + 1)} />
      {direction && <Outcome key={turn} source={source} tuning={{ sensitivity, direction, minChange }} />}
    </>
  );
}
