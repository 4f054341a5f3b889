import { addLanes, addProduct, at, dot, scaleInto } from "./lanes";

const EPSILON: f32 = 1e-5;

// @inline
function clearPadding(row: usize, columns: i32, stride: i32): void {
  for (let j = columns; j < stride; j++) store<f32>(at(row, j), 0);
}

@unmanaged
export class Norm {
  x: usize;
  extra: usize;
  gain: usize;
  bias: usize;
  normal: usize;
  inverse: usize;
  out: usize;
  rows: i32;
  columns: i32;
  stride: i32;
}

export function norm(op: Norm): void {
  const bytes = (<usize>op.stride) << 2;
  for (let row = 0; row < op.rows; row++) {
    const offset = <usize>row * bytes;
    const normal = op.normal + offset;
    let total = f32x4.splat(0);
    for (let j: usize = 0; j < bytes; j += 16) {
      const x = v128.load(op.x + offset + j);
      const value = op.extra ? f32x4.add(x, v128.load(op.extra + offset + j)) : x;
      v128.store(normal + j, value);
      total = f32x4.add(total, value);
    }
    const mean = f32x4.splat(addLanes(total) / <f32>op.columns);
    for (let j: usize = 0; j < bytes; j += 16) v128.store(normal + j, f32x4.sub(v128.load(normal + j), mean));
    clearPadding(normal, op.columns, op.stride);
    const inverse: f32 = 1 / sqrt<f32>(dot(normal, normal, op.stride) / <f32>op.columns + EPSILON);
    store<f32>(at(op.inverse, row), inverse);
    for (let j: usize = 0; j < bytes; j += 16) {
      const value = f32x4.mul(v128.load(normal + j), f32x4.splat(inverse));
      v128.store(normal + j, value);
      v128.store(op.out + offset + j, addProduct(v128.load(op.bias + j), value, v128.load(op.gain + j)));
    }
  }
}

@unmanaged
export class NormBack {
  dOut: usize;
  gain: usize;
  normal: usize;
  inverse: usize;
  dx: usize;
  rows: i32;
  columns: i32;
  stride: i32;
}

export function normBack(op: NormBack): void {
  const bytes = (<usize>op.stride) << 2;
  for (let row = 0; row < op.rows; row++) {
    const offset = <usize>row * bytes;
    const dx = op.dx + offset;
    let total = f32x4.splat(0);
    let along = total;
    for (let j: usize = 0; j < bytes; j += 16) {
      const value = f32x4.mul(v128.load(op.dOut + offset + j), v128.load(op.gain + j));
      v128.store(dx + j, value);
      total = f32x4.add(total, value);
      along = addProduct(along, value, v128.load(op.normal + offset + j));
    }
    const mean = f32x4.splat(addLanes(total) / <f32>op.columns);
    const slope = f32x4.splat(addLanes(along) / <f32>op.columns);
    const inverse = v128.load32_splat(at(op.inverse, row));
    for (let j: usize = 0; j < bytes; j += 16) {
      const shared = addProduct(mean, slope, v128.load(op.normal + offset + j));
      v128.store(dx + j, f32x4.mul(inverse, f32x4.sub(v128.load(dx + j), shared)));
    }
    clearPadding(dx, op.columns, op.stride);
  }
}

@unmanaged
export class NormGains {
  dOut: usize;
  normal: usize;
  dGain: usize;
  dBias: usize;
  rows: i32;
  stride: i32;
}

export function normGains(op: NormGains): void {
  for (let row = 0; row < op.rows; row++) {
    const dOut = at(op.dOut, row * op.stride);
    const normal = at(op.normal, row * op.stride);
    scaleInto(op.dBias, dOut, 1, op.stride, true);
    for (let j: usize = 0; j < (<usize>op.stride) << 2; j += 16) {
      v128.store(op.dGain + j, addProduct(v128.load(op.dGain + j), v128.load(dOut + j), v128.load(normal + j)));
    }
  }
}
