/** Databricks' SQL for dbt's cross-database macros, and for reading JSON. */
import { type JsonPath, qualifyFirstOfEach, type SqlFunctions, standardFunctions } from '../../warehouse/index.js';
import { databricksName, databricksText } from './literals.js';
import { databricksTime } from './time.js';

/** Other engines' names for the types that shared SQL casts to. */
const CAST_TYPES: Readonly<Record<string, string>> = {
  'double precision': 'double',
  varchar: 'string',
  text: 'string',
};

function cast(sql: string, type: string): string {
  return `cast(${sql} as ${CAST_TYPES[type.toLowerCase()] ?? type})`;
}

function exactKey(sql: string): string {
  return `(cast(${sql} as string) collate utf8_binary)`;
}

/** A struct, a map or a variant as JSON text, and a string as it is. `to_json` refuses a string, unless in a list. */
function asJsonText(sql: string): string {
  const listed = `to_json(array(${sql}))`;
  return `if(typeof(${sql}) like 'string%', ${exactKey(sql)}, substr(${listed}, 2, length(${listed}) - 2))`;
}

function jsonText(sql: string, ...keys: JsonPath): string {
  const path = `$${keys.map((key) => (typeof key === 'number' ? `[${key}]` : `['${key}']`)).join('')}`;
  return `get_json_object(${asJsonText(sql)}, ${databricksText(path)})`;
}

export const databricksFunctions: SqlFunctions = {
  ...standardFunctions,
  // As in dbt-expectations, flags are ignored and an empty match is none.
  findsPattern: (sql, { escaped }) => `length(regexp_extract(${sql}, ${escaped}, 0)) > 0`,
  types: { ...standardFunctions.types, string: 'string' },
  columnType: (type) => ({ dtype: type.replace(/^(\w+)(\(.*\))?( collate .*)?$/, '$1'), dataType: type }),
  cast,
  safeCast: cast,
  booleanToText: (sql) => `cast(${sql} as string)`,
  currentTimestamp: 'current_timestamp()',
  currentTimestampInUtc: 'to_utc_timestamp(current_timestamp(), current_timezone())',
  dateAdd: (part, amount, sql) => `timestampadd(${part}, ${amount}, ${sql})`,
  dateDiff: (part, from, to) => `timestampdiff(${part}, date_trunc('${part}', ${from}), date_trunc('${part}', ${to}))`,
  concat: (parts) => `concat(${parts.join(', ')})`,
  // As in dbt, a part that is not there is NULL, where `split_part` would give an empty text.
  splitPart: (sql, delimiter, part) => `try_element_at(split(${sql}, concat('\\\\Q', ${delimiter}, '\\\\E')), ${part})`,
  escapeQuotes: (text) => text.replaceAll("'", "\\'"),
  anyValue: (sql) => `first(${sql})`,
  listAggregate: ({ measure, delimiter, orderBy, limit }) => {
    const joinBy = (separator: string): string =>
      `listagg(${measure}, ${separator})${orderBy && ` within group (${orderBy})`}`;
    if (limit === undefined) return joinBy(delimiter);
    const separator = databricksText('\0');
    return `replace(substring_index(${joinBy(separator)}, ${separator}, ${limit}), ${separator}, ${delimiter})`;
  },
  array: (items) => `array(${items.join(', ')})`,
  arrayAppend: (array, item) => `concat(${array}, array(${item}))`,
  arrayConcat: (first, second) => `concat(${first}, ${second})`,
  jsonValue: jsonText,
  jsonText,
  jsonTextAt: (sql, path) => jsonText(sql, ...path),
  jsonDocument: asJsonText,
  isInvalidJson: (sql) => `get_json_object(${sql}, '$') is null and trim(${sql}) <> 'null'`,
  jsonKeys: (sql) => `to_json(json_object_keys(${asJsonText(sql)}))`,
  instantOfText: (sql) => `cast(${sql} as timestamp)`,
  time: databricksTime,
  exactKey,
  informationSchema: (view, database) => `${database && `${databricksName(database)}.`}information_schema.${view}`,
  firstOfEach: qualifyFirstOfEach,
};
