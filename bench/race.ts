/** Times a planned run against the plain one, and holds both to the known verdicts. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { FAILING_PROJECT, RETAIL_PROJECT } from './data.js';
import {
  alternateChecks,
  type BenchOptions,
  type CheckTiming,
  requireVerdicts,
  verdictsOf,
  warmUp,
} from './measure.js';
import { projectFlags } from './servers.js';
import { printRace } from './tables.js';

/** The runs must agree with the plain one, and that with dbt, whose verdicts are known at scale 1. */
export function requireRetailVerdicts(runs: readonly CheckTiming[], plain: CheckTiming, scale: number): void {
  for (const { report } of runs) requireVerdicts(report, verdictsOf(plain.report));
  if (scale === 1)
    requireVerdicts(plain.report, JSON.parse(readFileSync(join(RETAIL_PROJECT, 'expected.json'), 'utf8')));
}

export async function raceRetail(work: string, fields: object, { scale, runs }: BenchOptions): Promise<void> {
  const flags = projectFlags(RETAIL_PROJECT, fields);
  await warmUp(flags);
  const [planned, plain] = await alternateChecks([flags, [...flags, '--no-optimize']], runs);
  requireRetailVerdicts([planned], plain, scale);
  const proved = planned.report.results.filter((result) => result.proved_by).length;
  printRace(proved > 0 ? `${work}: ${proved} checks proved` : work, planned, plain);
}

const FAILING_TABLES = {
  broken: 'a table that is bad throughout',
  spoilt: 'a table that fails every check at its end',
};

export async function raceFailing(engine: string, fields: object, { runs }: BenchOptions): Promise<void> {
  for (const [table, description] of Object.entries(FAILING_TABLES)) {
    const flags = [...projectFlags(FAILING_PROJECT, fields), '--select', `source:retail.${table}`];
    await warmUp([...flags, '--exclude', 'test_name:unique', 'test_name:unique_combination_of_columns']);
    const [planned, plain] = await alternateChecks([flags, [...flags, '--no-optimize']], runs);
    requireVerdicts(planned.report, verdictsOf(plain.report));
    if (plain.report.results.some(({ status }) => status !== 'fail')) {
      throw new Error('A check passed on a table that should fail them all.');
    }
    printRace(`${engine}, ${description}`, planned, plain);
  }
}
