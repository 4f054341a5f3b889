import type { Labels } from "@tsad/core";
import type { VNode } from "preact";
import { linkTo } from "../address.js";
import { pairsOf } from "../words.js";

/** Each leads to all series that have it. */
export function LabelLinks({ labels }: { labels: Labels }): VNode {
  return (
    <>
      {pairsOf(labels).map((pair) => (
        <a key={pair} class="label" href={linkTo(["series"], { q: /\s/.test(pair) ? `"${pair}"` : pair })}>
          {pair}
        </a>
      ))}
    </>
  );
}
