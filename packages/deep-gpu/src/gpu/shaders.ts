import { FLOAT_FIELDS, OPERATIONS, type Operation } from "../engine/operations.js";

export const GROUP_SIZE = 64;

type Sizes = Record<string, number>;

/** One invocation's work, as WGSL that reads its number `i`, the instruction `op` and the memory `m`. */
interface Shader {
  invocations(sizes: Sizes): number;
  body: string;
}

const HELPERS = `
fn load4(at: u32) -> vec4f { return vec4f(m[at], m[at + 1], m[at + 2], m[at + 3]); }
fn store4(at: u32, x: vec4f) { m[at] = x.x; m[at + 1] = x.y; m[at + 2] = x.z; m[at + 3] = x.w; }
fn optional(base: u32, at: u32) -> f32 { return select(0.0, m[base + at], base != 0); }
fn product(a: u32, b: u32, count: u32) -> f32 {
  var total = 0.0;
  for (var j = 0u; j < count; j++) { total += m[a + j] * m[b + j]; }
  return total;
}
fn sigmoid(x: f32) -> f32 { return 1.0 / (1.0 + exp(clamp(-x, -27.0, 27.0))); }
fn squash(x: f32, root: f32) -> f32 {
  if (root > 0.0) { return x / (sqrt(abs(x) + root * root) + root); }
  return 2.0 * sigmoid(2.0 * x) - 1.0;
}
fn slope(y: f32, root: f32) -> f32 {
  if (root > 0.0) { return 0.5 / (abs(y) + root); }
  return 1.0 - y * y;
}
fn scramble(x: u32) -> u32 {
  let a = (x ^ (x >> 16)) * 0x85ebca6bu;
  return (a ^ (a >> 13)) * 0xc2b2ae35u;
}
fn dropout(index: u32, seed: u32, salt: u32, rate: f32) -> f32 {
  let key = scramble(scramble(u32(m[seed]) + (salt << 24)) + run.x);
  return select(0.0, 1.0 / (1.0 - rate), scramble(index + key) >> 8 >= u32(rate * 16777216.0));
}`;

const perValue = ({ count }: Sizes): number => count;
const perRow = ({ rows }: Sizes): number => rows;
const perUnit = ({ rows, width }: Sizes): number => rows * width;
const perHead = ({ rows, heads }: Sizes): number => rows * heads;

const GATES = "let gates = op.gates + 4 * (i / op.width) * op.width + i % op.width; let w = op.width;";
/** `own` and `first` are the queries of this row and of its run's first. Keys and values follow, a stride apart. */
const HEAD = `
  let row = i / op.heads; let column = (i % op.heads) * op.headWidth; let next = 3 * op.stride;
  let start = tables[op.table + 2 * row]; let count = tables[op.table + 2 * row + 1];
  let own = row * next + column; let first = op.qkv + start * next + column;
  let shares = op.shares + i * op.longest; let kept = op.kept + i * op.longest;
  let scale = inverseSqrt(f32(op.headWidth));`;
const EXAMPLE = `
  let facts = op.facts + 8 * ((i / op.inner) % op.count); let weight = op.scale * m[facts]; let label = u32(m[facts + 1]);
  let y = op.y + i * op.stride; let dy = op.dy + i * op.stride;`;

