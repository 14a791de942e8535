/**
 * Compiles the `series` shape: checks such as `no_gaps`, where each hour, day, week or month must have a row. Buckets
 * are numbered, so that a gap is the difference between two neighbours, and no calendar of any length is generated.
 */

import type { SeriesShape } from '../../check-types/index.js';
import { timePartOf } from '../../check-types/index.js';
import { DqError } from '../../support/index.js';
import { isTruthy, toText } from '../../template/index.js';
import { type Dialect, withNullResults } from '../../warehouse/index.js';
import { Calendar, SERIES_STEPS, type SeriesStep } from '../calendar.js';
import { aliasColumns, distinctOutputs } from '../columns.js';
import type { CompiledShape } from '../compiled.js';
import { valueSql } from '../literals.js';
import type { Renderer } from '../renderer.js';
import { allOf, flag, fragment, positions, select, subquery } from '../sql.js';

/** The first or last bucket that must have a row: the one that holds `time`, moved by `shift` buckets. */
interface Limit {
  readonly time: string;
  readonly shift: number;
}

/** The numbers that identify a bucket, as SQL. `elapsed` counts real hours, and is 0 for longer buckets. */
interface Bucket {
  readonly number: string;
  readonly elapsed: string;
}

export async function compileSeries(shape: SeriesShape, renderer: Renderer): Promise<CompiledShape> {
  const { source, groups, dialect } = renderer;
  const column = await renderer.sql(shape.column);
  const times = renderer.with({ dq_column: column });
  const time = toText(await times.evaluate('times.read(dq_column)'));
  const isZoned = isTruthy(await times.evaluate('times.is_zoned(dq_column)'));
  const [stepName = ''] = await renderer.texts(shape.step);
  const [weekdaysOnly = ''] = await renderer.texts(shape.weekdaysOnly);
  const step = readStep(stepName, renderer);
  const calendar = new Calendar(dialect, step, {
    weekdaysOnly: weekdaysOnly.toLowerCase() === 'true',
    excludeDays: await renderer.texts(shape.excludeDays),
    location: renderer.location,
  });
  const bucketOf = (sql: string, shift = 0): Bucket => ({
    number: `${calendar.numberOf(sql)} + ${shift}`,
    elapsed: step === 'hour' ? `${calendar.elapsedHourOf(sql)} + ${shift}` : '0',
  });
  const [start, end] = await Promise.all(
    [shape.start, shape.end].map(async (template) => readLimit((await renderer.texts(template))[0], renderer)),
  );

  const grouped = aliasColumns(groups, 'dq_group', dialect);
  const keys = grouped.outputs.map(({ sql }) => sql);
  const own = bucketOf(time);
  const present = select({
    ...source,
    columns: [...grouped.columns, `${own.number} as dq_own`, `${own.elapsed} as dq_own_elapsed`],
    groupBy: positions(keys.length + (step === 'hour' ? 2 : 1)),
  });
  // A row with no time stands for the whole table, so that an empty one is judged too.
  const buckets = keys.length > 0 ? present : `${present}\nunion all select nullif(0, 0), 0`;
  const points = withLimits(
    buckets,
    keys,
    start && bucketOf(start.time, start.shift - 1),
    end && bucketOf(end.time, end.shift + 1),
  );
  const isGap = 'dq_to >= dq_from';
  return {
    failureQuery: {
      from: subquery(gapsSql(points, keys, calendar, isZoned, dialect), 'dq_gaps'),
      unit: 'row',
      spansRows: true,
      failureNoun: `missing ${step}`,
      fails: 'dq_missing > 0',
      weight: 'dq_missing',
      shows: distinctOutputs([
        ...grouped.outputs,
        { name: 'missing_from', sql: `case when ${isGap} then ${calendar.startOf('dq_from')} end`, origin: time },
        { name: 'missing_to', sql: `case when ${isGap} then ${calendar.startOf('dq_to')} end`, origin: time },
        { name: `missing_${step}s`, sql: 'dq_missing', origin: '' },
      ]),
      groups: grouped.outputs,
      failsWithoutGroups: keys.length > 0 || undefined,
    },
  };
}

/**
 * Selects each group's buckets between `before` and `after`, and those two as if they had rows, so that a missing first
 * or last stretch is a gap like any other. Every other bucket becomes NULL, which keeps its group.
 */
