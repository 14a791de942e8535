import { defineCommand } from '../command.js';
import { checkFlags, runAndReport } from '../run-and-report.js';

export const command = defineCommand({
  usage: 'check [paths..]',
  summary: 'Run the checks, and exit with 0 only if the data may ship',
  flags: checkFlags,
  examples: [
    ['dq check', 'Check the project in this folder'],
    ['dq check --select orders+ --junit dq.xml', 'Check orders and what is built on it'],
    ['dq check spec.yml --url postgres://ci@db/shop', 'Check a database, with no project'],
    ['dq check spec.yml --files exports/', 'Check a folder of CSV files'],
  ],
  run: (args) => runAndReport(args, args.freshness),
});
