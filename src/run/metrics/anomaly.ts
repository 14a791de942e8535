/**
 * Judges an anomaly check: compares the measure of each group, or of the whole table, with the range that its own
 * history predicts. A group that used to be there and has vanished also fails.
 */
import { createHash } from 'node:crypto';
import type { CompiledCheck, MetricCheck } from '../../compile/index.js';
import type { Measurement, RunReport } from '../../results/index.js';
import { DqError, formatCount, groupBy, plural } from '../../support/index.js';
import type { RunQuery } from '../../warehouse/index.js';
import { statusOfCount } from '../verdict.js';
import { type ExpectedRange, expectedRange, type Point } from './forecast.js';
import {
  type FailingGroup,
  fetchMetricRows,
  type MetricRow,
  type MetricVerdict,
  numberSetting,
} from './metric-rows.js';

export const ANOMALY_MEASURES = ['value'];

const MAX_GROUPS = 1000;
const DAY_MS = 86_400_000;
const MIN_RUNS = 3;
/** A group that was present in this share of runs is expected, until it has been gone for `MAX_MISSED_RUNS`. */
const REGULAR_SHARE = 0.9;
const MAX_MISSED_RUNS = 7;

interface Observation extends Point {
  /** The position of its run among the earlier runs. */
  readonly run: number;
  readonly measurement: Measurement;
}

interface AnomalyHistory {
  readonly now: Date;
  /** Undefined when no history is kept. */
  readonly runs?: readonly RunReport[];
}

/** The check is skipped until it has enough earlier runs. */
export async function judgeAnomaly(
  check: CompiledCheck,
  metric: MetricCheck,
  query: RunQuery,
  history: AnomalyHistory,
): Promise<MetricVerdict> {
  const minRuns = Math.max(MIN_RUNS, numberSetting(metric, 'min_history') ?? 0);
  const earlier = earlierMeasurements(check, history);
  const observations = groupBy(
    earlier.flatMap(({ day, measurements }, run) =>
      measurements.map((measurement): Observation => ({ day, run, measurement, value: measurement.value })),
    ),
    ({ measurement }) => measurement.key,
  );
  const measurements = (await fetchMetricRows(check, metric.sql(ANOMALY_MEASURES), MAX_GROUPS, query)).flatMap(
    (row) => {
      const measurement = measurementOf(row);
      const series = observations.get(measurement?.key) ?? [];
      if (!measurement) return [];
      return series.length < minRuns ? measurement : { ...measurement, ...predictRange(series, history.now, metric) };
    },
  );

  const present = new Set(measurements.map(({ key }) => key));
  const vanished = [...observations].flatMap(([key, series]) =>
    !present.has(key) && isExpected(series, earlier.length, minRuns) ? series.slice(-1) : [],
  );
  const judged = measurements.filter(({ low, high }) => low !== undefined || high !== undefined);
  if (judged.length + vanished.length === 0) {
    const message = `Too little history to judge: ${earlier.length} of the ${plural(minRuns, 'earlier run')} that it needs.`;
    const hint = history.runs ? undefined : 'Keep a history with --history DIR.';
    return { status: 'skipped', failures: null, message, hint, measurements, failingGroups: [] };
  }
  const outside = judged.filter(({ value, low = value, high = value }) => value < low || value > high);
  const failingGroups: FailingGroup[] = [
    ...vanished.map(({ measurement }) => ({
      group: { ...measurement.group },
      details: { value: null, expected: 'to be there' },
    })),
    ...outside.map((measurement) => ({
      group: { ...measurement.group },
      details: { value: measurement.value, expected: rangeText(measurement) },
    })),
  ];
  const status = statusOfCount(check, failingGroups.length, judged.length + vanished.length);
  const verdict = { status, failures: failingGroups.length, measurements };
  if (check.failureQuery.groups.length > 0) {
    const counts = [`${outside.length} of ${plural(judged.length, 'group')} out of range`];
    if (vanished.length > 0) counts.push(`${vanished.length} vanished`);
    if (judged.length < measurements.length) counts.push(`${measurements.length - judged.length} too new to judge`);
    return { ...verdict, found: counts.join(', '), failingGroups };
  }
  const [only] = judged;
  const expected = only && `${check.expected}: ${rangeText(only)}`;
  return { ...verdict, expected, found: only ? formatCount(only.value) : 'no value', failingGroups: [] };
}

