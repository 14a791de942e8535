/**
 * What each kind of check adds to the select list of a shared scan, and how it reads its values back. Counters give
 * exact counts. Prefilters are cheaper, and can only prove a pass.
 */

import type { AggregateParts, CompiledCheck, KeyParts, RowParts } from '../compile/index.js';
import { allOf, countWhereSql, failureCondition, flag, substituteMeasures } from '../compile/index.js';
import type { Cell, ResultColumn } from '../warehouse/index.js';
import { buildCounters } from './counts.js';
import { countListing } from './listing.js';
import { countOf, type FailureCounts, passed } from './step.js';

/** Adds an aggregate to the scan, and returns the SQL by which to read it. */
export type UseMeasure = (aggregate: string) => string;

/** One check's columns in a shared scan. */
export interface ScanProjection {
  /** Select-list items, in terms of the scan's measures. */
  readonly columns: readonly string[];
  /** Undefined if the scan did not settle the check, which then needs an exact query. */
  read(cells: readonly Cell[], resultColumns: readonly ResultColumn[]): FailureCounts | undefined;
}

/** A projection that passes the check if `candidateCount`, SQL for a number of rows or groups, is 0. */
function prefilterProjection(check: CompiledCheck, candidateCount: string): ScanProjection {
  return { columns: [candidateCount], read: ([count]) => (countOf(count) === 0 ? passed(check) : undefined) };
}

/** Counts a row check's failing rows. For a check that counts distinct values instead, it can only prove a pass. */
export function rowCounters(check: CompiledCheck, parts: RowParts, use: UseMeasure): ScanProjection {
  const counters = buildCounters(check, parts);
  const nullCount = parts.notNullColumn && check.dialect.tuning.countNulls?.(parts.notNullColumn);
  return {
    columns: (nullCount ? [nullCount] : counters.columns).map(use),
    read(cells) {
      const counts = counters.read(cells);
      return parts.countsRows || (counts.failures === 0 && !counts.blindSpot) ? counts : undefined;
    },
  };
}

export function rowPrefilter(check: CompiledCheck, parts: RowParts, use: UseMeasure): ScanProjection {
  return prefilterProjection(check, use(countWhereSql(parts.prefilter)));
}

export function aggregatePrefilter(check: CompiledCheck, parts: AggregateParts, use: UseMeasure): ScanProjection {
  const isCandidate = substituteMeasures(
    parts.prefilter ?? failureCondition(parts, true),
    parts.measures,
    use,
    check.dialect,
  );
  // A grouped scan of an empty table has no groups. That also counts as a candidate, so the exact query judges it.
  return prefilterProjection(
    check,
    parts.groups.length > 0 ? `${countWhereSql(isCandidate)} + ${flag('count(*) = 0')}` : flag(isCandidate),
  );
}

/**
 * Judges an aggregate check exactly. A grouped one counts its failing groups, and is left unsettled if the table is
 * empty. An ungrouped one has the table as its only candidate, whose measures are also its sample.
 */
export function aggregateCounters(
  check: CompiledCheck,
  parts: AggregateParts,
  use: UseMeasure,
  withValues: boolean,
): ScanProjection {
  const resolve = (sql: string): string => substituteMeasures(sql, parts.measures, use, check.dialect);
  const fails = resolve(parts.fails);
  const blindSpot = parts.blindSpot && { ...parts.blindSpot, when: resolve(parts.blindSpot.when) };
  const rows = use('count(*)');
  if (parts.groups.length > 0) {
    const counters = buildCounters(check, { fails, blindSpot, rows });
    return {
      columns: ['count(*)', ...counters.columns],
      read: ([groups, ...cells]) => (countOf(groups) > 0 ? counters.read(cells) : undefined),
    };
  }
  const shows = withValues ? parts.shows : [];
  const verdictColumns = [flag(fails), flag(failureCondition({ fails, blindSpot }, true)), rows];
  return {
    columns: [...verdictColumns, ...shows.map(({ sql }) => resolve(sql))],
    read([failed, failedOrInBlindSpot, rowCount, ...cells], resultColumns) {
      const candidate = { cells, inBlindSpot: countOf(failed) === 0, weight: 1, rows: countOf(rowCount), imbalance: 0 };
      const columns = shows.map(({ name }, index) => ({
        name,
        kind: resultColumns[index + verdictColumns.length]?.kind ?? 'other',
      }));
      return countListing(check, {
        columns,
        candidates: countOf(failedOrInBlindSpot) > 0 ? [candidate] : [],
        complete: true,
      });
    },
  };
}

/** If there are as many distinct keys as rows, no key is repeated. */
export function keyPrefilter(
  check: CompiledCheck,
  parts: KeyParts,
  distinctKeys: string,
  use: UseMeasure,
): ScanProjection {
  const rows = countWhereSql(allOf(parts.skipsNullIn.map((key) => `${key} is not null`)));
  return prefilterProjection(check, `${use(rows)} - ${use(distinctKeys)}`);
}
