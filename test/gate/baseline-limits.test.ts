import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { check } from '../../src/api/check.js';
import { Baseline } from '../../src/gate/baseline.js';
import { jsonReport } from '../../src/report/formats/json.js';
import { failed, report } from '../report/reports.js';
import { tempProject } from '../support/cli.js';

const DQ = 'name: shop\nwarehouses: {main: {type: duckdb, files: data}, copy: {type: duckdb, files: copy}}';

/** Writes a baseline of `files`, and returns a function that runs against it after some changes. */
async function gate(files, options = {}) {
  const projectDir = tempProject({ 'dq.yml': DQ, 'copy/people.csv': 'id\n1\n', ...files });
  const run = (more) => check({ projectDir, env: {}, baselineKeys: true, ...options, ...more });
  const text = jsonReport(await run());
  const baseline = join(tempProject({ 'main.json': text }), 'main.json');
  async function after(changes, more = {}) {
    for (const [path, content] of Object.entries(changes)) writeFileSync(join(projectDir, path), content);
    const [first] = (await run({ baseline, ...more })).results;
    return first.known ? 'known' : first.message;
  }
  return { text, after };
}

const orders = (tests, more = '') => ({
  'checks/a.yml': `models: [{name: orders, ${more} tests: [${tests}]}, {name: people, warehouse: copy}]`,
});
const csv = (...rows) => ({ 'data/orders.csv': `id,v,note\n${rows.join('\n')}\n` });
const NOT_NULL = 'not_null: {column_name: v}';

test('a row goes by the column that is checked to be unique', async () => {
  const { after } = await gate({ ...orders(`${NOT_NULL}, unique: {column_name: id}`), ...csv('1,,a', '2,5,a') });
  expect(await after(csv('1,,edited', '2,5,a'))).toBe('known');
  expect(await after(csv('1,5,a', '2,,a'))).toContain('a key fails that did not');
});

test('keys that are too many to list are known only while they stay the same', async () => {
  const rows = (from) => csv(...Array.from({ length: 1001 }, (_, at) => `${from + at},,a`));
  const { text, after } = await gate({ ...orders(NOT_NULL), ...rows(0) });
  expect(text.length).toBeLessThan(5000);
  expect(await after({})).toBe('known');
  expect(await after(rows(1))).toContain('too many to list');
});

test('hidden keys are digested with a secret that the report lacks', async () => {
  const files = { ...orders('unique: {column_name: note}', 'hide_values: [note],'), ...csv('1,1,ann', '2,1,ann') };
  const digestsOf = ({ text }) => Object.keys(JSON.parse(text).results[0].extent.keys.each);
  const keyed = await gate(files, { env: { DQ_BASELINE_SECRET: 'a long secret' } });
  const unkeyed = await gate(files);
  expect(keyed.text + unkeyed.text).not.toMatch(/\bann\b|long secret/);
  expect(digestsOf(keyed)).not.toEqual(digestsOf(unkeyed));
  expect(await unkeyed.after({})).toBe('known');
  expect(await keyed.after(csv('1,1,ann', '2,1,ann', '3,1,bob'))).toBe('known');
  expect(await keyed.after({}, { env: {} })).toContain('DQ_BASELINE_SECRET');
  expect(await keyed.after(csv('1,1,bob', '2,1,bob'))).toContain('a key fails that did not');
});

test.each([
  "relationships: {column_name: v, to: ref('people'), field: id}",
  "cardinality_equality: {column_name: v, to: ref('people'), field: id}",
])('keys are compared across warehouses: %s', async (given) => {
  const { after } = await gate({ ...orders(`{${given}}`), ...csv('1,1,a', '2,7,a') });
  expect(await after({})).toBe('known');
  expect(await after(csv('1,1,a', '2,8,a'))).toContain('a key fails that did not');
});

test('another missing column is new even without keys', async () => {
  const files = {
    ...orders('columns_match: {columns: {id: null, a: null, b: null}}'),
    'data/orders.csv': 'id,a\n1,1\n',
  };
  const { after } = await gate(files, { baselineKeys: false });
  expect(await after({})).toBe('known');
  expect(await after({ 'data/orders.csv': 'id,b\n1,1\n' })).toContain('a column fails that did not');
});

function judge(before, now) {
  return new Baseline(report([before]), [now]).judge(now);
}

test('an age and a share cannot creep along a chain of baselines', () => {
  const aged = (age) => failed('a', 1, { age_seconds: age });
  const shared = (rows) => failed('a', 1, { extent: { rows_at_fault: 1, rows_checked: rows } });
  for (const [first, second, third] of [[100, 108, 116].map(aged), [100, 70, 50].map(shared)]) {
    expect(judge(first, second).status).toBe('warn');
    expect(judge(second, third).status).toBe('warn');
    expect(judge(judge(first, second), third).status).toBe('fail');
  }
});

test.each([
  [{ a: 30, b: 15 }, 'warn'],
  [{ a: 25, b: 15 }, 'warn'],
  [{ a: 31, b: 15 }, 'fail'],
  [{ a: 9, b: 15 }, 'fail'],
  [{ a: 15, b: 21 }, 'fail'],
  [{ a: 15 }, 'fail'],
])('an anomaly of 30 in group a, against %j', (values, status) => {
  const measured = (groups) =>
    failed('a', 1, { measurements: Object.entries(groups).map(([key, value]) => ({ key, value, low: 10, high: 20 })) });
  expect(judge(measured({ a: 30, b: 15 }), measured(values)).status).toBe(status);
});
