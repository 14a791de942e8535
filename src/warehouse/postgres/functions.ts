import {
  calendarBetween,
  MICROSECONDS_IN,
  type SqlFunctions,
  standardFunctions,
  TYPE_SIZE,
  unknownPart,
  weeksBetween,
} from '../functions.js';

function dateDiff(part: string, from: string, to: string): string {
  const field = (name: string, sql: string): string => `date_part('${name}', cast(${sql} as date))`;
  const days = `(cast(${to} as date) - cast(${from} as date))`;
  if (part === 'day') return days;
  if (part === 'week') return weeksBetween(from, to, `${days} / 7`, (sql) => field('dow', sql));
  const calendar = calendarBetween(part, from, to, field);
  if (calendar) return calendar;
  const size = MICROSECONDS_IN.get(part);
  if (!size) throw unknownPart(part, 'Postgres');
  const start = (sql: string): string => `date_trunc('${part}', cast(${sql} as timestamp))`;
  return `cast(round(extract(epoch from ${start(to)} - ${start(from)}) * 1000000 / ${size}) as double precision)`;
}

export const postgresFunctions: SqlFunctions = {
  ...standardFunctions,
  columnType: (type) => {
    if (type.endsWith('[]')) return { dtype: 'ARRAY', dataType: type };
    const dtype = type.replace(TYPE_SIZE, '');
    const sized = /^(character|numeric)/.test(type);
    return { dtype, dataType: sized ? type.replace(/^character\(/, 'character varying(') : dtype };
  },
  // Without brackets around the whole, as dbt writes it: they would change what `x - {{ dateadd(…) }}` means.
  dateAdd: (part, amount, sql) => `${sql} + interval '${part === 'quarter' ? '3 month' : `1 ${part}`}' * (${amount})`,
  dateDiff,
  anyValue: (sql) => `min(${sql})`,
  firstOfEach: (from, partitionBy, orderBy) =>
    `select distinct on (${partitionBy}) * from ${from} order by ${partitionBy}, ${orderBy}`,
};
