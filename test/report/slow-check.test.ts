import { expect, onTestFinished, test, vi } from 'vitest';
import { check } from '../../src/api/check.js';
import { progressText, startProgress } from '../../src/report/progress.js';
import { tempProject } from '../support/cli.js';

test('a CI log names the slow check, with its time so far', async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const lines = [];
  const progress = await startProgress('Reading', { write: (line) => lines.push(line) }, {});
  const [started, checks] = [Date.now(), [{ name: 'unique\nids' }, { name: 'other' }]];
  progress.update(() => progressText(1, 3, { checks, seconds: (Date.now() - started) / 1000 }));
  vi.advanceTimersByTime(60_000);
  progress.stop();
  expect(lines).toEqual([
    expect.stringMatching(/^1 of 3 checks done; waiting 30 seconds for unique.{1,2}ids and 1 more in its query\n$/),
    expect.stringContaining('waiting 1 minute for'),
  ]);
  expect(progressText(1, 3, { checks, seconds: 0.1 })).toBe('1 of 3 checks done');
});

test('a query counts as running from when it is sent, not queued, until it ends or fails', async () => {
  const projectDir = tempProject({
    'dq.yml': 'warehouses: {main: {type: duckdb, threads: 1}}',
    'tests/a.sql': 'select 1 where false',
    'tests/b.sql': 'select nonsense',
  });
  const events = [];
  await check({ projectDir, onQuery: ({ state, checks }) => events.push(`${checks[0].name} ${state}`) });
  expect(events.slice(0, 4)).toEqual(['a started', 'a ended', 'b started', 'b ended']);
});
