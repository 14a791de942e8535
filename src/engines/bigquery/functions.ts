/** BigQuery's SQL for dbt's cross-database macros, and for reading JSON. */
import {
  jsonPathSteps,
  qualifyFirstOfEach,
  type SqlFunctions,
  standardFunctions,
  TYPE_SIZE,
  withInlineFlags,
} from '../../warehouse/index.js';
import { bigqueryFixtureValue } from './fixture-values.js';
import { bigqueryName, bigqueryText } from './literals.js';
import { bigqueryTime } from './time.js';

/** NUMERIC holds this many digits before and after the point. BIGNUMERIC holds more. */
const NUMERIC_DIGITS = { whole: 29, fraction: 9 };

/** Other engines' names for the types that shared SQL casts to. */
const CAST_TYPES: Readonly<Record<string, string>> = {
  'double precision': 'float64',
  varchar: 'string',
  text: 'string',
};

/** A cast takes no size, so the size only chooses between the two decimal types. */
function castType(type: string): string {
  const name = type.replace(new RegExp(TYPE_SIZE, 'g'), '');
  const [, precision, scale = '0'] = TYPE_SIZE.exec(type) ?? [];
  const isLong = scale === '0' ? Number(precision) > NUMERIC_DIGITS.whole : Number(scale) > NUMERIC_DIGITS.fraction;
  if (isLong && /^(numeric|decimal)$/i.test(name)) return 'bignumeric';
  return CAST_TYPES[name.toLowerCase()] ?? name;
}

/**
 * JSON or a struct as JSON text, and a string as it is. `to_json_string` takes all three, but puts a string in quotes.
 */
function asJsonText(sql: string): string {
  return `if(starts_with(to_json_string(${sql}), '"'), json_value(to_json_string(${sql})), to_json_string(${sql}))`;
}

function jsonPath(key: string | number): string {
  return bigqueryText(typeof key === 'number' ? `$[${key}]` : `$."${key.replaceAll('"', '\\"')}"`);
}

function textAtPath(sql: string, pathSql: string): string {
  const argumentsSql = `${asJsonText(sql)}, ${pathSql}`;
  // `json_value` gives NULL for a list or an object.
  return `coalesce(json_value(${argumentsSql}), nullif(json_query(${argumentsSql}), 'null'))`;
}

export const bigqueryFunctions: SqlFunctions = {
  ...standardFunctions,
  findsPattern: (sql, pattern) => `regexp_instr(${sql}, ${withInlineFlags(pattern)}) > 0`,
  types: {
    string: 'string',
    timestamp: 'timestamp',
    float: 'float64',
    numeric: 'numeric',
    bigint: 'int64',
    int: 'int64',
    boolean: 'boolean',
  },
  columnType: (type) => {
    const dataType = type.replace(new RegExp(TYPE_SIZE, 'g'), '').replace(/^BOOL$/, 'BOOLEAN');
    return { dtype: dataType.replace(/^ARRAY<(.*)>$/s, '$1').replace(/^STRUCT<.*/s, 'RECORD'), dataType };
  },
  cast: (sql, type) => `cast(${sql} as ${castType(type)})`,
  safeCast: (sql, type) => `safe_cast(${sql} as ${castType(type)})`,
  fixtureValue: bigqueryFixtureValue,
  booleanToText: (sql) => `cast(${sql} as string)`,
  currentTimestamp: 'current_timestamp()',
  currentTimestampInUtc: 'current_timestamp()',
  dateAdd: (part, amount, sql) => `datetime_add(cast(${sql} as datetime), interval ${amount} ${part})`,
  dateDiff: (part, from, to) => `datetime_diff(cast(${to} as datetime), cast(${from} as datetime), ${part})`,
  dateTrunc: (part, sql) => `timestamp_trunc(cast(${sql} as timestamp), ${part})`,
  concat: (parts) => `concat(${parts.join(', ')})`,
  md5: (sql) => `to_hex(md5(${sql}))`,
  position: (part, sql) => `strpos(${sql}, ${part})`,
  splitPart: (sql, delimiter, part) => {
    const parts = `split(${sql}, ${delimiter})`;
    const fromEnd = /^-(\d+)$/.exec(part)?.[1];
    return fromEnd ? `array_reverse(${parts})[safe_ordinal(${fromEnd})]` : `${parts}[safe_ordinal(${part})]`;
  },
  escapeQuotes: (text) => text.replaceAll("'", "\\'"),
  setOperator: (name) => `${name} distinct`,
  boolOr: (sql) => `logical_or(${sql})`,
  listAggregate: ({ measure, delimiter, orderBy, limit }) =>
    `string_agg(${measure}, ${delimiter} ${orderBy}${limit === undefined ? '' : ` limit ${limit}`})`,
  array: (items, type) => (items.length > 0 ? `[${items.join(', ')}]` : `array<${castType(type)}>[]`),
  arrayAppend: (array, item) => `array_concat(${array}, [${item}])`,
  arrayConcat: (first, second) => `array_concat(${first}, ${second})`,
  jsonValue: (sql, key) => `json_query(${asJsonText(sql)}, ${jsonPath(key)})`,
  jsonText: (sql, key) => textAtPath(sql, jsonPath(key)),
  jsonTextAt: (sql, path) => textAtPath(sql, bigqueryText(`$${jsonPathSteps(path)}`)),
  jsonDocument: asJsonText,
  isInvalidJson: (sql) => `safe.parse_json(${sql}, wide_number_mode => 'round') is null`,
  jsonKeys: (sql) => `to_json_string(json_keys(parse_json(${asJsonText(sql)}, wide_number_mode => 'round'), 1))`,
  instantOfText: (sql) => `cast(${sql} as timestamp)`,
  time: bigqueryTime,
  exactKey: (sql) => `collate(cast(${sql} as string), '')`,
  informationSchema: (view, database) =>
    `${database && `${bigqueryName(database)}.`}INFORMATION_SCHEMA.${view.toUpperCase()}`,
  tablesOfSchema: (database, schema) =>
    `${[database, schema].filter(Boolean).map(bigqueryName).join('.')}.INFORMATION_SCHEMA.TABLES`,
  radians: (sql) => `(acos(-1) * (${sql}) / 180)`,
  firstOfEach: qualifyFirstOfEach,
};
