/** `--cache` on the engines whose catalog has a token for each table: one body for all of them. */
import { describe, expect, test } from 'vitest';
import { randomNumbers } from '../monitor/anomaly-series.js';
import { holds, model } from '../support/server-project.js';
import { sandboxWith, tokenEngines } from './catalog-tokens.js';
import { cachedProject, reusedIn } from './support.js';

const create = (name, rows) =>
  `create or replace table ${name} (id int, n int); insert into ${name} values ${rows.map((row) => `(${row})`)};`;
const createView = (schema, table, filter) =>
  `create or replace view recent as select id, n from ${schema}.${table} where ${filter};`;
const ROWS = ['1, 1', '2, 2', '3, 3'];

/** Each failure count depends on the values, so that nearly any stale verdict shows. */
const summed = (name) => holds(name, 'n < 0', { fail_calc: 'coalesce(sum(n * id), 0)' });
const MODELS = [
  {
    ...model('orders', summed('orders')),
    columns: [{ name: 'n', data_tests: [{ relationships: { name: 'parent', to: "ref('customers')", field: 'id' } }] }],
  },
  model('customers', summed('customers')),
  model('recent', summed('view')),
];
const ALL = ['customers', 'orders', 'parent', 'view'];

describe.each(tokenEngines)('$name', { timeout: 120_000 }, (engine) => {
  const update = (table, n, id) =>
    engine.name === 'clickhouse'
      ? `alter table ${table} update n = ${n} where id = ${id} settings mutations_sync = 1`
      : `update ${table} set n = ${n} where id = ${id}`;
  const shop = async (models) => {
    const sandbox = await sandboxWith(engine, create('orders', ROWS) + create('customers', ROWS));
    await sandbox.run(createView(sandbox.schema, 'orders', 'id > 1'));
    return { sandbox, project: cachedProject(sandbox.fields, models) };
  };

  test('reuses verdicts with no query of theirs, until what they read changes', async () => {
    const { sandbox, project } = await shop(MODELS);
    expect(reusedIn(await project.run())).toEqual([]);
    const sent = [];
    expect(reusedIn(await project.run({ trace: (line) => sent.push(line) }))).toEqual(ALL);
    const reads = sent
      .filter((line) => !line.includes(': explain '))
      .join('\n')
      .match(/\b(from|join) [^\s(]*(orders|customers|recent)\b.*/gi);
    expect(reads.length).toBeGreaterThan(0);
    expect(reads.filter((read) => !read.includes('where 1 = 0'))).toEqual([]);

    for (const [change, kept] of [
      ['insert into orders values (4, 9)', ['customers']],
      [update('orders', 1, 4), ['customers']],
      ['delete from orders where id = 4', ['customers']],
      [create('orders', ['1, 1', '2, 2', '3, 7']), ['customers']],
      ['delete from customers where id = 1', ['orders', 'view']],
      [createView(sandbox.schema, 'orders', 'id > 2'), ['customers', 'orders', 'parent']],
    ]) {
      await sandbox.run(change);
      expect(await project.reused(), change).toEqual(kept);
    }
    await sandbox.run('drop table customers');
    expect(await project.reused()).toEqual(['orders', 'view']);
  });

  test('reuses the built-in checks, but not one that reads the clock, itself or in a view', async () => {
    const columns = [
      { name: 'id', data_tests: ['unique', 'not_null', { accepted_range: { min_value: 2 } }] },
      { name: 'status', data_tests: [{ accepted_values: { values: ['new'] } }, 'not_empty_string', 'not_constant'] },
    ];
    const recency = { recency: { name: 'recency', field: 'placed', datepart: 'day', interval: 1 } };
    const equality = { equality: { compare_model: "ref('customers')", compare_columns: ['id'] } };
    const { sandbox, project } = await shop([{ ...model('events', recency, equality), columns }, MODELS[2]]);
    await sandbox.run(`create table events (id int, status varchar(9), placed date);
      insert into events values (1, 'old', '2020-01-01');
      ${createView(sandbox.schema, 'orders', "current_date > date '2020-01-01'")}`);
    await project.run();
    expect(reusedIn(await project.run())).toHaveLength(7);
    expect(await project.reasons()).toEqual({
      recency: expect.stringMatching(/current_|now/),
      view: expect.stringMatching(/^the view \S+ reads current_date$/),
    });
  });

  test('finds what a fresh run finds, after any sequence of writes and DDL', async () => {
    const { uniform } = randomNumbers(1);
    const pick = (choices) => choices[Math.floor(uniform() * choices.length)];
    const digit = () => pick([1, 2, 3, 4]);
    const { sandbox, project } = await shop(MODELS);
    const rounds = 8;
    let reused = 0;
    for (let round = 0; round < rounds; round++) {
      const table = pick(['orders', 'customers']);
      const change = pick([
        `insert into ${table} values (${digit()}, ${digit()})`,
        update(table, digit(), digit()),
        `delete from ${table} where id = ${digit()}`,
        `truncate table ${table}; insert into ${table} values (${digit()}, ${digit()})`,
        create(table, [...ROWS.slice(1), `1, ${digit()}`]),
        createView(sandbox.schema, table, `id <> ${digit()}`),
      ]);
      await sandbox.run(change);
      reused += (await project.reused({ samples: 0, measureFailures: false })).length;
    }
    expect(reused).toBeGreaterThanOrEqual(rounds - 1);
  });
});
