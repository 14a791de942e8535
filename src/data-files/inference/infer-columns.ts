/**
 * Infers how to parse each column of a raw table. A sample picks the kind (number, date, time, boolean or text); counts
 * of formats over the whole column then pick the exact type.
 */

import { groupBy } from '../../support/index.js';
import type { FileLoadContext } from '../load-context.js';
import type { RawColumn, RawTable } from '../raw-table.js';
import { quoteText } from '../sql.js';
import { type Column, type ColumnParser, explainWrongKind, PLACEHOLDERS } from './column-parser.js';
import { countDateFormats, dateParser, formatParser, formattedSql, LIKE_DATE, LIKE_TIME, timeParser } from './dates.js';
import { aggregateEach, batchesOf, CELL, cellsSql } from './format-counts.js';
import { countNumberFormats, LIKE_NUMBER } from './number-formats.js';
import { numberParser } from './numbers.js';

/** A sample only chooses the kind of a column. Every value is then parsed as that kind, or reported. */
const SAMPLE_SIZE = 1000;
/** A very wide table has smaller samples, so that they hold about this many values in all. */
const MAX_SAMPLED_CELLS = 500_000;
/** A sample that falls short of its size by more than this factor is taken again. */
const MAX_SAMPLE_SHORTFALL = 20;

type Kind = 'number' | 'date' | 'time' | 'boolean' | 'json' | 'text';

const DECLARED_KINDS: readonly (readonly [RegExp, Kind])[] = [
  [/^(BIGINT|DECIMAL|DOUBLE)/, 'number'],
  [/^(DATE|TIMESTAMP)/, 'date'],
  [/^TIME$/, 'time'],
  [/^BOOLEAN$/, 'boolean'],
  [/^JSON$/, 'json'],
];

/** Returns a parser for each column, decided from that column's own values and the table's options. */
export async function inferParsers(
  context: FileLoadContext,
  raw: RawTable,
  columns: readonly (Column & RawColumn)[],
): Promise<ColumnParser[]> {
  const samples = await sampleColumns(context, raw.workTable, columns);
  const numberColumns: Column[] = [];
  const dateColumns: Column[] = [];
  const parsers = new Map<Column, ColumnParser>();
  for (const [at, column] of columns.entries()) {
    // A column of JSON lists or objects comes with the SQL for its value.
    if (column.nested && !column.declared) {
      parsers.set(column, { value: column.nested });
      continue;
    }
    const sample = samples[at] ?? [];
    const kind = inferKind(column, sample);
    const formatted =
      !column.declared || kind === 'date' ? await tryConfiguredFormats(context, column, sample) : undefined;
    if (formatted) parsers.set(column, formatted);
    else if (kind === 'number') numberColumns.push(column);
    else if (kind === 'date') dateColumns.push(column);
    else if (kind !== 'text') parsers.set(column, simpleParser(column, kind));
  }

  const numbers = await countNumberFormats(context, raw.workTable, numberColumns);
  const dates = await countDateFormats(context, raw.workTable, dateColumns);
  const { parts } = raw;
  // JSON and workbooks have no delimiter, and always use a decimal point.
  const declaredMark = parts[0]?.delimiter ? context.options.decimal : '.';
  const parserFor = (column: Column): ColumnParser => {
    const dateCounts = dates.get(column);
    if (dateCounts) return dateParser(column, dateCounts, context.options);
    const numberCounts = numbers.get(column);
    const parser = numberCounts ? numberParser(column, numberCounts, { declaredMark, parts }) : parsers.get(column);
    return parser ?? { value: column.sql };
  };
  return columns.map((column, at) => ({
    ...parserFor(column),
    hasValues: !column.nested && Boolean(samples[at]?.length),
  }));
}

