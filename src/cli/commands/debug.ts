/** `dq debug`: tests the connection to each warehouse and the access to each table, and prints what it finds. */

import type { ProbeResult } from '../../api/index.js';
import { type DiagnoseOptions, diagnose, type WarehouseDiagnosis } from '../../api/index.js';
import { EXIT } from '../../results/index.js';
import type { AllFields } from '../../run/index.js';
import { dqVersion, formatCount, plural } from '../../support/index.js';
import { defineCommand } from '../command.js';
import { withGlobalDbtFlags } from '../dbt/dbt-flags.js';
import { projectOptionsFromFlags, selectionFromFlags } from '../flag-options.js';
import { pathsFlag, projectFlags, runFlags, selectionFlags } from '../flags.js';
import { interruptible } from '../interrupt.js';
import { print, printAside } from '../output.js';
import { printStatusLine, type StatusLine } from '../status-line.js';

export const debugCommand = defineCommand({
  usage: 'debug [paths..]',
  summary: 'Connect to each warehouse, and test access to each table that the checks read',
  flags: withGlobalDbtFlags({
    ...pathsFlag,
    ...projectFlags,
    ...selectionFlags,
    'query-timeout': runFlags['query-timeout'],
    'self-test': {
      type: 'boolean',
      describe: 'Run every built-in check on inline data with known answers, and read no table',
    },
  }),
  examples: [
    ['dq debug', 'Test the warehouses of the project in this folder'],
    ['dq debug --target prod', 'Test one of them'],
    ['dq debug --self-test', 'Prove that dq gives the right answers on them'],
  ],
  run: (args) =>
    interruptible(async (signal) => {
      const options: AllFields<DiagnoseOptions> = {
        ...projectOptionsFromFlags(args, { paths: args.paths, dialect: undefined }),
        ...selectionFromFlags(args),
        signal,
        queryTimeoutSeconds: args.queryTimeout,
        log: printAside,
        trace: args.debug ? printAside : undefined,
      };
      if (args.selfTest) return (await import('../run-self-test.js')).runSelfTest(options);
      const { project, checks, notices, warehouses } = await diagnose(options);
      print(
        `dq ${dqVersion()} on Node ${process.versions.node}: ${plural(checks, 'check')} in the project "${project}"`,
      );
      for (const message of notices) printStatusLine({ label: 'NOTE', message });
      let errors = 0;
      for (const warehouse of warehouses) {
        const { name, type, address, threads } = warehouse.config;
        print(`\n${name}: ${type}, ${address}, ${plural(threads, 'thread')}`);
        const statusLines = statusLinesOf(warehouse);
        for (const line of statusLines) printStatusLine(line);
        errors += statusLines.filter(({ label }) => label === 'ERROR').length;
      }
      print(errors === 0 ? '\nReady for `dq check`.' : `\n${plural(errors, 'problem')} to fix.`);
      return errors === 0 ? EXIT.passed : EXIT.notJudged;
    }),
});

function statusLinesOf({ unreachable, probes, problems }: WarehouseDiagnosis): StatusLine[] {
  if (unreachable) return [{ ...unreachable, label: 'ERROR' }];
  const tables = probes.filter(({ table }) => table.relation);
  const queries = probes.filter(({ table }) => !table.relation);
  return [
    { label: 'OK', message: 'Connected.' },
    ...readableCountLine(tables, 'table', 'tables'),
    ...readableCountLine(queries, 'query', 'queries'),
    ...probes.flatMap(({ status, problem }): StatusLine[] =>
      problem ? [{ ...problem, label: status === 'partial' ? 'WARN' : 'ERROR' }] : [],
    ),
    ...problems.map((problem): StatusLine => ({ ...problem, label: 'ERROR' })),
  ];
}

function readableCountLine(probes: readonly ProbeResult[], singular: string, pluralForm: string): StatusLine[] {
  const readable = probes.filter(({ status }) => status === 'readable').length;
  const message = `${formatCount(readable)} of ${plural(probes.length, singular, pluralForm)} can be read.`;
  return readable === 0 ? [] : [{ label: 'OK', message }];
}
