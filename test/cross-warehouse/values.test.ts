import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { dialectOf } from '../support/sandbox.js';
import { ENGINES, equality, judge, lowerKeys, outcomeOf, PAIRS, useWarehouses } from './harness.js';

const floats = fc.sample(fc.double({ noNaN: true, noDefaultInfinity: true }), { seed: 7, numRuns: 60, unbiased: true });
const nextUp = (value) =>
  new Float64Array(new BigInt64Array(new Float64Array([value]).buffer).map((bits) => bits + 1n).buffer)[0];
const FLOATS = [
  ...new Set([0.1, 1, 8, 1e15, 1e22, -2.5, 0.30000000000000004, 4e-323, 1.7976931348623155e308, ...floats]),
];

/** Each kind of value: its type on each engine, and values beside the nearest that are not the same. */
const KINDS = {
  whole: {
    types: {
      postgres: 'numeric',
      mysql: 'bigint',
      duckdb: 'decimal(24,3)',
      snowflake: 'number(38,0)',
      bigquery: 'int64',
    },
    values: [
      ['0', null],
      ['100', '1'],
      ['-10', '10'],
      ['9007199254740993', '9007199254740992'],
    ],
  },
  fraction: {
    types: {
      postgres: 'numeric',
      mysql: 'decimal(30,20)',
      duckdb: 'decimal(18,18)',
      snowflake: 'number(38,19)',
      bigquery: 'bignumeric',
    },
    values: [
      ['0.50', '0.05'],
      ['-0.5', '-0.500000000000000001'],
      ['0.0', '0.000000000000000001'],
    ],
  },
  floating: {
    types: { postgres: 'float8', mysql: 'double', duckdb: 'double', snowflake: 'float', bigquery: 'float64' },
    values: FLOATS.map((value) => [String(value), String(nextUp(value))]),
  },
  mixed: {
    types: {
      postgres: 'real',
      mysql: 'decimal(9,3)',
      duckdb: 'double',
      snowflake: 'number(20,4)',
      bigquery: 'numeric',
    },
    values: [
      ['1', '1.125'],
      ['-0.0', null],
      ['-1024.5', '1024.5'],
    ],
  },
  flag: {
    types: { postgres: 'boolean', mysql: 'boolean', duckdb: 'boolean', snowflake: 'boolean', bigquery: 'bool' },
    values: [
      ['1', '0'],
      ['0', null],
    ],
  },
  words: {
    types: {
      postgres: 'text',
      mysql: 'varchar(20) collate utf8mb4_general_ci',
      duckdb: 'varchar collate nocase',
      snowflake: "varchar collate 'en-ci'",
      bigquery: 'string',
    },
    values: [
      ['a', 'A'],
      ['b', 'b '],
      ['e', 'é'],
      ['', null],
      [null, '~n'],
      ['x|y', 'x~py'],
      ['😀', '😁'],
      ["it's", 'its'],
      ['c\\d', 'cd'],
      ['z', '\ufeffz'],
      ['1\n2', '1 2'],
    ],
  },
  padded: {
    types: {
      postgres: 'char(6)',
      mysql: 'char(8) character set latin1',
      duckdb: 'varchar',
      snowflake: 'varchar',
      bigquery: 'string',
    },
    values: [
      ['äb', ' äb'],
      ['', null],
    ],
  },
  uuids: {
    types: { postgres: 'uuid', mysql: 'char(36)', duckdb: 'uuid', snowflake: 'varchar', bigquery: 'string' },
    values: [['a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a12']],
  },
  days: {
    types: { postgres: 'date', mysql: 'date', duckdb: 'date', snowflake: 'date', bigquery: 'date' },
    values: [
      ['2024-01-30', '2024-01-03'],
      ['0999-12-31', '1999-12-31'],
    ],
  },
  midnights: {
    types: { postgres: 'timestamptz', mysql: 'date', duckdb: 'date', snowflake: 'timestamp_ntz', bigquery: 'datetime' },
    values: [['2024-01-30', '2024-01-03']],
  },
  moments: {
    types: {
      postgres: 'timestamp',
      mysql: 'datetime(6)',
      duckdb: 'timestamptz',
      snowflake: 'timestamp_ltz',
      bigquery: 'timestamp',
    },
    values: [
      ['2024-01-30 10:00:00', '2024-01-30 10:00:00.000001'],
      ['1900-01-01 23:59:50.12', '1900-01-01 23:59:50.012'],
    ],
  },
  clocks: {
    types: { postgres: 'time', mysql: 'time(6)', duckdb: 'time', snowflake: 'time', bigquery: 'time' },
    values: [
      ['10:00:00', '10:00:00.000001'],
      ['00:00:10.50', '00:00:01.5'],
    ],
  },
  bytes: {
    types: { postgres: 'bytea', mysql: 'varbinary(9)', duckdb: 'blob', snowflake: 'binary', bigquery: 'bytes' },
    values: [
      ['ab', 'aB'],
      ['', null],
    ],
  },
};

