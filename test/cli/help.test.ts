import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { runDq, tempProject } from '../support/cli.js';

const COMMANDS = readdirSync(new URL('../../src/cli/commands', import.meta.url)).map((file) => file.replace('.ts', ''));
const NUMBER_FLAGS = [
  'threads',
  'samples',
  'timeout',
  'query-timeout',
  'wait',
  'poke-interval',
  'history-days',
  'cache-days',
  'last',
];

const tooWide = (help) => help.split('\n').filter((line) => line.length > 80);

test.each(['', ...COMMANDS])('the help of dq %s fits 80 columns and shows numbers as numbers', async (command) => {
  const { stdout } = await runDq([command, '--help'].filter(Boolean));
  expect(stdout).toContain('--help');
  expect(tooWide(stdout)).toEqual([]);
  expect(stdout).not.toMatch(/\S\[(string|number|boolean|array)\]/);
  const types = [...stdout.matchAll(/^ {2}(?:-\w, | {4})+--([\w-]+)[\s\S]*?\[(string|number|boolean|array)\]/gm)];
  expect(types.length).toBeGreaterThan(2);
  expect(types.filter(([, flag, type]) => NUMBER_FLAGS.includes(flag) !== (type === 'number'))).toEqual([]);
});

test('the help fits 80 columns where standard output says that it is a wider terminal', async () => {
  const cwd = tempProject({ 'wide.cjs': 'Object.assign(process.stdout, { isTTY: true, columns: 200 });' });
  const { stdout } = await runDq(['check', '--help'], { cwd, env: { NODE_OPTIONS: '--require ./wide.cjs' } });
  expect(stdout).toContain('--threads');
  expect(tooWide(stdout)).toEqual([]);
});

test.each([
  ['--threads=many', '--threads takes a whole number, 1 or more, not "many".'],
  ['--samples=', '--samples takes a whole number, 0 or more, not "".'],
  ['--timeout=-1.50', '--timeout takes a number of seconds above 0, not "-1.50".'],
  ['--no-samples', 'There is no --no-samples.'],
])('%s is refused, as it was typed', async (flag, message) => {
  const { code, stderr } = await runDq(['check', flag]);
  expect(stderr).toContain(message);
  expect(code).toBe(2);
});
