import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import * as library from '../../src/index.js';
import { runDq, tempProject } from '../support/cli.js';

/** What release 0.1.0 offered: a kind and a name on each line. Lines are never removed. */
const LINES = readFileSync(new URL('interface-0.1.0.txt', import.meta.url), 'utf8')
  .trim()
  .split('\n');

const released = (kind: string) =>
  LINES.filter((line) => line.startsWith(`${kind} `)).map((line) => line.slice(kind.length + 1));

function propertyNames(schema: unknown): string[] {
  if (schema === null || typeof schema !== 'object') return [];
  const own = 'properties' in schema ? Object.keys(schema.properties as object) : [];
  return [...own, ...Object.values(schema).flatMap(propertyNames)];
}

describe('what release 0.1.0 offered is still offered', () => {
  test('commands', async () => {
    const { stdout } = await runDq(['--help']);
    expect(released('command').filter((command) => !stdout.includes(`dq ${command}`))).toEqual([]);
  });

  const flags = released('flag').map((line) => line.split(' '));
  test.each([...new Set(flags.map(([command]) => command))])('flags of dq %s', async (command) => {
    const offered = (await runDq([command, '--help'])).stdout.split(/[\s,]+/);
    expect(flags.filter(([owner, flag]) => owner === command && !offered.includes(flag))).toEqual([]);
  });

  test('library exports', () => {
    expect(Object.keys(library)).toEqual(expect.arrayContaining(released('export')));
  });

  test.each(['spec', 'config'])('%s keys', async (kind) => {
    const offered = new Set(
      propertyNames(JSON.parse((await runDq(['schema', ...(kind === 'config' ? ['--config'] : [])])).stdout)),
    );
    expect(released(kind).filter((key) => !offered.has(key))).toEqual([]);
  });

  test('report and result fields', async () => {
    const projectDir = tempProject({
      'dq.yml': 'warehouses: {drops: {type: duckdb, files: data}}',
      'data/orders.csv': 'id\n1\n1\n',
      'checks/orders.yml': 'models: [{name: orders, columns: [{name: id, data_tests: [unique]}]}]',
    });
    const report = JSON.parse(library.jsonReport(await library.check({ projectDir })));
    expect(Object.keys(report)).toEqual(expect.arrayContaining(released('report')));
    expect(Object.keys(report.results[0])).toEqual(expect.arrayContaining(released('result')));
  });
});
