import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import yargs from 'yargs';
import { historyCommand as command } from '../../src/cli/commands/history.js';
import { recordRun } from '../../src/monitor/history/store.js';
import { monitorRuns, temporaryFolder } from '../report/reports.js';

async function dqHistory(...args) {
  const [out, err] = [process.stdout, process.stderr].map((stream) => vi.spyOn(stream, 'write').mockReturnValue(true));
  const codes = [];
  const cli = yargs(['history', ...args])
    .exitProcess(false)
    .fail(false);
  command.register(cli, false, (code) => codes.push(code));
  try {
    await cli.parseAsync();
    return { codes, stdout: out.mock.calls.join(''), stderr: err.mock.calls.join('') };
  } finally {
    vi.restoreAllMocks();
  }
}

async function lastWeek() {
  const folder = temporaryFolder();
  for (const run of monitorRuns().slice(-7)) await recordRun(folder, run);
  return folder;
}

test('shows what fails since when, and names a damaged file', async () => {
  const folder = await lastWeek();
  writeFileSync(join(folder, 'broken.json'), '{');
  const { codes, stdout, stderr } = await dqHistory('--history', folder);
  expect(codes).toEqual([0]);
  expect(stdout).toContain('7 runs from 2025-03-15 06:00 UTC to 2025-03-21 06:00 UTC');
  expect(stdout).toContain('2025-03-20 06:00 UTC (2 runs; last passed');
  expect(stderr).toMatch(/WARN.*broken\.json.*Skipped in the history/);
});

test('shows a check that is named even if it never failed, and refuses an unknown name', async () => {
  const folder = await lastWeek();
  const { stdout } = await dqHistory('unique_orders_id', '--history', folder);
  expect(stdout).toContain('unique_orders_id');
  expect(stdout).not.toContain('freshness');
  await expect(dqHistory('ordres', '--history', folder)).rejects.toMatchObject({
    problems: [{ hint: 'Did you mean "orders"?' }],
  });
});

test('writes the latest runs as JSON', async () => {
  const file = join(temporaryFolder(), 'out.json');
  await dqHistory('--history', await lastWeek(), '--last', '3', '--json', file);
  const [first] = JSON.parse(readFileSync(file, 'utf8')).checks;
  expect(first.failing_since).toBe('2025-03-20T06:00:00.000Z');
  expect(first.runs.map(({ status }) => status)).toEqual(['pass', 'fail', 'fail']);
});

test('a folder with no runs is an error', async () => {
  await expect(dqHistory('--history', temporaryFolder())).rejects.toThrow('There are no runs in');
});

test('takes the folder as its first word too', async () => {
  expect((await dqHistory(await lastWeek())).stdout).toContain('7 runs from');
  await expect(dqHistory('orders')).rejects.toThrow('Name the folder');
});
