/**
 * Judges a source freshness check: compares the age of the newest row, in each group, with `warn_after` and
 * `error_after`.
 *
 * A row dated over a day ahead makes a stale table look fresh to dbt. That is a blind spot: strict mode ignores such
 * rows, and otherwise dbt's verdict holds and the result gets a note.
 */

import type { CompiledCheck, MetricCheck } from '../../compile/index.js';
import type { CheckResult } from '../../results/index.js';
import { formatSpan, plural } from '../../support/index.js';
import type { RunQuery } from '../../warehouse/index.js';
import { fetchMetricRows, type MetricRow, type MetricVerdict, numberSetting } from './metric-rows.js';

export const FRESHNESS_MEASURES = ['age_seconds'];

const METADATA_NOTE =
  "The age comes from the warehouse's metadata for the whole table, whatever its rows and any filter. " +
  'Upkeep or a change of definition can make such a table look fresh.';

const EPOCH_MEASURE = 'epoch_microseconds';
const MAX_GROUPS = 100_000;
const DAY_SECONDS = 86_400;
const STATUS_BY_LEVEL = ['pass', 'warn', 'fail'] as const;
const FUTURE_ROWS_REASON = 'the only recent rows are dated over a day ahead';

/** A notice for the passes that rest on metadata, because most reports say nothing more of a check that passes. */
export function listMetadataNotices(results: readonly CheckResult[]): string[] {
  const { length } = results.filter(({ status, message }) => status === 'pass' && message === METADATA_NOTE);
  return length > 0 ? [`${plural(length, 'freshness check')} passed on metadata alone. ${METADATA_NOTE}`] : [];
}

/** A table with no rows is older than any bound. */
export async function judgeFreshness(
  check: CompiledCheck,
  metric: MetricCheck,
  query: RunQuery,
  asOf: Date | undefined,
): Promise<MetricVerdict> {
  const warnAfter = numberSetting(metric, 'warn_after_seconds');
  const errorAfter = numberSetting(metric, 'error_after_seconds');
  const ageOf = ({ values }: MetricRow, index: number): number => Number(values[index] ?? Number.POSITIVE_INFINITY);
  const levelOf = (age: number): number => {
    if (errorAfter !== undefined && age > errorAfter) return check.config.severity === 'error' ? 2 : 1;
    return warnAfter !== undefined && age > warnAfter ? 1 : 0;
  };

  const measured = measuredRow(check, asOf);
  const isFromMetadata = measured !== undefined && !check.source?.table.lastModified?.isFromMacro;
  // The first query gives [age, newest time], which an index can answer. The time is left out if the check type
  // does not offer it among its output columns.
  const { shows: outputs } = check.failureQuery;
  const epoch =
    typeof outputs !== 'string' && outputs.some(({ name }) => name === EPOCH_MEASURE) ? [EPOCH_MEASURE] : [];
  let rows = measured
    ? [measured]
    : await fetchMetricRows(check, metric.sql([...FRESHNESS_MEASURES, ...epoch]), MAX_GROUPS, query);
  const newestTime = isoTimeOf(
    rows.reduce((least, { values }) => Math.min(least, Number(values[1] ?? Number.NaN)), Infinity),
  );
  const hasFutureRows = rows.some((row) => ageOf(row, 0) < -DAY_SECONDS);
  // Only then is the table scanned for [age, age of the newest row that is not in the future]. Metadata or a macro
  // gives a single time, so it has no second age.
  if (hasFutureRows && measured) rows = [{ ...measured, values: measured.values.slice(0, 1) }];
  else if (hasFutureRows)
    rows = await fetchMetricRows(check, metric.sql([...FRESHNESS_MEASURES, 'past_age_seconds']), MAX_GROUPS, query);
  if (rows.length === 0) rows = [{ keys: [], group: {}, values: [] }];

  const { strict } = check.config;
  const oldestFirst = rows
    .map((row) => {
      const ageOfAnyRow = ageOf(row, 0);
      const ageOfPastRow = hasFutureRows ? ageOf(row, 1) : ageOfAnyRow;
      return {
        group: row.group,
        age: strict ? ageOfPastRow : ageOfAnyRow,
        inBlindSpot: levelOf(ageOfPastRow) > levelOf(ageOfAnyRow),
      };
    })
    .sort((a, b) => b.age - a.age || 0);
  const stale = oldestFirst.filter(({ age }) => levelOf(age) > 0);
  const blindSpotGroups = oldestFirst.filter(({ inBlindSpot }) => inBlindSpot).length;
  const oldest = oldestFirst[0]?.age ?? Number.POSITIVE_INFINITY;
  const bounds = [
    warnAfter === undefined ? [] : `${formatSpan(warnAfter)} (warn)`,
    errorAfter === undefined ? [] : `${formatSpan(errorAfter)} (fail)`,
  ].flat();
  const isGrouped = check.failureQuery.groups.length > 0;
  return {
    status: STATUS_BY_LEVEL[levelOf(oldest)] ?? 'fail',
    failures: stale.length,
    expected: `${check.expected}: no older than ${bounds.join(' and ')}`,
    found:
      isGrouped && stale.length > 0
        ? `${plural(stale.length, 'stale group')}; in the worst, ${ageText(oldest)}`
        : (isFromMetadata ? modifiedText : ageText)(oldest),
    message: isFromMetadata ? METADATA_NOTE : undefined,
    age_seconds: Number.isFinite(oldest) ? Math.round(oldest) : undefined,
    max_loaded_at: newestTime,
    blind_spot:
      blindSpotGroups > 0 ? { failures: blindSpotGroups, reason: FUTURE_ROWS_REASON, counted: strict } : undefined,
    failingGroups: isGrouped
      ? stale.map(({ group, age }) => ({ group, details: { age: Number.isFinite(age) ? formatSpan(age) : null } }))
      : [],
  };
}

/** Undefined for a time outside the years 1 to 9999. */
function isoTimeOf(epochMicroseconds: number): string | undefined {
  const milliseconds = Math.floor(epochMicroseconds / 1000);
  const time = new Date(milliseconds);
  if (!(time.getUTCFullYear() >= 1 && time.getUTCFullYear() <= 9999)) return undefined;
  const rest = Math.min(Math.max(Math.round(epochMicroseconds - milliseconds * 1000), 0), 999);
  return time.toISOString().replace('Z', `${String(rest).padStart(3, '0')}Z`);
}

/** The age and the time, if the catalog or a macro has already given them. */
function measuredRow({ source }: CompiledCheck, asOf: Date | undefined): MetricRow | undefined {
  const { modifiedAt, readAt } = source?.table.lastModified ?? {};
  if (modifiedAt === undefined || readAt === undefined) return undefined;
  const seconds = Number((asOf ? BigInt(asOf.getTime()) * 1000n : readAt) - modifiedAt) / 1e6;
  return { keys: [], group: {}, values: [String(seconds), String(modifiedAt)] };
}

function modifiedText(age: number): string {
  if (!Number.isFinite(age)) return 'the table was last modified over a day ahead';
  return `the table was last modified ${formatSpan(Math.abs(age))} ${age < 0 ? 'ahead' : 'ago'}`;
}

function ageText(age: number): string {
  if (!Number.isFinite(age))
    return age > 0 ? 'no row has a usable time' : 'the newest row is dated infinitely far ahead';
  return age < 0 ? `the newest row is dated ${formatSpan(-age)} ahead` : `the newest row is ${formatSpan(age)} old`;
}
