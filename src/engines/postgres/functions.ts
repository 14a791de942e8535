/** Postgres's SQL for dbt's cross-database macros, and for reading JSON. */
import {
  backslashEscapedText,
  calendarBetween,
  MICROSECONDS_IN,
  type SqlFunctions,
  standardFunctions,
  TYPE_SIZE,
  unknownPartError,
  weeksBetween,
} from '../../warehouse/index.js';

function dateDiff(part: string, from: string, to: string): string {
  const field = (name: string, sql: string): string => `date_part('${name}', cast(${sql} as date))`;
  const days = `(cast(${to} as date) - cast(${from} as date))`;
  if (part === 'day') return days;
  if (part === 'week') return weeksBetween(from, to, `${days} / 7`, (sql) => field('dow', sql));
  const calendar = calendarBetween(part, from, to, field);
  if (calendar) return calendar;
  const size = MICROSECONDS_IN.get(part);
  if (!size) throw unknownPartError(part, 'Postgres');
  const start = (sql: string): string => `date_trunc('${part}', cast(${sql} as timestamp))`;
  return `cast(round(extract(epoch from ${start(to)} - ${start(from)}) * 1000000 / ${size}) as double precision)`;
}

function jsonField(sql: string, operator: string, key: string | number): string {
  return `(cast(${sql} as jsonb) ${operator} ${typeof key === 'number' ? key : `E${backslashEscapedText(key)}`})`;
}

export const postgresFunctions: SqlFunctions = {
  ...standardFunctions,
  // False for NULL. `regexp_match` refuses the flag g, which changes nothing here.
  findsPattern: (sql, { literal, flags }) =>
    `regexp_match(${sql}, ${literal}, '${flags.replaceAll('g', '')}') is not null`,
  columnType: (type) => {
    if (type.endsWith('[]')) return { dtype: 'ARRAY', dataType: type };
    const dtype = type.replace(TYPE_SIZE, '').replace(/^interval .*/, 'interval');
    const sized = /^(character|numeric)/.test(type);
    return { dtype, dataType: sized ? type.replace(/^character\(/, 'character varying(') : dtype };
  },
  // Without brackets around the whole, as dbt writes it: they would change what `x - {{ dateadd(…) }}` means.
  dateAdd: (part, amount, sql) => `${sql} + interval '${part === 'quarter' ? '3 month' : `1 ${part}`}' * (${amount})`,
  dateDiff,
  anyValue: (sql) => `min(${sql})`,
  jsonValue: (sql, key) => `cast(${jsonField(sql, '->', key)} as text)`,
  jsonText: (sql, key) => jsonField(sql, '->>', key),
  jsonTextAt: (sql, path) =>
    path.reduce<string>((json, key, at) => jsonField(json, at < path.length - 1 ? '->' : '->>', key), sql),
  jsonKeys: (sql) =>
    `(select cast(json_agg(dq_key) as text) from jsonb_object_keys(nullif(cast(${sql} as jsonb), 'null')) dq_key)`,
  firstOfEach: (from, partitionBy, orderBy) =>
    `select distinct on (${partitionBy}) * from ${from} order by ${partitionBy}, ${orderBy}`,
};
