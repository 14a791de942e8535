/** The macros of dbt-utils that only write SQL or text, such as `pivot` and `generate_surrogate_key`. */

import {
  asInteger,
  asText,
  checkListLength,
  isTruthy,
  iterate,
  joinBounded,
  REQUIRED,
  templateError,
  toText,
  type Value,
  wrongTypeError,
} from '../../jinja/index.js';
import { Moment } from '../../python/index.js';
import { logMessage } from '../base-names.js';
import { asColumn } from '../column.js';
import { type BuiltinMacro, type BuiltinMacros, type MacroCall, macro, sqlMacro, toSql } from '../environment.js';

/** The figures that dbt-utils uses, so that distances agree to the last digit. */
const EARTH_RADIUS_MILES = 3961;
const UNITS_PER_MILE = new Map<Value, number>([
  ['mi', 1],
  ['km', 1.60934],
]);

function fieldList(fields: Value): string[] {
  if (typeof fields === 'string' || fields instanceof Map) throw wrongTypeError(fields, 'a list of columns');
  return iterate(fields).map(toSql);
}

/** Makes a macro that joins its fields with `operator`, and counts a NULL field as 0. */
const nullsAsZero = (operator: string): BuiltinMacro =>
  macro({ field_list: REQUIRED }, ({ field_list }) =>
    fieldList(field_list)
      .map((field) => `coalesce(${field}, 0)`)
      .join(operator),
  );

/** SQL that removes URL schemes such as `https://` from a field. */
async function stripSchemes(using: MacroCall, field: string, ...schemes: string[]): Promise<string> {
  let rest = field;
  for (const scheme of schemes) rest = await using.sql('dbt.replace', rest, `'${scheme}://'`, "''");
  return rest;
}

/** SQL for the part of a URL before its `?`. */
async function stripQueryString(using: MacroCall, sql: string): Promise<string> {
  return using.sql(
    'dbt.safe_cast',
    await using.sql('dbt.split_part', sql, "'?'", 1n),
    await using.sql('dbt.type_string'),
  );
}

const URLS: BuiltinMacros = {
  get_url_host: sqlMacro(['field'], async ({ field }, using) => {
    const rest = await stripSchemes(using, field, 'android-app', 'http', 'https');
    return stripQueryString(using, await using.sql('dbt.split_part', rest, "'/'", 1n));
  }),
  get_url_path: sqlMacro(['field'], async ({ field }, using) => {
    const rest = await stripSchemes(using, field, 'http', 'https');
    const slash = await using.sql('dbt.position', "'/'", rest);
    const query = await using.sql('dbt.position', "'?'", rest);
    const length = `${await using.sql('dbt.length', rest)} - coalesce(nullif(${slash}, 0), ${query} - 1)`;
    return stripQueryString(using, await using.sql('dbt.right', rest, length));
  }),
  get_url_parameter: sqlMacro(['field', 'url_parameter'], async ({ field, url_parameter }, using) => {
    const rest = await using.sql('dbt.split_part', field, `'${url_parameter}='`, 2n);
    return `nullif(${await using.sql('dbt.split_part', rest, "'&'", 1n)}, '')`;
  }),
};

const TEXT: BuiltinMacros = {
  slugify: macro({ string: REQUIRED }, ({ string }) =>
    (isTruthy(string) ? toText(string) : '')
      .toLowerCase()
      .replace(/[ -]+/g, '_')
      .replace(/\W/g, '')
      .replace(/^\d/, '_$&'),
  ),
  pretty_time: macro({ format: '%H:%M:%S' }, ({ format }) => Moment.now().format(asText(format))),
  pretty_log_format: macro(
    { message: '' },
    async ({ message }, using) => `${await using.sql('dbt_utils.pretty_time')} + ${toText(message)}`,
  ),
  log_info: macro({ message: REQUIRED }, async ({ message }, using) =>
    logMessage(using.environment.host, 'info', await using.callMacro('dbt_utils.pretty_log_format', message)),
  ),
};

