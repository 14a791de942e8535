/** DuckDB's SQL for dbt's cross-database macros, and for reading JSON. */
import type { SqlFunctions } from '../../warehouse/index.js';
import {
  jsonPathSteps,
  qualifyFirstOfEach,
  standardFunctions,
  standardSql,
  weeksBetween,
} from '../../warehouse/index.js';
import { duckdbTime } from './time.js';

function dateAdd(part: string, amount: string, sql: string): string {
  const isTextLiteral = /^'[^']*'$/.test(sql);
  const start = isTextLiteral ? `timestamp ${sql}` : sql;
  const unit = part === 'quarter' ? '3 month' : `1 ${part}`;
  return `(${start} + cast(${amount} as bigint) * interval ${unit})`;
}

function dateDiff(part: string, from: string, to: string): string {
  if (part !== 'week') return `date_diff('${part}', cast(${from} as timestamp), cast(${to} as timestamp))`;
  return weeksBetween(from, to, `${dateDiff('day', from, to)} // 7`, (sql) => `dayofweek(cast(${sql} as timestamp))`);
}

/** The arguments of a JSON function: the JSON, and a JSON Pointer to `key`. */
function jsonArguments(sql: string, key: string | number): string {
  return `cast(${sql} as json), ${standardSql.text(`/${String(key).replaceAll('~', '~0').replaceAll('/', '~1')}`)}`;
}

export const duckdbFunctions: SqlFunctions = {
  ...standardFunctions,
  findsPattern: (sql, { literal, flags }) => `regexp_matches(${sql}, ${literal}, '${flags}')`,
  columnType: (type) => ({ dtype: type, dataType: type === 'VARCHAR' ? 'character varying(256)' : type }),
  dateAdd,
  dateDiff,
  // Past the last part this gives NULL, as dbt-duckdb does, where `split_part` would give empty text.
  splitPart: (sql, delimiter, part) => `string_split(${sql}, ${delimiter})[${part}]`,
  informationSchema: (view, database) => {
    const column = view === 'tables' ? 'table_catalog' : 'catalog_name';
    const name = database ? standardSql.text(database) : 'current_database()';
    return `(select * from information_schema.${view} where ${column} = ${name}) as ${view}`;
  },
  jsonValue: (sql, key) => `cast(json_extract(${jsonArguments(sql, key)}) as varchar)`,
  jsonText: (sql, key) => `json_extract_string(${jsonArguments(sql, key)})`,
  jsonTextAt: (sql, path) =>
    `json_extract_string(cast(${sql} as json), ${standardSql.text(`$${jsonPathSteps(path)}`)})`,
  jsonKeys: (sql) => `cast(to_json(json_keys(cast(${sql} as json))) as varchar)`,
  time: duckdbTime,
  exactKey: (sql) => `encode(cast(${sql} as varchar))`,
  firstOfEach: qualifyFirstOfEach,
  series: (last) => `select n as generated_number from generate_series(1, ${last}) as series(n)`,
};
