import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { check } from '../../src/api/check.js';
import { testScenarios } from './scenario.js';

const TEXT = { type: 'string' } as const;

// These scenarios take some seventy runs, so they call `dq check` in this process.
testScenarios('anomalies', async ([, ...args], { cwd, env }) => {
  const { values } = parseArgs({ args, options: { history: TEXT, 'as-of': TEXT, select: TEXT, json: TEXT } });
  const report = await check({
    projectDir: cwd,
    env,
    history: values.history && join(cwd, values.history),
    asOf: new Date(`${values['as-of']}Z`),
    select: values.select === undefined ? undefined : [values.select],
  });
  const output = JSON.stringify(report);
  if (values.json) writeFileSync(values.json, output);
  return { code: report.exit_code, output };
});
