/**
 * Column types of each engine, with awkward values. Each inner list holds spellings that the engine calls equal, and
 * the first of them can stand in a value list.
 */
export type Pool = readonly (readonly string[])[];

const each = (...values: string[]): Pool => values.map((value) => [value]);
const UUIDS = ['a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a12'];
const SMALL = each('1', '2', '3', '4');
const BIG = each('9223372036854775807', '9223372036854775806', '-9223372036854775807', '0');
const FLOATS: Pool = [['0', '-0.0'], ['1.5'], ['NaN'], ['Infinity'], ['-Infinity']];
const DECIMALS: Pool = [['1', '1.00'], ['2.5'], ['-3']];
const WORDS = each('a', 'A', 'a ', '', 'é');
const CASE_BLIND: Pool = [['a', 'A'], ['b'], ['']];
const FLAGS = each('true', 'false');
const TIMES = each('00:00:00', '10:00:00', '23:59:59');
const MOMENTS: Pool = [['2024-01-01 10:00:00+00', '2024-01-01 12:00:00+02'], ['infinity'], ['-infinity']];
const SPANS: Pool = [['1 day', '24 hours'], ['1 hour']];

export const COLUMN_TYPES: Record<string, Record<string, Pool>> = {
  postgres: {
    smallint: SMALL,
    integer: each('-1', '0', '1', '2'),
    bigint: BIG,
    oid: each('1', '2', '4294967295'),
    numeric: [...DECIMALS, ['NaN']],
    real: FLOATS,
    'double precision': FLOATS,
    boolean: FLAGS,
    text: WORDS,
    'text collate case_blind': CASE_BLIND,
    'char(3)': [['a', 'a '], ['b'], ['']],
    mood: each('ok', 'sad'),
    bytea: each('a', '\\xff', ''),
    'bit(2)': each('00', '01', '11'),
    date: each('2024-01-01', 'infinity', '-infinity'),
    time: TIMES,
    timestamptz: MOMENTS,
    interval: SPANS,
    uuid: each(...UUIDS),
    jsonb: [['{"a": 1}', '{"a":1.0}'], ['null'], ['[]']],
    'integer[]': each('{}', '{1}', '{NULL}'),
  },
  mysql: {
    tinyint: SMALL,
    integer: each('-1', '0', '1', '2'),
    bigint: BIG,
    'bigint unsigned': each('18446744073709551615', '18446744073709551614', '0', '1'),
    'int(4) zerofill': SMALL,
    year: each('2001', '2002', '2003', '1970'),
    'bit(1)': each('0', '1'),
    'bit(8)': each('0', '1', '49', '255'),
    'decimal(6,2)': DECIMALS,
    float: each('0.1', '0', '-2'),
    double: each('0', '0.1', '1e300'),
    'varchar(9) collate utf8mb4_general_ci': [['a', 'A', 'a '], ['b'], ['']],
    'text collate utf8mb4_bin': [['a', 'a '], ['A'], ['é']],
    "enum('z', 'a', '1')": each('z', 'a', '1'),
    "set('b', 'a')": each('b', 'a', 'b,a', ''),
    'varbinary(9)': each('a', 'A', 'a ', ''),
    date: each('2024-01-01', '1000-01-01', '0000-00-00'),
    datetime: each('2024-01-01 10:00:00', '9999-12-31 23:59:59', '0000-00-00 00:00:00'),
    time: each('00:00:00', '-01:00:00', '100:00:00'),
  },
  duckdb: {
    utinyint: SMALL,
    integer: each('-1', '0', '1', '2'),
    bigint: BIG,
    ubigint: each('18446744073709551615', '18446744073709551614', '0'),
    hugeint: BIG,
    'decimal(6,2)': DECIMALS,
    float: FLOATS,
    double: FLOATS,
    boolean: FLAGS,
    // One collated column would turn the key prefilter off for its whole table.
    varchar: WORDS,
    "enum('z', 'a', '1')": each('z', 'a', '1'),
    blob: each('a', '\\xFF', ''),
    date: each('2024-01-01', 'infinity', '-infinity'),
    time: TIMES,
    timestamptz: MOMENTS,
    interval: SPANS,
    uuid: each(...UUIDS),
    'integer[]': each('[]', '[1]', '[1, 2]'),
  },
  snowflake: {
    integer: SMALL,
    'decimal(6,2)': DECIMALS,
    double: each('0', '1.5', 'NaN'),
    boolean: FLAGS,
    varchar: WORDS,
    date: each('2024-01-01', '2024-01-02'),
  },
};

/** What has to run before tables of those types can be made and filled. */
export const SET_UP: Record<string, string> = {
  postgres: `create type mood as enum ('ok', 'sad');
    create collation case_blind (provider = icu, locale = 'und-u-ks-level2', deterministic = false);`,
  mysql: "set sql_mode = '';",
};

/** Has the engine count these tables' rows, by which the planner tells a large one. */
export function analyzeSql(engine: string, tables: readonly string[]): string {
  return { postgres: `analyze ${tables};`, mysql: `analyze table ${tables};` }[engine] ?? '';
}
