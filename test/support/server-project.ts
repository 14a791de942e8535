import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { RunReport } from '../../src/results/run-report.js';
import { tempProject } from './cli.js';
import type { ProfileFields } from './sandbox.js';

/** A project with these warehouses, whose one spec lists these models. JSON is YAML too. */
export function projectOn(
  warehouses: Record<string, ProfileFields>,
  models: readonly object[],
  files: Record<string, string> = {},
): string {
  return tempProject({
    'dq.yml': JSON.stringify({ warehouses }, null, 2),
    'checks/spec.yml': JSON.stringify({ models }, null, 2),
    ...files,
  });
}

export const REPORTS = ['--json', 'dq.json', '--junit', 'dq.xml'];

/** What a run with `REPORTS` wrote. */
export function reportsIn(dir: string): { json: RunReport; junit: string; statuses: Record<string, string> } {
  const json: RunReport = JSON.parse(readFileSync(join(dir, 'dq.json'), 'utf8'));
  return {
    json,
    junit: readFileSync(join(dir, 'dq.xml'), 'utf8'),
    statuses: Object.fromEntries(json.results.map(({ name, status }) => [name, status])),
  };
}

export function model(name: string, ...tests: object[]): object {
  return { name, data_tests: tests };
}

export function holds(name: string, expression: string, config: object = {}): object {
  return { expression_is_true: { name, expression, config } };
}
