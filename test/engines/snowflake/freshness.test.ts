import { beforeAll, expect, test } from 'vitest';
import { check } from '../../../src/api/check.js';
import { tempProject } from '../../support/cli.js';
import { useStandIn } from './support.js';

const { server } = useStandIn();
const hours = (count) => ({ count, period: 'hour' });
const hoursAgo = (count) => new Date(Date.now() - count * 3_600_000).toISOString();

beforeAll(() => {
  const ages = { 'shop.fresh': 1, 'shop.late': 3, 'shop.stale': 9, 'public.stale': 0, 'shop.ahead': -100 };
  const tables = Object.entries(ages).map(
    ([name, age]) => `create table ${name} (id integer); comment on table ${name} is '${hoursAgo(age)}';`,
  );
  return server().load(`create schema shop; ${tables.join(' ')} create table shop.undated (id integer);
    create view shop.recent as select 1 as id; comment on view shop.recent is '${hoursAgo(0)}'`);
});

async function checkFreshness(names, options = {}, more = {}) {
  const freshness = { warn_after: hours(2), error_after: hours(6), ...more };
  const projectDir = tempProject({
    'dq.yml': JSON.stringify({ warehouses: { snow: { ...server().fields, schema: 'public' } } }),
    'checks/shop.yml': JSON.stringify({
      sources: [{ name: 'shop', freshness, tables: names.map((name) => ({ name })) }],
    }),
  });
  return check({ projectDir, freshness: 'only', ...options });
}

test('the age of many tables comes from one query, and each result says what it rests on', async () => {
  const { results, queries, notices } = await checkFreshness(['fresh', 'late', 'stale'], { measureFailures: false });
  expect(results.map(({ status }) => status)).toEqual(['pass', 'warn', 'fail']);
  expect(results.map(({ age_seconds }) => Math.round(age_seconds / 3600))).toEqual([1, 3, 9]);
  for (const { message } of results) expect(message).toContain('look fresh');
  expect(notices).toEqual([expect.stringContaining('1 freshness check passed on metadata alone')]);
  expect(Date.parse(results[2].max_loaded_at)).toBeCloseTo(Date.parse(hoursAgo(9)), -6);
  expect(queries).toBe(1);
});

test('--as-of is the clock, and a failure is measured for a baseline', async () => {
  const { results } = await checkFreshness(['fresh'], { asOf: new Date(hoursAgo(-7)), measureFailures: true });
  expect(results).toMatchObject([{ status: 'fail', extent: { groups: { all: expect.any(String) } } }]);
});

test('a view, a missing table, and a table with no time or one far ahead do not pass', async () => {
  const { results } = await checkFreshness(['recent', 'nowhere', 'undated', 'ahead']);
  expect(results.map(({ status, code }) => code ?? status)).toEqual([
    'cannot_judge',
    'table_not_found',
    'cannot_judge',
    'fail',
  ]);
});

test('metadata has no groups', async () => {
  const { errors } = await checkFreshness(['fresh'], {}, { group_by_columns: ['id'] });
  expect(errors).toMatchObject([{ message: expect.stringContaining('has no groups') }]);
});
