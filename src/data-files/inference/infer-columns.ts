import { groupBy } from '../../support/collections.js';
import type { FileLoadContext } from '../load-context.js';
import type { RawColumn, RawTable } from '../raw-table.js';
import { quoteText } from '../sql.js';
import { type Column, type ColumnParser, misfit, PLACEHOLDERS } from './column-parser.js';
import { formattedSql, LIKE_DATE, LIKE_TIME, readDates, readFormatted, readTimes, tallyDates } from './dates.js';
import { aggregateEach, batchesOf, CELL, cellsSql } from './format-counts.js';
import { LIKE_NUMBER, readNumbers, tallyNumbers } from './numbers.js';

/** A sample only chooses the kind of a column. Every value is then read as that kind, or reported. */
const SAMPLE_SIZE = 1000;
/** A very wide table has smaller samples, so that they hold about this many values in all. */
const MAX_SAMPLED_CELLS = 500_000;

type Kind = 'number' | 'date' | 'time' | 'boolean' | 'json' | 'text';

const DECLARED_KINDS: readonly (readonly [RegExp, Kind])[] = [
  [/^(BIGINT|DECIMAL|DOUBLE)/, 'number'],
  [/^(DATE|TIMESTAMP)/, 'date'],
  [/^TIME$/, 'time'],
  [/^BOOLEAN$/, 'boolean'],
  [/^JSON$/, 'json'],
];

/** How to read each column, from its own values alone. */
export async function inferReadings(
  loading: FileLoadContext,
  raw: RawTable,
  columns: readonly (Column & RawColumn)[],
): Promise<ColumnParser[]> {
  const samples = await samplesOf(loading, raw.stored, columns);
  const numberColumns: Column[] = [];
  const dateColumns: Column[] = [];
  const settled = new Map<Column, ColumnParser>();
  for (const [at, column] of columns.entries()) {
    if (column.nested && !column.declared) {
      settled.set(column, { value: column.nested });
      continue;
    }
    const sample = samples[at] ?? [];
    const kind = kindOf(column, sample);
    const formatted = !column.declared || kind === 'date' ? await inOwnFormat(loading, column, sample) : undefined;
    if (formatted) settled.set(column, formatted);
    else if (kind === 'number') numberColumns.push(column);
    else if (kind === 'date') dateColumns.push(column);
    else if (kind !== 'text') settled.set(column, readSimple(column, kind));
  }

  const numbers = await tallyNumbers(loading, raw.stored, numberColumns);
  const dates = await tallyDates(loading, raw.stored, dateColumns);
  const { parts } = raw;
  const context = { declaredMark: parts[0]?.delimiter ? loading.options.decimal : '.', parts } as const;
  return columns.map((column) => {
    const [number, date] = [numbers.get(column), dates.get(column)];
    if (date) return readDates(column, date, loading.options);
    return (number ? readNumbers(column, number, context) : settled.get(column)) ?? { value: column.sql };
  });
}

/** Values from all over each column, the same on every run. */
async function samplesOf(loading: FileLoadContext, stored: string, columns: readonly Column[]): Promise<string[][]> {
  const placeholders = ['', ' ', ...PLACEHOLDERS].map(quoteText).join(', ');
  const size = Math.min(SAMPLE_SIZE, Math.ceil(MAX_SAMPLED_CELLS / columns.length));
  const take = async (batch: readonly Column[], steps: readonly number[]): Promise<string[][]> => {
    const isOne = batch.length === 1;
    const step = isOne ? steps[0] : `[${steps.join(', ')}][place + 1]`;
    const rows = await loading.run(
      `select place, left(${CELL}, 200) from ${cellsSql(stored, batch)}
       where hash(row_id) % ${step} = 0 and ${CELL} not in (${placeholders})
       ${isOne ? 'limit' : 'qualify row_number() over (partition by place order by row_id) <='} ${size * 2}`,
    );
    const byPlace = groupBy(rows, ([place]) => Number(place));
    return batch.map((_, at) => (byPlace.get(at) ?? []).flatMap(([, value]) => (value?.trim() ? value : [])));
  };

  const counts = await aggregateEach(
    loading,
    stored,
    columns.map(({ sql }) => `count(${sql})`),
  );
  const steps = new Map(columns.map((column, at) => [column, Math.max(1, Math.ceil(Number(counts[at]) / size))]));
  const samples = new Map<Column, string[]>();
  const sampleAll = async (some: readonly Column[], stepOf: (column: Column) => number): Promise<void> => {
    for (const batch of batchesOf(some)) {
      const taken = await take(batch, batch.map(stepOf));
      for (const [at, column] of batch.entries()) samples.set(column, taken[at] ?? []);
    }
  };
  await sampleAll(columns, (column) => steps.get(column) ?? 1);
  // Where placeholders crowd out the values, the first ones will do.
  const sparse = columns.filter((column) => steps.get(column) !== 1 && (samples.get(column)?.length ?? 0) < size / 20);
  await sampleAll(sparse, () => 1);
  return columns.map((column) => samples.get(column) ?? []);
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

async function inOwnFormat(
  loading: FileLoadContext,
  column: Column,
  sample: readonly string[],
): Promise<ColumnParser | undefined> {
  const { dateFormat, timestampFormat } = loading.options;
  for (const format of [timestampFormat, dateFormat]) {
    if (format === undefined || sample.length === 0) continue;
    const [[fitting] = []] = await loading.run(
      `select count(${formattedSql('value', format)}) from unnest([${sample.map((value) => quoteText(value.replaceAll('\0', ''))).join(', ')}]) as sample(value)`,
    );
    if (Number(fitting) * 2 >= sample.length) return readFormatted(column, format, format === dateFormat);
  }
  return undefined;
}

function readSimple(column: Column, kind: 'time' | 'boolean' | 'json'): ColumnParser {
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