function tablesOn(engine) {
  const literal = (value) => (value === null ? 'null' : dialectOf(engine).text(value));
  return Object.entries(KINDS)
    .flatMap(([kind, { types, values }]) =>
      ['', '_off'].map(
        (suffix, which) => `create table ${kind}${suffix} (id integer, v ${types[engine]});
          insert into ${kind}${suffix} values ${values.map((pair, at) => `(${at}, ${literal(pair[which])})`)};`,
      ),
    )
    .join('\n');
}

const SPECIAL = {
  postgres: `create type mood as enum ('ok', 'sad');
    create table odd as select cast('ok' as mood) as word, cast('{"a": 1}' as jsonb) as doc, cast('NaN' as float8) as nan,
      cast('-Infinity' as float8) as low, cast('infinity' as timestamp) as never, cast('10:00:00.50' as time) as clock,
      cast('2024-07-01 10:00:00.123456+00' as timestamptz) as seen, 42 as code, 1e50 + 1 as huge, 1.004 as near, 2 as two,
      cast('A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11' as uuid) as key_id, cast(null as date) as no_day, 7 as "MixedCase";`,
  mysql: `create table odd (word enum('ok'), doc json, clock time(3), seen datetime(6), code int(6) zerofill, huge decimal(60,2),
      near double, two boolean, key_id char(36), no_day date, mixedcase int, nul varchar(9));
    set sql_mode = '';
    insert into odd values ('ok', '{"a": 1}', '10:00:00.5', '2024-07-01 12:00:00.123456', 42, 1${'0'.repeat(50)}, 0.996, 2,
      'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11', '0000-00-00', 7, 'a\\0b');`,
  duckdb: `create table odd as select 'ok' as word, cast('NaN' as double) as nan, cast('-inf' as float) as low, true as two,
      cast('infinity' as timestamp) as never, cast('10:00:00.5' as time) as clock, '42' as code, 'a' || chr(0) || 'c' as nul,
      cast('2024-07-01 12:00:00.123456789' as timestamp_ns) as seen, '1' as near;`,
};

const warehouses = useWarehouses((engine) => tablesOn(engine) + (SPECIAL[engine] ?? ''));

describe.each(PAIRS)('values in %s and in %s', (own, other) => {
  it('are equal where they are the same, and nowhere else', async () => {
    const kinds = Object.keys(KINDS);
    const lines = [];
    const specs = kinds.flatMap((kind) =>
      ['', '_off'].map((suffix) => equality(`${own}.${kind}`, `${other}.${kind}${suffix}`)),
    );
    const results = await judge(warehouses(), specs, { trace: (line) => lines.push(line) });
    expect(
      Object.fromEntries(kinds.map((kind, at) => [kind, results.slice(2 * at, 2 * at + 2).map(outcomeOf)])),
    ).toEqual(Object.fromEntries(kinds.map((kind) => [kind, ['pass 0', `fail ${2 * KINDS[kind].values.length}`]])));
    // The engines' hashes agree: equal tables fetch nothing, and what is fetched adds up to its checksums.
    expect(lines.filter((line) => /buckets differ/.test(line))).toHaveLength(kinds.length);
    expect(lines.filter((line) => /rows changed/.test(line))).toEqual([]);
  });
});

