import { compilationError } from './refusal.js';

/** Makes DuckDB's SQL from arguments that are already DuckDB's. */
type Shim = (...args: string[]) => string;

/** The fewest and the most arguments, and a shim unless DuckDB's function of that name means the same. */
type Allowed = readonly [least: number, most: number, shim?: Shim];

const MANY = Number.POSITIVE_INFINITY;
const DATE_PARTS = ['year', 'quarter', 'month', 'week', 'day'];
const TIME_PARTS = ['hour', 'minute', 'second', 'millisecond', 'microsecond'];
const DATE_FORMAT: Record<string, string> = {
  YYYY: '%Y',
  MM: '%m',
  DD: '%d',
  HH24: '%H',
  MI: '%M',
  SS: '%S',
  FF3: '%g',
  FF6: '%f',
  FF9: '%n',
};

const renamed =
  (name: string): Shim =>
  (...args) =>
    `${name}(${args.join(', ')})`;
const castTo =
  (type: string, cast = 'cast'): Shim =>
  (x) =>
    `${cast}(${x} as ${type})`;
const anyNull = (args: string[]): string => args.map((x) => `(${x}) is null`).join(' or ');
const nullIfAnyIs =
  (name: string): Shim =>
  (...args) =>
    `(case when ${anyNull(args)} then null else ${name}(${args.join(', ')}) end)`;
const signedHash = (sql: string): string => `cast(cast(${sql} as hugeint) - 9223372036854775808 as bigint)`;
/** Snowflake reads a string as a timestamp where a function wants one. */
const moment = (x: string): string => (x.startsWith("'") ? `cast(${x} as timestamp)` : x);

function part(sql: string): string {
  const name = sql.replaceAll("'", '').toLowerCase().replace(/s$/, '');
  if (![...DATE_PARTS, ...TIME_PARTS].includes(name))
    throw compilationError(`${sql} is not a listed date or time part`);
  return name;
}

function dateadd(unit: string, amount: string, x: string): string {
  const step = part(unit) === 'quarter' ? '3 month' : `1 ${part(unit)}`;
  const sum = `((${moment(x)}) + interval '${step}' * cast(${amount} as bigint))`;
  return DATE_PARTS.includes(part(unit)) ? `cast_to_type(${sum}, ${moment(x)})` : sum;
}

function datediff(unit: string, from: string, to: string): string {
  const [start, end] = [from, to].map((x) => `date_trunc('${part(unit)}', cast(${x} as timestamptz))`);
  return `date_diff('${part(unit)}', ${start}, ${end})`;
}

function datePart(unit: string, x: string): string {
  const name = unit.replaceAll("'", '').toLowerCase();
  const epoch = { epoch_second: 1e6, epoch_millisecond: 1e3, epoch_microsecond: 1 }[name];
  if (epoch) return `(epoch_us(${x}) // ${epoch})`;
  return `date_part('${{ dayofweek: 'dow', dayofweekiso: 'isodow', dayofyear: 'doy' }[name] ?? part(unit)}', ${x})`;
}

function toChar(x: string, format?: string): string {
  if (!format) return `as_text(${x})`;
  if (/^'hex'$/i.test(format)) return `hex(${x})`;
  const pattern = format.replace(/YYYY|MM|DD|HH24|MI|SS|FF[369]/gi, (name) => DATE_FORMAT[name.toUpperCase()] ?? name);
  if (!/^'(%.|"T"|[-:./ ])+'$/.test(pattern)) throw compilationError(`${format} is not a listed format`);
  return `strftime(${x}, ${pattern.replaceAll('"', '')})`;
}

function toNumber(cast: string): Shim {
  return (x, ...rest) => {
    if (!rest[0]?.startsWith("'")) return `${cast}(${x} as decimal(${rest[0] ?? 38}, ${rest[1] ?? 0}))`;
    if (!/^'X{1,16}'$/i.test(rest[0])) throw compilationError(`${rest[0]} is not a listed format`);
    // More digits than the format has is an error.
    const digits = `case when length(${x}) > ${rest[0].length - 2} then 'too many digits' else '0x' || (${x}) end`;
    return `cast(${cast}(${digits} as ubigint) as decimal(38, 0))`;
  };
}

