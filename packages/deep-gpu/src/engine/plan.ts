import {
  type Fields,
  type Instruction,
  type Operation,
  type Place,
  type Program,
  padded,
  type Region,
  sizeOf,
  type Tensor,
} from "./operations.js";

/** How a parameter starts: uniform within ± a bound, a constant, or a constant for each block. In a `paired` one
 * every second value is minus the one before. */
export type Init = { uniform: number; paired?: boolean } | number | readonly number[];

export interface ParameterShape {
  /** As in PyTorch: outputs by inputs, or one length. */
  shape: readonly [number] | readonly [number, number];
  /** The outputs are this many equal blocks, such as an LSTM's gates. Each is padded by itself. */
  blocks?: number;
  init: Init;
}

export interface Parameter extends Required<ParameterShape> {
  name: string;
  value: Tensor;
  gradient: Tensor;
}

/** One row of a `mix`: the rows that it sums, each with its weight. */
export type Terms = readonly (readonly [row: number, weight: number])[];

export class Emitter implements Program {
  readonly instructions: Instruction[] = [];
  learns = false;

  emit<Name extends Operation>(operation: Name, fields: Fields<Name>): void {
    this.instructions.push({ operation, fields });
  }
}

/** The memory and the programs of one network. It is built once, and any back end can then load it. */
export class Plan {
  /** Address 0 means absent, so the first words of the shared region stay unused. */
  readonly sizes: Record<Region, number> = { shared: 16, gradient: 0, local: 0, table: 0 };
  readonly parameters = new Map<string, Parameter>();
  readonly tables: { place: Place; words: Int32Array }[] = [];
  readonly constants: { tensor: Tensor; values: Float32Array }[] = [];
  /** Run after the weights change: it lays them out for the products. */
  readonly prepare = new Emitter();
  /** The dropout seed, the learning rate, Adam's two corrections and the largest gradient norm. */
  readonly control = this.tensor("shared", 1, 5);
  readonly #packed = new Map<string, Tensor>();

  tensor(region: Region, rows: number, columns: number): Tensor {
    const tensor = { region, offset: this.sizes[region], rows, columns, stride: padded(columns) };
    this.sizes[region] += Math.ceil(sizeOf(tensor) / 16) * 16;
    return tensor;
  }

  constant(rows: number, columns: number, valueAt: (row: number, column: number) => number): Tensor {
    const tensor = this.tensor("shared", rows, columns);
    const { stride } = tensor;
    const values = new Float32Array(sizeOf(tensor)).map((_, i) =>
      i % stride < columns ? valueAt(Math.floor(i / stride), i % stride) : 0,
    );
    this.constants.push({ tensor, values });
    return tensor;
  }

  table(words: Int32Array): Place {
    const place = { region: "table" as const, offset: this.sizes.table };
    this.sizes.table += words.length;
    this.tables.push({ place, words });
    return place;
  }

  /** A table for `mix`. */
  sparse(rows: readonly Terms[]): Place {
    const words = new Int32Array(rows.length + 1 + 2 * rows.reduce((total, terms) => total + terms.length, 0));
    const floats = new Float32Array(words.buffer);
    let at = rows.length + 1;
    for (const [row, terms] of rows.entries()) {
      words[row] = at;
      for (const [source, weight] of terms) {
        words[at++] = source;
        floats[at++] = weight;
      }
    }
    words[rows.length] = at;
    return this.table(words);
  }

  /** The parameter of that name, made on first use. */
  parameter(name: string, { shape, blocks = 1, init }: ParameterShape): Parameter {
    const known = this.parameters.get(name);
    if (known) return known;
    const outputs = blocks * padded(shape[0] / blocks);
    const [rows, columns] = shape.length === 2 ? [outputs, shape[1]] : [1, outputs];
    const [value, gradient] = [this.tensor("shared", rows, columns), this.tensor("gradient", rows, columns)];
    const parameter = { name, shape, blocks, init, value, gradient };
    this.parameters.set(name, parameter);
    return parameter;
  }

  /** A weight matrix laid out for the forward product, or for the backward one. */
  packed({ name, value }: Parameter, backward: boolean): Tensor {
    const key = `${name} ${backward}`;
    const known = this.#packed.get(key);
    if (known) return known;
    const [depth, width] = backward ? [value.rows, value.stride] : [value.columns, value.rows];
    const [depthStep, widthStep] = backward ? [value.stride, 1] : [1, value.stride];
    const out = this.tensor("shared", depth, width);
    this.prepare.emit("pack", { source: value, out, depth, width, depthStep, widthStep });
    this.#packed.set(key, out);
    return out;
  }
}

/** Where each of a parameter's values, in PyTorch's order, lies in its padded tensor. */
export function positionsOf({ shape, blocks, value }: Parameter): Int32Array {
  const [outputs, inputs = 1] = shape;
  const block = outputs / blocks;
  const step = shape.length === 2 ? value.stride : 1;
  const positions = new Int32Array(outputs * inputs);
  for (let output = 0; output < outputs; output++) {
    const start = (Math.floor(output / block) * padded(block) + (output % block)) * step;
    for (let input = 0; input < inputs; input++) positions[output * inputs + input] = start + input;
  }
  return positions;
}
