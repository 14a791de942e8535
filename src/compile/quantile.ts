/**
 * Exact quantiles, interpolated as SQL's `percentile_cont` does. Not every engine has that as an aggregate, so each row
 * is ranked with a window function, and plain aggregates then pick the two values around the quantile.
 */

import { DqError } from '../support/index.js';
import { type Dialect, isNumeric, tokenize } from '../warehouse/index.js';
import { columnName, namesInSql, qualifiedName } from './columns.js';
import type { Source } from './compiled.js';
import type { Renderer } from './renderer.js';
import type { SourceColumns } from './source-columns.js';
import { select, subquery } from './sql.js';
import { TypedConditions } from './typed-conditions.js';

/**
 * Placeholders for a value's position among the sorted values of its group, from 0, and for the last such position.
 * They look like functions, and `withRanks` replaces them.
 */
const POSITION = 'dq_position';
const LAST_POSITION = 'dq_last_position';
/** Positions are multiplied by this power of ten, so that they are compared as whole numbers. */
const DIGITS = 6;
const SCALE = 10 ** DIGITS;

/** A measure for the quantile at `share`, from 0 to 1. It is NULL if there are no values, and NaN if any value is. */
export async function quantileSql(
  sql: string,
  share: number,
  dialect: Dialect,
  columns: SourceColumns,
): Promise<string> {
  const steps = Math.round(share * SCALE);
  if (!(share >= 0 && share <= 1) || Math.abs(steps - share * SCALE) > 1e-6) {
    throw new DqError(
      'A quantile must be from 0 to 1, and a percentile from 0 to 100, in steps of a millionth of that range.',
      {
        code: 'invalid_argument',
      },
    );
  }
  const kind = (await columns.typeOf(sql))?.kind ?? 'other';
  if (kind !== 'other' && !isNumeric(kind)) {
    throw new DqError(
      `A median or a percentile needs numbers, and ${columnName(sql, dialect) ?? sql} is of the type ${kind}.`,
      {
        code: 'cannot_judge',
        hint: 'In place of the column, give SQL that converts it to a number.',
      },
    );
  }
  const distance = `${LAST_POSITION}(${sql}) * ${steps} - ${POSITION}(${sql}) * ${SCALE}`;
  const low = `max(case when ${distance} >= 0 then ${sql} end)`;
  const high = `min(case when ${distance} <= 0 then ${sql} end)`;
  const step = (1 / SCALE).toFixed(DIGITS);
  // Some engines read a literal with a fraction as a float, which would round an exact number.
  const exactStep =
    dialect.decimalLiteral?.(step) ?? dialect.functions.cast(`'${step}'`, `decimal(${DIGITS + 1},${DIGITS})`);
  const remainder = dialect.functions.cast(
    `min(case when ${distance} >= 0 then ${distance} end)`,
    dialect.functions.types.int,
  );
  const weight = `(${remainder} * ${kind === 'float' ? dialect.toFloat(step) : exactStep})`;
  // `high - low` could overflow an integer type.
  const interpolated = `(${low} + (${high} * ${weight} - ${low} * ${weight}))`;
  const isNan = kind === 'integer' ? undefined : await new TypedConditions(dialect, columns).isNan(sql);
  return isNan ? `coalesce(max(case when ${isNan} then ${sql} end), ${interpolated})` : interpolated;
}

/** If the measures rank values: the same rows with a column for each rank, and the measures in terms of those. */
export async function withRanks(
  measures: ReadonlyMap<string, string>,
  renderer: Renderer,
): Promise<{ readonly source: Source; readonly measures: ReadonlyMap<string, string> }> {
  const { source, groups, dialect } = renderer;
  if (![...measures.values()].some((sql) => sql.includes(POSITION))) return { source, measures };
  const partition = groups.length > 0 ? `partition by ${groups.join(', ')}` : '';
  const aliases = new Map<string, string>();
  const aliasOf = (placeholder: string, value: string): string => {
    const window =
      placeholder === POSITION
        ? `row_number() over (${partition} order by ${dialect.nullsLast(value)}) - 1`
        : `count(${value}) over (${partition}) - 1`;
    const alias = aliases.get(window) ?? `dq_rank_${aliases.size + 1}`;
    aliases.set(window, alias);
    return alias;
  };
  const replaced = new Map([...measures].map(([name, sql]) => [name, replacePlaceholders(sql, aliasOf, dialect)]));
  const columns = [
    ...(await listUsedColumns([...measures.values(), ...groups], renderer)),
    ...[...aliases].map(([window, alias]) => `${window} as ${alias}`),
  ];
  const from = subquery(select({ ...source, columns }), source.alias);
  return { source: { table: source.table, alias: source.alias, from }, measures: replaced };
}

function replacePlaceholders(
  sql: string,
  aliasOf: (placeholder: string, value: string) => string,
  dialect: Dialect,
): string {
  let result = '';
  let open: { readonly placeholder: string; argument: string; depth: number } | undefined;
  for (const { kind, text } of tokenize(sql, dialect.syntax)) {
    if (open) {
      open.argument += text;
      open.depth += Number(text === '(') - Number(text === ')');
      if (open.depth > 0) continue;
      result += aliasOf(open.placeholder, open.argument.slice(1, -1));
      open = undefined;
    } else if (kind === 'word' && (text === POSITION || text === LAST_POSITION)) {
      open = { placeholder: text, argument: '', depth: 0 };
    } else {
      result += text;
    }
  }
  return result;
}

/** The table's columns that the SQL names. Sorting only those is cheaper, and needs no right to read the others. */
async function listUsedColumns(expressions: readonly string[], renderer: Renderer): Promise<string[]> {
  const { source, dialect } = renderer;
  const named = new Set(expressions.flatMap((sql) => namesInSql(sql, dialect)));
  const used = renderer.isOffline ? [] : (await renderer.columns()).filter(({ name }) => named.has(name.toLowerCase()));
  return used.length > 0 ? used.map(({ name }) => qualifiedName(name, source, dialect)) : [`${source.alias}.*`];
}