function count(first: string, ...more: string[]): string {
  if (more.length === 0) return `count(${first})`;
  const [, distinct = '', x = ''] = /^(distinct\b)?(.*)$/is.exec(first) ?? [];
  return `count(${distinct} case when ${anyNull([x, ...more])} then null else row(${[x, ...more].join(', ')}) end)`;
}

/** For the search functions, from the first character and the first match only. */
function fromStart(shim: (x: string, pattern: string, flags: string, group?: string) => string): Shim {
  return (x, pattern, position = '1', occurrence = '1', flags = "'c'", group = undefined) => {
    if (position !== '1' || occurrence !== '1') throw compilationError('only position 1 and occurrence 1 are listed');
    return shim(x, pattern, flags, group);
  };
}

const regexpSubstr = fromStart((x, pattern, flags, group) => {
  const options = flags.replace('e', 'c');
  const found = `regexp_extract(${x}, ${pattern}, ${group ?? Number(flags.includes('e'))}, ${options})`;
  return `(case when regexp_matches(${x}, ${pattern}, ${options}) then ${found} end)`;
});

const regexpInstr = fromStart(
  (x, pattern) =>
    `(case when regexp_matches(${x}, ${pattern}) then length(regexp_extract(${x}, '(?s)^(.*?)(?:' || ${pattern} || ')', 1)) + 1 when (${x}) is not null then 0 end)`,
);