describe.each(ENGINES)('values from %s', (engine) => {
  it('are shown as they were stored', async () => {
    const other = engine === 'postgres' ? 'duckdb' : 'postgres';
    const kinds = ['floating', 'words', 'moments', 'bytes', 'whole'];
    const specs = kinds.map((kind) => equality(`${engine}.${kind}`, `${other}.${kind}`, { compare_where: 'id < 0' }));
    const [floating, words, moments, bytes, whole] = (await judge(warehouses(), specs, { samples: 99 })).map(
      ({ samples }) => samples.map((sample) => lowerKeys(sample).v),
    );
    expect(floating.map(Number)).toEqual(FLOATS);
    expect(words).toEqual(KINDS.words.values.map(([value]) => value));
    expect(moments.map((text) => text.replace('+00', ''))).toEqual(KINDS.moments.values.map(([value]) => value));
    expect(bytes).toEqual(['\\x6162', '\\x']);
    expect(whole).toEqual([0, 100, -10, '9007199254740993']);
  });
});

describe.runIf(ENGINES.includes('mysql'))('odd values', () => {
  const outcomes = async (cases, fields = warehouses()) => {
    const specs = cases.map(([own, other, column, args]) =>
      equality(`${own}.odd`, `${other}.odd`, { compare_columns: [column], ...args }),
    );
    return (await judge(fields, specs)).map(outcomeOf);
  };

  it('match where they mean the same', async () => {
    const cases = [
      ...['word', 'clock', 'code', 'key_id', 'mixedcase', 'two'].map((column) => ['postgres', 'mysql', column]),
      ...['word', 'nan', 'low', 'never', 'clock'].map((column) => ['postgres', 'duckdb', column]),
      ['mysql', 'duckdb', 'seen'],
      ['postgres', 'mysql', 'near', { precision: 2 }],
      ['postgres', 'second', 'doc'],
    ];
    expect(await outcomes(cases, { ...warehouses(), second: warehouses().postgres })).toEqual(
      cases.map(() => 'pass 0'),
    );
  });

  it('differ where they do not', async () => {
    const cases = [
      ...['huge', 'no_day', 'seen', 'near'].map((column) => ['postgres', 'mysql', column]),
      ...['two', 'nul'].map((column) => ['mysql', 'duckdb', column]),
      ['postgres', 'mysql', 'near', { precision: 3 }],
    ];
    expect(await outcomes(cases)).toEqual(cases.map(() => 'fail 2'));
  });

  it("without a zone are read in their warehouse's", async () => {
    const { postgres, mysql, duckdb } = warehouses();
    const zoned = {
      postgres: { ...postgres, timezone: 'Asia/Tokyo' },
      mysql: { ...mysql, timezone: '+02:00' },
      duckdb: { ...duckdb, timezone: 'Europe/Berlin' },
    };
    const cases = ['mysql', 'duckdb'].map((other) => ['postgres', other, 'seen']);
    expect(await outcomes(cases, zoned)).toEqual(['pass 0', 'pass 0']);
  });

  it('are an error where their types have nothing in common', async () => {
    const cases = [
      ['postgres', 'duckdb', 'code'],
      ['postgres', 'duckdb', 'near', { precision: 0 }],
    ];
    expect(await outcomes(cases)).toEqual([
      'error Cannot compare postgres.odd.code in postgres (integer) with duckdb.odd.code in duckdb (text).',
      'error Cannot compare postgres.odd.near in postgres (decimal) with duckdb.odd.near in duckdb (text).',
    ]);
  });
});
