import type { Labels } from "@tsad/core";
import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { ask } from "../service.js";
import { counted, pairsOf } from "../words.js";

const DURATIONS = { "30m": "30 minutes", "2h": "2 hours", "8h": "8 hours", "1d": "1 day", "7d": "7 days" };

/** An empty form must not silence everything. */
const ADVICE = "Give a label. To silence everything, write monitor=*.";

function labelsIn(text: string): Labels {
  const lines = text.split("\n").filter((line) => line.trim() !== "");
  if (lines.length === 0) throw new Error(ADVICE);
  const wrong = lines.find((line) => line.indexOf("=") < 1);
  if (wrong) throw new Error(`Write "${wrong}" as name=value.`);
  return Object.fromEntries(lines.map((line) => line.split(/=(.*)/, 2).map((side) => side.trim())));
}

/** What a form with these fields says. */
export function silenceIn(form: FormData): { labels: Labels; duration: string } {
  return { labels: labelsIn(String(form.get("labels"))), duration: String(form.get("duration")) };
}

export function SilenceFields({ labels }: { labels: Labels }): VNode {
  const [text, setText] = useState(pairsOf(labels).join("\n"));
  const [reach, setReach] = useState("");
  useEffect(() => {
    let isCurrent = true;
    async function describe(): Promise<string> {
      const { series } = await ask<{ series: number }>("POST", "console/matching", labelsIn(text));
      return `This covers ${counted(series, "series")}.`;
    }
    void describe()
      .catch((error: Error) => error.message)
      .then((said) => isCurrent && setReach(said));
    return () => {
      isCurrent = false;
    };
  }, [text]);
  return (
    <>
      <label>
        Labels, one on a line; * is any text
        <textarea
          name="labels"
          rows={3}
          spellcheck={false}
          autocapitalize="off"
          placeholder="host=web-*"
          value={text}
          onInput={({ currentTarget }) => setText(currentTarget.value)}
        />
      </label>
      <output class="reach">{reach}</output>
      <label>
        For
        <select name="duration">
          {Object.entries(DURATIONS).map(([value, words]) => (
            <option key={value} value={value}>
              {words}
            </option>
          ))}
        </select>
      </label>
    </>
  );
}