const pivot = macro(
  {
    column: REQUIRED,
    values: REQUIRED,
    alias: true,
    agg: 'sum',
    cmp: '=',
    prefix: '',
    suffix: '',
    then_value: 1n,
    else_value: 0n,
    quote_identifiers: true,
    distinct: false,
  },
  async (args, using) => {
    const columns: string[] = [];
    for (const value of iterate(args.values)) {
      const test = `${toSql(args.column)} ${toSql(args.cmp)} '${await using.sql('dbt.escape_single_quotes', value)}'`;
      const choice = `case when ${test} then ${toSql(args.then_value)} else ${toSql(args.else_value)} end`;
      const name = [args.prefix, value, args.suffix].map(toText).join('');
      const alias = isTruthy(args.quote_identifiers)
        ? using.dialect.quote(name)
        : await using.sql('dbt_utils.slugify', name);
      const measure = `${toSql(args.agg)}(${isTruthy(args.distinct) ? 'distinct ' : ''}${choice})`;
      columns.push(isTruthy(args.alias) ? `${measure} as ${alias}` : measure);
    }
    return columns.join(',\n');
  },
);

export const UTILS_SQL: BuiltinMacros = {
  ...URLS,
  ...TEXT,
  pivot,
  safe_add: nullsAsZero(' + '),
  safe_subtract: nullsAsZero(' - '),
  safe_divide: sqlMacro(
    ['numerator', 'denominator'],
    (args) => `(${args.numerator}) / nullif((${args.denominator}), 0)`,
  ),
  group_by: macro({ n: REQUIRED }, ({ n }) => {
    checkListLength(asInteger(n));
    return `group by ${joinBounded(Array.from({ length: asInteger(n) }).keys(), (at) => String(at + 1), ',')}`;
  }),

  generate_surrogate_key: macro({ field_list: REQUIRED }, async ({ field_list }, using) => {
    const nullsAsEmpty = isTruthy(
      await using.callContextFunction('var', 'surrogate_key_treat_nulls_as_empty_strings', false),
    );
    const forNull = nullsAsEmpty ? '' : '_dbt_utils_surrogate_key_null_';
    const text = await using.sql('dbt.type_string');
    // Each field comes after a separator. The first separator is dropped below.
    const parts = fieldList(field_list).flatMap((field) => [
      "'-'",
      `coalesce(cast(${field} as ${text}), '${forNull}')`,
    ]);
    return using.sql('dbt.hash', await using.sql('dbt.concat', parts.slice(1)));
  }),

  surrogate_key: macro({ field_list: REQUIRED }, () => {
    throw templateError('dbt-utils 1.0 removed surrogate_key().', {
      hint: 'Use generate_surrogate_key(), and set the variable surrogate_key_treat_nulls_as_empty_strings to keep the same keys.',
    });
  }),

  degrees_to_radians: sqlMacro(['degrees'], ({ degrees }) => `acos(-1) * ${degrees} / 180`),
  haversine_distance: macro(
    { lat1: REQUIRED, lon1: REQUIRED, lat2: REQUIRED, lon2: REQUIRED, unit: 'mi' },
    (args, { dialect }) => {
      const { radians = (sql: string): string => `radians(${sql})` } = dialect.functions;
      const rate = UNITS_PER_MILE.get(args.unit);
      if (!rate) throw templateError(`The unit of haversine_distance() is "mi" or "km", not "${toText(args.unit)}".`);
      const haversine = (from: Value, to: Value): string =>
        `power(sin(${radians(`(${toSql(to)} - ${toSql(from)}) / 2`)}), 2)`;
      const cosines = [args.lat1, args.lat2].map((latitude) => `cos(${radians(toSql(latitude))})`).join(' * ');
      const chord = `${haversine(args.lat1, args.lat2)} + ${cosines} * ${haversine(args.lon1, args.lon2)}`;
      return `2 * ${EARTH_RADIUS_MILES} * asin(sqrt(${chord})) * ${rate}`;
    },
  ),

  // dbt-utils' arithmetic, which differs from SQL's width_bucket on whole numbers and at some edges.
  width_bucket: sqlMacro(['expr', 'min_value', 'max_value', 'num_buckets'], async (args, using) => {
    const { expr, min_value: low, max_value: high, num_buckets: buckets } = args;
    const native = using.dialect.functions.widthBucket?.(expr, low, high, buckets);
    if (native) return native;
    const width = `((${high} - ${low}) / ${buckets})`;
    const exact = async (sql: string): Promise<string> =>
      using.sql('dbt.safe_cast', sql, await using.sql('dbt.type_numeric'));
    const onEdge = `case when mod(${await exact(expr)}, ${await exact(width)}) = 0 then 1 else 0 end`;
    return `${onEdge} + least(ceil((${expr} - ${low}) / ${width}), ${buckets} + 1)`;
  }),

  nullcheck: macro({ cols: REQUIRED }, ({ cols }) =>
    iterate(cols)
      .map(asColumn)
      .map(({ name, isString }) => (isString ? `nullif(${name}, '') as ${name}` : name))
      .join(', '),
  ),
};
