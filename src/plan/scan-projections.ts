import type { AggregateParts, CompiledCheck, KeyParts, RowParts } from '../compile/compiled.js';
import { overMeasures } from '../compile/measures.js';
import { allOf, badCondition, countWhere, flag } from '../compile/sql.js';
import type { Cell, ResultColumn } from '../warehouse/rows.js';
import { countsOf } from './counts.js';
import { tallyOfListing } from './listing.js';
import { countOf, type FailureCounts, passed } from './step.js';

/** Takes an aggregate into the scan, and gives the name by which to read it. */
export type UseMeasure = (aggregate: string) => string;

/** One check's part in a shared scan. */
export interface ScanProjection {
  /** Its items in the select list, over the scan's measures. */
  readonly columns: readonly string[];
  /** Undefined when the scan has not settled the check. A screen can prove a pass, and never decides a failure. */
  read(cells: readonly Cell[], kinds: readonly ResultColumn[]): FailureCounts | undefined;
}

/** Passes when no row, or no group, is suspect. */
function screenReading(check: CompiledCheck, suspects: string): ScanProjection {
  return { columns: [suspects], read: ([count]) => (countOf(count) === 0 ? passed(check) : undefined) };
}

export function rowCounters(check: CompiledCheck, parts: RowParts, use: UseMeasure): ScanProjection {
  const counts = countsOf(check, parts);
  const nulls = parts.notNullColumn && check.dialect.tuning.countNulls?.(parts.notNullColumn);
  return {
    columns: (nulls ? [nulls] : counts.columns).map(use),
    read(cells) {
      const tally = counts.read(cells);
      return parts.countsRows || (tally.failures === 0 && !tally.blindSpot) ? tally : undefined;
    },
  };
}

export function rowScreen(check: CompiledCheck, parts: RowParts, use: UseMeasure): ScanProjection {
  return screenReading(check, use(countWhere(parts.screen)));
}

export function aggregateScreen(check: CompiledCheck, parts: AggregateParts, use: UseMeasure): ScanProjection {
  const suspect = overMeasures(parts.screen ?? badCondition(parts, true), parts.measures, use, check.dialect);
  // No groups at all is suspect too.
  return screenReading(
    check,
    parts.groups.length > 0 ? `${countWhere(suspect)} + ${flag('count(*) = 0')}` : flag(suspect),
  );
}

export function aggregateCounts(
  check: CompiledCheck,
  parts: AggregateParts,
  use: UseMeasure,
  withValues: boolean,
): ScanProjection {
  const resolve = (sql: string): string => overMeasures(sql, parts.measures, use, check.dialect);
  const fails = resolve(parts.fails);
  const blindSpot = parts.blindSpot && { ...parts.blindSpot, when: resolve(parts.blindSpot.when) };
  const rows = use('count(*)');
  if (parts.groups.length > 0) {
    const counts = countsOf(check, { fails, blindSpot, rows });
    return {
      columns: ['count(*)', ...counts.columns],
      read: ([groups, ...cells]) => (countOf(groups) > 0 ? counts.read(cells) : undefined),
    };
  }
  const shows = withValues ? parts.shows : [];
  return {
    columns: [
      flag(fails),
      flag(badCondition({ fails, blindSpot }, true)),
      rows,
      ...shows.map(({ sql }) => resolve(sql)),
    ],
    read([failed, bad, rowCount, ...cells], kinds) {
      const candidate = { cells, inBlindSpot: countOf(failed) === 0, weight: 1, rows: countOf(rowCount), imbalance: 0 };
      const columns = shows.map(({ name }, at) => ({ name, kind: kinds[at + 3]?.kind ?? 'other' }));
      return tallyOfListing(check, { columns, candidates: countOf(bad) > 0 ? [candidate] : [], complete: true });
    },
  };
}

/** As many distinct keys as rows means that none is repeated. */
export function keyScreen(
  check: CompiledCheck,
  parts: KeyParts,
  distinctKeys: string,
  use: UseMeasure,
): ScanProjection {
  const rows = countWhere(allOf(parts.skipsNullIn.map((key) => `${key} is not null`)));
  return screenReading(check, `${use(rows)} - ${use(distinctKeys)}`);
}
