/**
 * Predicts the range in which a value of a time series should lie, for anomaly checks. The centre comes from `fit.ts`.
 * The width comes from how far that missed the earlier points, incidents left out, and from the chance in small counts.
 */
import type { Bucket, MeasureKind } from '../../../compile/index.js';
import { hourOf, isUncertainMonthEnd, MONTH_TURNS, SEASONS } from './calendar.js';
import { chooseFit } from './choose-fit.js';
import { INCIDENT_DEVIATIONS, type Scale } from './fit.js';
import { canHaveOutages, OUTAGE_SHARE, SMALL_COUNT, withoutOutages, withoutShareOutages } from './outages.js';
import { mean, median, type Point, type Position, quantile, robustDeviation, splitByDay } from './series.js';

interface ForecastSettings {
  readonly bucket: Bucket;
  readonly kind: MeasureKind;
  /** A lasting fall to 0 is then no outage. */
  readonly countsFaults?: boolean;
  readonly isRowShare?: boolean;
  /** The half-width of the range, in standard deviations. */
  readonly sensitivity: number;
}

export interface ExpectedRange {
  readonly expected: number;
  readonly low: number;
  readonly high: number;
}

/** Undefined at a time of the week for which the series has no point. */
type Forecast = (position: Position) => ExpectedRange | undefined;

/** An earlier point, and how far its prediction missed it. */
interface Miss extends Point {
  readonly expected: number;
  readonly error: number;
}

/** Even a constant series may move by this share of its value, times the sensitivity. */
const MIN_SPREAD = 0.005;
/** Points whose predictions are within this factor of each other are expected to be equally noisy. */
const PEER_RATIO = 1.5;
const FEW_PEERS = 6;
const MANY_PEERS = 28;
/** A small count is steady if nine of ten points miss their prediction by no more than this. */
const STEADY_ERROR = 0.2;

/** Learns from `history`, which is in order of time. */
export function learnForecast(history: readonly Point[], settings: ForecastSettings): Forecast {
  if (settings.kind === 'share') {
    const points = withoutShareOutages(history, SEASONS[settings.bucket].at(-1) ?? hourOf, settings);
    // A share near 1 varies as its remainder does.
    const isNearOne = median(points.map(({ value }) => value)) > 0.5;
    return isNearOne ? learnMirrored(points, settings, 1) : learnDirectly(points, settings);
  }
  // A sum of negative amounts, such as refunds, has outages as a positive one does.
  const isNegative = history.some(({ value }) => value < 0) && history.every(({ value }) => value <= 0);
  return settings.kind === 'total' && isNegative
    ? learnMirrored(history, settings, 0)
    : learnDirectly(history, settings);
}

function learnDirectly(history: readonly Point[], settings: ForecastSettings): Forecast {
  const { bucket, kind, sensitivity } = settings;
  const isSigned = history.some(({ value }) => value < 0);
  const hasOutages = !isSigned && canHaveOutages(settings);
  const seasons = SEASONS[bucket];
  const unitAt = unitFinder(history, kind, isSigned);
  const smallCount = SMALL_COUNT * unitAt({ day: 0 });
  const points = hasOutages ? withoutOutages(history, seasons.at(-1) ?? hourOf, smallCount) : history;

  const isSparse = points.length < history.length / 2;

  const size = median(points.map(({ value }) => Math.abs(value)).filter((value) => value > 0)) || 1;
  // Added before a logarithm or a ratio is taken, so that zero has one.
  const shift = kind === 'count' ? 1 : size / 100;
  const amounts: Scale = { to: (value) => value, from: (value) => value, resolution: MIN_SPREAD * size };
  const logs: Scale = {
    to: (value) => Math.log(value + shift),
    from: (scaled) => Math.exp(scaled) - shift,
    resolution: MIN_SPREAD,
  };
  // An error is a share of the prediction. Square roots allow for rises being larger than falls.
  const errorOf = (value: number, expected: number): number =>
    isSigned ? (value - expected) / size : 2 * (Math.sqrt((value + shift) / (Math.max(0, expected) + shift)) - 1);
  const valueAt = (expected: number, error: number): number =>
    isSigned ? expected + error * size : (expected + shift) * Math.max(0, 1 + error / 2) ** 2 - shift;

  const fit = chooseFit(points, seasons, isSigned ? [amounts] : [logs, amounts], errorOf);
  const misses = points.flatMap((point, index): Miss[] => {
    const expected = fit.predictions[index];
    return expected === undefined ? [] : [{ ...point, expected, error: errorOf(point.value, expected) }];
  });
  const usualRows = median(points.map(({ rows = 0 }) => rows));
  const dispersion = dispersionOf(misses, unitAt);

  return (position) => {
    const predicted = fit.predict(position.day);
    if (predicted === undefined) return undefined;
    const usual = isSigned ? predicted : Math.max(0, predicted);
    const isPeer = ({ expected }: Miss): boolean =>
      isSigned || Math.abs(logs.to(Math.max(0, expected)) - logs.to(usual)) <= Math.log(PEER_RATIO);
    // An average of fewer rows is noisier.
    const fewRows = kind === 'level' && position.rows ? Math.sqrt(Math.max(1, usualRows / position.rows)) : 1;
    const peers = misses.filter(isPeer);
    const margin = sensitivity * Math.max(MIN_SPREAD, spreadAmong(misses, peers) * fewRows);
    const [least, most] = monthTurnErrors(misses, position.day, bucket, margin / 2);
    const lowCentre = valueAt(usual, least);
    const highCentre = valueAt(usual, most);
    const unit = unitAt(position);
    let low = Math.min(valueAt(lowCentre, -margin), countBound(lowCentre, unit, -sensitivity, dispersion));
    const high = Math.max(valueAt(highCentre, margin), countBound(highCentre, unit, sensitivity, dispersion));
    if (!isSigned && (low < 0 || usual < shift)) low = 0;
    // However noisy a volume is, an outage is out of range. So it is for a few rows that come without fail.
    const neverEmpty =
      lowCentre >= Math.max(shift, smallCount) || (lowCentre > unit / 2 && !isSparse && isSteady(peers));
    if (hasOutages && neverEmpty) low = Math.max(low, OUTAGE_SHARE * lowCentre);
    return { expected: (lowCentre + highCentre) / 2, low, high: kind === 'share' ? Math.min(1, high) : high };
  };
}

