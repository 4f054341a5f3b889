import { InputError, pickRows } from "@tsad/core";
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

/** A slide's points for each partition: those that it owns, and its replicas. An empty slide needs no placement. */
export function sharesOf(slide: WholeSlide, partitions: number, placement?: Placement): Slide[] {
  const [members, owners] = place(slide, partitions, placement);
  return members.map((rows, partition) => {
    const ids = new Float64Array(rows.length);
    const owned = new Uint8Array(rows.length);
    for (let i = 0; i < rows.length; i++) {
      ids[i] = slide.ids[rows[i]];
      owned[i] = +(owners[rows[i]] === partition);
    }
    return {
      end: slide.end,
      ids,
      owned,
      data: rows.length === slide.data.rows ? slide.data : pickRows(slide.data, rows),
    };
  });
}
