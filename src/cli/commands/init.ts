/** `dq init`: starts a project from existing data, and prints what it wrote and what to do next. */

import { resolve } from 'node:path';
import type { Spec, WrittenWorkflows } from '../../init/index.js';
import { type InitOptions, type InitOutcome, init } from '../../init/index.js';
import {
  formatFileLocation,
  formatProblem,
  painter,
  printable,
  startProgress,
  tableLines,
  terminalStyle,
  useColor,
} from '../../report/index.js';
import { EXIT } from '../../results/index.js';
import type { AllFields } from '../../run/index.js';
import { formatCount, plural } from '../../support/index.js';
import { defineCommand } from '../command.js';
import { choiceFlag, repeatedFlag, textFlag } from '../flag-types.js';
import { asOfFlag, runFlags } from '../flags.js';
import { interruptible } from '../interrupt.js';
import { print } from '../output.js';

export const initCommand = defineCommand({
  usage: 'init',
  summary: 'Profile a database or a folder of files, and write checks that it passes',
  flags: {
    url: { ...textFlag, describe: 'The database, as in postgres://user@host/db' },
    files: { ...textFlag, describe: 'A folder of CSV, Parquet and JSON files' },
    schema: {
      ...repeatedFlag,
      describe: 'The schema to read; repeat the flag for several (default: the one in the URL, or all)',
    },
    'project-dir': { ...textFlag, describe: 'Where to write dq.yml and checks/ (default: this folder)' },
    ...asOfFlag,
    ci: {
      ...choiceFlag('ci', ['github']),
      describe: 'github: write workflows for pull requests and a schedule; without --url or --files, only those',
    },
    force: { type: 'boolean', implies: 'ci', describe: 'With --ci, replace workflows that exist' },
    'query-timeout': runFlags['query-timeout'],
  },
  examples: [
    ['dq init --url "$DATABASE_URL"', 'Start a project for a database'],
    ['dq init --url postgres://me@db/shop --schema sales', 'Only for one schema'],
    ['dq init --files exports/ --project-dir quality', 'For a folder of CSV files, in a new folder'],
  ],
  run: (args) =>
    interruptible(async (signal) => {
      const ci = args.ci && (await import('../../init/ci/write-workflows.js'));
      if (ci && [args.url, args.files, args.schema].every((given) => given === undefined)) {
        print(formatWorkflows(await ci.writeWorkflows(args.projectDir, args.force)));
        return EXIT.passed;
      }
      ci?.refuseUnwritableWorkflows(resolve(args.projectDir ?? '.'), args.force);
      const progress = await startProgress('Looking for tables');
      const options: AllFields<InitOptions> = {
        url: args.url,
        files: args.files,
        projectDir: args.projectDir,
        env: undefined,
        log: undefined,
        schemas: args.schema,
        asOf: args.asOf,
        signal,
        queryTimeoutSeconds: args.queryTimeout,
        trace: args.debug ? progress.log : undefined,
        onProgress: progress.update,
      };
      const outcome = await init(options).finally(progress.stop);
      if (outcome.specs.length > 0) print(`${formatSpecTable(outcome).join('\n')}\n`);
      const style = { color: useColor(process.stdout), warning: true };
      for (const warning of outcome.warnings) process.stdout.write(`${formatProblem(warning, style)}\n\n`);
      print(formatSummary(outcome, args.asOf).join('\n'));
      if (ci) print(`\n${formatWorkflows(await ci.writeWorkflows(outcome.dir, args.force))}`);
      return EXIT.passed;
    }),
});

function activeChecks({ checks }: Spec): Spec['checks'] {
  return checks.filter(({ objection }) => !objection);
}

function formatSpecTable({ specs }: InitOutcome): string[] {
  const rows = specs.map((spec) => [
    printable(formatFileLocation(spec.file)),
    formatCount(spec.model.profile.rows),
    formatCount(activeChecks(spec).length),
    describeWatch(spec),
  ]);
  const columns = [
    { name: 'spec' },
    { name: 'rows', numeric: true },
    { name: 'checks', numeric: true },
    { name: 'watched over time' },
  ];
  return tableLines({ columns, rows }, terminalStyle(process.stdout).width, painter(false));
}

function describeWatch(spec: Spec): string {
  const types = activeChecks(spec).map(({ type }) => type);
  const parts = [
    types.includes('recency') && 'freshness',
    types.includes('anomaly') && `each ${spec.schedule?.bucket}`,
  ];
  return parts.filter(Boolean).join(', ') || 'no';
}

function formatSummary({ dir, specs, isNew, described, variables }: InitOutcome, asOf: Date | undefined): string[] {
  const checks = specs.flatMap(activeChecks);
  const warnOnly = checks.filter(({ warns }) => warns).length;
  const wrote = `Wrote ${isNew ? 'dq.yml and ' : ''}${plural(specs.length, 'spec')} with ${plural(checks.length, 'check')}`;
  const warnNote = warnOnly > 0 ? ` ${formatCount(warnOnly)} of them would only warn.` : '';
  const unset = variables.filter(({ isSet }) => !isSet);
  return [
    specs.length === 0 ? 'Wrote no spec.' : `${wrote}, which the data passes now.${warnNote}`,
    ...(specs.some(({ unwatched }) => unwatched?.length)
      ? ['Comments that start "Not watched" say what is left out, and why.']
      : []),
    ...(specs.some(({ schedule }) => schedule?.liveFrom)
      ? [
          'Nothing notices late data in a table without recent rows, until it has some again.',
          'To draft as of an earlier time, give --as-of.',
        ]
      : []),
    ...(isNew ? [] : [`dq.yml is as it was, and ${plural(described, 'table has', 'tables have')} a spec already.`]),
    ...variables.map(
      ({ name, setting, isSet }) =>
        `The ${setting} is in no file: dq.yml reads it from ${name}, which is ${isSet ? 'set' : 'yet to be set'}.`,
    ),
    '',
    'Next:',
    ...unset.map(({ name, setting }) => `  export ${name}='<the ${setting}>'`),
    `  dq check${dir === resolve('.') ? '' : ` --project-dir ${quoteForShell(formatFileLocation(dir))}`}${asOf ? ` --as-of ${asOf.toISOString()}` : ''}`,
  ];
}

function formatWorkflows({ files, steps }: WrittenWorkflows): string {
  const names = files.map((file) => printable(formatFileLocation(file)));
  return [`Wrote ${names.join(' and ')}. For them to run:`, ...steps.map((step) => `  - ${step}`)].join('\n');
}

function quoteForShell(text: string): string {
  return /^[\w./][\w./-]*$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
