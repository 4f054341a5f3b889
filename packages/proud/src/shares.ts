import { InputError } from "@tsad/core";
import type { Placement, Slide } from "./contracts.js";
import type { WholeSlide } from "./slides.js";

/** Each partition's rows, in order, and each row's owner. */
function place({ ids, data }: WholeSlide, partitions: number, placement?: Placement): [number[][], Int32Array] {
  const { rows, width, values } = data;
  const members = Array.from({ length: partitions }, (): number[] => []);
  const lastRows = new Int32Array(partitions).fill(-1);
  const owners = new Int32Array(rows);
  const point = new Float64Array(width);
  const targets: number[] = [];
  for (let row = 0; row < rows; row++) {
    for (let j = 0; j < width; j++) point[j] = values[row * width + j];
    placement?.(point, ids[row], targets);
    owners[row] = targets[0];
    // Popping empties the list and keeps its room. An empty list gives no partition, and so is refused too.
    do {
      const target = targets.pop() as number;
      if (members[target] === undefined) {
        throw new InputError(
          `The partitioner placed point ${ids[row]} in ${target ?? "none"}, but must choose from 0 to ${partitions - 1}.`,
        );
      }
      if (lastRows[target] !== row) members[target].push(row);
      lastRows[target] = row;
    } while (targets.length > 0);
  }
  return [members, owners];
}

/** Its arrays share one buffer, since each buffer costs much to make, and again to send to a thread. */
function shareOf({ end, ids, data }: WholeSlide, rows: number[], owners: Int32Array, partition: number): Slide {
  const { width, values } = data;
  const count = rows.length;
  const buffer = new ArrayBuffer(count * (8 * width + 9));
  const ownValues = new Float64Array(buffer, 0, count * width);
  const ownIds = new Float64Array(buffer, ownValues.byteLength, count);
  const owned = new Uint8Array(buffer, ownValues.byteLength + ownIds.byteLength, count);
  for (let i = 0, to = 0; i < count; i++) {
    const row = rows[i];
    ownIds[i] = ids[row];
    owned[i] = +(owners[row] === partition);
    for (let from = row * width, stop = from + width; from < stop; from++) ownValues[to++] = values[from];
  }
  return { end, ids: ownIds, owned, data: { rows: count, width, values: ownValues } };
}

/** A slide's points for each partition: those that it owns, and its replicas. An empty slide needs no placement. */
export function sharesOf(slide: WholeSlide, partitions: number, placement?: Placement): Slide[] {
  const [members, owners] = place(slide, partitions, placement);
  return members.map((rows, partition) => shareOf(slide, rows, owners, partition));
}

export function soleShare({ end, ids, data }: WholeSlide): Slide {
  return { end, ids, owned: new Uint8Array(data.rows).fill(1), data };
}
