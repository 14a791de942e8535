import { createHash } from 'node:crypto';
import type { CompiledCheck, MetricCheck } from '../../compile/compiled.js';
import type { Measurement, RunReport } from '../../results/run-report.js';
import { groupBy } from '../../support/collections.js';
import { DqError } from '../../support/errors.js';
import { formatCount, plural } from '../../support/wording.js';
import type { RunQuery } from '../../warehouse/catalog.js';
import { verdictOfCount } from '../verdict.js';
import { type ExpectedRange, expectedRange, type Point } from './forecast.js';
import { type FailingGroup, type GaugeRow, type GaugeVerdict, numberSetting, readGauge } from './metric-rows.js';

export const HISTORY_READING = ['value'];

const MOST_GROUPS = 1000;
const DAY_MS = 86_400_000;
const FEWEST_RUNS = 3;
/** A group that stood in this share of runs is expected, until it has been gone for `MISSED_RUNS`. */
const REGULAR_SHARE = 0.9;
const MISSED_RUNS = 7;

interface Sighting extends Point {
  readonly run: number;
  readonly measurement: Measurement;
}

export interface Past {
  readonly now: Date;
  /** Undefined when no history is kept. */
  readonly runs?: readonly RunReport[];
}

/** An anomaly check: each group's measure against the range that its own history predicts. */
export async function judgeByHistory(
  check: CompiledCheck,
  gauge: MetricCheck,
  query: RunQuery,
  past: Past,
): Promise<GaugeVerdict> {
  const needed = Math.max(FEWEST_RUNS, numberSetting(gauge, 'min_history') ?? 0);
  const earlier = earlierMeasurements(check, past);
  const sightings = groupBy(
    earlier.flatMap(({ day, measurements }, run) =>
      measurements.map((measurement): Sighting => ({ day, run, measurement, value: measurement.value })),
    ),
    ({ measurement }) => measurement.key,
  );
  const measurements = (await readGauge(check, gauge.sql(HISTORY_READING), MOST_GROUPS, query)).flatMap((row) => {
    const measurement = measurementOf(row);
    const series = sightings.get(measurement?.key) ?? [];
    if (!measurement) return [];
    return series.length < needed ? measurement : { ...measurement, ...rangeOf(series, past.now, gauge) };
  });

  const present = new Set(measurements.map(({ key }) => key));
  const vanished = [...sightings].flatMap(([key, series]) =>
    !present.has(key) && isExpected(series, earlier.length, needed) ? series.slice(-1) : [],
  );
  const judged = measurements.filter(({ low, high }) => low !== undefined || high !== undefined);
  if (judged.length + vanished.length === 0) {
    const message = `Too little history to judge: ${earlier.length} of the ${plural(needed, 'earlier run')} that it needs.`;
    const hint = past.runs ? undefined : 'Keep a history with --history DIR.';
    return { status: 'skipped', failures: null, message, hint, measurements, offenders: [] };
  }
  const outside = judged.filter(({ value, low = value, high = value }) => value < low || value > high);
  const offenders: FailingGroup[] = [
    ...vanished.map(({ measurement }) => ({
      group: { ...measurement.group },
      details: { value: null, expected: 'to be there' },
    })),
    ...outside.map((one) => ({ group: { ...one.group }, details: { value: one.value, expected: rangeText(one) } })),
  ];
  const status = verdictOfCount(check, offenders.length, judged.length + vanished.length);
  const verdict = { status, failures: offenders.length, measurements };
  if (check.failureQuery.groups.length > 0) {
    const counts = [`${outside.length} of ${plural(judged.length, 'group')} out of range`];
    if (vanished.length > 0) counts.push(`${vanished.length} vanished`);
    if (judged.length < measurements.length) counts.push(`${measurements.length - judged.length} too new to judge`);
    return { ...verdict, found: counts.join(', '), offenders };
  }
  const [only] = judged;
  const expected = only && `${check.expected}: ${rangeText(only)}`;
  return { ...verdict, expected, found: only ? formatCount(only.value) : 'no value', offenders: [] };
}

function earlierMeasurements(
  { check }: CompiledCheck,
  { now, runs = [] }: Past,
): { day: number; measurements: readonly Measurement[] }[] {
  return runs
    .flatMap((run) => {
      const time = Date.parse(run.as_of ?? run.started_at);
      const here = run.results.filter(({ warehouse, measurements }) => measurements && warehouse === check.warehouse);
      const { measurements } =
        here.find(({ id }) => id === check.id) ??
        here.find(({ id }) => withoutProject(id) === withoutProject(check.id)) ??
        {};
      return measurements && time < now.getTime() ? [{ day: time / DAY_MS, measurements }] : [];
    })
    .sort((a, b) => a.day - b.day);
}

/** An id's second part is the project's name. Changing that does not cost a measure its weeks of history. */
function withoutProject(id: string): string {
  return id.split('.').toSpliced(1, 1).join('.');
}

function measurementOf({ keys, group, values: [cell = null] }: GaugeRow): Measurement | undefined {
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

function rangeOf(series: readonly Point[], now: Date, gauge: MetricCheck): Partial<ExpectedRange> {
  const { low, high } = expectedRange(series, now.getTime() / DAY_MS, numberSetting(gauge, 'sensitivity') ?? 0);
  // One more or less is never an anomaly in a count.
  const tolerance = Math.max(
    numberSetting(gauge, 'tolerance') ?? 0,
    series.every(({ value }) => Number.isInteger(value) && value > 1) ? 1 : 0,
  );
  const margin = Math.max((high - low) / 2, tolerance);
  const [lowest, highest] = [-margin, margin].map((offset) => Number(((low + high) / 2 + offset).toPrecision(12)));
  const direction = gauge.setting('direction');
  return { low: direction === 'up' ? undefined : lowest, high: direction === 'down' ? undefined : highest };
}

function isExpected(series: readonly Sighting[], runs: number, needed: number): boolean {
  const [first = 0, last = 0] = [series[0]?.run, series.at(-1)?.run];
  return series.length >= needed && series.length >= REGULAR_SHARE * (last - first + 1) && runs - last <= MISSED_RUNS;
}

function rangeText({ low, high }: Measurement): string {
  const [from, to] = [low, high].map((bound) =>
    bound === undefined
      ? undefined
      : formatCount(Math.abs(bound) >= 1000 ? Math.round(bound) : Number(bound.toPrecision(4))),
  );
  if (from === undefined || to === undefined) return from === undefined ? `at most ${to}` : `at least ${from}`;
  return `${from} to ${to}`;
}