/** The functions that dq may send. Look a function up in Snowflake's reference before adding it here. */
export const FUNCTIONS: Readonly<Record<string, Allowed>> = {
  // Aggregates
  any_value: [1, 1],
  approx_count_distinct: [1, 1],
  approx_percentile: [2, 2, (x, fraction) => `approx_quantile(cast(${x} as double), ${fraction})`],
  avg: [1, 1],
  bitxor_agg: [1, 1, renamed('bit_xor')],
  booland_agg: [1, 1, renamed('bool_and')],
  boolor_agg: [1, 1, renamed('bool_or')],
  corr: [2, 2],
  count: [1, MANY, count],
  count_if: [1, 1, (x) => `sum(case when ${x} then 1 end)`],
  hash_agg: [1, MANY, (...args) => signedHash(`coalesce(sum(hash(${args.join(', ')})), 0) % 18446744073709551616`)],
  listagg: [1, 2, (x, separator = "''") => `listagg(${x}, ${separator})`],
  max: [1, 1],
  max_by: [2, 2],
  median: [1, 1],
  min: [1, 1],
  min_by: [2, 2],
  mode: [1, 1],
  percentile_cont: [1, 1],
  percentile_disc: [1, 1],
  stddev: [1, 1],
  stddev_pop: [1, 1],
  stddev_samp: [1, 1],
  sum: [1, 1],
  var_pop: [1, 1],
  var_samp: [1, 1],
  variance: [1, 1],
  grouping: [1, MANY],
  // Windows
  cume_dist: [0, 0],
  dense_rank: [0, 0],
  first_value: [1, 1],
  lag: [1, 3],
  last_value: [1, 1],
  lead: [1, 3],
  ntile: [1, 1],
  percent_rank: [0, 0],
  rank: [0, 0],
  row_number: [0, 0],
  // Conditions
  coalesce: [2, MANY],
  equal_null: [2, 2, (a, b) => `((${a}) is not distinct from (${b}))`],
  greatest: [1, MANY, nullIfAnyIs('greatest')],
  iff: [3, 3, renamed('if')],
  ifnull: [2, 2],
  least: [1, MANY, nullIfAnyIs('least')],
  nullif: [2, 2],
  nvl: [2, 2, renamed('ifnull')],
  // Numbers
  abs: [1, 1],
  acos: [1, 1],
  asin: [1, 1],
  atan2: [2, 2],
  bitand: [2, 2, (a, b) => `((${a}) & (${b}))`],
  ceil: [1, 1],
  cos: [1, 1],
  div0: [2, 2, (a, b) => `(case when (${b}) = 0 then 0 else (${a}) / (${b}) end)`],
  exp: [1, 1],
  floor: [1, 1],
  ln: [1, 1],
  log: [2, 2],
  mod: [2, 2],
  pi: [0, 0],
  pow: [2, 2],
  power: [2, 2],
  radians: [1, 1],
  round: [1, 2],
  sign: [1, 1],
  sin: [1, 1],
  sqrt: [1, 1],
  trunc: [1, 2],
  width_bucket: [
    4,
    4,
    (x, low, high, n) =>
      `(case when (${x}) < (${low}) then 0 when (${x}) >= (${high}) then (${n}) + 1 else cast(floor(cast((${x}) - (${low}) as double) * (${n}) / ((${high}) - (${low}))) as bigint) + 1 end)`,
  ],
  // Text
  ascii: [1, 1],
  charindex: [2, 2, (needle, x) => `strpos(${x}, ${needle})`],
  chr: [1, 1],
  collate: [
    2,
    2,
    (x, collation) => (/-ci\b/.test(collation) ? `((${x}) collate nocase)` : `((${x}) collate "binary")`),
  ],
  concat: [1, MANY, nullIfAnyIs('concat')],
  concat_ws: [2, MANY, nullIfAnyIs('concat_ws')],
  contains: [2, 2],
  endswith: [2, 2, renamed('ends_with')],
  hex_encode: [1, 2, (x, upper = '1') => (upper === '0' ? `lower(hex(${x}))` : `hex(${x})`)],
  left: [2, 2, (x, n) => `left(${x}, greatest(${n}, 0))`],
  len: [1, 1],
  length: [1, 1],
  lower: [1, 1],
  lpad: [2, 3, (x, n, pad = "' '") => `lpad(${x}, ${n}, ${pad})`],
  ltrim: [1, 2],
  octet_length: [1, 1, renamed('strlen')],
  position: [1, 2, (needle, x) => (x ? `strpos(${x}, ${needle})` : `position(${needle})`)],
  repeat: [2, 2],
  replace: [2, 3, (x, from, to = "''") => `replace(${x}, ${from}, ${to})`],
  reverse: [1, 1],
  right: [2, 2, (x, n) => `right(${x}, greatest(${n}, 0))`],
  rpad: [2, 3, (x, n, pad = "' '") => `rpad(${x}, ${n}, ${pad})`],
  rtrim: [1, 2],
  split_part: [3, 3],
  startswith: [2, 2, renamed('starts_with')],
  substr: [2, 3],
  substring: [2, 3],
  translate: [3, 3],
  trim: [1, 2],
  upper: [1, 1],
  // Regular expressions
  regexp_count: [2, 2, (x, pattern) => `len(regexp_extract_all(${x}, ${pattern}))`],
  regexp_instr: [2, 4, regexpInstr],
  regexp_like: [2, 3, renamed('regexp_full_match')],
  regexp_replace: [2, 3, (x, pattern, to = "''") => `regexp_replace(${x}, ${pattern}, ${to}, 'g')`],
  regexp_substr: [2, 6, regexpSubstr],
  // Hashes
  hash: [1, MANY, (...args) => signedHash(`hash(${args.join(', ')})`)],
  md5: [1, 1, (x) => `md5(as_text(${x}))`],
  md5_number_lower64: [1, 1, (x) => `cast('0x' || md5(as_text(${x}))[17:] as ubigint)`],
  md5_number_upper64: [1, 1, (x) => `cast('0x' || md5(as_text(${x}))[:16] as ubigint)`],
  sha1: [1, 1],
  sha2: [1, 1, renamed('sha256')],
  // Dates and times
  convert_timezone: [
    2,
    3,
    // With two arguments the instant is kept. DuckDB has no type that would keep the offset as well.
    (a, b, x) => (x ? `timezone(${b}, timezone(${a}, cast(${x} as timestamp)))` : `cast(${b} as timestamptz)`),
  ],
  current_date: [0, 0, () => 'current_date'],
  current_timestamp: [0, 1, () => 'current_timestamp'],
  date_part: [2, 2, datePart],
  date_trunc: [2, 2, (unit, x) => `cast_to_type(date_trunc('${part(unit)}', ${x}), ${x})`],
  dateadd: [3, 3, dateadd],
  datediff: [3, 3, datediff],
  day: [1, 1],
  dayofweek: [1, 1],
  dayofweekiso: [1, 1, renamed('isodow')],
  hour: [1, 1],
  last_day: [1, 1],
  month: [1, 1],
  sysdate: [0, 0, () => "timezone('UTC', current_timestamp)"],
  year: [1, 1],
  // Conversions
  to_char: [1, 2, toChar],
  to_date: [1, 1, castTo('date')],
  to_double: [1, 1, castTo('double')],
  to_number: [1, 3, toNumber('cast')],
  to_timestamp_ltz: [1, 1, castTo('timestamptz')],
  to_timestamp_ntz: [1, 1, castTo('timestamp')],
  to_varchar: [1, 2, toChar],
  try_to_date: [1, 1, (x) => `try_cast(only_text(${x}) as date)`],
  try_to_double: [1, 1, (x) => `try_cast(only_text(${x}) as double)`],
  try_to_number: [1, 3, (x, ...rest) => toNumber('try_cast')(`only_text(${x})`, ...rest)],
  try_to_timestamp_ntz: [1, 1, (x) => `try_cast(only_text(${x}) as timestamp)`],
  // JSON
  array_size: [1, 1, renamed('json_array_length')],
  get_path: [2, 2, (x, path) => `json_extract(${x}, '$.' || ${path})`],
  json_extract_path_text: [2, 2, (x, path) => `json_extract_string(${x}, '$.' || ${path})`],
  parse_json: [1, 1, castTo('json')],
  to_json: [1, 1, castTo('varchar')],
  try_parse_json: [1, 1, castTo('json', 'try_cast')],
  // The session, and rows from nothing
  current_database: [0, 0, () => 'upper(current_database())'],
  current_schema: [0, 0, () => 'upper(current_schema())'],
  generator: [1, 1, (rowCount) => `range(${rowCount.replace(/^rowcount\s*=>/i, '')})`],
  seq4: [0, 0, () => '"range"'],
  seq8: [0, 0, () => '"range"'],
  system$wait: [1, 1, (seconds) => `(select count(sleep_ms(10)) from range(cast((${seconds}) * 100 as bigint)))`],
};

