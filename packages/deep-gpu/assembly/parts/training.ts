import { addProduct, at, dot, scaleInto } from "./lanes";

@unmanaged
export class Loss {
  y: usize;
  other: usize;
  facts: usize;
  dy: usize;
  losses: usize;
  rows: i32;
  columns: i32;
  stride: i32;
  inner: i32;
  count: i32;
  scale: f32;
}

// @inline
function factsOf(op: Loss, row: i32): usize {
  return at(op.facts, 8 * ((row / op.inner) % op.count));
}

export function squaredError(op: Loss): void {
  for (let row = 0; row < op.rows; row++) {
    const weight = op.scale * load<f32>(factsOf(op, row));
    let squared: f32 = 0;
    let absolute: f32 = 0;
    for (let j = row * op.stride; j < row * op.stride + op.columns; j++) {
      const error = load<f32>(at(op.y, j)) - load<f32>(at(op.other, j));
      squared += error * error;
      absolute += abs(error);
      store<f32>(at(op.dy, j), 2 * weight * error);
    }
    store<f32>(at(op.losses, 8 * row), weight * squared);
    store<f32>(at(op.losses, 8 * row + 1), weight * absolute);
  }
}

export function crossEntropy(op: Loss): void {
  for (let row = 0; row < op.rows; row++) {
    const weight = op.scale * load<f32>(factsOf(op, row));
    const label = <i32>load<f32>(factsOf(op, row), 4);
    const dy = at(op.dy, row * op.stride);
    let largest: f32 = -Infinity;
    for (let k = 0; k < op.columns; k++) {
      const logit = load<f32>(at(op.y, row * op.stride + k)) + load<f32>(at(op.other, k));
      store<f32>(at(dy, k), logit);
      largest = max(largest, logit);
    }
    const shortfall = largest - load<f32>(at(dy, label));
    let total: f32 = 0;
    for (let k = 0; k < op.columns; k++) {
      const share = Mathf.exp(max<f32>(load<f32>(at(dy, k)) - largest, -40));
      store<f32>(at(dy, k), share);
      total += share;
    }
    for (let k = 0; k < op.columns; k++)
      store<f32>(at(dy, k), weight * (load<f32>(at(dy, k)) / total - <f32>(k === label)));
    store<f32>(at(op.losses, 8 * row), weight * (Mathf.log(total) + shortfall));
  }
}

/** Of all pairs of classes, only those with the true one vary; the others add up to a constant. */
export function lllr(op: Loss): void {
  const classes = <f32>op.columns;
  const others = classes - 1;
  for (let row = 0; row < op.rows; row++) {
    const weight = (op.scale * load<f32>(factsOf(op, row))) / (classes * others);
    const label = row * op.stride + <i32>load<f32>(factsOf(op, row), 4);
    let total = (classes + others * (others - 1)) / 4;
    let pull: f32 = 0;
    for (let j = row * op.stride; j < row * op.stride + op.columns; j++) {
      if (j === label) continue;
      const wrong: f32 = 1 / (1 + Mathf.exp(min<f32>(load<f32>(at(op.y, label)) - load<f32>(at(op.y, j)), 40)));
      store<f32>(at(op.dy, j), weight * wrong * (1 - wrong));
      pull += weight * wrong * (1 - wrong);
      total += wrong;
    }
    store<f32>(at(op.dy, label), -pull);
    store<f32>(at(op.losses, 8 * row), weight * total);
  }
}

@unmanaged
export class Adapt {
  theta: usize;
  dTheta: usize;
  losses: usize;
  facts: usize;
  dy: usize;
  rows: i32;
  stride: i32;
  count: i32;
}

export function adapt(op: Adapt): void {
  const theta = load<f32>(op.theta);
  const divisor = theta * theta + f32.EPSILON;
  let loss: f32 = 0;
  let share: f32 = 0;
  for (let row = 0; row < op.rows; row++) loss += load<f32>(at(op.losses, 8 * row));
  for (let example = 0; example < op.count; example++) share += load<f32>(at(op.facts, 8 * example));
  store<f32>(op.dTheta, load<f32>(op.dTheta) + (theta / divisor) * (2 * share - loss / divisor));
  scaleInto(op.dy, op.dy, 0.5 / divisor, op.rows * op.stride, false);
}

@unmanaged
export class SumSquares {
  source: usize;
  out: usize;
  count: i32;
}

export function sumSquares(op: SumSquares): void {
  store<f32>(op.out, dot(op.source, op.source, op.count));
}

@unmanaged
export class Adam {
  weights: usize;
  gradient: usize;
  first: usize;
  second: usize;
  control: usize;
  squares: usize;
  count: i32;
  decay: f32;
  pace: f32;
}

export function adam(op: Adam): void {
  const norm = sqrt<f32>(load<f32>(op.squares));
  if (!(norm < 1e19)) return;
  const rate = op.pace * load<f32>(op.control, 4);
  const clip = f32x4.splat(min<f32>(1, load<f32>(op.control, 16) / (norm + 1e-6)));
  const step = f32x4.splat(-rate / load<f32>(op.control, 8));
  const correction = f32x4.splat(1 / load<f32>(op.control, 12));
  const kept = f32x4.splat(1 - rate * op.decay);
  for (let j: usize = 0; j < (<usize>op.count) << 2; j += 16) {
    const gradient = f32x4.mul(v128.load(op.gradient + j), clip);
    const first = addProduct(f32x4.mul(v128.load(op.first + j), f32x4.splat(0.9)), gradient, f32x4.splat(0.1));
    const square = f32x4.mul(gradient, gradient);
    const second = addProduct(f32x4.mul(v128.load(op.second + j), f32x4.splat(0.999)), square, f32x4.splat(0.001));
    const size = f32x4.add(f32x4.sqrt(f32x4.mul(second, correction)), f32x4.splat(1e-8));
    v128.store(op.first + j, first);
    v128.store(op.second + j, second);
    v128.store(op.weights + j, addProduct(f32x4.mul(v128.load(op.weights + j), kept), step, f32x4.div(first, size)));
  }
}
