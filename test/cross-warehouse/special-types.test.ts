import { describe, expect, it } from 'vitest';
import { allEngines, postgresEngine } from '../support/engines.js';
import { equality, judge, lowerKeys, outcomeOf, useWarehouses } from './harness.js';

const castTo = (type: string) => (text: string) => `cast('${text}' as ${type})`;
const parsed = (name: string) => (text: string) => `${name}('${text}')`;

/** Each family's type on the engines that have one here, with how to write a value. */
const TYPES = {
  json: {
    postgres: ['json', castTo('json')],
    mysql: ['json', (text) => `'${text}'`],
    duckdb: ['json', castTo('json')],
    snowflake: ['variant', parsed('parse_json')],
    bigquery: ['json', parsed('parse_json')],
    clickhouse: ['Nullable(JSON)', (text) => `'${text}'`],
    redshift: ['super', parsed('json_parse')],
    databricks: ['variant', parsed('parse_json')],
  },
  bits: {
    postgres: ['bit(4)', castTo('bit(4)')],
    mysql: ['bit(4)', (text) => `b'${text}'`],
    duckdb: ['bit', castTo('bit')],
  },
  span: {
    postgres: ['interval', castTo('interval')],
    duckdb: ['interval', castTo('interval')],
    bigquery: ['interval', (text) => `interval '${text.replace(' day', '').replace(/^(?!1 )/, '0 ')}' day to second`],
  },
};

/** A value, the same in another spelling, and the nearest that is not the same. */
const VALUES = {
  json: [
    '{"b": [1, "x|~"], "a": 9007199254740993}',
    '{"a":9007199254740993,  "b":[1,"x|~"]}',
    '{"a": 9007199254740992, "b": [1, "x|~"]}',
  ],
  bits: ['0101', '0101', '0100'],
  span: ['1 day 01:01:01.5', '25:01:01.500', '1 day 01:01:01.500001'],
};

function tablesOn(engine: string): string {
  const families = Object.keys(TYPES).filter((family) => TYPES[family][engine]);
  const tables = families.flatMap((family) => {
    const [type, write] = TYPES[family][engine];
    const [value, same, near] = VALUES[family].map(write);
    const held = { base: [value, 'null'], same: [same, 'null'], near: [near, value] };
    return Object.entries(held).map(
      ([name, cells]) => `create table ${family}_${name} (id integer, held ${type});
        ${cells.map((cell, id) => `insert into ${family}_${name} ${engine === 'snowflake' ? `select ${id}, ${cell}` : `values (${id}, ${cell})`};`).join('\n')}`,
    );
  });
  return tables.join('\n');
}

const MORE = {
  postgres: `create table flags as select true as held, 'one' as word;
    create table months as select interval '1 month' as held;
    create table copies as select cast(doc as json) as held from unnest(array['[1]', '[ 1 ]']) as doc;
    create table shapes as select point(1, 2) as spot, array[cast('{"a": 1}' as json)] as docs;`,
  mysql: "create table flags (held bit(1), word json); insert into flags values (1, '1');",
  duckdb: `create table months as select interval '30 days' as held;
    create table copies as select cast('[1]' as json) as held;`,
};

const others = allEngines.filter(({ name }) => name !== 'postgres');
const warehouses = useWarehouses((engine) => tablesOn(engine) + (MORE[engine] ?? ''), [postgresEngine, ...others]);

describe.each(allEngines)('JSON, bits and intervals on $name', ({ name }) => {
  it('are compared in one warehouse and with Postgres, by key or not', async () => {
    const cases = Object.keys(TYPES)
      .filter((family) => TYPES[family][name])
      .flatMap((family) => {
        const compare = (table, other, args = {}) =>
          equality(`${name}.${family}_${table}`, `${other}.${family}_base`, args);
        const byKey = { key_columns: ['id'] };
        return [
          [compare('base', name), 'pass 0'],
          [compare('near', name, byKey), 'fail 4', { held: 2 }],
          [compare('same', 'postgres'), 'pass 0'],
          [compare('same', 'postgres', { compare_columns: ['held'] }), 'pass 0'],
          [compare('near', 'postgres', byKey), 'fail 4', { held: 2 }],
        ];
      });
    const results = await judge(
      warehouses(),
      cases.map(([spec]) => spec),
    );
    expect(
      results.map((result) => [
        outcomeOf(result),
        result.sample_note,
        lowerKeys(result.differences?.changed_columns ?? {}),
      ]),
    ).toEqual(cases.map(([, outcome, columns = {}]) => [outcome, undefined, columns]));
  });
});

describe.runIf(['mysql', 'duckdb'].every((name) => others.some((engine) => engine.name === name)))(
  'special types',
  () => {
    it('meet other types only where that is exact', async () => {
      const query = {
        name: 'query',
        warehouse: 'postgres',
        sql: `select * from ${warehouses().postgres.schema}.json_same`,
      };
      const results = await judge(
        { ...warehouses(), second: warehouses().mysql },
        [
          equality('postgres.flags', 'mysql.flags', { compare_columns: ['held'] }),
          equality('postgres.flags', 'mysql.flags', { compare_columns: ['word'] }),
          equality('mysql.json_base', 'second.json_same'),
          equality('postgres.months', 'duckdb.months'),
          equality('postgres.copies', 'duckdb.copies', { strict: false }),
          equality('postgres.shapes', 'postgres.shapes'),
          equality('postgres.json_base', "ref('query')"),
          equality('postgres.months', 'mysql.flags', { compare_columns: ['held'] }),
        ],
        {},
        { models: [query] },
      );
      expect(results.map(outcomeOf)).toEqual([
        'pass 0',
        'fail 2',
        'pass 0',
        'fail 2',
        'pass 0',
        'pass 0',
        'pass 0',
        'error Cannot compare postgres.months.held in postgres (interval) with mysql.flags.held in mysql (bit(1)).',
      ]);
      expect(results[4].blind_spot.failures).toBe(1);
    });
  },
);
