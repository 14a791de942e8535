import { selectChecks } from '../../api/select.js';
import type { Check } from '../../project/check.js';
import { relativePath } from '../../project/files.js';
import { loadProject } from '../../project/load.js';
import { formatPlace } from '../../report/details.js';
import { printable } from '../../report/terminal.js';
import { displayWidth, pad } from '../../report/text-table.js';
import { EXIT } from '../../run/stop.js';
import { defineCommand } from '../command.js';
import { choiceFlag, pathsFlag, projectFlags, selectionFlags } from '../flags.js';
import { print, printAside } from '../output.js';
import { projectOptions } from '../project-options.js';
import { dialectFlag } from '../sql-output.js';

/** A name longer than this pushes its own line's other columns along, and no one else's. */
const WIDEST_COLUMN = 60;

export const command = defineCommand({
  usage: 'list [paths..]',
  summary: 'List the checks, without connecting',
  flags: {
    ...pathsFlag,
    output: {
      ...choiceFlag('output', ['table', 'name', 'json']),
      alias: 'o',
      describe: 'table (the default), name for one name a line, or json for one object a line',
    },
    ...projectFlags,
    dialect: { ...dialectFlag.dialect, describe: 'Read the project for this dialect, with no warehouse set up' },
    ...selectionFlags,
  },
  examples: [
    ['dq list --select tag:nightly', 'The checks that a selection takes'],
    ['dq list --output name', 'Their names alone, for a script'],
  ],
  async run(args) {
    const project = await loadProject(projectOptions(args));
    const { checks, notices } = selectChecks(project, args);
    for (const notice of notices) printAside(notice);
    if (args.output === 'name') print(checks.map(({ name }) => printable(name)).join('\n'));
    else if (args.output === 'json') print(checks.map((check) => jsonLine(check, project.dir)).join('\n'));
    else print(tableOf(checks));
    return EXIT.passed;
  },
});

function jsonLine({ location, resolve: _, ...known }: Check, dir: string): string {
  return JSON.stringify({ ...known, file: relativePath(dir, location.file), line: location.line });
}

function tableOf(checks: readonly Check[]): string {
  const rows = checks.map(({ name, type, table = '', warehouse, location }) =>
    [name, type, table, warehouse, formatPlace(location.file, location.line)].map(printable),
  );
  const widthOf = (at: number): number =>
    rows.reduce((widest, row) => Math.max(widest, displayWidth(row[at] ?? '')), 0);
  const widths = [0, 1, 2, 3].map((at) => Math.min(widthOf(at), WIDEST_COLUMN));
  return rows.map((row) => row.map((cell, at) => pad(cell, widths[at] ?? 0)).join('  ')).join('\n');
}
