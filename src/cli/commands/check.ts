/** `dq check`: runs the selected checks, and exits with the verdict. */

import { checkFlags } from '../check-flags.js';
import { defineCommand } from '../command.js';
import { runAndReport } from '../run-and-report.js';

export const checkCommand = defineCommand({
  usage: 'check [paths..]',
  summary: 'Run the checks; exit with 0 only if none fails or has an error',
  flags: checkFlags,
  examples: [
    ['dq check', 'Check the project in this folder'],
    ['dq check --select orders+ --junit dq.xml', 'Check orders and everything downstream of it'],
    ['dq check spec.yml --url postgres://ci@db/shop', 'Check a database, with no project'],
    ['dq check spec.yml --files exports/', 'Check a folder of CSV files'],
  ],
  run: (args) => runAndReport(args, args.freshness),
});
