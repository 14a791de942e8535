/** Snowflake's SQL for dbt's cross-database macros, and for reading JSON. */
import {
  backslashEscapedText,
  jsonPathSteps,
  qualifyFirstOfEach,
  type SqlFunctions,
  standardFunctions,
  TYPE_SIZE,
} from '../../warehouse/index.js';
import { snowflakeTime } from './time.js';

/** The length of a VARCHAR that declares none. */
const DEFAULT_VARCHAR_LENGTH = 16_777_216;
const SPATIAL = /^(geography|geometry)$/i;

function cast(sql: string, type: string): string {
  if (SPATIAL.test(type)) return `to_${type.toLowerCase()}(${sql})`;
  return `cast(${sql} as ${type.replace(/^character varying/, 'varchar')})`;
}

/** The JSON as text, and the path to the key. A path must start with a name, so a list is wrapped in an object. */
function jsonAndPath(sql: string, key: string | number): [json: string, path: string] {
  const json = `cast(${sql} as varchar)`;
  if (typeof key === 'number') return [`'{"list":' || ${json} || '}'`, `'list[${key}]'`];
  return [json, backslashEscapedText(`"${key.replaceAll('"', '""')}"`)];
}

export const snowflakeFunctions: SqlFunctions = {
  ...standardFunctions,
  findsPattern: (sql, { literal, flags }) => `regexp_instr(${sql}, ${literal}, 1, 1, 0, '${flags || 'c'}') > 0`,
  columnType: (type) => {
    const dtype = type.replace(TYPE_SIZE, '').replace(/^TEXT$/, 'VARCHAR');
    if (dtype === 'VARCHAR')
      return { dtype, dataType: `character varying(${TYPE_SIZE.exec(type)?.[1] ?? DEFAULT_VARCHAR_LENGTH})` };
    return { dtype, dataType: dtype === 'NUMBER' ? type : dtype };
  },
  cast,
  safeCast: (sql, type) => {
    if (SPATIAL.test(type)) return `try_${cast(sql, type)}`;
    if (/^variant$/i.test(type)) return cast(sql, type);
    // TRY_CAST takes only text.
    return `try_cast(${/^-?[\d.]+$/.test(sql) ? `'${sql}'` : sql} as ${type})`;
  },
  currentTimestamp: "convert_timezone('UTC', current_timestamp())",
  currentTimestampInUtc: "cast(convert_timezone('UTC', current_timestamp()) as timestamp)",
  dateAdd: (part, amount, sql) => `dateadd(${part}, ${amount}, ${sql})`,
  dateDiff: (part, from, to) => `datediff(${part}, ${from}, ${to})`,
  right: (sql, length) => `case when ${length} = 0 then '' else right(${sql}, ${length}) end`,
  escapeQuotes: (text) => text.replaceAll("'", "\\'"),
  boolOr: (sql) => `boolor_agg(${sql})`,
  listAggregate: ({ measure, delimiter, orderBy, limit }) => {
    const order = orderBy && ` within group (${orderBy})`;
    return limit === undefined
      ? `listagg(${measure}, ${delimiter})${order}`
      : `array_to_string(array_slice(array_agg(${measure})${order}, 0, ${limit}), ${delimiter})`;
  },
  array: (items) => `array_construct(${items.join(', ')})`,
  jsonValue: (sql, key) => {
    const [json, path] = jsonAndPath(sql, key);
    return `to_json(get_path(parse_json(${json}), ${path}))`;
  },
  jsonText: (sql, key) => `json_extract_path_text(${jsonAndPath(sql, key).join(', ')})`,
  jsonTextAt: (sql, path) => {
    // A path cannot start with an index.
    const [json, start] =
      typeof path[0] === 'number'
        ? [`'{"list":' || cast(${sql} as varchar) || '}'`, 'list']
        : [`cast(${sql} as varchar)`, ''];
    return `json_extract_path_text(${json}, ${backslashEscapedText(start + jsonPathSteps(path).replace(/^\./, ''))})`;
  },
  jsonKeys: (sql) => `to_json(object_keys(parse_json(cast(${sql} as varchar))))`,
  instantOfText: (sql) => `cast(${sql} as timestamp_ltz)`,
  time: snowflakeTime,
  exactKey: (sql) => `collate(cast(${sql} as varchar), '')`,
  firstOfEach: qualifyFirstOfEach,
  widthBucket: (sql, low, high, buckets) => `width_bucket(${sql}, ${low}, ${high}, ${buckets})`,
};
