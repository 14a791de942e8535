/** Counts how the values of whole columns are spelled, in few queries however many columns there are. */
import { chunks, groupBy, sum, unique } from '../../support/collections.js';
import type { Cell } from '../../warehouse/rows.js';
import type { FileLoadContext } from '../load-context.js';
import { type Column, type Spellings, spellingSql } from './column-parser.js';

/** Up to this many columns get a query each, which is fastest on long tables. More share their queries. */
const MAX_SEPARATE_COLUMNS = 100;
const BATCH_COLUMNS = 1000;

/** What SQL calls the text of a value in `cellsSql`. */
export const CELL = 'cell';

interface Entry {
  readonly name: string;
  readonly part: number;
  readonly count: number;
  readonly measures: readonly number[];
}

export function batchesOf<Item>(columns: readonly Item[]): Item[][] {
  return chunks(columns, columns.length > MAX_SEPARATE_COLUMNS ? BATCH_COLUMNS : 1);
}

/** The value of each aggregate. DuckDB's time to plan a query grows with the square of their number. */
export async function aggregateEach(
  loading: FileLoadContext,
  stored: string,
  aggregates: readonly string[],
): Promise<Cell[]> {
  const values: Cell[] = [];
  for (const batch of chunks(aggregates, BATCH_COLUMNS)) {
    const [row = []] = await loading.run(`select ${batch.join(', ')} from ${stored}`);
    values.push(...row);
  }
  return values;
}

/** A subquery with a row for each cell of these columns: `row_id`, `part`, `place` among the columns, and `cell`. */
export function cellsSql(stored: string, columns: readonly Column[]): string {
  const list = columns.map(({ sql }) => sql).join(', ');
  const cells =
    columns.length === 1
      ? `0 as place, ${list} as ${CELL}`
      : `unnest(range(${columns.length})) as place, unnest([${list}]) as ${CELL}`;
  return `(select rowid as row_id, part, ${cells} from ${stored})`;
}

/** `measures` are SQL over `CELL`. */
export async function tallyColumns<Name extends string>(
  loading: FileLoadContext,
  stored: string,
  columns: readonly Column[],
  spellings: Spellings<Name>,
  measures: readonly string[],
): Promise<Map<Column, Tally<Name>>> {
  const tallies = new Map<Column, Tally<Name>>();
  const select = [spellingSql(spellings, CELL), 'count(*)', ...measures.map((measure) => `max(${measure})`)];
  for (const batch of batchesOf(columns)) {
    const rows = await loading.run(
      `select place, part, ${select.join(', ')} from ${cellsSql(stored, batch)} where ${CELL} is not null group by 1, 2, 3`,
    );
    const byPlace = groupBy(rows, ([place]) => Number(place));
    for (const [at, column] of batch.entries()) {
      const own = byPlace.get(at) ?? [];
      const entries = own.flatMap(([, part, name, count, ...largest]) =>
        name ? { name, part: Number(part), count: Number(count), measures: largest.map(Number) } : [],
      );
      tallies.set(column, new Tally(entries, entries.length < own.length));
    }
  }
  return tallies;
}

/** How often each spelling occurs in a whole column, and the largest of each measure among its values. */
export class Tally<Name extends string> {
  /** `hasBlanks` says that some values are empty or nothing but spaces. */
  constructor(
    private readonly entries: readonly Entry[],
    readonly hasBlanks = false,
  ) {}

  get found(): (Name | 'other')[] {
    return unique(this.entries.map(({ name }) => name)) as (Name | 'other')[];
  }

  count(...names: readonly (Name | 'other')[]): number {
    return sum(this.among(names).map(({ count }) => count));
  }

  largest(measure: number, names: readonly (Name | 'other')[]): number {
    return this.among(names).reduce((most, { measures }) => Math.max(most, measures[measure] ?? most), -Infinity);
  }

  /** The indexes of the files whose own values pass the test. */
  partsWhere(test: (tally: Tally<Name>, part: number) => boolean): number[] {
    const parts = [...groupBy(this.entries, ({ part }) => part)];
    return parts.filter(([part, entries]) => test(new Tally(entries), part)).map(([part]) => part);
  }

  private among(names: readonly string[]): Entry[] {
    return this.entries.filter(({ name }) => names.includes(name));
  }
}
