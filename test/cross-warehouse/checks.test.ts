import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { check } from '../../src/api/check.js';
import { compile } from '../../src/api/compile.js';
import { explain } from '../../src/api/explain.js';
import { tempProject } from '../support/cli.js';
import { equality, judge, outcomeOf, projectOf, relationships, useWarehouses } from './harness.js';

const TABLES = `
  create table orders (id integer, shop varchar(9), amount decimal(8,2), email varchar(20), paid boolean, note varchar(9));
  insert into orders values (1, 'north', 10.5, 'ann@a.example', true, 'x'), (2, 'north', 20, 'bob@a.example', false, 'x'),
    (3, 'south', 30.25, 'cy@a.example', true, 'x'), (3, 'south', 30.25, 'cy@a.example', true, 'x'), (null, null, 1, null, null, 'x');
  create table copied (ID integer, Shop varchar(9), amount decimal(9,3), email varchar(20), paid boolean, loaded integer);
  insert into copied values (1, 'north', 10.5, 'ann@a.example', true, 7), (2, 'north', 20.004, 'bob@a.example', false, 7),
    (3, 'south', 30.25, 'cy@a.example', true, 7), (null, null, 1, null, null, 7);
  create table people (id integer, address varchar(20));
  insert into people values (1, 'ann@a.example'), (1, 'zed@a.example'), (null, null);`;

const warehouses = useWarehouses((engine) => (engine === 'postgres' || engine === 'duckdb' ? TABLES : undefined));

const WITHOUT_EXTRAS = { exclude_columns: ['note', 'loaded'] };

const CHECK_TYPES = [
  ['at_most_once', 'row_count > 1'],
  ['never_level', 'row_count = compare_row_count'],
  ['no_big_key', 'dq_key_1 > 2'],
].map(([name, fails]) => ({
  name,
  arguments: { column_name: 'column', to: 'relation' },
  compare: { with: 'to', columns: '{{ column_name }}', fails },
}));

function everyKind(other) {
  const orphans = (args) => relationships('postgres.orders', 'id', `${other}.people`, 'id', args);
  const differences = (args) => equality('postgres.orders', `${other}.copied`, { ...WITHOUT_EXTRAS, ...args });
  const counts = (type, args) => ({ on: 'postgres.orders', type, args: { compare_model: `${other}.copied`, ...args } });
  const ofColumn = (type, args) => ({
    on: 'postgres.orders',
    type,
    args: { column_name: 'id', to: `${other}.people`, ...args },
  });
  return [
    [differences({}), 'fail 3'],
    [differences({ key_columns: ['id'] }), 'fail 3'],
    [differences({ key_columns: ['id'], group_by_columns: ['id', 'shop'] }), 'fail 3'],
    [differences({ precision: 2 }), 'fail 1'],
    [differences({ precision: 2, strict: false }), 'pass 0'],
    [differences({ group_by_columns: ['shop'], error_if: '> 3' }), 'warn 3'],
    [differences({ error_if: '> 59%' }), 'fail 3'],
    [differences({ error_if: '> 60%' }), 'warn 3'],
    [differences({ fail_calc: 'round(sum(amount))', error_if: 'between 70 and 71' }), 'fail 70'],
    [counts('equal_rowcount', {}), 'fail 1'],
    [counts('equal_rowcount', { group_by_columns: ['shop'], fail_calc: 'sum(count_a)' }), 'fail 2'],
    [counts('fewer_rows_than', { where: 'id < 3', compare_where: 'id < 3' }), 'fail 1'],
    [counts('fewer_rows_than', { where: 'id < 0', compare_where: 'id < 0' }), 'fail 1'],
    [counts('fewer_rows_than', { where: 'id < 3' }), 'pass 0'],
    [orphans({}), 'fail 3'],
    [orphans({ group_by_columns: ['shop'], fail_calc: 'sum(from_field)' }), 'fail 8'],
    [orphans({ error_if: '> 60%' }), 'warn 3'],
    [orphans({ limit: 1, strict: false, error_if: '> 1' }), 'warn 1'],
    [orphans({ where: 'id = 1' }), 'pass 0'],
    [
      ofColumn('relationships_where', { field: 'id', from_condition: 'id < 3', to_condition: 'address is null' }),
      'fail 2',
    ],
    [ofColumn('cardinality_equality', { field: 'id' }), 'fail 4'],
    // Both sides are the same here, so a comparison that skipped equal buckets would pass these.
    [ofColumn('at_most_once', { to: `${other}.orders` }), 'fail 1'],
    [ofColumn('never_level', { to: `${other}.orders` }), 'fail 4'],
    [ofColumn('no_big_key', { to: `${other}.orders` }), 'fail 1'],
  ];
}

