import { expect, it } from 'vitest';
import { openScratch } from '../../src/engines/scratch.js';
import { equality, judge, outcomeOf, relationships, useWarehouses } from './harness.js';

const WIDTH = 1600;

const warehouses = useWarehouses((engine) => {
  if (engine !== 'postgres' && engine !== 'duckdb') return undefined;
  const last = engine === 'postgres' ? 2 : 3;
  const columns = Array.from(
    { length: WIDTH },
    (_, at) => `cast(${at === WIDTH - 1 ? last : 1} as smallint) as c${at}`,
  );
  return `create table wide as select ${columns}`;
});

it('compares tables of as many columns as Postgres allows, and shows the rows', async () => {
  const last = `c${WIDTH - 1}`;
  const specs = [equality('postgres.wide', 'duckdb.wide'), relationships('postgres.wide', last, 'duckdb.wide', last)];
  const results = await judge(warehouses(), specs);
  expect(results.map(outcomeOf)).toEqual(['fail 2', 'fail 1']);
  expect(results.map(({ samples }) => samples?.map((sample) => sample[last]).sort())).toEqual([[2, 3], [2]]);
});

it.each(['run', 'query'] as const)('ends a statement in the scratch database on a signal: %s', async (method) => {
  const stop = new AbortController();
  const scratch = await openScratch(stop.signal);
  const space = await scratch.open();
  const endless = space[method]('select max(hash(n)) from range(1000000000000) numbers(n)');
  setTimeout(() => stop.abort(), 100);
  await expect(endless).rejects.toMatchObject({ kind: 'cancelled' });
  await space.close();
  scratch.close();
});