/** Samples values from all over each column, the same ones on every run. Blanks and placeholders are left out. */
async function sampleColumns(
  context: FileLoadContext,
  workTable: string,
  columns: readonly Column[],
): Promise<string[][]> {
  const placeholders = ['', ' ', ...PLACEHOLDERS].map(quoteText).join(', ');
  const size = Math.min(SAMPLE_SIZE, Math.ceil(MAX_SAMPLED_CELLS / columns.length));
  // Takes about one row in `step` from each column. In the SQL, `place` is a column's index in the batch.
  const sampleBatch = async (batch: readonly Column[], steps: readonly number[]): Promise<string[][]> => {
    const isOne = batch.length === 1;
    const step = isOne ? steps[0] : `[${steps.join(', ')}][place + 1]`;
    const rows = await context.run(
      `select place, left(${CELL}, 200) from ${cellsSql(workTable, batch)}
       where hash(row_id) % ${step} = 0 and ${CELL} not in (${placeholders})
       ${isOne ? 'limit' : 'qualify row_number() over (partition by place order by row_id) <='} ${size * 2}`,
    );
    const byPlace = groupBy(rows, ([place]) => Number(place));
    return batch.map((_, at) => (byPlace.get(at) ?? []).flatMap(([, value]) => (value?.trim() ? value : [])));
  };

  const counts = await aggregateEach(
    context,
    workTable,
    columns.map(({ sql }) => `count(${sql})`),
  );
  const steps = new Map(columns.map((column, at) => [column, Math.max(1, Math.ceil(Number(counts[at]) / size))]));
  const samples = new Map<Column, string[]>();
  const sampleAll = async (selected: readonly Column[], stepOf: (column: Column) => number): Promise<void> => {
    for (const batch of batchesOf(selected)) {
      const taken = await sampleBatch(batch, batch.map(stepOf));
      for (const [at, column] of batch.entries()) samples.set(column, taken[at] ?? []);
    }
  };
  await sampleAll(columns, (column) => steps.get(column) ?? 1);
  // Where most values are placeholders, the sample is too small, so the first real values are used instead.
  const sparse = columns.filter(
    (column) => steps.get(column) !== 1 && (samples.get(column)?.length ?? 0) < size / MAX_SAMPLE_SHORTFALL,
  );
  await sampleAll(sparse, () => 1);
  return columns.map((column) => samples.get(column) ?? []);
}

/** The declared kind, or else the kind of at least half of the sample. */
function inferKind({ declared, isString }: Column & RawColumn, sample: readonly string[]): Kind {
  if (declared) return DECLARED_KINDS.find(([pattern]) => pattern.test(declared))?.[1] ?? 'text';
  const mostly = (pattern: RegExp): boolean =>
    sample.length > 0 && sample.filter((value) => pattern.test(value)).length * 2 >= sample.length;
  if (mostly(LIKE_DATE)) return 'date';
  if (isString) return 'text';
  if (mostly(LIKE_NUMBER)) return 'number';
  if (mostly(/^ *(true|false) *$/i)) return 'boolean';
  // A column with a value such as 25:00 holds durations, which stay text.
  return mostly(LIKE_TIME) && !sample.some((value) => /^ *(2[4-9]|[3-9]\d|\d{3,}):/.test(value)) ? 'time' : 'text';
}

/** A parser for the table's `timestamp_format` or `date_format`, if at least half of the sample fits it. */
async function tryConfiguredFormats(
  context: FileLoadContext,
  column: Column,
  sample: readonly string[],
): Promise<ColumnParser | undefined> {
  const { dateFormat, timestampFormat } = context.options;
  for (const format of [timestampFormat, dateFormat]) {
    if (format === undefined || sample.length === 0) continue;
    const [[matchCount] = []] = await context.run(
      `select count(${formattedSql('value', format)}) from unnest([${sample.map((value) => quoteText(value.replaceAll('\0', ''))).join(', ')}]) as sample(value)`,
    );
    if (Number(matchCount) * 2 >= sample.length) return formatParser(column, format, format === dateFormat);
  }
  return undefined;
}

function simpleParser(column: Column, kind: 'time' | 'boolean' | 'json'): ColumnParser {
  if (kind === 'time') return timeParser(column);
  if (kind === 'json')
    return { value: `try_cast(${column.sql} as json)`, explain: (found) => explainWrongKind(column, 'JSON', found) };
  // Words such as "yes" and "1" count only where `types:` says that the column is boolean.
  const [yes, no] = column.declared
    ? ["'true', 't', 'yes', 'y', 'on', '1'", "'false', 'f', 'no', 'n', 'off', '0'"]
    : ["'true'", "'false'"];
  const word = `lower(trim(${column.sql}))`;
  return {
    value: `case when ${word} in (${yes}) then true when ${word} in (${no}) then false end`,
    explain: (found) => explainWrongKind(column, 'a true-or-false value', found),
  };
}
