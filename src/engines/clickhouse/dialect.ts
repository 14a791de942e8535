/** The ClickHouse dialect: quoting, literals, time arithmetic, and guards against its defaults in place of NULL. */
import type { ColumnInfo, Dialect, ValueList } from '../../warehouse/index.js';
import { backslashEscapedText, countDistinctColumns, standardSql } from '../../warehouse/index.js';
import { clickhouseCanonical } from './canonical.js';
import { addClickhouseTime, clickhouseFunctions } from './functions.js';
import { clickhouseTime, toSessionTime } from './time.js';
import { clickhouseTypeNames, unwrapType } from './type-names.js';

const NUMBER = /^('?)([-+]?\d+(?:\.(\d*?)0*)?)\1$/;

const text = backslashEscapedText;
const toText = (sql: string): string => `toString(${sql})`;

/** An enum compares with a number by its code, and a FixedString is padded with zero bytes. */
function plainValue(sql: string, { type }: ColumnInfo): string {
  return /^(Enum|FixedString)/.test(unwrapType(type)) ? toText(sql) : sql;
}

/**
 * `in` converts each literal to the column's type. It cuts a quoted number to a decimal's scale, and reads a bare one
 * as a float, which may equal no decimal and no 32-bit float.
 */
function listedValues(sql: string, literals: readonly string[], column?: ColumnInfo): ValueList {
  if (column?.kind !== 'decimal' && column?.kind !== 'integer' && column?.kind !== 'float') return { sql, literals };
  const scale = column.kind === 'float' ? Number.POSITIVE_INFINITY : Number(/, (\d+)\)/.exec(column.type)?.[1] ?? 0);
  const exact = literals.flatMap((literal) => {
    const [, , number, fraction = ''] = NUMBER.exec(literal) ?? [];
    if (number === undefined) return literal;
    // No such number is in the column, and converting it would be an error.
    const isBelowZero = /^UInt/.test(unwrapType(column.type)) && Number(number) < 0;
    return isBelowZero || fraction.length > scale ? [] : `'${number.replace(/\.0*$/, '')}'`;
  });
  return { sql, literals: exact };
}

/**
 * A `union` matches two enums by their codes, whatever their labels. No type is found by the engine for a UUID and text,
 * or for `UInt64` and a signed integer.
 */
const commonKeyType: Dialect['commonKeyType'] = (keys) => {
  const types = keys.map(({ type }) => type && unwrapType(type));
  if (types[0] !== undefined && types[0] === types[1]) return undefined;
  if (keys.every(({ kind }, at) => kind === 'text' || types[at] === 'UUID')) return 'Nullable(String)';
  const hasSigned = types.some((type) => /^Int(8|16|32|64)$/.test(type ?? ''));
  return hasSigned && types.includes('UInt64') ? 'Nullable(Int128)' : undefined;
};

export const clickhouseDialect: Dialect = {
  name: 'clickhouse',
  quotesRelations: true,
  hasDatabases: false,
  nanKinds: ['float'],
  joinsNeedIndex: false,
  aliasHidesColumn: true,
  resultsHaveTypes: true,
  rowExpanders: ['arrayjoin', 'unnest'],
  tuning: {
    filtersFirst: false,
    probes: true,
    sharesKeyPrefilters: false,
    plainIntegers: /^(Nullable\()?U?Int\d+\)?$/,
    countDistinct: countDistinctColumns,
  },
  syntax: {
    backslashEscapes: true,
    dollarQuotes: 'tagged',
    backtickNames: true,
    escapesInNames: true,
    nestedComments: true,
    lineComments: ['--', '//', '# ', '#!'],
  },
  functions: clickhouseFunctions,
  canonical: clickhouseCanonical,
  typeNames: clickhouseTypeNames,
  storage: {
    // A table is a file, in whose name each unusual byte takes three. The database's name shares the limit.
    fitsName: (name) => encodeURIComponent(name).replace(/[^\w%]/g, '%00').length <= 140,
    ignoresCase: false,
    schemaKeyword: 'database',
    createWithComment: (table, query, comment) => `create table ${table} comment ${comment} as\n${query}`,
    selectComment: ({ schema = '', name }) =>
      `select comment from system.tables where database = ${text(schema)} and name = ${text(name)}`,
  },
  loadTraps: async () => (await import('./traps.js')).clickhouseTraps,
  trimSpaces: (sql) => `trim(${toText(sql)})`,
  firstCode: (sql) => `ascii(${toText(sql)})`,
  fold: (name) => name,
  quote: (name) => `\`${name.replaceAll('\\', '\\\\').replaceAll('`', '``')}\``,
  text,
  now: 'now64(6)',
  instant: (moment) => `fromUnixTimestamp64Micro(toInt64(${moment.getTime()}000))`,
  addTime: addClickhouseTime,
  secondsBetween: (fromSql, toSql) => `((${clickhouseTime.toEpoch(toSql)} - ${clickhouseTime.toEpoch(fromSql)}) / 1e6)`,
  toTimestamp: toSessionTime,
  toText,
  toFloat: (sql) => `toFloat64(${sql})`,
  constant: standardSql.constant,
  nullsLast: standardSql.nullsLast,
  isBlank: (sql) => `match(${toText(sql)}, '^[ \\\\t\\\\n\\\\r]*$')`,
  matches: (sql, pattern, ignoreCase) =>
    `match(${toText(sql)}, ${text(`(?s${ignoreCase ? 'i' : ''})\\A(?:${pattern})\\z`)})`,
  countUpToTwo: standardSql.countUpToTwo,
  plainValue,
  listedValues,
  misreadsWholeNumbers: true,
  commonKeyType,
  // `count` includes the NULLs of a Variant, a Dynamic and a path in JSON.
  countValues: (sql) => `count(case when isNotNull(${sql}) then 1 end)`,
  widenedFloat: 'Float32',
  widenSummand: (sql, column) => (column?.kind === 'integer' ? `toInt256(${sql})` : sql),
  isValidText: (sql) => `isValidUTF8(${toText(sql)})`,
  isUnorderedNan: (sql) => `isNaN(${sql})`,
  decimalLiteral: (number) => `cast('${number}' as Decimal(76, ${number.split('.')[1]?.length ?? 0}))`,
  nullable: (sql) => `toNullable(${sql})`,
};
