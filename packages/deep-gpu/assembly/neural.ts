// Runs the programs of src/engine. The operations, their fields and their numbers are those of operations.ts there.
import { Attend, AttendBack, attend, attendBack, attendKeys } from "./parts/attention";
import { Cell, CellBack, cell, cellBack, Mask, mask } from "./parts/cells";
import { at, scaleInto } from "./parts/lanes";
import { Norm, NormBack, NormGains, norm, normBack, normGains } from "./parts/norm";
import { Linear, linear, Mix, mix, Outer, outer, Pack, pack } from "./parts/products";
import {
  Adam,
  Adapt,
  adam,
  adapt,
  crossEntropy,
  Loss,
  lllr,
  SumSquares,
  squaredError,
  sumSquares,
} from "./parts/training";

const INSTRUCTION_BYTES: usize = 64;

@unmanaged
class Clear {
  out: usize;
  count: usize;
}

@unmanaged
class Copy {
  source: usize;
  out: usize;
  count: i32;
  sourceStep: i32;
  outStep: i32;
}

function clear(op: Clear): void {
  memory.fill(op.out, 0, op.count << 2);
}

function copy(op: Copy, run: i32): void {
  scaleInto(at(op.out, run * op.outStep), at(op.source, run * op.sourceStep), 1, op.count, false);
}

function execute(op: usize, run: i32, scratch: usize): void {
  const code = load<i32>(op, 60);
  if (code === 0) clear(changetype<Clear>(op));
  else if (code === 1) copy(changetype<Copy>(op), run);
  else if (code === 2) pack(changetype<Pack>(op));
  else if (code === 3) linear(changetype<Linear>(op));
  else if (code === 4) outer(changetype<Outer>(op), scratch);
  else if (code === 5) mix(changetype<Mix>(op));
  else if (code === 6) cell(changetype<Cell>(op));
  else if (code === 7) cellBack(changetype<CellBack>(op));
  else if (code === 8) mask(changetype<Mask>(op), run);
  else if (code === 9) norm(changetype<Norm>(op));
  else if (code === 10) normBack(changetype<NormBack>(op));
  else if (code === 11) normGains(changetype<NormGains>(op));
  else if (code === 12) attend(changetype<Attend>(op), run);
  else if (code === 13) attendBack(changetype<AttendBack>(op), scratch);
  else if (code === 14) attendKeys(changetype<AttendBack>(op));
  else if (code === 15) squaredError(changetype<Loss>(op));
  else if (code === 16) crossEntropy(changetype<Loss>(op));
  else if (code === 17) lllr(changetype<Loss>(op));
  else if (code === 18) adapt(changetype<Adapt>(op));
  else if (code === 19) sumSquares(changetype<SumSquares>(op));
  else adam(changetype<Adam>(op));
}

/** Each shard has its own copy of the code, with its own addresses, and takes every `shards`-th run. */
export function runShard(
  shard: i32,
  _thread: i32,
  code: usize,
  length: i32,
  runs: i32,
  shards: i32,
  scratch: usize,
  scratchBytes: usize,
): void {
  const bytes = <usize>length * INSTRUCTION_BYTES;
  const start = code + <usize>shard * bytes;
  for (let run = shard; run < runs; run += shards) {
    for (let op = start; op < start + bytes; op += INSTRUCTION_BYTES)
      execute(op, run, scratch + <usize>shard * scratchBytes);
  }
}

/** Moves one shard's gradients into the total. */
export function gather(total: usize, gradient: usize, count: i32): void {
  scaleInto(total, gradient, 1, count, true);
  memory.fill(gradient, 0, (<usize>count) << 2);
}
