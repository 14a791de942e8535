/** Reads the settings that Elementary's anomaly tests share, as dq's rules and window. */
import { DqError } from '../../support/index.js';
import { toText } from '../../template/index.js';
import type { Renderer } from '../renderer.js';
import { invalidArgument } from './compile-anomaly.js';
import { type MetricCondition, parseMetricCondition } from './metric-condition.js';
import { type AnomalyRules, BUCKETS } from './spec.js';
import { BUCKET_HOURS, type WindowSettings } from './window.js';

/** Elementary's default sensitivity of 3 corresponds to dq's default of 4. */
const SENSITIVITY_RATIO = 4 / 3;
const PERIOD_HOURS = new Map([
  ['hour', 1],
  ['day', 24],
  ['week', 168],
  ['month', 720],
]);
/** The default training window holds too few longer buckets to learn from. */
const MAX_BUCKET_HOURS = 14 * 24;
const THRESHOLDS = ['spike_failure_percent_threshold', 'drop_failure_percent_threshold'];

function unsupportedArgument({ location, type }: Renderer, what: string, hint: string): DqError {
  return new DqError(`dq cannot honour ${what} of elementary.${type.name}.`, { code: 'unsupported', location, hint });
}

export async function readElementarySettings(
  renderer: Renderer,
): Promise<{ readonly rules: AnomalyRules; readonly window: Omit<WindowSettings, 'timeArgument'> }> {
  const number = (name: string): number | undefined => {
    const text = renderer.setting(name);
    return text === undefined ? undefined : Number(text);
  };
  const hoursOf = async (period: string, days: string): Promise<number | undefined> => {
    const count = number(days);
    return (await readHours(renderer, period, 'day')) ?? (count === undefined ? undefined : 24 * count);
  };
  const bucketHours = (await readHours(renderer, 'time_bucket', 'day')) ?? 24;
  const bucket = BUCKETS.findLast((unit) => bucketHours % BUCKET_HOURS[unit] === 0);
  if (!bucket || bucketHours === 0 || bucketHours > MAX_BUCKET_HOURS || (bucket === 'hour' && 24 % bucketHours !== 0))
    throw unsupportedArgument(renderer, 'this "time_bucket"', 'Use hours that divide a day, or up to 14 whole days.');

  const trainingHours = await hoursOf('training_period', 'days_back');
  // A weekly seasonality compares each weekday only with its like, so it needs seven times the training period.
  const seasonFactor = /_of_week$/i.test(renderer.setting('seasonality') ?? '') ? 7 : 1;
  const daysPerPoint = Math.ceil(bucketHours / 24);
  const trainingDays = trainingHours && Math.max(3 * daysPerPoint, Math.ceil(trainingHours / 24) * seasonFactor);
  // Elementary's minimum is in buckets, and dq's in days (or in buckets, if they are longer).
  const minDays = Math.ceil((number('min_training_set_size') ?? 7) / Math.max(1, 24 / bucketHours));
  const thresholds = await readMapping(renderer, 'ignore_small_changes', THRESHOLDS);
  const [ignoredRise, ignoredFall] = THRESHOLDS.map(
    (key) => readAmount(renderer, thresholds?.get(key) ?? '0', key) / 100,
  );
  const direction = renderer.setting('anomaly_direction')?.toLowerCase() ?? 'both';
  if (!['both', 'spike', 'drop'].includes(direction))
    throw invalidArgument(renderer, '"anomaly_direction" must be one of both, spike, drop.');
  const delayHours = await readHours(renderer, 'detection_delay', 'hour');
  return {
    rules: {
      sensitivity: SENSITIVITY_RATIO * (number('sensitivity') ?? number('anomaly_sensitivity') ?? 3),
      tolerance: 0,
      direction: direction === 'both' ? 'both' : direction === 'spike' ? 'up' : 'down',
      minHistory: Math.max(3, Math.min(minDays, Math.floor((trainingDays || Infinity) / daysPerPoint))),
      trainingDays: trainingDays || undefined,
      excludeDays: [],
      ignoredRise,
      ignoredFall,
      ignoredBelow: number('min_value'),
      ...readExclusions(renderer),
      failsOnZero: (await renderer.evaluate('fail_on_zero | default(none)')) === true,
    },
    window: {
      bucket,
      units: bucketHours / BUCKET_HOURS[bucket],
      judged: Math.max(1, Math.ceil(((await hoursOf('detection_period', 'backfill_days')) ?? 48) / bucketHours)),
      trainsBeforeJudged: (await renderer.evaluate('exclude_detection_period_from_training')) === true,
      delay: delayHours ? { count: Math.round(delayHours), part: 'hour' } : undefined,
      trainingDays: trainingDays || undefined,
    },
  };
}

function readExclusions(renderer: Renderer): Pick<AnomalyRules, 'isExcluded' | 'isReported'> {
  const read = (name: string, fields: readonly string[]): MetricCondition | undefined => {
    const sql = renderer.setting(name);
    const condition = sql ? parseMetricCondition(sql, fields) : undefined;
    if (condition || !sql) return condition;
    const hint = `Compare ${fields.join(', ')} with numbers or dates, without functions.`;
    throw unsupportedArgument(renderer, `this "${name}"`, hint);
  };
  const excluded = read('anomaly_exclude_metrics', ['metric_date', 'metric_time_bucket', 'metric_value']);
  // Despite its name, Elementary keeps the results that meet this condition.
  const reported = read('exclude_final_results', ['value', 'average']);
  return {
    isExcluded:
      excluded &&
      ((day, value) => excluded({ metric_date: Math.floor(day), metric_time_bucket: day, metric_value: value })),
    isReported: reported && ((value, average) => reported({ value, average })),
  };
}

/** Reads a period such as `{period: day, count: 2}`, as a number of hours. */
async function readHours(renderer: Renderer, name: string, defaultPeriod: string): Promise<number | undefined> {
  const fields = await readMapping(renderer, name, ['period', 'count']);
  if (!fields) return undefined;
  const hours = PERIOD_HOURS.get(fields.get('period')?.toLowerCase() ?? defaultPeriod);
  if (!hours) throw invalidArgument(renderer, `The period of "${name}" must be hour, day, week or month.`);
  return hours * readAmount(renderer, fields.get('count') ?? (name === 'detection_delay' ? '0' : '1'), name);
}

function readAmount(renderer: Renderer, text: string, name: string): number {
  if (Number(text) >= 0 && Number.isFinite(Number(text))) return Number(text);
  throw invalidArgument(renderer, `"${name}" needs a number that is not negative, not "${text}".`);
}

async function readMapping(
  renderer: Renderer,
  name: string,
  keys: readonly string[],
): Promise<Map<string, string> | undefined> {
  const value = await renderer.evaluate(name);
  if (!(value instanceof Map)) return undefined;
  const unknown = [...value.keys()].map(toText).find((key) => !keys.includes(key));
  if (unknown) throw invalidArgument(renderer, `"${name}" has no key "${unknown}".`, `It takes ${keys.join(' and ')}.`);
  return new Map([...value].flatMap(([key, item]) => (item === null ? [] : [[toText(key), toText(item)] as const])));
}
