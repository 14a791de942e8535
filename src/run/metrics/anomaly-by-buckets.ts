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
import type { ScannedBuckets } from './bucket-scan.js';
import { type BucketPoint, countRowsByHour, fillSeries, toRowShares, withoutOngoingGap } from './bucket-series.js';
import { type Expect, learnExpectation } from './expectation.js';
import { isListedDay, timeText } from './forecast/calendar.js';
import type { Point } from './forecast/series.js';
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
  const recent = groups.filter(([, own]) => own.some(({ hour }) => hour >= recentFrom));
  const totals = countRowsByHour(rows);
  const all = (recent.length > 0 ? recent : groups).flatMap(([, own]) => {
    const keys = own[0]?.keys ?? [];
    const firstHour = own.reduce((first, { hour }) => Math.min(first, hour), endHour);
    return spec.measures.map((measure, index): JudgedSeries => {
      const measured = measure.isRowShare ? toRowShares(own, totals) : own;
      const points = fillSeries(measured, measure, index, { hours, firstHour, endHour });
      const { finding, plot } = judgeSeries(points, measure, spec, window, clockChangeHours);
      const identity = identifySeries(keys, maskedRecord(check, columns, keys), measure);
      // An outage that has outlasted the good days in the window leaves nothing to learn from.
      const isLongOutage = recent.length === 0 && withoutOngoingGap(points, 2).length < points.length;
      const found =
        isLongOutage && watchesFalls && !isAnomalous(finding) ? { bucket: finding.bucket, value: null } : finding;
      return { finding: { ...found, ...identity, isHidden: hidden[index] }, plot };
    });
  });
  const series = all
    .filter(({ finding }) => !finding.isHidden)
    .sort((a, b) => Number(isAnomalous(b.finding)) - Number(isAnomalous(a.finding)))
    .slice(0, MAX_SERIES)
    .map(({ finding, plot }): MeasuredSeries => ({ group: finding.group, bucket, points: plot() }));
  const findings = all.map(({ finding }) => finding);
  return { ...summarizeFindings(check, findings), series };
}

/** The finding is that of the last anomalous bucket, or else of the last that could be judged. */
function judgeSeries(
  points: readonly BucketPoint[],
  measure: AnomalyMeasure,
  { rules }: AnomalySpec,
  { bucket, judged, trainsBeforeJudged }: BucketWindow,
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
    } as const;
    const { low = 0, unjudged } = learnExpectation(counts, ROW_COUNT, countRules, bucket)(point, null);
    const withRows = earlier.slice(0, earlier.findLastIndex(hasValue) + 1).filter(({ rows }) => rows > 0);
    const isRegular = withRows.length > 0 && withRows.filter(hasValue).length >= REGULAR_SHARE * withRows.length;
    const isExpected = isRegular && (low > 0 || (point.rows > 0 && earlier.every(({ rows }) => rows > 0)));
    return unjudged ?? (isExpected ? undefined : 'The measure has no value in this bucket, as is usual at times.');
  };
  const findings = targets.map((point): Finding => {
    const found = { value: point.value, bucket: bucketText(point.day, bucket === 'hour') };
    if (clockChangeHours.includes(Math.round(24 * point.day)))
      return { ...found, unjudged: 'The clocks changed around this hour.' };
    if (point.value === null) return { ...found, unjudged: excuseNoValue(point) };
    return { ...found, ...learnBefore(trainingEnd(point))(point, point.value) };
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
