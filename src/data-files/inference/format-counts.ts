/**
 * Counts how many values of each column are in each format (`1,234.5`, `31/01/2024`, …), over all rows. Wide tables
 * are queried in batches of columns, so the number of queries stays small.
 */

import { chunks, groupBy, sum, unique } from '../../support/index.js';
import type { Cell } from '../../warehouse/index.js';
import type { FileLoadContext } from '../load-context.js';
import { type Column, type FormatPatterns, formatNameSql } from './column-parser.js';

/** Up to this many columns get a query each, which is fastest on long tables. More share their queries. */
const MAX_SEPARATE_COLUMNS = 100;
const BATCH_COLUMNS = 1000;

/** The SQL name of a value's text in `cellsSql`. */
export const CELL = 'cell';

/** The values of one column that are in one format and one file. */
interface ValueGroup {
  readonly format: string;
  /** The index of the file. */
  readonly part: number;
  readonly count: number;
  /** The largest value of each measure. */
  readonly maxima: ReadonlyMap<string, number>;
}

/** Splits columns into the groups that are queried together. */
export function batchesOf<Item>(columns: readonly Item[]): Item[][] {
  return chunks(columns, columns.length > MAX_SEPARATE_COLUMNS ? BATCH_COLUMNS : 1);
}

/** Computes aggregates over a table, in batches: DuckDB's planning time grows with the square of their number. */
export async function aggregateEach(
  context: FileLoadContext,
  workTable: string,
  aggregates: readonly string[],
): Promise<Cell[]> {
  const values: Cell[] = [];
  for (const batch of chunks(aggregates, BATCH_COLUMNS)) {
    const [row = []] = await context.run(`select ${batch.join(', ')} from ${workTable}`);
    values.push(...row);
  }
  return values;
}

/** A subquery with a row for each cell of these columns: `row_id`, `part`, `place` (the column's index) and `cell`. */
export function cellsSql(workTable: string, columns: readonly Column[]): string {
  const list = columns.map(({ sql }) => sql).join(', ');
  const cells =
    columns.length === 1
      ? `0 as place, ${list} as ${CELL}`
      : `unnest(range(${columns.length})) as place, unnest([${list}]) as ${CELL}`;
  return `(select rowid as row_id, part, ${cells} from ${workTable})`;
}

/** `measures` are numeric SQL expressions over `CELL`, such as its length. The largest of each is kept. */
export async function countFormats<Name extends string, Measure extends string>(
  context: FileLoadContext,
  workTable: string,
  columns: readonly Column[],
  patterns: FormatPatterns<Name>,
  measures: Readonly<Record<Measure, string>>,
): Promise<Map<Column, FormatCounts<Name, Measure>>> {
  const countsByColumn = new Map<Column, FormatCounts<Name, Measure>>();
  const measureNames = Object.keys(measures);
  const maximaSql = Object.values<string>(measures).map((sql) => `max(${sql})`);
  const select = [formatNameSql(patterns, CELL), 'count(*)', ...maximaSql].join(', ');
  for (const batch of batchesOf(columns)) {
    const rows = await context.run(
      `select place, part, ${select} from ${cellsSql(workTable, batch)} where ${CELL} is not null group by 1, 2, 3`,
    );
    const rowsByColumn = groupBy(rows, ([place]) => Number(place));
    for (const [index, column] of batch.entries()) {
      const groups: ValueGroup[] = [];
      let hasBlanks = false;
      for (const [, part, format, count, ...cells] of rowsByColumn.get(index) ?? []) {
        const maxima = new Map(measureNames.map((name, at) => [name, Number(cells[at])]));
        if (format) groups.push({ format, part: Number(part), count: Number(count), maxima });
        else hasBlanks = true;
      }
      countsByColumn.set(column, new FormatCounts(groups, hasBlanks));
    }
  }
  return countsByColumn;
}

/** The formats of one column's values. A value that matches no pattern has the format `other`. */
export class FormatCounts<Name extends string, Measure extends string> {
  constructor(
    private readonly groups: readonly ValueGroup[],
    /** Whether some values are empty or only spaces. */
    readonly hasBlanks = false,
  ) {}

  /** The formats that occur. */
  get found(): (Name | 'other')[] {
    return unique(this.groups.map(({ format }) => format)) as (Name | 'other')[];
  }

  /** How many values are in any of these formats. */
  count(...formats: readonly (Name | 'other')[]): number {
    return sum(this.groupsIn(formats).map(({ count }) => count));
  }

  /** The largest value of a measure among the values in these formats, or -Infinity if there are none. */
  largest(measure: Measure, formats: readonly (Name | 'other')[]): number {
    return this.groupsIn(formats).reduce((most, { maxima }) => Math.max(most, maxima.get(measure) ?? most), -Infinity);
  }

  /** The indexes of the files whose own counts pass the test. */
  partsWhere(test: (counts: FormatCounts<Name, Measure>, part: number) => boolean): number[] {
    const parts = [...groupBy(this.groups, ({ part }) => part)];
    return parts.filter(([part, groups]) => test(new FormatCounts(groups), part)).map(([part]) => part);
  }

  private groupsIn(formats: readonly string[]): ValueGroup[] {
    return this.groups.filter(({ format }) => formats.includes(format));
  }
}
