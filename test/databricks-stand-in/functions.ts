/** The functions and types that the stand-in accepts, and how DuckDB spells them. Each one exists in Databricks SQL. */

/** The same name and meaning in DuckDB. */
const SAME = `abs acos any_value ascii asin avg bool_and bool_or ceil char_length chr coalesce cos count_if date_part
  day pi radians sin  dense_rank exp extract first first_value floor greatest hex hour if isnan lag last_day last_value lead least left
  length ln lower lpad ltrim max md5 median min minute mod month nullif position pow power quarter rank repeat replace
  reverse right round row_number rpad rtrim sign split_part sqrt stddev stddev_pop stddev_samp substr substring sum
  translate trim upper var_pop var_samp year`;

const interval = (part: string): string => `interval '${/quarter/i.test(part) ? '3 month' : `1 ${part}`}'`;

type Shim = (...args: string[]) => string;

export const FUNCTIONS: Record<string, Shim> = {
  ...Object.fromEntries(SAME.split(/\s+/).map((name) => [name, (...args: string[]) => `${name}(${args.join(', ')})`])),
  array: (...items) => `[${items.join(', ')}]`,
  array_join: (items, separator) => `array_to_string(${items}, ${separator})`,
  concat: (...parts) => `(${parts.join(' || ')})`,
  conv: (digits) => `cast('0x' || ${digits} as bigint)`,
  count: (...values) =>
    values.length === 1
      ? `count(${values[0]})`
      : `count(distinct case when ${values.map((value) => `(${value.replace(/^distinct/i, '')}) is not null`).join(' and ')}
          then row(${values.join(', ').replace(/^distinct/i, '')}) end)`,
  current_date: () => 'current_date',
  current_timestamp: () => 'current_timestamp',
  current_timezone: () => "current_setting('timezone')",
  date_trunc: (part, time) => `date_trunc(${part}, cast(${time} as timestamptz))`,
  get_json_object: (json, path) => `json_extract_string(${json}, ${path.replace(/\[''(.*?)''\]/g, '."$1"')})`,
  json_object_keys: (json) => `json_keys(${json})`,
  listagg: (value, separator) => `string_agg(${value}, ${separator})`,
  make_dt_interval: (_days, _hours, _minutes, seconds) => `to_microseconds(cast(${seconds} * 1000000 as bigint))`,
  parse_json: (text) => `cast(${text} as json)`,
  percentile_cont: (share) => `percentile_cont(${share})`,
  regexp_extract: (text, pattern, group) => `regexp_extract(${text}, ${pattern}, ${group})`,
  regexp_like: (text, pattern) =>
    `regexp_matches(${text}, ${pattern
      .replace('(?siu)', '(?si)')
      .replace(/\[:\w+:\]/g, (letters) => letters.slice(1, -1))
      .replace(
        /\\p\{(Alpha|Alnum|Digit|Upper|Lower|Space|Punct|XDigit)\}/g,
        (_, name) => `[:${name.toLowerCase()}:]`,
      )})`,
  regexp_replace: (text, pattern, replacement) => `regexp_replace(${text}, ${pattern}, ${replacement}, 'g')`,
  sha2: (text) => `sha256(${text})`,
  split: (text, pattern) => `string_split_regex(${text}, ${pattern})`,
  substring_index: (text, separator, count) =>
    `array_to_string(string_split(${text}, ${separator})[1:${count}], ${separator})`,
  timestamp_micros: (micros) => `make_timestamptz(${micros})`,
  timestampadd: (part, amount, time) => `(${time} + ${interval(part)} * (${amount}))`,
  timestampdiff: (part, from, to) => `date_sub('${part}', ${from}, ${to})`,
  to_json: (value) => `cast(to_json(${value}) as varchar)`,
  to_utc_timestamp: (time) => `cast(${time} at time zone 'UTC' as timestamptz)`,
  try_element_at: (list, index) => `(${list})[${index}]`,
  typeof: (value) => `replace(lower(typeof(${value})), 'varchar', 'string')`,
  unix_micros: (time) => `epoch_us(${time})`,
};

/** A cast to any other type is refused, as is one to `varchar` with no length. */
export const TYPES: Record<string, string> = {
  ...Object.fromEntries(
    'tinyint smallint int integer bigint float real double boolean date'.split(' ').map((name) => [name, name]),
  ),
  decimal: 'decimal',
  numeric: 'decimal',
  string: 'varchar',
  varchar: 'varchar',
  char: 'varchar',
  binary: 'blob',
  variant: 'json',
  timestamp: 'timestamptz',
  timestamp_ntz: 'timestamp',
};

/** The name in Databricks of a type of DuckDB's. */
export function databricksType(type: string): string {
  if (type.endsWith('[]')) return `array<${databricksType(type.slice(0, -2))}>`;
  const names = {
    INTEGER: 'int',
    HUGEINT: 'bigint',
    VARCHAR: 'string',
    BLOB: 'binary',
    JSON: 'variant',
    TIMESTAMP: 'timestamp_ntz',
    'TIMESTAMP WITH TIME ZONE': 'timestamp',
  };
  return names[type] ?? type.toLowerCase();
}
