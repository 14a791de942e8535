/** `dq retry`: reruns the tests that did not pass in `run_results.json`, with the arguments of that run. */
import { resolve } from 'node:path';
import { chooseRetried, readEarlierRun } from '../../api/index.js';
import { runResultsReport } from '../../report/index.js';
import { DqError } from '../../support/index.js';
import { checkFlags } from '../check-flags.js';
import { defineCommand } from '../command.js';
import { withDbtFlags } from '../dbt/dbt-flags.js';
import { recordArguments, restoreArguments } from '../dbt/recorded-arguments.js';
import { createDbtPrinter, openInvocation, writeDbtArtifact } from '../dbt/run-as-dbt.js';
import { runAndReport } from '../run-and-report.js';

/** Flags that would narrow the run, and so let a failure go without being rerun. */
const NARROWING_FLAGS = ['paths', 'select', 'exclude', 'selector', 'rerun-failed', 'changed-since'] as const;

export const retryCommand = defineCommand({
  usage: 'retry',
  summary: 'Rerun the tests that did not pass in run_results.json',
  flags: withDbtFlags({
    ...checkFlags,
    ...Object.fromEntries(NARROWING_FLAGS.map((name) => [name, { ...checkFlags[name], hidden: true }])),
    state: { ...checkFlags.state, describe: 'The folder with run_results.json, if it is not the target folder' },
  }),
  examples: [
    ['dq retry', 'Rerun what failed in the last `dq test` or `dbt test`'],
    ['dq retry --state last-run/', 'Read run_results.json from another folder'],
  ],
  async run(given) {
    const values: Readonly<Record<string, unknown>> = given;
    const narrowing = NARROWING_FLAGS.find((name) => values[name] !== undefined);
    if (narrowing) {
      const hint = 'It reruns everything that did not pass. To choose tests, use `dq test`.';
      throw new DqError(`dq retry takes no --${narrowing}.`, { code: 'invalid_option', hint });
    }
    const { flags, projectDir, targetDir } = await openInvocation(given, 'retry');
    const earlier = readEarlierRun(
      resolve(projectDir, flags.text('state') ?? targetDir ?? 'target', 'run_results.json'),
    );
    const args = restoreArguments(earlier, given);
    const invocation = await openInvocation(args, 'test');
    return runAndReport(args, args.freshness, {
      which: 'test',
      choose: chooseRetried(earlier, args.hooks ?? false),
      createPrinter: (out) => createDbtPrinter(out, flags, args.samples),
      async writeArtifacts(report) {
        // After an error, the earlier file is the only record of what is still to be rerun.
        if (report.errors.length > 0) return [];
        return writeDbtArtifact(invocation, { name: 'run_results.json' }, () =>
          runResultsReport(report, recordArguments(args, invocation.flags)),
        );
      },
    });
  },
});
