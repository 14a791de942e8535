/** Judges an anomaly check with a time column: compares the last finished buckets with the table's own earlier ones. */
import type { AnomalyMeasure, AnomalySpec, BucketWindow, CompiledCheck } from '../../compile/index.js';
import type { MeasuredSeries } from '../../results/index.js';
import { DqError, formatCount, groupBy } from '../../support/index.js';
import { maskedRecord } from '../masking.js';
import {
  type Finding,
  identifySeries,
  isAnomalous,
  MAX_ANOMALY_GROUPS,
  MAX_MISSED_DAYS,
  REGULAR_SHARE,
  revealsHiddenValues,
  summarizeFindings,
} from './anomaly-verdict.js';
import type { BucketRow, ScannedBuckets } from './bucket-scan.js';
import { type BucketPoint, countRowsByHour, fillSeries, toRowShares, withoutOngoingGap } from './bucket-series.js';
import { countLastEmpty, hasMissedRows } from './empty-buckets.js';
import { type Expect, learnExpectation, widenBounds } from './expectation.js';
import { isListedDay, timeText } from './forecast/calendar.js';
import { type Point, splitByDay } from './forecast/series.js';
import type { MetricVerdict } from './metric-rows.js';

/** What a result holds for its plots, whatever the number of groups and buckets. */
const MAX_SERIES = 6;
const MAX_POINTS = 96;
const ROW_COUNT = { kind: 'count' } as const;

interface JudgedSeries {
  readonly finding: Finding;
  plot(): MeasuredSeries['points'];
}

export function judgeByBuckets(
  check: CompiledCheck,
  spec: AnomalySpec,
  window: BucketWindow,
  { rows, groupColumns, endHour, clockChangeHours }: ScannedBuckets,
): MetricVerdict {
  if (endHour === undefined) {
    return { ...summarizeFindings(check, [{ value: null }]), found: 'no rows in the whole training window' };
  }
  const groups = [...groupBy(rows, ({ keys }) => JSON.stringify(keys))].sort(([a], [b]) => (a < b ? -1 : 1));
  if (groups.length > MAX_ANOMALY_GROUPS) {
    throw new DqError(`This check takes at most ${formatCount(MAX_ANOMALY_GROUPS)} groups.`, {
      code: 'cannot_judge',
      hint: 'Group by fewer or coarser columns.',
    });
  }
  const { bucket, hours } = window;
  const { direction, excludeDays } = spec.rules;
  const length = hours / 24;
  const watchesFalls = direction !== 'up' && !isListedDay(excludeDays, (endHour - 24 * length) / 24, length);
  const columns = groupColumns.map((column, at) => ({ ...column, name: check.failureQuery.groups[at]?.name ?? '' }));
  const hidden = spec.measures.map((measure) => revealsHiddenValues(check, measure));
  const recentFrom = endHour - 24 * (Math.max(1, length) * MAX_MISSED_DAYS + window.judged * length);
  const isRecent = (own: readonly BucketRow[]): boolean => own.some(({ hour }) => hour >= recentFrom);
  const recent = groups.filter(([, own]) => isRecent(own));
  const totals = countRowsByHour(rows);
  const all = (recent.length > 0 ? recent : groups).flatMap(([, own]) => {
    const keys = own[0]?.keys ?? [];
    const firstHour = own.reduce((first, { hour }) => Math.min(first, hour), endHour);
    return spec.measures.map((measure, index): JudgedSeries => {
      const measured = measure.isRowShare ? toRowShares(own, totals) : own;
      const points = fillSeries(measured, measure, index, { hours, firstHour, endHour, judged: window.judged });
      const { finding, plot } = judgeSeries(points, measure, spec, window, clockChangeHours);
      const identity = identifySeries(keys, maskedRecord(check, columns, keys), measure);
      // An outage that has outlasted the good days in the window leaves nothing to learn from.
      const isLongOutage = recent.length === 0 && withoutOngoingGap(points, 2).length < points.length;
      // The range of a count judges a single empty bucket. That of a signed sum may well include 0.
      const empty = countLastEmpty(points);
      const isStretch = !measure.countsFaults && (empty > 1 || (finding.low ?? 0) < 0);
      const isOutage = isLongOutage || (isStretch && hasMissedRows(points, hours, measure, spec.rules));
      const emptySince = bucketText(points.at(-empty)?.day ?? 0, bucket === 'hour');
      const found =
        isOutage && watchesFalls && !isAnomalous(finding)
          ? { bucket: finding.bucket, value: null, emptySince }
          : finding;
      return { finding: { ...found, ...identity, isHidden: hidden[index] }, plot };
    });
  });
  const series = all
    .filter(({ finding }) => !finding.isHidden)
    .sort((a, b) => Number(isAnomalous(b.finding)) - Number(isAnomalous(a.finding)))
    .slice(0, MAX_SERIES)
    .map(({ finding, plot }): MeasuredSeries => ({ group: finding.group, bucket, points: plot() }));
  const findings = all.map(({ finding }) => finding);
  const forgotten = groups
    .filter(([, own]) => recent.length > 0 && !isRecent(own) && wasRegular(own, length, spec.rules.minHistory))
    .map(([, [row]]) => maskedRecord(check, columns, row?.keys ?? []));
  return { ...summarizeFindings(check, findings, forgotten), series };
}

