/** `dq list`: prints the selected checks, or with `--coverage` the tables and columns that have no check. */

import type { Coverage, CoverageOptions, TableCoverage } from '../../api/index.js';
import { lostTestNotices, selectChecks } from '../../api/index.js';
import { narrowToChanged } from '../../gate/index.js';
import type { Check } from '../../project/index.js';
import { loadProject } from '../../project/index.js';
import { formatFileLocation, padToWidth, printable } from '../../report/index.js';
import { EXIT } from '../../results/index.js';
import type { AllFields } from '../../run/index.js';
import { DqError, displayWidth, formatCount, plural, relativePath, sum } from '../../support/index.js';
import { defineCommand } from '../command.js';
import { projectOptionsFromFlags, selectionFromFlags } from '../flag-options.js';
import { choiceFlag } from '../flag-types.js';
import { dialectFlag, gateFlags, pathsFlag, projectFlags, selectionFlags } from '../flags.js';
import { interruptible } from '../interrupt.js';
import { print, printAside } from '../output.js';

/** A longer name shifts the rest of its own line, and does not widen the column for the other lines. */
const MAX_COLUMN_WIDTH = 60;

export const listCommand = defineCommand({
  usage: 'list [paths..]',
  summary: 'List the checks, or the tables and columns that have none',
  flags: {
    ...pathsFlag,
    output: {
      ...choiceFlag('output', ['table', 'name', 'json']),
      alias: 'o',
      describe: 'table (the default), name (one name per line) or json (one object per line)',
    },
    coverage: {
      type: 'boolean',
      describe: 'List the tables and columns that have no check; only this connects to the warehouse',
    },
    ...projectFlags,
    dialect: { ...dialectFlag.dialect, describe: 'Read the project for this engine, with no warehouse configured' },
    ...selectionFlags,
    'changed-since': {
      ...gateFlags['changed-since'],
      describe: 'Only the checks that changes since this git ref could affect',
    },
  },
  examples: [
    ['dq list --select tag:nightly', 'The checks that a selection includes'],
    ['dq list --output name', 'Their names alone, for a script'],
    ['dq list --coverage', 'What has no check yet'],
  ],
  async run(args) {
    const projectOptions = projectOptionsFromFlags(args, { paths: args.paths, dialect: args.dialect });
    const selection = selectionFromFlags(args);
    if (args.coverage) {
      if (args.changedSince !== undefined)
        throw new DqError('--coverage and --changed-since cannot be used together.', { code: 'invalid_option' });
      const { coverage } = await import('../../api/coverage.js');
      return interruptible(async (signal) => {
        const options: AllFields<CoverageOptions> = {
          ...projectOptions,
          ...selection,
          signal,
          log: undefined,
          trace: undefined,
          queryTimeoutSeconds: undefined,
          allowWrites: false,
        };
        printCoverage(await coverage(options), args.output);
        return EXIT.passed;
      });
    }
    const project = await loadProject(projectOptions);
    for (const notice of lostTestNotices(project)) printAside(notice);
    const selected = selectChecks(project, selection);
    const { checks, notices } = await narrowToChanged(project, selected.checks, { changedSince: args.changedSince });
    for (const notice of [...selected.notices, ...notices]) printAside(notice);
    if (checks.length === 0) return EXIT.passed;
    if (args.output === 'name') print(checks.map(({ name }) => printable(name)).join('\n'));
    else if (args.output === 'json') print(checks.map((check) => jsonLine(check, project.dir)).join('\n'));
    else print(alignColumns(checks.map(cellsOf)));
    return EXIT.passed;
  },
});

function jsonLine({ location, resolve: _, ...known }: Check, dir: string): string {
  return JSON.stringify({ ...known, file: relativePath(dir, location.file), line: location.line });
}

function cellsOf({ name, type, table = '', warehouse, location }: Check): string[] {
  return [name, type, table, warehouse, formatFileLocation(location.file, location.line)];
}

function printCoverage({ tables, notices }: Coverage, output: 'table' | 'name' | 'json' = 'table'): void {
  for (const notice of notices) printAside(notice);
  const gaps = tables.filter(({ checks, unchecked }) => checks === 0 || unchecked.length > 0);
  if (output === 'json') {
    for (const table of tables) print(JSON.stringify(table));
  } else if (output === 'name') {
    for (const { table, checks, unchecked } of gaps) {
      const names = checks === 0 ? [table] : unchecked.map((column) => `${table}.${column}`);
      for (const name of names) print(printable(name));
    }
  } else {
    if (gaps.length > 0) print(`${alignColumns(gaps.map((gap) => [gap.table, gap.warehouse, gapText(gap)]))}\n`);
    const columns = sum(tables.map((table) => table.columns.length));
    const checked = columns - sum(tables.map(({ unchecked }) => unchecked.length));
    const covered = tables.filter(({ checks }) => checks > 0).length;
    print(
      `Checks cover ${formatCount(covered)} of ${plural(tables.length, 'table')}, and ${formatCount(checked)} of ${plural(columns, 'column')} in the project's tables.`,
    );
  }
}

function gapText({ declared, checks, unchecked }: TableCoverage): string {
  if (checks === 0) return declared ? 'no check' : 'no check, and in no spec';
  return `${plural(checks, 'check')}, none on ${unchecked.join(', ')}`;
}

function alignColumns(cells: readonly (readonly string[])[]): string {
  const rows = cells.map((row) => row.map(printable));
  const widthOf = (index: number): number =>
    rows.reduce((widest, row) => Math.max(widest, displayWidth(row[index] ?? '')), 0);
  const widths = (rows[0] ?? []).slice(0, -1).map((_, index) => Math.min(widthOf(index), MAX_COLUMN_WIDTH));
  return rows.map((row) => row.map((cell, index) => padToWidth(cell, widths[index] ?? 0)).join('  ')).join('\n');
}
