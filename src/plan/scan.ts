import type { CompiledCheck, RowSet } from '../compile/compiled.js';
import { Measures } from '../compile/measures.js';
import { select, subquery } from '../compile/sql.js';
import type { ScanProjection, UseMeasure } from './scan-projections.js';
import { countOf, type FailureCounts, onlyRow, type Step } from './step.js';

/** Postgres takes 1,664 columns in a select list, and Snowflake a megabyte of SQL. */
const MOST_COLUMNS = 1000;
const LONGEST_SQL = 400_000;

/** One way of reading a table for several checks at once. */
export interface Scan {
  readonly purpose: string;
  readonly groups: readonly string[];
  /** Whether it reads all rows of its checks' source as one group. */
  readonly isWhole?: boolean;
  rows(checks: readonly CompiledCheck[]): RowSet;
  cost(checks: readonly CompiledCheck[]): number;
  reading(check: CompiledCheck, use: UseMeasure): ScanProjection;
  /** What to do for the checks that the scan leaves open. */
  otherwise(open: readonly CompiledCheck[]): Step[];
}

/** The scan as one query, or as several where one would be too large. */
export function scanSteps(scan: Scan, checks: readonly CompiledCheck[]): Step[] {
  if (checks.length === 0) return [];
  const measures = new Measures();
  const readings = checks.map((check) => ({ check, reading: scan.reading(check, measures.use) }));
  const columns = readings.flatMap(({ reading }) => reading.columns);
  // A baseline needs the share of failing rows, and counting here spares it a scan of its own.
  const countsRows = scan.isWhole && checks.some(({ shareable: parts }) => parts?.kind === 'row');
  if (countsRows) columns.push(measures.use('count(*)'));
  const inner = select({ ...scan.rows(checks), columns: measures.columns(), groupBy: scan.groups });
  const sql = select({ columns, from: subquery(inner, 'dq_scan') });
  const width = Math.max(columns.length, measures.columns().length);
  if (checks.length > 1 && (width > MOST_COLUMNS || sql.length > LONGEST_SQL)) {
    return halves(checks).flatMap((half) => scanSteps(scan, half));
  }
  const step: Step = {
    sql,
    checks,
    purpose: scan.purpose,
    cost: scan.cost(checks),
    narrow: (some) => (some.length > 1 ? scanSteps(scan, some) : scan.otherwise(some)),
    read(result) {
      const row = onlyRow(result);
      const tallies: FailureCounts[] = [];
      const open: CompiledCheck[] = [];
      let end = 0;
      for (const { check, reading } of readings) {
        const start = end;
        end += reading.columns.length;
        const tally = reading.read(row.slice(start, end), result.columns.slice(start, end));
        if (tally) tallies.push(countsRows ? { ...tally, rowsChecked: countOf(row.at(-1)) } : tally);
        else open.push(check);
      }
      return { tallies, next: scan.otherwise(open) };
    },
  };
  return [step];
}

export function halves<Item>(items: readonly Item[]): Item[][] {
  const middle = Math.ceil(items.length / 2);
  return [items.slice(0, middle), items.slice(middle)].filter((half) => half.length > 0);
}
