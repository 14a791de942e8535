import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { runOnPostgres } from '../test/support/postgres-server.js';
import type { RunningServer } from '../test/support/server.js';
import { loadScript, RETAIL_PROJECT } from './data.js';
import {
  alternate,
  alternateChecks,
  type BenchOptions,
  DQ,
  printRow,
  readReport,
  requireVerdicts,
  SCRATCH,
  seconds,
  times,
  writeFiles,
} from './measure.js';
import { postgresFields, projectFlags, withPostgres } from './servers.js';

const BUILTIN_CASES = fileURLToPath(new URL('../test/cases/builtin', import.meta.url));

/** What dq itself costs: start-up, many small checks, and memory. */
export function ofDqItself(options: BenchOptions): Promise<void> {
  return withPostgres(async (server) => {
    await startUp(server, options);
    await manyChecks(server, options);
    await moreRows(server, options);
  });
}

async function startUp(server: RunningServer, { runs }: BenchOptions): Promise<void> {
  await runOnPostgres(server, readFileSync(join(BUILTIN_CASES, 'load.sql'), 'utf8'));
  const file = join(SCRATCH, 'builtin.json');
  const check = [DQ, 'check', ...projectFlags(BUILTIN_CASES, postgresFields(server, 'cases')), '--json', file];
  const [node, version, cases] = await alternate([['-e', '0'], [DQ, '--version'], check], runs * 3);
  requireVerdicts(readReport(file), JSON.parse(readFileSync(join(BUILTIN_CASES, 'expected.json'), 'utf8')));
  const against = `\`node -e 0\` (${seconds(node)})`;
  printRow('`dq --version`', `${seconds(version)}: ${times(version.seconds / node.seconds)} ${against}`);
  printRow(
    '428 checks of small tables, with samples',
    `${seconds(cases)}: ${times(cases.seconds / node.seconds)} ${against}`,
  );
}

async function manyChecks(server: RunningServer, { runs }: BenchOptions): Promise<void> {
  const names = Array.from({ length: 1000 }, (_, at) => `t${at}`);
  const create = (name: string): string =>
    `create table many.${name} as select i as id, 'n' || i as name, i % 3 as kind, now() as seen_at from generate_series(1, 100) i`;
  await runOnPostgres(server, 'create schema many', ...names.map(create), 'analyze');
  const spec = (name: string): string => `models:
  - name: ${name}
    data_tests:
      - recency: {field: seen_at, datepart: day, interval: 1}
      - expression_is_true: {expression: id >= kind}
    columns:
      - {name: id, data_tests: [unique, not_null, accepted_range: {min_value: 1}]}
      - {name: name, data_tests: [unique, not_null, not_empty_string]}
      - {name: kind, data_tests: [not_constant, accepted_values: {values: [0, 1, 2]}]}
`;
  const project = (tables: number): string[] => [
    '--project-dir',
    writeFiles(`many-${tables}`, {
      'dq.yml': JSON.stringify({ warehouses: { many: postgresFields(server, 'many') } }),
      ...Object.fromEntries(names.slice(0, tables).map((name) => [`checks/${name}.yml`, spec(name)])),
    }),
  ];
  const [few, many] = await alternateChecks([project(100), project(1000)], runs);
  printRow(
    `${many.report.results.length} checks on 1000 tables against ${few.report.results.length} on 100`,
    `${seconds(many)} against ${seconds(few)}: ${times(many.seconds / few.seconds)} the time, in ${Math.round(many.megabytes)} MB`,
  );
}

async function moreRows(server: RunningServer, { scale }: BenchOptions): Promise<void> {
  const peaks: number[] = [];
  for (const size of [scale / 10, scale]) {
    await runOnPostgres(server, loadScript(size));
    const [run] = await alternateChecks([projectFlags(RETAIL_PROJECT, postgresFields(server))], 1);
    peaks.push(Math.round(run.megabytes));
  }
  printRow('Peak memory with ten times the rows', `${peaks[1]} MB against ${peaks[0]} MB`);
}