/** Whether a group had rows on most days (or in most longer buckets) while it lasted. Weekends may be empty. */
function wasRegular(rows: readonly BucketRow[], bucketDays: number, minHistory: number): boolean {
  const days = splitByDay(rows.map(({ hour }) => ({ day: hour / 24 }))).map(([first]) => first?.day ?? 0);
  const span = 1 + (Math.max(...days) - Math.min(...days)) / Math.max(1, bucketDays);
  return days.length >= Math.max(minHistory, span / 2);
}

/** The finding is that of the last anomalous bucket, or else of the last that could be judged. */
function judgeSeries(
  points: readonly BucketPoint[],
  measure: AnomalyMeasure,
  { rules }: AnomalySpec,
  { bucket, hours, judged, trainsBeforeJudged }: BucketWindow,
  clockChangeHours: readonly number[],
): JudgedSeries {
  const targets = points.slice(-judged);
  const earlierThan = (day: number): readonly BucketPoint[] => points.filter((point) => point.day < day);
  const learned = new Map<number, Expect>();
  const learnBefore = (day: number): Expect => {
    const earlier = measure.whenEmpty ? withoutOngoingGap(earlierThan(day)) : earlierThan(day);
    const expect = learned.get(day) ?? learnExpectation(earlier.filter(hasValue), measure, rules, bucket);
    learned.set(day, expect);
    return expect;
  };
  const trainingEnd = (point: BucketPoint): number => Math.floor(((trainsBeforeJudged && targets[0]) || point).day);

  /** Why a bucket without a value is no anomaly, if it is none. */
  const excuseNoValue = (point: BucketPoint): string | undefined => {
    const earlier = earlierThan(trainingEnd(point));
    const counts = earlier.map(({ day, rows }) => ({ day, value: rows }));
    const countRules = {
      ...rules,
      // A narrow range for the measure is no reason to expect rows in a bucket that chance may empty.
      sensitivity: Math.max(rules.sensitivity, 4),
      direction: 'both',
      tolerance: 0,
      failsOnZero: false,
      ignoredBelow: undefined,
      isExcluded: undefined,
    } as const;
    const { low = 0, unjudged } = learnExpectation(counts, ROW_COUNT, countRules, bucket)(point, null);
    const withRows = earlier.slice(0, earlier.findLastIndex(hasValue) + 1).filter(({ rows }) => rows > 0);
    const isRegular = withRows.length > 0 && withRows.filter(hasValue).length >= REGULAR_SHARE * withRows.length;
    const isExpected = isRegular && (low > 0 || (point.rows > 0 && earlier.every(({ rows }) => rows > 0)));
    return unjudged ?? (isExpected ? undefined : 'The measure has no value in this bucket, as is usual at times.');
  };
  const findings = targets.map((point): Finding => {
    const found = { value: point.value, bucket: bucketText(point.day, bucket === 'hour') };
    const hasClockChange = clockChangeHours.includes(Math.round(24 * point.day));
    if (hasClockChange && bucket === 'hour') return { ...found, unjudged: 'The clocks changed around this hour.' };
    if (point.value === null) return { ...found, unjudged: excuseNoValue(point) };
    const expectation = learnBefore(trainingEnd(point))(point, point.value);
    return { ...found, ...expectation, ...(hasClockChange && widenBounds(expectation, 1 / hours)) };
  });
  const finding = findings.findLast(isAnomalous) ??
    findings.findLast(({ unjudged }) => !unjudged) ??
    findings.at(-1) ?? { value: null };

  const plot = (): MeasuredSeries['points'] =>
    points.slice(-MAX_POINTS).map((point) => {
      const { low, high } =
        findings[targets.indexOf(point)] ?? learnBefore(trainingEnd(targets[0] ?? point))(point, null);
      return { time: timeText(point.day), value: point.value, low, high };
    });
  return { finding, plot };
}

function hasValue(point: BucketPoint): point is BucketPoint & Point {
  return point.value !== null;
}

function bucketText(day: number, withHour: boolean): string {
  return withHour ? timeText(day).replace('T', ' ') : timeText(day).slice(0, 10);
}
