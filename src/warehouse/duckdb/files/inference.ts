import { duckdbDialect } from '../dialect.js';
import {
  type DateTally,
  formattedSql,
  LIKE_DATE,
  LIKE_TIME,
  orderOf,
  readDates,
  readFormatted,
  readTimes,
  tallyDates,
} from './dates.js';
import type { Loading } from './loading.js';
import { LIKE_NUMBER, markOf, type NumberTally, readNumbers, tallyNumbers } from './numbers.js';
import type { RawColumn, RawTable } from './raw-table.js';
import { type Column, misfit, PLACEHOLDERS, type Reading } from './reading.js';

const { text } = duckdbDialect;

/** A sample only chooses the kind of a column. Every value is then read as that kind, or reported. */
const SAMPLE_SIZE = 1000;

type Kind = 'number' | 'date' | 'time' | 'boolean' | 'json' | 'text';

const DECLARED_KINDS: readonly (readonly [RegExp, Kind])[] = [
  [/^(BIGINT|DECIMAL|DOUBLE)/, 'number'],
  [/^(DATE|TIMESTAMP)/, 'date'],
  [/^TIME$/, 'time'],
  [/^BOOLEAN$/, 'boolean'],
  [/^JSON$/, 'json'],
];

/** How to read each column, from all of its values and from what the other columns tell of the file's habits. */
export async function inferReadings(
  loading: Loading,
  raw: RawTable,
  columns: readonly (Column & RawColumn)[],
): Promise<Reading[]> {
  const samples = await samplesOf(loading, raw.stored, columns);
  const numbers = new Map<Column, NumberTally>();
  const dates = new Map<Column, DateTally>();
  const settled = new Map<Column, Reading>();
  for (const [at, column] of columns.entries()) {
    if (column.nested && !column.declared) {
      settled.set(column, { value: column.nested });
      continue;
    }
    const sample = samples[at] ?? [];
    const kind = kindOf(column, sample);
    const formatted = !column.declared || kind === 'date' ? await inOwnFormat(loading, column, sample) : undefined;
    if (formatted) settled.set(column, formatted);
    else if (kind === 'number') numbers.set(column, await tallyNumbers(loading, raw.stored, column));
    else if (kind === 'date') dates.set(column, await tallyDates(loading, raw.stored, column));
    else if (kind !== 'text') settled.set(column, readSimple(column, kind));
  }

  const { delimiter } = raw;
  const context = {
    declaredMark: delimiter ? loading.options.decimal : '.',
    fileMark: markOf([...numbers.values()]),
    delimiter,
  } as const;
  const fileOrder = orderOf([...dates.values()]);
  return columns.map((column) => {
    const [number, date] = [numbers.get(column), dates.get(column)];
    if (date) return readDates(column, date, loading.options, fileOrder);
    return (number ? readNumbers(column, number, context) : settled.get(column)) ?? { value: column.sql };
  });
}

/** Values from all over each column, the same on every run. */
async function samplesOf(loading: Loading, stored: string, columns: readonly Column[]): Promise<string[][]> {
  const telling = (sql: string): string => `${sql} not in (${['', ' ', ...PLACEHOLDERS].map(text).join(', ')})`;
  const [counts = []] = await loading.run(
    `select ${columns.map(({ sql }) => `count(${sql})`).join(', ')} from ${stored}`,
  );
  const samples: string[][] = [];
  for (const [at, { sql }] of columns.entries()) {
    const take = async (every: number): Promise<string[]> => {
      const rows = await loading.run(
        `select left(${sql}, 200) from ${stored} where hash(rowid) % ${every} = 0 and ${telling(sql)} limit ${SAMPLE_SIZE * 2}`,
      );
      return rows.flatMap(([value]) => (value?.trim() ? value : []));
    };
    const every = Math.max(1, Math.ceil(Number(counts[at]) / SAMPLE_SIZE));
    const sample = await take(every);
    // Where placeholders crowd out the values, the first ones will do.
    samples.push(every > 1 && sample.length < SAMPLE_SIZE / 20 ? await take(1) : sample);
  }
  return samples;
}

function kindOf({ declared, isString }: Column & RawColumn, sample: readonly string[]): Kind {
  if (declared) return DECLARED_KINDS.find(([pattern]) => pattern.test(declared))?.[1] ?? 'text';
  const mostly = (pattern: RegExp): boolean =>
    sample.length > 0 && sample.filter((value) => pattern.test(value)).length * 2 >= sample.length;
  if (mostly(LIKE_DATE)) return 'date';
  if (isString) return 'text';
  if (mostly(LIKE_NUMBER)) return 'number';
  if (mostly(/^ *(true|false) *$/i)) return 'boolean';
  // 25:00 is a duration, and so are its neighbours.
  return mostly(LIKE_TIME) && !sample.some((value) => /^ *(2[4-9]|[3-9]\d|\d{3,}):/.test(value)) ? 'time' : 'text';
}

async function inOwnFormat(loading: Loading, column: Column, sample: readonly string[]): Promise<Reading | undefined> {
  const { dateFormat, timestampFormat } = loading.options;
  for (const format of [timestampFormat, dateFormat]) {
    if (format === undefined || sample.length === 0) continue;
    const [[fitting] = []] = await loading.run(
      `select count(${formattedSql('value', format)}) from unnest([${sample.map((value) => text(value.replaceAll('\0', ''))).join(', ')}]) as sample(value)`,
    );
    if (Number(fitting) * 2 >= sample.length) return readFormatted(column, format, format === dateFormat);
  }
  return undefined;
}

function readSimple(column: Column, kind: 'time' | 'boolean' | 'json'): Reading {
  if (kind === 'time') return readTimes(column);
  if (kind === 'json')
    return { value: `try_cast(${column.sql} as json)`, complain: (found) => misfit(column, 'JSON', found) };
  const [yes, no] = column.declared
    ? ["'true', 't', 'yes', 'y', 'on', '1'", "'false', 'f', 'no', 'n', 'off', '0'"]
    : ["'true'", "'false'"];
  const word = `lower(trim(${column.sql}))`;
  return {
    value: `case when ${word} in (${yes}) then true when ${word} in (${no}) then false end`,
    complain: (found) => misfit(column, 'a true-or-false value', found),
  };
}
