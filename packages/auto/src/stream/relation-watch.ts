import { createMatrix, fromColumns } from "@tsad/core";
import { findRelations, type Relation, residualsOf } from "../relations.js";
import { type ColumnState, ColumnWatch, freshColumn } from "./column-watch.js";
import { recentValues } from "./forecast.js";

export interface RelationState {
  relation: Relation;
  column: ColumnState;
}

const MOST_RELATIONS = 2;
const MOST_COLUMNS = 32;
const MEMORY_SHARE = 1 / 8;
const LEARNED_AT = [256, 1024];
const RELEARNED_EVERY = 8192;

/** Watches how far one column is from what the others imply. */
export class RelationWatch {
  readonly watch: ColumnWatch;

  constructor(readonly state: RelationState) {
    this.watch = new ColumnWatch(state.column);
  }

  residualOf(row: Float64Array): number {
    return residualsOf(createMatrix(1, row.length, row), this.state.relation)[0];
  }
}

export function isTimeToRelate(rows: number, width: number): boolean {
  return width > 1 && width <= MOST_COLUMNS && (LEARNED_AT.includes(rows) || rows % RELEARNED_EVERY === 0);
}

/** Finds the closest relations in the columns' latest rows, and shows each new watch those rows. */
export function learnRelations(columns: readonly ColumnState[]): RelationState[] {
  const latest = fromColumns(
    columns.map(({ forecast, origin }) => recentValues(forecast).map((value) => value + origin)),
  );
  const relations: Relation[] = [];
  for (const relation of findRelations(latest)) {
    const mirrorsOne = relations.some(
      ({ column, partner }) => column === relation.partner && partner === relation.column,
    );
    if (!mirrorsOne && relations.length < MOST_RELATIONS) relations.push(relation);
  }
  return relations.map((relation) => {
    const watch = new ColumnWatch(freshColumn(MEMORY_SHARE));
    for (const residual of residualsOf(latest, relation)) {
      watch.assess(residual, Number.NaN);
      watch.accept(Number.NaN);
    }
    return { relation, column: watch.state };
  });
}
