/** `dq debug`: tests the connection to each warehouse and the access to each table, and prints what it finds. */

import type { ProbeResult } from '../../api/index.js';
import { type DiagnoseOptions, diagnose, type WarehouseDiagnosis } from '../../api/index.js';
import { formatFileLocation, labelled, painter, safeOutput, useColor } from '../../report/index.js';
import { EXIT } from '../../results/index.js';
import type { AllFields } from '../../run/index.js';
import type { Problem } from '../../support/index.js';
import { dqVersion, formatCount, plural, redact } from '../../support/index.js';
import { defineCommand } from '../command.js';
import { projectOptionsFromFlags, selectionFromFlags } from '../flag-options.js';
import { pathsFlag, projectFlags, runFlags, selectionFlags } from '../flags.js';
import { interruptible } from '../interrupt.js';
import { print, printAside } from '../output.js';

const LABEL_COLORS = { OK: 'green', NOTE: 'cyan', WARN: 'yellow', ERROR: 'red' } as const;

interface StatusLine extends Problem {
  readonly label: keyof typeof LABEL_COLORS;
}

export const debugCommand = defineCommand({
  usage: 'debug [paths..]',
  summary: 'Connect to each warehouse, and test access to each table that the checks read',
  flags: { ...pathsFlag, ...projectFlags, ...selectionFlags, 'query-timeout': runFlags['query-timeout'] },
  examples: [
    ['dq debug', 'Test the warehouses of the project in this folder'],
    ['dq debug --target prod', 'Test one of them'],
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

function printStatusLine({ label, message, location, hint }: StatusLine): void {
  const place = location ? `${formatFileLocation(location.file, location.line)}: ` : '';
  const lines = safeOutput(redact([place + message, hint ?? []].flat().join('\n'))).split('\n');
  process.stdout.write(
    `${labelled(painter(useColor(process.stdout)), LABEL_COLORS[label], label, lines).join('\n')}\n`,
  );
}
