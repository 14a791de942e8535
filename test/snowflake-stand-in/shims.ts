/** Builds DuckDB SQL for the Snowflake functions that DuckDB lacks or defines differently. */
import { compilationError } from './refusal.js';

/** Makes DuckDB's SQL from arguments that are already DuckDB's. */
export type Shim = (...args: string[]) => string;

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

export const renamed =
  (name: string): Shim =>
  (...args) =>
    `${name}(${args.join(', ')})`;
export const castTo =
  (type: string, cast = 'cast'): Shim =>
  (x) =>
    `${cast}(${x} as ${type})`;
const anyNull = (args: string[]): string => args.map((x) => `(${x}) is null`).join(' or ');
export const nullIfAnyIs =
  (name: string): Shim =>
  (...args) =>
    `(case when ${anyNull(args)} then null else ${name}(${args.join(', ')}) end)`;
export const signedHash = (sql: string): string => `cast(cast(${sql} as hugeint) - 9223372036854775808 as bigint)`;
/** Snowflake reads a string as a timestamp where a function wants one. */
const moment = (x: string): string => (x.startsWith("'") ? `cast(${x} as timestamp)` : x);

export function part(sql: string): string {
  const name = sql.replaceAll("'", '').toLowerCase().replace(/s$/, '');
  if (![...DATE_PARTS, ...TIME_PARTS].includes(name))
    throw compilationError(`${sql} is not a listed date or time part`);
  return name;
}

export function dateadd(unit: string, amount: string, x: string): string {
  const step = part(unit) === 'quarter' ? '3 month' : `1 ${part(unit)}`;
  const sum = `((${moment(x)}) + interval '${step}' * cast(${amount} as bigint))`;
  return DATE_PARTS.includes(part(unit)) ? `cast_to_type(${sum}, ${moment(x)})` : sum;
}

export function datediff(unit: string, from: string, to: string): string {
  const [start, end] = [from, to].map((x) => `date_trunc('${part(unit)}', cast(${x} as timestamptz))`);
  return `date_diff('${part(unit)}', ${start}, ${end})`;
}

export function datePart(unit: string, x: string): string {
  const name = unit.replaceAll("'", '').toLowerCase();
  const epoch = { epoch_second: 1e6, epoch_millisecond: 1e3, epoch_microsecond: 1 }[name];
  if (epoch) return `(epoch_us(${x}) // ${epoch})`;
  return `date_part('${{ dayofweek: 'dow', dayofweekiso: 'isodow', dayofyear: 'doy' }[name] ?? part(unit)}', ${x})`;
}

export function toChar(x: string, format?: string): string {
  if (!format) return `as_text(${x})`;
  if (/^'hex'$/i.test(format)) return `hex(${x})`;
  const pattern = format.replace(/YYYY|MM|DD|HH24|MI|SS|FF[369]/gi, (name) => DATE_FORMAT[name.toUpperCase()] ?? name);
  if (!/^'(%.|"T"|[-:./ ])+'$/.test(pattern)) throw compilationError(`${format} is not a listed format`);
  const value = /^'HH24/i.test(format) ? `date '1970-01-01' + cast(${x} as time)` : x;
  return `strftime(${value}, ${pattern.replaceAll('"', '')})`;
}

export function toNumber(cast: string): Shim {
  return (x, ...rest) => {
    if (!rest[0]?.startsWith("'")) return `${cast}(${x} as decimal(${rest[0] ?? 38}, ${rest[1] ?? 0}))`;
    if (!/^'X{1,16}'$/i.test(rest[0])) throw compilationError(`${rest[0]} is not a listed format`);
    // More digits than the format has is an error.
    const digits = `case when length(${x}) > ${rest[0].length - 2} then 'too many digits' else '0x' || (${x}) end`;
    return `cast(${cast}(${digits} as ubigint) as decimal(38, 0))`;
  };
}

export function count(first: string, ...more: string[]): string {
  if (more.length === 0) return `count(${first})`;
  const [, distinct = '', x = ''] = /^(distinct\b)?(.*)$/is.exec(first) ?? [];
  return `count(${distinct} case when ${anyNull([x, ...more])} then null else row(${[x, ...more].join(', ')}) end)`;
}

/** For the search functions, from the first character and the first match only. */
function fromStart(shim: (x: string, pattern: string, flags: string, group?: string) => string): Shim {
  return (x, pattern, position = '1', occurrence = '1', flags = "'c'", group?: string) => {
    if (position !== '1' || occurrence !== '1') throw compilationError('only position 1 and occurrence 1 are listed');
    return shim(x, pattern, flags, group);
  };
}

export const regexpSubstr = fromStart((x, pattern, flags, group) => {
  const options = flags.replace('e', 'c');
  const found = `regexp_extract(${x}, ${pattern}, ${group ?? Number(flags.includes('e'))}, ${options})`;
  return `(case when regexp_matches(${x}, ${pattern}, ${options}) then ${found} end)`;
});

export const regexpInstr = fromStart(
  (x, pattern, _option, flags = "'c'") =>
    `(case when regexp_matches(${x}, ${pattern}, ${flags}) then length(regexp_extract(${x}, '(?s)^(.*?)(?:' || ${pattern} || ')', 1, ${flags})) + 1 when (${x}) is not null then 0 end)`,
);