describe('a check across warehouses', () => {
  it('gives the verdict and the evidence that it gives within one', async () => {
    const run = (other) =>
      judge(
        warehouses(),
        everyKind(other).map(([spec]) => spec),
        {},
        { check_types: CHECK_TYPES },
      );
    const [within, across] = [await run('postgres'), await run('duckdb')];
    expect(across.map(outcomeOf)).toEqual(everyKind('duckdb').map(([, outcome]) => outcome));
    // A decimal is shown with as many places as it needs, and rows that tie come in any order.
    const asNumbers = (_, value) => (/^\d+\.\d+$/.test(value) ? Number(value) : value);
    const outcome = ({ status, failures, found, blind_spot, groups, missing_keys, differences, samples = [] }) => ({
      ...{ status, failures, found, blind_spot, groups, missing_keys },
      differences: JSON.stringify(differences, asNumbers),
      samples: samples.map((sample) => JSON.stringify(sample, asNumbers)).sort(),
    });
    expect(across.map(outcome)).toEqual(within.map(outcome));
  });

  it('writes its failing rows to --failures-dir, without the hidden values', async () => {
    const failuresDir = tempProject();
    const hidden = { hide_values: ['email'] };
    const results = await judge(
      warehouses(),
      [
        equality('postgres.orders', 'duckdb.copied', { compare_columns: ['id', 'email'], ...hidden }),
        relationships('postgres.orders', 'id', 'duckdb.people', 'id', {
          where: 'id < 3',
          group_by_columns: ['email'],
          ...hidden,
        }),
        {
          on: 'postgres.orders',
          type: 'cardinality_equality',
          args: { column_name: 'email', to: 'duckdb.people', field: 'address', hide_values: ['address'] },
        },
        equality('postgres.orders', 'duckdb.orders'),
      ],
      { failuresDir },
    );
    const files = readdirSync(failuresDir).map((name) => readFileSync(join(failuresDir, name), 'utf8'));
    expect(files).toEqual([
      'id,email,which_diff,copies\n3,*****,a_minus_b,1\n',
      'id,shop,amount,email,paid,note\n2,north,20.00,*****,false,x\n',
      expect.stringMatching(/^email,num_rows,compare_num_rows\n(\*{5},\d,\d\n){3}$/),
    ]);
    expect(JSON.stringify(results)).not.toContain('a.example');
  });

  it('says that --store-failures cannot keep its rows, and keeps its verdict', async () => {
    const specs = [{}, { store_failures: false }].map((args) =>
      relationships('postgres.orders', 'id', 'duckdb.people', 'id', args),
    );
    const { errors, results } = await check({ projectDir: projectOf(warehouses(), specs), storeFailures: true });
    expect(results.map(outcomeOf)).toEqual(['fail 3', 'fail 3']);
    expect(errors.map(({ message }) => message)).toEqual([
      'Cannot keep the failing rows of c0: It compares two warehouses, so neither can select them into a table.',
    ]);
  });

  it('is an error when either side lacks something, and says which', async () => {
    const results = await judge(warehouses(), [
      relationships('postgres.orders', 'id', 'duckdb.people', 'nobody'),
      relationships('duckdb.orders', 'id', 'postgres.absent', 'id', { where: 'id < 0' }),
      { on: 'duckdb.orders', type: 'equal_rowcount', args: { compare_model: 'postgres.absent' } },
      equality('duckdb.orders', 'postgres.orders', { compare_where: '1 / (id - 3) < 9' }),
      equality('postgres.orders', 'duckdb.copied'),
      equality('postgres.orders', 'duckdb.orders', { fail_calc: "(select count(*) from read_text('dq.yml'))" }),
    ]);
    expect(results.map(outcomeOf)).toEqual([
      expect.stringMatching(/^error In duckdb: .*"nobody" not found/),
      expect.stringMatching(/^error In postgres: .*absent" does not exist/),
      expect.stringMatching(/^error In postgres: .*absent" does not exist/),
      expect.stringMatching(/^error In postgres: .*division by zero/),
      expect.stringMatching(/^error .*only postgres.orders has note; only duckdb.copied has loaded/),
      expect.stringMatching(/^error Checks are read-only/),
    ]);
  });

  it('is compiled, explained and counted as what it sends', async () => {
    const projectDir = projectOf(warehouses(), [
      equality('postgres.orders', 'duckdb.copied', { compare_columns: ['id', 'shop'] }),
    ]);
    const sent = [];
    const trace = (line) => sent.push(...(/^query \d+: (.*)/s.exec(line)?.slice(1) ?? []));
    const { queries, results } = await check({ projectDir, trace });
    expect(queries).toBe(sent.length);

    const { plans, problems } = await explain({ projectDir });
    expect(problems).toEqual([]);
    expect(plans[0].queries.map(({ purpose, sql }) => [purpose, sent.includes(sql)])).toEqual([
      ['checksum buckets of rows in postgres, to compare with the next query', true],
      ['checksum buckets of rows in duckdb, for c0', true],
    ]);

    const [{ sql }] = (await compile({ projectDir })).queries;
    expect(sql).toBe(results[0].sql);
    expect(sql).toMatch(
      /^-- No one query.*\n-- In postgres:\n.*"orders";\n-- In duckdb:\n.*"copied";\n-- In dq's own DuckDB/s,
    );
  });
});
