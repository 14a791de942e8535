/** After any sequence of writes, DDL and open transactions, a run with the cache finds what a run without it finds. */
import { expect, test } from 'vitest';
import { randomNumbers } from '../monitor/anomaly-series.js';
import { holds } from '../support/server-project.js';
import { cachedProject, ownDatabase } from './support.js';

const ROUNDS = 16;
const TABLES = ['a', 'b', 'p'];

const create = (name) => `create table ${name} as select i as id, i as n, 7 - i as m from generate_series(1, 6) i;`;
const SCHEMA = `${['a', 'b', 'spare', 'p_1', 'p_2'].map(create).join('')}
  create table p (id int, n int, m int) partition by range (id); alter table p attach partition p_1 default;
  create view v as select id, n, m from p; create materialized view mv as table p;`;

/** Each failure count depends on the values, so that nearly any stale verdict shows. */
const MODELS = [...TABLES, 'v', 'mv'].map((name, at) => ({
  name,
  data_tests: [
    holds(`${name}_sum`, 'n < 3', { fail_calc: 'coalesce(sum(n * id), 0)' }),
    holds(`${name}_small`, 'n < 7'),
  ],
  columns: [
    { name: 'id', data_tests: [{ unique: { name: `${name}_unique` } }] },
    {
      name: 'n',
      data_tests: [{ relationships: { name: `${name}_parent`, to: `ref('${TABLES[(at + 1) % 2]}')`, field: 'id' } }],
    },
  ],
}));

test.each([1, 2])('seed %i', { timeout: 180_000 }, async (seed) => {
  const { uniform } = randomNumbers(seed);
  const pick = (choices) => choices[Math.floor(uniform() * choices.length)];
  const digit = () => pick([1, 2, 3, 4, 5, 6, 7, 8]);
  const write = (table = pick(TABLES)) =>
    pick([
      `insert into ${table} values (${digit()}, ${digit()}, ${digit()})`,
      `update ${table} set n = ${digit()} where id = ${digit()}`,
      `update ${table} set n = m, m = n`,
      `delete from ${table} where id = ${digit()}`,
      `with gone as (delete from ${table} where id = ${digit()} returning id) insert into ${table} select id, 8, 1 from gone`,
    ]);
  const alter = (table = pick(['a', 'b'])) =>
    pick([
      `truncate ${table}; insert into ${table} select i, ${digit()}, i from generate_series(1, 6) i`,
      `drop table ${table}; ${create(table)}`,
      `alter table ${table} rename to x; alter table spare rename to ${table}; alter table x rename to spare`,
      `alter table ${table} rename n to x; alter table ${table} rename m to n; alter table ${table} rename x to m`,
      `alter table ${table} drop n, add n int default ${digit()}`,
      `alter table p detach partition p_1; alter table p attach partition p_2 default;
       alter table p_1 rename to x; alter table p_2 rename to p_1; alter table x rename to p_2`,
      `create or replace view v as select id, ${pick(['n', 'm'])} as n, m from p`,
      'refresh materialized view mv',
      `vacuum ${pick(['freeze', 'full'])} ${table}`,
    ]);
  const inTransaction = () =>
    pick([
      write(),
      write(),
      `savepoint s; ${write()}`,
      'rollback to s',
      'commit; begin',
      'commit; begin',
      'rollback; begin',
    ]);

  const db = await ownDatabase(SCHEMA);
  const open = [await db.session(), await db.session()];
  // A statement that an open transaction blocks gives up, and is then one that was rolled back.
  for (const session of [db.run, ...open]) await session("set lock_timeout = '10ms'");
  for (const session of open) await session('begin');
  const project = cachedProject(db.fields, MODELS);
  let reused = 0;
  for (let round = 0; round < ROUNDS; round++) {
    for (let step = 0; step < 3; step++) {
      const [session, sql] = pick([
        [db.run, write()],
        [db.run, alter()],
        ...open.map((each) => [each, inTransaction()]),
      ]);
      await session(sql).catch(() => undefined);
    }
    reused += (await project.reused({ samples: 0, measureFailures: false })).length;
  }
  const verdicts = ROUNDS * MODELS.length * 4;
  expect(reused).toBeGreaterThan(verdicts / 4);
  expect(reused).toBeLessThan(verdicts * 0.9);
});
