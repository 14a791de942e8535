/** `dq profile`: measures one table, and prints a row of statistics for each column. */

import type { ColumnProfile, TableProfile } from '../../profile/index.js';
import { describeArrivalPattern, type ProfileOptions, profile } from '../../profile/index.js';
import { formatProblem, painter, printable, startProgress, tableLines, terminalStyle } from '../../report/index.js';
import { EXIT } from '../../results/index.js';
import type { AllFields } from '../../run/index.js';
import { formatCount, plural } from '../../support/index.js';
import { defineCommand } from '../command.js';
import { projectOptionsFromFlags } from '../flag-options.js';
import { projectFlags, runFlags } from '../flags.js';
import { interruptible } from '../interrupt.js';
import { print, printAside } from '../output.js';

const WITHHELD = { hidden: '(hidden)', personal: '(looks personal)' };

export const profileCommand = defineCommand({
  usage: 'profile <table>',
  summary: "Measure a table's columns: NULLs, distinct values, ranges and small value sets",
  flags: {
    table: { type: 'string', demandOption: true, describe: 'A model, source.table, a table or schema.table' },
    ...projectFlags,
    'query-timeout': runFlags['query-timeout'],
  },
  examples: [
    ['dq profile orders', 'A table of the project in this folder'],
    ['dq profile sales.orders --url postgres://me@db/shop', 'A table of a database, with no project'],
    ['dq profile orders --files exports/', 'The file exports/orders.csv'],
  ],
  run: (args) =>
    interruptible(async (signal) => {
      const progress = await startProgress(`Profiling ${args.table}`);
      const options: AllFields<ProfileOptions> = {
        ...projectOptionsFromFlags(args, { paths: undefined, dialect: undefined }),
        signal,
        queryTimeoutSeconds: args.queryTimeout,
        log: progress.log,
        trace: args.debug ? progress.log : undefined,
      };
      const measured = await profile(args.table, options).finally(progress.stop);
      print(formatProfile(measured).join('\n'));
      for (const { column, problem } of measured.unreadable) {
        const message = `The column ${column.name} cannot be read: ${problem.message}`;
        printAside(formatProblem({ ...problem, message }, { color: false }));
      }
      return measured.unreadable.length === 0 ? EXIT.passed : EXIT.notJudged;
    }),
});

function formatProfile({ table, info, rows, columns, unreadable, rhythm }: TableProfile): string[] {
  const cells = columns.map((column) => [
    column.name,
    column.type,
    formatCount(column.nulls),
    column.distinct === undefined ? '' : formatCount(column.distinct),
    formatRange(column),
  ]);
  const headings = ['column', 'type', 'nulls', 'distinct', 'range'];
  const grid = {
    columns: headings.map((name) => ({ name, numeric: name === 'nulls' || name === 'distinct' })),
    rows: cells.map((row) => row.map(printable)),
  };
  const valueSets = columns.flatMap(({ name, values, distinct = 0 }) =>
    values && distinct < rows
      ? [
          `${name}: ${values.map(({ value, rows: count }) => `${formatValue(value)} (${formatCount(count)})`).join(', ')}`,
        ]
      : [],
  );
  const facts = [
    ...(info?.enforcedKeys ?? []).map((key) => `Key: ${key.join(', ')}`),
    ...(info?.foreignKeys ?? []).map(
      (key) => `Foreign key: ${key.columns.join(', ')} to ${key.parent.name} (${key.parentColumns.join(', ')})`,
    ),
    ...(rhythm ? [`Live: ${describeArrivalPattern(rhythm)}.`] : []),
    ...(info?.hidesRows ? ['Row-level security may hide rows from this account.'] : []),
  ];
  return [
    `${printable(table.label)}: ${plural(rows, 'row')}, ${plural(columns.length + unreadable.length, 'column')}`,
    '',
    // In fewer than 100 columns, the table would drop whole statistics.
    ...tableLines(grid, Math.max(terminalStyle(process.stdout).width, 100), painter(false)),
    ...[valueSets, facts].flatMap((lines) => (lines.length > 0 ? ['', ...lines.map(printable)] : [])),
  ];
}

function formatRange({ withheld, min, max, shortest, longest }: ColumnProfile): string {
  if (withheld) return WITHHELD[withheld];
  if (min !== undefined) return min === max ? min : `${min} to ${max}`;
  if (longest === undefined) return '';
  return `${shortest === longest ? '' : `${shortest} to `}${plural(longest, 'character')}`;
}

/** Quotes a value that is empty, or whose start or end would otherwise be unclear in a list. */
function formatValue(value: string): string {
  return /^$|^\s|\s$|[,"]/.test(value) ? JSON.stringify(value) : value;
}