/** The types that dq may name, and DuckDB's for each, from the sizes in brackets. */
export const TYPES: Readonly<Record<string, (...sizes: string[]) => string>> = {
  ...sameType(['number', 'decimal', 'numeric'], (precision = '38', scale = '0') => `decimal(${precision}, ${scale})`),
  ...sameType(['int', 'integer', 'bigint', 'smallint', 'tinyint'], () => 'bigint'),
  ...sameType(['float', 'float4', 'float8', 'double', 'double precision', 'real'], () => 'double'),
  ...sameType(['varchar', 'char', 'string', 'text'], () => 'varchar'),
  ...sameType(['timestamp', 'timestamp_ntz', 'datetime'], (digits) => (digits === '9' ? 'timestamp_ns' : 'timestamp')),
  ...sameType(['timestamp_ltz', 'timestamp_tz', 'timestamptz', 'timestamp with time zone'], () => 'timestamptz'),
  ...sameType(['binary', 'varbinary'], () => 'blob'),
  ...sameType(['variant', 'object', 'array'], () => 'json'),
  boolean: () => 'boolean',
  date: () => 'date',
  time: () => 'time',
};

function sameType(names: string[], type: (...sizes: string[]) => string): typeof TYPES {
  return Object.fromEntries(names.map((name) => [name, type]));
}
