import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { prepareHistory, readHistory, recordRun } from '../../src/monitor/history/store.js';
import { checkHistories, historyText } from '../../src/report/history.js';
import { errored, failed, monitorRuns, report, result, temporaryFolder } from '../report/reports.js';

const onDay = (day, results = [result('a')], fields = {}) =>
  report(results, { started_at: new Date(Date.UTC(2025, 0, day)).toISOString(), ...fields });

test('gives runs back in order, with their measurements and ages', async () => {
  const folder = join(temporaryFolder(), 'history');
  expect(await readHistory(folder)).toEqual({ runs: [], skippedFiles: [] });
  const runs = monitorRuns().slice(-4);
  for (const run of runs.toReversed()) expect(await recordRun(folder, run)).toEqual([]);
  expect((await readHistory(folder)).runs).toEqual(runs);
  expect((await readHistory(folder, 2)).runs).toEqual(runs.slice(-2));
});

test('keeps no value of a bad row', async () => {
  const folder = temporaryFolder();
  const row = { email: 'private' };
  const results = [
    failed('a', 1, { samples: [row], groups: [{ group: row, failures: 1 }] }),
    errored('b', 'bad "private"'),
    failed('c', 1, { samples: [{ newest: 'private' }], found: 'newest is private' }),
    failed('d', 1, { samples: [{ top: 98765 }], found: 'top is 98765' }),
    failed('e', 1, { samples: [{ id: 1 }], found: '1 failing row' }),
  ];
  await recordRun(folder, report(results));
  const kept = readFileSync(join(folder, readdirSync(folder)[0]), 'utf8');
  expect(kept).not.toMatch(/private|98765/);
  expect(kept).toContain('1 failing row');
});

test('runs that start in the same instant all stay, while each prunes', async () => {
  const folder = temporaryFolder();
  await recordRun(folder, onDay(1));
  const problems = await Promise.all(Array.from({ length: 10 }, () => recordRun(folder, onDay(20), 5)));
  expect(problems.flat()).toEqual([]);
  expect((await readHistory(folder)).runs).toEqual(Array(10).fill(onDay(20)));
});

test('a damaged or newer file is named and skipped; retention deletes only its own old files', async () => {
  const folder = temporaryFolder();
  const files = {
    'notes.json': '[]',
    'run-20250101T000000000Z-00000001.v1.json': '{"version": 1, "res',
    'run-20250101T000000000Z-00000002.v1.json': '{"version": 2}',
    'run-20250101T000000000Z-00000003.v2.json': 'another format',
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  for (const day of [2, 3]) await recordRun(folder, onDay(day));
  const named = async () =>
    (await readHistory(folder)).skippedFiles.map(({ location }) => basename(location.file)).sort();
  expect(await named()).toEqual(Object.keys(files));

  await recordRun(folder, onDay(10), 7);
  expect((await readHistory(folder)).runs).toEqual([onDay(3), onDay(10)]);
  expect(await named()).toEqual(Object.keys(files).toSpliced(1, 1));
});

test('a folder that cannot be written is refused before the run, and reported after it', async () => {
  const file = join(temporaryFolder(), 'file');
  writeFileSync(file, '');
  await expect(prepareHistory(file)).rejects.toThrow('Cannot keep the history');
  expect(await recordRun(file, onDay(1))).toEqual([
    { code: 'file_unwritable', message: expect.stringContaining('is a file') },
  ]);
});

test('tells when each check began to fail, and which recovered', () => {
  const text = historyText(monitorRuns(), { color: false, width: 100, all: false });
  expect(text).toContain(`
FAIL    freshness_raw_orders  orders
        since     2025-03-20 06:00 UTC (2 runs; last passed 2025-03-19 06:00 UTC)
        found     1 failure
        runs      ...................FF
`);
  expect(text).toContain('recovered  2025-03-11 06:00 UTC (did not pass from 2025-03-09 06:00 UTC)');
  expect(text).not.toContain('not_null_orders_id');
});

test('a skip, an error or a run without the check does not end a streak', () => {
  const skipped = result('a', { status: 'skipped', failures: null });
  const days = [
    [failed('a')],
    [result('a')],
    [failed('a')],
    [skipped],
    [],
    [errored('a', 'Down.')],
    [failed('a')],
    [skipped],
  ];
  expect(checkHistories(days.map((results, at) => onDay(at + 1, results)))).toMatchObject([
    { status: 'fail', failing_since: '2025-01-03T00:00:00.000Z', last_pass: '2025-01-02T00:00:00.000Z' },
  ]);
});

test('a backfill stands at the time that it judged', () => {
  const runs = [onDay(5), onDay(6, [failed('a')], { as_of: '2025-01-01T00:00:00.000Z' })];
  expect(checkHistories(runs)).toMatchObject([{ status: 'pass', failing_since: undefined }]);
});
