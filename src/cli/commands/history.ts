/** `dq history`: reads the runs that `--history` has kept, and shows when each check began to fail. */

import { existsSync } from 'node:fs';
import { readHistory } from '../../monitor/index.js';
import {
  checkHistories,
  formatProblem,
  historyText,
  jsonText,
  refuseToOverwriteInput,
  terminalStyle,
  useColor,
} from '../../report/index.js';
import type { RunReport } from '../../results/index.js';
import { EXIT } from '../../results/index.js';
import { DqError, describeFileError, Problems, suggestOrList, writeFileAtomic } from '../../support/index.js';
import { defineCommand } from '../command.js';
import { countFlag, textFlag } from '../flag-types.js';

/** Months of hourly runs of a large project would not fit in memory. */
const DEFAULT_RUNS = 500;

export const historyCommand = defineCommand({
  usage: 'history [checks..]',
  summary: 'Show when each check began to fail',
  flags: {
    checks: { type: 'string', array: true, describe: 'Names of checks or tables (default: all that have failed)' },
    history: {
      ...textFlag,
      describe: 'The history folder; it may also be the first argument, with no flag',
    },
    all: { type: 'boolean', describe: 'Also show the checks that have always passed' },
    last: { ...countFlag('last', 1), describe: `How many of the latest runs to read (default: ${DEFAULT_RUNS})` },
    json: { ...textFlag, describe: 'Write every check and run as JSON to this file, or - for standard output' },
  },
  examples: [
    ['dq history --history .dq-history', 'What fails, and since when'],
    ['dq history orders --history .dq-history', 'Every check of the table orders'],
  ],
  async run({ checks: positionals = [], history, all = false, last = DEFAULT_RUNS, json }) {
    const [folder, ...checks] = history === undefined ? positionals : [history, ...positionals];
    if (folder === undefined || (history === undefined && !existsSync(folder))) {
      throw new DqError('Name the folder in which runs keep their history.', {
        code: 'invalid_option',
        hint: 'Add --history DIR.',
      });
    }
    const { runs, skippedFiles: passedOver } = await readHistory(folder, last);
    for (const problem of passedOver) {
      process.stderr.write(`${formatProblem(problem, { color: useColor(process.stderr), warning: true })}\n`);
    }
    if (runs.length === 0) {
      throw new DqError(`There are no runs in ${folder}.`, {
        code: 'nothing_selected',
        hint: 'Runs are kept there by `dq check --history DIR`.',
      });
    }
    const shown = checks.length > 0 ? filterRuns(runs, checks) : runs;
    if (json === undefined) {
      process.stdout.write(historyText(shown, { ...terminalStyle(process.stdout), all: all || checks.length > 0 }));
    } else {
      try {
        await refuseToOverwriteInput(json);
        await writeFileAtomic(json, jsonText({ checks: checkHistories(shown) }));
      } catch (error) {
        throw new DqError(`Cannot write ${json}: ${describeFileError(error)}.`, {
          code: 'file_unwritable',
          cause: error,
        });
      }
    }
    return EXIT.passed;
  },
});

/** The runs with only the results of the named checks and tables. An unknown name is an error. */
function filterRuns(runs: readonly RunReport[], names: readonly string[]): RunReport[] {
  const known = new Set(runs.flatMap(({ results }) => results.flatMap(({ name, table }) => [name, table ?? name])));
  const problems = new Problems();
  for (const name of names.filter((each) => !known.has(each))) {
    problems.add(
      `The history has no check or table "${name}".`,
      undefined,
      suggestOrList(name, known),
      'nothing_selected',
    );
  }
  problems.throwIfAny();
  return runs.map((run) => ({
    ...run,
    results: run.results.filter(({ name, table }) => names.includes(name) || names.includes(table ?? name)),
  }));
}