const SHADERS: Record<Operation, Shader> = {
  clear: { invocations: perValue, body: "m[op.out + i] = 0.0;" },
  copy: {
    invocations: perValue,
    body: "m[op.out + run.x * op.outStep + i] = m[op.source + run.x * op.sourceStep + i];",
  },
  pack: {
    invocations: ({ depth, width }) => depth * width,
    body: `
      let column = (i / 8 / op.depth) * 8 + i % 8;
      m[op.out + i] = m[op.source + ((i / 8) % op.depth) * op.depthStep + column * op.widthStep];`,
  },
  linear: {
    invocations: ({ rows, width }) => (rows * width) / 4,
    body: `
      let column = (4 * i) % op.width; let x = op.x + (4 * i / op.width) * op.stride;
      let panel = op.packed + (column & ~7u) * op.depth + (column & 4);
      var total = vec4f();
      if (op.adds != 0) { total = load4(op.out + 4 * i); } else if (op.bias != 0) { total = load4(op.bias + column); }
      for (var k = 0u; k < op.depth; k++) { total += m[x + k] * load4(panel + 8 * k); }
      store4(op.out + 4 * i, total);`,
  },
  outer: {
    invocations: ({ width, stride }) => (width * stride) / 4,
    body: `
      let output = 4 * i / op.stride; let column = (4 * i) % op.stride;
      var total = vec4f(); var plain = 0.0;
      for (var row = 0u; row < op.rows; row++) {
        let dy = m[op.dy + row * op.width + output];
        total += dy * load4(op.x + row * op.stride + column);
        plain += dy;
      }
      store4(op.dWeights + 4 * i, load4(op.dWeights + 4 * i) + total);
      if (column == 0 && op.dBias != 0) { m[op.dBias + output] += plain; }`,
  },
  mix: {
    invocations: ({ rows, stride }) => rows * stride,
    body: `
      var total = select(0.0, m[op.out + i], op.adds != 0);
      for (var term = tables[op.table + i / op.stride]; term < tables[op.table + i / op.stride + 1]; term += 2) {
        total += bitcast<f32>(tables[op.table + term + 1]) * m[op.source + tables[op.table + term] * op.stride + i % op.stride];
      }
      m[op.out + i] = total;`,
  },
  cell: {
    invocations: perUnit,
    body: `${GATES}
      let g = vec4f(sigmoid(m[gates]), sigmoid(m[gates + w]), squash(m[gates + 2 * w], op.root), sigmoid(m[gates + 3 * w]));
      let cell = g.y * optional(op.before, i) + g.x * g.z;
      let squashed = squash(cell, op.root);
      for (var k = 0u; k < 4; k++) { m[gates + k * w] = g[k]; }
      m[op.cells + i] = cell; m[op.squashed + i] = squashed; m[op.out + i] = g.w * squashed;`,
  },
  cellBack: {
    invocations: perUnit,
    body: `${GATES}
      let g = vec4f(m[gates], m[gates + w], m[gates + 2 * w], m[gates + 3 * w]);
      let slopes = g - g * g; let dOut = m[op.dOut + i]; let squashed = m[op.squashed + i];
      let dCell = m[op.carry + i] + dOut * g.w * slope(squashed, op.root);
      m[op.carry + i] = dCell * g.y;
      m[gates] = dCell * g.z * slopes.x;
      m[gates + w] = dCell * optional(op.before, i) * slopes.y;
      m[gates + 2 * w] = dCell * g.x * slope(g.z, op.root);
      m[gates + 3 * w] = dOut * squashed * slopes.w;`,
  },
  mask: {
    invocations: perValue,
    body: "m[op.out + i] = select(m[op.x + i] * dropout(i, op.seed, op.salt, op.rate), 0.0, op.gate != 0 && m[op.gate + i] <= 0.0);",
  },
  norm: {
    invocations: perRow,
    body: `
      let row = i * op.stride; let normal = op.normal + row; var total = 0.0;
      for (var j = 0u; j < op.columns; j++) { m[normal + j] = m[op.x + row + j] + optional(op.extra, row + j); total += m[normal + j]; }
      for (var j = 0u; j < op.columns; j++) { m[normal + j] -= total / f32(op.columns); }
      let inverse = inverseSqrt(product(normal, normal, op.columns) / f32(op.columns) + 1e-5);
      m[op.inverse + i] = inverse;
      for (var j = 0u; j < op.columns; j++) { m[normal + j] *= inverse; m[op.out + row + j] = m[op.bias + j] + m[normal + j] * m[op.gain + j]; }`,
  },
  normBack: {
    invocations: perRow,
    body: `
      let dx = op.dx + i * op.stride; let normal = op.normal + i * op.stride; var total = 0.0;
      for (var j = 0u; j < op.columns; j++) { m[dx + j] = m[op.dOut + i * op.stride + j] * m[op.gain + j]; total += m[dx + j]; }
      let along = product(dx, normal, op.columns);
      for (var j = 0u; j < op.columns; j++) { m[dx + j] = m[op.inverse + i] * (m[dx + j] - (total + along * m[normal + j]) / f32(op.columns)); }`,
  },
  normGains: {
    invocations: ({ stride }) => stride,
    body: `
      var totals = vec2f();
      for (var at = i; at < op.rows * op.stride; at += op.stride) { totals += m[op.dOut + at] * vec2f(m[op.normal + at], 1.0); }
      m[op.dGain + i] += totals.x; m[op.dBias + i] += totals.y;`,
  },
  attend: {
    invocations: perHead,
    body: `${HEAD}
      var largest = -3e38; var total = 0.0;
      for (var k = 0u; k < count; k++) { m[shares + k] = scale * product(op.qkv + own, first + k * next + op.stride, op.headWidth); largest = max(largest, m[shares + k]); }
      for (var k = 0u; k < count; k++) { m[shares + k] = exp(max(m[shares + k] - largest, -40.0)); total += m[shares + k]; }
      for (var k = 0u; k < count; k++) { m[shares + k] /= total; m[kept + k] = m[shares + k] * dropout(i * op.longest + k, op.seed, op.salt, op.rate); }
      for (var j = 0u; j < op.headWidth; j++) {
        var mixed = 0.0;
        for (var k = 0u; k < count; k++) { mixed += m[kept + k] * m[first + k * next + 2 * op.stride + j]; }
        m[op.out + row * op.stride + column + j] = mixed;
      }`,
  },
  attendBack: {
    invocations: perHead,
    body: `${HEAD}
      let dOut = op.dOut + row * op.stride + column; var total = 0.0;
      for (var k = 0u; k < count; k++) { total += m[kept + k] * product(dOut, first + k * next + 2 * op.stride, op.headWidth); }
      for (var k = 0u; k < count; k++) {
        m[shares + k] = scale * (m[kept + k] * product(dOut, first + k * next + 2 * op.stride, op.headWidth) - total * m[shares + k]);
      }
      for (var j = 0u; j < op.headWidth; j++) {
        var mixed = 0.0;
        for (var k = 0u; k < count; k++) { mixed += m[shares + k] * m[first + k * next + op.stride + j]; }
        m[op.dQkv + own + j] = mixed;
      }`,
  },
  attendKeys: {
    invocations: perHead,
    body: `${HEAD}
      for (var j = 0u; j < op.headWidth; j++) {
        var dKey = 0.0; var dValue = 0.0;
        for (var k = 0u; k < count; k++) {
          let entry = ((start + k) * op.heads + i % op.heads) * op.longest + row - start;
          dKey += m[op.shares + entry] * m[first + k * next + j];
          dValue += m[op.kept + entry] * m[op.dOut + (start + k) * op.stride + column + j];
        }
        m[op.dQkv + own + op.stride + j] = dKey; m[op.dQkv + own + 2 * op.stride + j] = dValue;
      }`,
  },
  squaredError: {
    invocations: perRow,
    body: `${EXAMPLE}
      var totals = vec2f();
      for (var j = 0u; j < op.columns; j++) {
        let error = m[y + j] - m[op.other + i * op.stride + j];
        totals += vec2f(error * error, abs(error));
        m[dy + j] = 2.0 * weight * error;
      }
      m[op.losses + 8 * i] = weight * totals.x; m[op.losses + 8 * i + 1] = weight * totals.y;`,
  },
  crossEntropy: {
    invocations: perRow,
    body: `${EXAMPLE}
      var largest = -3e38; var total = 0.0;
      for (var k = 0u; k < op.columns; k++) { m[dy + k] = m[y + k] + m[op.other + k]; largest = max(largest, m[dy + k]); }
      let shortfall = largest - m[dy + label];
      for (var k = 0u; k < op.columns; k++) { m[dy + k] = exp(max(m[dy + k] - largest, -40.0)); total += m[dy + k]; }
      for (var k = 0u; k < op.columns; k++) { m[dy + k] = weight * (m[dy + k] / total - f32(k == label)); }
      m[op.losses + 8 * i] = weight * (log(total) + shortfall);`,
  },
  lllr: {
    invocations: perRow,
    body: `${EXAMPLE}
      let others = f32(op.columns) - 1.0; let share = weight / ((others + 1.0) * others);
      var total = (others * others + 1.0) / 4.0; var pull = 0.0;
      for (var k = 0u; k < op.columns; k++) {
        let wrong = select(sigmoid(m[y + k] - m[y + label]), 0.0, k == label);
        m[dy + k] = share * wrong * (1.0 - wrong);
        pull += m[dy + k]; total += wrong;
      }
      m[dy + label] = -pull; m[op.losses + 8 * i] = share * total;`,
  },
  adapt: {
    invocations: ({ rows, stride }) => rows * stride,
    body: `
      let theta = m[op.theta]; let divisor = theta * theta + ${2 ** -23};
      m[op.dy + i] *= 0.5 / divisor;
      if (i > 0) { return; }
      var loss = 0.0; var share = 0.0;
      for (var row = 0u; row < op.rows; row++) { loss += m[op.losses + 8 * row]; }
      for (var example = 0u; example < op.count; example++) { share += m[op.facts + 8 * example]; }
      m[op.dTheta] += theta / divisor * (2.0 * share - loss / divisor);`,
  },
  sumSquares: {
    invocations: () => GROUP_SIZE,
    body: `
      var total = vec4f();
      for (var at = 4 * i; at < op.count; at += ${4 * GROUP_SIZE}) { let x = load4(op.source + at); total += x * x; }
      partial[i] = total.x + total.y + total.z + total.w;
      workgroupBarrier();
      if (i == 0) {
        var sum = 0.0;
        for (var k = 0u; k < ${GROUP_SIZE}; k++) { sum += partial[k]; }
        m[op.out] = sum;
      }`,
  },
  adam: {
    invocations: perValue,
    body: `
      // By its bits, because a shader may assume that comparisons meet no NaN.
      if ((bitcast<u32>(m[op.squares]) & 0x7f800000u) == 0x7f800000u) { return; }
      let rate = op.scale * m[op.control + 1];
      let gradient = m[op.gradient + i] * min(1.0, m[op.control + 4] / (sqrt(m[op.squares]) + 1e-6));
      let first = 0.9 * m[op.first + i] + 0.1 * gradient;
      let second = 0.999 * m[op.second + i] + 0.001 * gradient * gradient;
      m[op.first + i] = first; m[op.second + i] = second;
      m[op.weights + i] = m[op.weights + i] * (1.0 - rate * op.rate) - rate / m[op.control + 2] * first / (sqrt(second / m[op.control + 3]) + 1e-8);`,
  },
};

export function invocationsOf(operation: Operation, fields: object): number {
  return SHADERS[operation].invocations(fields as Sizes);
}

/** `run.x` is the number of the run. The instruction is followed by how many invocations it has. */
export function sourceOf(operation: Operation): string {
  const fields = OPERATIONS[operation].map((name) => `${name}: ${FLOAT_FIELDS.includes(name) ? "f32" : "u32"}`);
  // A barrier must be reached by all invocations, and that shader has none to spare.
  const guard = operation === "sumSquares" ? "" : "if (i >= op.invocations) { return; }";
  return `
struct Instruction { ${fields.join(", ")}, invocations: u32 }
@group(0) @binding(0) var<storage, read_write> m: array<f32>;
@group(0) @binding(1) var<storage, read> tables: array<u32>;
@group(0) @binding(2) var<uniform> op: Instruction;
@group(0) @binding(3) var<uniform> run: vec4u;
var<workgroup> partial: array<f32, ${GROUP_SIZE}>;
${HELPERS}
@compute @workgroup_size(${GROUP_SIZE})
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) groups: vec3u) {
  let i = id.y * groups.x * ${GROUP_SIZE} + id.x;
  ${guard}
  ${SHADERS[operation].body}
}`;
}