function withLimits(buckets: string, keys: readonly string[], before?: Bucket, after?: Bucket): string {
  const isInside = allOf([
    'dq_own is not null',
    before && `dq_own > ${before.number}`,
    after && `dq_own < ${after.number}`,
  ]);
  const limits = [before, after].filter((limit) => limit !== undefined);
  // A range that ends before it starts has no buckets.
  const emptyRange = before && after ? [`when ${before.number} + 1 >= ${after.number} then null`] : [];
  const pick = (part: keyof Bucket, own: string): string => {
    const forLimits = limits.map((limit, at) => `when dq_copy = ${at + 1} then ${limit[part]}`);
    return `case ${[...emptyRange, ...forLimits].join(' ')} when ${isInside} then ${own} end`;
  };
  const copies = ['select 0 as dq_copy', ...limits.map((_, at) => `select ${at + 1}`)].join(' union all ');
  return select({
    columns: [
      ...keys,
      `${pick('number', 'dq_own')} as dq_bucket`,
      `${pick('elapsed', 'dq_own_elapsed')} as dq_elapsed`,
      `max(${flag(`dq_copy = 0 and ${isInside}`)}) as dq_is_present`,
    ],
    from: `${subquery(buckets, 'dq_buckets')}\ncross join (${copies}) dq_copies`,
    groupBy: positions(keys.length + 2),
  });
}

/** Selects, for each bucket, the stretch since the one before it, and how many buckets of that are missing. */
function gapsSql(
  points: string,
  keys: readonly string[],
  calendar: Calendar,
  isZoned: boolean,
  dialect: Dialect,
): string {
  const counted = select({
    columns: [
      '*',
      `${calendar.countBefore('dq_bucket')} as dq_before`,
      `${flag(calendar.isExpected('dq_bucket'))} as dq_is_expected`,
    ],
    from: subquery(points, 'dq_points'),
  });
  const partition = keys.length > 0 ? `partition by ${keys.join(', ')}` : '';
  const previous = (sql: string): string =>
    withNullResults(`lag(${sql}) over (${partition} order by ${dialect.nullsLast('dq_bucket')}, dq_elapsed)`, dialect);
  const stretches = select({
    columns: [
      ...keys,
      'dq_is_expected',
      `${previous('dq_bucket')} + 1 as dq_from`,
      'dq_bucket - 1 as dq_to',
      `dq_before - ${previous('dq_before + dq_is_expected')} as dq_expected`,
      `dq_elapsed - ${previous('dq_elapsed')} - 1 as dq_hours`,
      `max(dq_is_present) over (${partition}) as dq_has_rows`,
      `row_number() over (${partition} order by ${flag('dq_bucket is null')}, dq_bucket desc) as dq_from_last`,
    ],
    from: subquery(counted, 'dq_counted'),
  });
  // An hour that the clocks skip is not missing. Only times with a zone can tell apart the two that they repeat.
  const hours = isZoned ? 'dq_hours' : 'least(dq_hours, dq_expected)';
  const hasNoDayOff = 'dq_is_expected = 1 and dq_expected = dq_to - dq_from + 1';
  const inGap =
    calendar.step === 'hour' ? `case when ${hasNoDayOff} then ${hours} else dq_expected end` : 'dq_expected';
  // A series with no rows counts 1, unless it has both limits: then the count between them holds, even if that is 0.
  const isEmptyAndOpen = 'dq_has_rows = 0 and dq_from_last = 1 and dq_expected is null';
  const missing = `case when ${inGap} > 0 then ${inGap} when ${isEmptyAndOpen} then 1 else 0 end`;
  return select({
    columns: [...keys, 'dq_from', 'dq_to', `${calendar.toInteger(missing)} as dq_missing`],
    from: subquery(stretches, 'dq_stretches'),
  });
}

function readStep(name: string, { location }: Renderer): SeriesStep {
  const step = SERIES_STEPS.find((each) => each === timePartOf(name));
  if (step) return step;
  throw new DqError(`A series cannot have steps of "${name}".`, {
    code: 'invalid_argument',
    location,
    hint: `Choose from: ${SERIES_STEPS.join(', ')}.`,
  });
}

/** Reads a date, a time, SQL for one, a span such as `30 days ago`, or `now`, which is the last finished bucket. */
async function readLimit(written: string | undefined, renderer: Renderer): Promise<Limit | undefined> {
  if (written === undefined) return undefined;
  const { dialect, location } = renderer;
  const text = written.trim();
  const now = toText(await renderer.evaluate('sql.now'));
  if (text.toLowerCase() === 'now') return { time: now, shift: -1 };
  const [, count, unit = ''] = /^(\d{1,6})\s*([a-z]+)\s+ago$/i.exec(text) ?? [];
  const part = timePartOf(unit);
  if (part) return { time: dialect.addTime(part, `-${count}`, now), shift: 0 };
  if (/^[\w\s]+$/.test(text) && !/^(current_|local|sysdate)/i.test(text)) {
    throw new DqError(`"${text}" cannot start or end a series.`, {
      code: 'invalid_argument',
      location,
      hint: 'Write a date such as 2024-01-31, "30 days ago", "now", or SQL in brackets.',
    });
  }
  return { time: valueSql(fragment(text, dialect, location), dialect), shift: 0 };
}
