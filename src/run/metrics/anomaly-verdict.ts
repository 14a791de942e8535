/** Turns what was found for each series of an anomaly check into the check's verdict, in words and in numbers. */
import { createHash } from 'node:crypto';
import type { AnomalyMeasure, CompiledCheck } from '../../compile/index.js';
import type { Measurement, SampleValue } from '../../results/index.js';
import { describeBounds, isOutOfBounds } from '../../results/index.js';
import { DqError, formatCount, MASK, plural } from '../../support/index.js';
import type { Cell } from '../../warehouse/index.js';
import { readsHiddenColumn } from '../hidden-columns.js';
import { statusOfCount } from '../verdict.js';
import type { Expectation } from './expectation.js';
import type { FailingGroup, MetricVerdict } from './metric-rows.js';

export const MAX_ANOMALY_GROUPS = 1000;
/** A group that has been gone for longer is taken to be retired, as long as another is still there. */
export const MAX_MISSED_DAYS = 7;
/** A series that had a value this often is expected to have one. */
export const REGULAR_SHARE = 0.9;

/** One measure of one group, or of the whole table. */
interface SeriesIdentity {
  readonly key?: string;
  readonly group?: Readonly<Record<string, SampleValue>>;
}

export interface Finding extends SeriesIdentity, Expectation {
  /** The hour, day or week that was judged, as text. */
  readonly bucket?: string;
  /** Null without a value, which fails unless `unjudged` gives a reason why it cannot be judged. */
  readonly value: number | null;
  /** The first bucket of an outage that still lasts, if that is why it has no value. */
  readonly emptySince?: string;
  /** Whether its numbers would reveal the values of a hidden column. */
  readonly isHidden?: boolean;
}

export function identifySeries(
  keys: readonly Cell[],
  group: Record<string, SampleValue>,
  { name }: AnomalyMeasure,
): SeriesIdentity {
  const parts = name === undefined ? keys : [...keys, name];
  if (parts.length === 0) return {};
  const key = createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 16);
  return { key, group: name === undefined ? group : { ...group, metric: name } };
}

/** A level (such as a mean or a maximum) or a total reveals something of a column's values. A count or a share does not. */
export function revealsHiddenValues(check: CompiledCheck, { sql, kind }: AnomalyMeasure): boolean {
  return (kind === 'level' || kind === 'total') && readsHiddenColumn(check, sql);
}

export function parseMeasure(cell: Cell | undefined, isGrouped: boolean): number | null {
  if (cell === null || cell === undefined) return null;
  if (Number.isFinite(Number(cell))) return Number(cell);
  throw new DqError(`The measure is not a finite number${isGrouped ? ' in some group' : ''}.`, {
    code: 'cannot_judge',
    hint: 'Measure numbers, and leave NaN and infinite values out with "where".',
  });
}

export function isAnomalous(finding: Finding): boolean {
  return finding.unjudged === undefined && (finding.value === null || isOutOfBounds(finding.value, finding));
}

/**
 * `findings` has one for each series. With none that could be judged, the check is skipped. `forgotten` lists the
 * regular groups that have been gone for too long to be judged.
 */
export function summarizeFindings(
  check: CompiledCheck,
  findings: readonly Finding[],
  forgotten: readonly FailingGroup['group'][] = [],
): MetricVerdict {
  const measurements = findings.flatMap(({ key, group, value, low, high, isHidden }): Measurement[] =>
    value === null || isHidden ? [] : [{ key, group, value, low, high }],
  );
  const judged = findings.filter(({ unjudged }) => unjudged === undefined);
  const [first] = judged;
  if (!first) {
    const message = findings[0]?.unjudged ?? 'There are no rows to measure.';
    return { status: 'skipped', failures: null, message, measurements, failingGroups: [] };
  }
  const vanished = judged.filter(({ value }) => value === null);
  const outside = judged.filter((finding) => finding.value !== null && isAnomalous(finding));
  const failures = vanished.length + outside.length;
  const verdict = { status: statusOfCount(check, failures, judged.length), failures, measurements };
  if (first.key === undefined) {
    const value = first.value === null ? 'no value' : first.isHidden ? MASK : formatValue(first.value);
    const expected = first.value === null ? check.expected : `${check.expected}: ${expectationText(first)}`;
    const measured = first.bucket ? `${value} for ${first.bucket}` : value;
    const found = first.emptySince ? `no rows since ${first.emptySince}` : measured;
    return { ...verdict, expected, found, failingGroups: [] };
  }
  const unit = check.metric?.anomaly?.measures[0]?.name === undefined ? 'group' : 'metric';
  const counts = [`${outside.length} of ${plural(judged.length - vanished.length, unit)} out of range`];
  if (vanished.length > 0) counts.push(`${vanished.length} vanished`);
  if (judged.length < findings.length) counts.push(`${findings.length - judged.length} not judged`);
  const unjudged = findings.filter((finding) => finding.unjudged !== undefined);
  const notes = [
    unjudged.length > judged.length && `Most ${unit}s were not judged. ${unjudged[0]?.unjudged}`,
    forgotten.length > 0 && `Not judged, after too long without rows: ${plural(forgotten.length, unit)}.`,
  ];
  const vanishedKeys = vanished.flatMap(({ key, isHidden }) => (key && !isHidden ? [key] : []));
  return {
    ...verdict,
    found: counts.join(', '),
    message: notes.filter(Boolean).join(' ') || undefined,
    vanished: vanishedKeys.length > 0 ? vanishedKeys : undefined,
    failingGroups: [...vanished, ...outside].map(toFailingGroup),
    forgottenGroups: forgotten,
  };
}

function toFailingGroup(finding: Finding): FailingGroup {
  const { group, bucket, value, isHidden } = finding;
  const details = { value: isHidden && value !== null ? MASK : value, expected: expectationText(finding) };
  return { group: { ...group }, details: bucket === undefined ? details : { bucket, ...details } };
}

function expectationText(finding: Finding): string {
  if (finding.emptySince) return `rows, but has had none since ${finding.emptySince}`;
  if (finding.value === null) return 'to be there';
  return finding.isHidden ? MASK : describeBounds(finding);
}

function formatValue(value: number): string {
  return formatCount(Number(Math.abs(value) >= 1000 ? value.toFixed(2) : value.toPrecision(6)));
}
