/** Compiles the arguments of `anomaly`, or of another check type that is judged by its past, to an `AnomalySpec`. */
import { timePartOf } from '../../check-types/index.js';
import { DqError, isIsoDay } from '../../support/index.js';
import { toText } from '../../template/index.js';
import { type Dialect, isCode, tokenize } from '../../warehouse/index.js';
import type { Renderer } from '../renderer.js';
import { allOf } from '../sql.js';
import { toValueList } from '../sql-helpers.js';
import { type AnomalyRules, type AnomalySpec, BUCKETS, type MeasureKind } from './spec.js';
import { compileWindowOfBuckets, type TimeSpan } from './window.js';

const WINDOW_ARGUMENTS = ['bucket', 'delay', 'detection_buckets', 'clock', 'live_from'];
const AGGREGATE = /^(count(_?if)?|(sum|avg|min|max|median)(ornull)?|stddev\w*|var_\w+|variance)$/;
/** The hours of 31 days. */
const MAX_JUDGED_BUCKETS = 744;
/** Ten years. */
const MAX_TRAINING_DAYS = 3660;

export async function compileAnomaly(measureSql: string, renderer: Renderer): Promise<AnomalySpec> {
  const { source, groups, dialect } = renderer;
  const isBucketed = renderer.setting('time_column') !== undefined;
  const rules = await readRules(renderer);
  const isRowShare = renderer.setting('measure') === 'row_share';
  if (isRowShare && (!isBucketed || groups.length === 0))
    throw invalidArgument(renderer, 'row_share needs "time_column" and "group_by_columns".');
  const countsFaults = renderer.setting('measure') === 'null_share';
  const kind = isRowShare || countsFaults ? 'share' : kindOf(measureSql, dialect);
  const spec = {
    rows: source,
    groups,
    measures: [{ sql: measureSql, kind, isRowShare, countsFaults }],
    rules,
  } as const;
  if (!isBucketed) {
    const stray = WINDOW_ARGUMENTS.find((name) => renderer.setting(name) !== undefined);
    if (stray) throw invalidArgument(renderer, `"${stray}" needs "time_column".`, 'Name the column that dates a row.');
    return spec;
  }
  const { window, filter } = await compileWindowOfBuckets(
    {
      timeArgument: 'time_column',
      bucket: BUCKETS.find((bucket) => bucket === renderer.setting('bucket')) ?? 'day',
      judged: readCount(renderer, 'detection_buckets', MAX_JUDGED_BUCKETS) ?? 1,
      delay: readDelay(renderer),
      endsAtNewestRow: renderer.setting('clock') === 'newest_row',
      liveFrom: readLiveFrom(renderer),
      trainingDays: rules.trainingDays,
    },
    renderer,
  );
  return { ...spec, window, rows: { from: source.from, where: allOf([source.where, filter]) } };
}

export function invalidArgument({ location }: Renderer, message: string, hint?: string): DqError {
  return new DqError(message, { code: 'invalid_argument', location, hint });
}

async function readRules(renderer: Renderer): Promise<AnomalyRules> {
  const direction = renderer.setting('direction');
  const excludeDays = toValueList(await renderer.evaluate('exclude_days | default(none)')).map(toText);
  // 2024 is a leap year, so it has every yearly date.
  const invalid = excludeDays.find((day) => !isIsoDay(day) && !isIsoDay(`2024-${day}`));
  if (invalid !== undefined) {
    const hint = 'Write 2025-04-18 for one day, or 12-25 for that day of every year.';
    throw invalidArgument(renderer, `"${invalid}" in "exclude_days" is not a day.`, hint);
  }
  const minHistory = Math.max(3, Number(renderer.setting('min_history') ?? 0));
  const trainingDays = readCount(renderer, 'training_days', MAX_TRAINING_DAYS);
  if (trainingDays !== undefined && trainingDays < minHistory * (renderer.setting('bucket') === 'week' ? 7 : 1)) {
    const message = '"training_days" is shorter than "min_history", so this check could never be judged.';
    throw invalidArgument(renderer, message, 'Raise the first, or lower the second.');
  }
  const factor = Number(renderer.setting('tolerance_factor') ?? 1);
  if (!(factor >= 1)) throw invalidArgument(renderer, '"tolerance_factor" must be 1 or more.');
  return {
    ignoredRise: factor - 1,
    ignoredFall: 1 - 1 / factor,
    sensitivity: Number(renderer.setting('sensitivity') ?? 0),
    tolerance: Number(renderer.setting('tolerance') ?? 0),
    direction: direction === 'up' || direction === 'down' ? direction : 'both',
    minHistory,
    trainingDays,
    excludeDays,
  };
}

function readCount(renderer: Renderer, name: string, max: number): number | undefined {
  const text = renderer.setting(name);
  if (text === undefined) return undefined;
  if (Number(text) >= 1 && Number(text) <= max) return Number(text);
  throw invalidArgument(renderer, `"${name}" must be from 1 to ${max}.`);
}

function readLiveFrom(renderer: Renderer): string | undefined {
  const day = renderer.setting('live_from');
  if (day === undefined) return undefined;
  if (!isIsoDay(day)) throw invalidArgument(renderer, '"live_from" must be a day.', 'Write it as 2025-04-18.');
  if (renderer.setting('clock') !== 'newest_row')
    throw invalidArgument(renderer, '"live_from" needs "clock: newest_row".', 'Add that, or remove "live_from".');
  return day;
}

function readDelay(renderer: Renderer): TimeSpan | undefined {
  const text = renderer.setting('delay');
  if (text === undefined || text === '0') return undefined;
  const [, count, unit = ''] = /^(\d{1,6})\s*([a-z]+)$/i.exec(text) ?? [];
  const part = timePartOf(unit);
  if (part) return { count: Number(count), part };
  throw invalidArgument(renderer, '"delay" must be a whole number and a unit of time.', 'Write it as "6 hours".');
}

/** Tells from a measure's SQL whether it counts rows, adds them up, or is a level such as a mean or a ratio. */
function kindOf(sql: string, dialect: Dialect): MeasureKind {
  const words = tokenize(sql, dialect.syntax)
    .filter(isCode)
    .map(({ text }) => text.toLowerCase());
  const aggregates = words.filter((word, index) => words[index + 1] === '(' && AGGREGATE.test(word));
  const [only = ''] = aggregates.length === 1 ? aggregates : [];
  if (only.startsWith('count') && !words.includes('/')) return 'count';
  if (only.startsWith('sum') || only.startsWith('count')) return 'total';
  return 'level';
}