/** Whether the points vary far less than rows that arrive by chance, zeros at their end aside. */
function isSteady(peers: readonly Miss[]): boolean {
  const misses = peers.slice(0, peers.findLastIndex(({ value }) => value > 0) + 1);
  const close = misses.filter(({ value, expected }) => Math.abs(value - expected) <= STEADY_ERROR * expected);
  return misses.length > FEW_PEERS && close.length >= 0.9 * misses.length;
}

/** Learns from what each value lacks to `whole`. */
function learnMirrored(history: readonly Point[], settings: ForecastSettings, whole: number): Forecast {
  const forecast = learnDirectly(
    history.map((point) => ({ ...point, value: whole - point.value })),
    settings,
  );
  return (position) => {
    const range = forecast(position);
    return range && { expected: whole - range.expected, low: whole - range.high, high: whole - range.low };
  };
}

/** Returns a function that gives what one row adds to the measure, or 0 if the measure does not add rows up. */
function unitFinder(points: readonly Point[], kind: MeasureKind, isSigned: boolean): (position: Position) => number {
  if (isSigned || kind === 'level') return () => 0;
  if (kind === 'share') return ({ rows }) => (rows ? 1 / rows : 0);
  const unit = kind === 'total' ? median(points.flatMap(({ value, rows }) => (rows ? [value / rows] : []))) : 1;
  return () => unit;
}

/** How noisy the series is, as a share of the noise of rows that arrive independently. At most 1. */
function dispersionOf(misses: readonly Miss[], unitAt: (position: Position) => number): number {
  const errors = misses.flatMap((miss) => {
    const unit = unitAt(miss);
    return unit > 0 && miss.expected >= unit ? [(miss.value - miss.expected) / Math.sqrt(miss.expected * unit)] : [];
  });
  return errors.length === 0 ? 1 : Math.min(1, spreadOf(errors));
}

/** The value that is `deviations` away from a Poisson count, whose square root has a standard deviation of a half. */
function countBound(expected: number, unit: number, deviations: number, dispersion: number): number {
  if (unit === 0) return expected;
  const count = expected / unit;
  const root = Math.sqrt(count + 3 / 8) + (deviations / 2) * (count < SMALL_COUNT ? 1 : dispersion);
  return unit * (Math.max(0, root) ** 2 - 3 / 8);
}

/** The spread of the peers. If they are few, it is at least that of all points. */
function spreadAmong(all: readonly Miss[], peers: readonly Miss[]): number {
  const spread = (misses: readonly Miss[]): number => spreadOf(misses.map(({ error }) => error));
  if (peers.length >= MANY_PEERS) return spread(peers);
  return Math.max(spread(all), peers.length >= FEW_PEERS ? spread(peers) : 0);
}

/** The standard deviation of errors, without incidents. */
export function spreadOf(errors: readonly number[]): number {
  const limit = INCIDENT_DEVIATIONS * Math.max(robustDeviation(errors), MIN_SPREAD);
  const usual = errors.map(Math.abs).filter((error) => error <= limit);
  // The upper quantile allows for a heavy tail.
  const deviation = Math.max(robustDeviation(usual), quantile(usual, 0.9) / 1.645);
  // A short history may look steady by chance.
  return deviation * (1 + 4 / Math.max(1, usual.length));
}

/**
 * The least and the most by which this time missed its prediction in earlier months, if it is at the turn of the month
 * and most of them missed by more than `limit` on one side. One rise may be a pattern or an incident, so both pass.
 */
function monthTurnErrors(misses: readonly Miss[], day: number, bucket: Bucket, limit: number): [number, number] {
  for (const isTurn of MONTH_TURNS[bucket].filter((isTurn) => isTurn(day))) {
    const errors = splitByDay(misses)
      .filter(([first]) => first && Math.floor(first.day) < Math.floor(day) && isTurn(first.day))
      .map((same) => mean(same.map(({ error }) => error)));
    const rises = errors.filter((error) => error > limit);
    const falls = errors.filter((error) => error < -limit);
    const agreeing = rises.length > falls.length ? rises : falls;
    if (agreeing.length >= 2 && agreeing.length > errors.length / 2) {
      const likely = bucket !== 'week' && isUncertainMonthEnd(day) ? [...agreeing, 0] : agreeing;
      return [Math.min(...likely), Math.max(...likely)];
    }
    if (errors.length === 1 && rises.length === 1) return [0, Math.max(...rises)];
  }
  return [0, 0];
}