/** The check's measurements in each run before `now`, oldest first. */
function earlierMeasurements(
  { check }: CompiledCheck,
  { now, runs = [] }: AnomalyHistory,
): { day: number; measurements: readonly Measurement[] }[] {
  return runs
    .flatMap((run) => {
      const time = Date.parse(run.as_of ?? run.started_at);
      const measured = run.results.filter(
        ({ warehouse, measurements }) => measurements && warehouse === check.warehouse,
      );
      const { measurements } =
        measured.find(({ id }) => id === check.id) ??
        measured.find(({ id }) => withoutProject(id) === withoutProject(check.id)) ??
        {};
      return measurements && time < now.getTime() ? [{ day: time / DAY_MS, measurements }] : [];
    })
    .sort((a, b) => a.day - b.day);
}

/** An id without its second part, the project's name, so that a renamed project keeps its history. */
function withoutProject(id: string): string {
  return id.split('.').toSpliced(1, 1).join('.');
}

function measurementOf({ keys, group, values: [cell = null] }: MetricRow): Measurement | undefined {
  if (cell === null) return undefined;
  const value = Number(cell);
  if (!Number.isFinite(value)) {
    throw new DqError(`The measure is not a finite number${keys.length > 0 ? ' in some group' : ''}.`, {
      code: 'cannot_judge',
      hint: 'Measure numbers, and leave NaN and infinite values out with "where".',
    });
  }
  if (keys.length === 0) return { value };
  return { key: createHash('sha256').update(JSON.stringify(keys)).digest('hex').slice(0, 16), group, value };
}

function predictRange(series: readonly Point[], now: Date, metric: MetricCheck): Partial<ExpectedRange> {
  const { low, high } = expectedRange(series, now.getTime() / DAY_MS, numberSetting(metric, 'sensitivity') ?? 0);
  // In a series of counts, a difference of one is never an anomaly.
  const tolerance = Math.max(
    numberSetting(metric, 'tolerance') ?? 0,
    series.every(({ value }) => Number.isInteger(value) && value > 1) ? 1 : 0,
  );
  const margin = Math.max((high - low) / 2, tolerance);
  const middle = (low + high) / 2;
  const lowest = Number((middle - margin).toPrecision(12));
  const highest = Number((middle + margin).toPrecision(12));
  const direction = metric.setting('direction');
  return { low: direction === 'up' ? undefined : lowest, high: direction === 'down' ? undefined : highest };
}

/** Whether a group was present regularly and recently enough for its absence to be an anomaly. */
function isExpected(series: readonly Observation[], runs: number, minRuns: number): boolean {
  const firstRun = series[0]?.run ?? 0;
  const lastRun = series.at(-1)?.run ?? 0;
  const isRegular = series.length >= REGULAR_SHARE * (lastRun - firstRun + 1);
  return series.length >= minRuns && isRegular && runs - lastRun <= MAX_MISSED_RUNS;
}

function rangeText({ low, high }: Measurement): string {
  if (low === undefined) return `at most ${formatBound(high)}`;
  if (high === undefined) return `at least ${formatBound(low)}`;
  return `${formatBound(low)} to ${formatBound(high)}`;
}

function formatBound(bound: number | undefined): string | undefined {
  if (bound === undefined) return undefined;
  return formatCount(Math.abs(bound) >= 1000 ? Math.round(bound) : Number(bound.toPrecision(4)));
}
