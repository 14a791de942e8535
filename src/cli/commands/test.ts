/** `dq test`: `dq check` with the command line of `dbt test`. It also writes `run_results.json`. */
import { runResultsReport } from '../../report/index.js';
import { checkFlags } from '../check-flags.js';
import { defineCommand } from '../command.js';
import { withDbtFlags } from '../dbt/dbt-flags.js';
import { recordArguments } from '../dbt/recorded-arguments.js';
import { createDbtPrinter, openInvocation, writeDbtArtifact } from '../dbt/run-as-dbt.js';
import { runAndReport } from '../run-and-report.js';

export const testCommand = defineCommand({
  usage: 'test [paths..]',
  summary: 'Run the tests as `dbt test` does, and write run_results.json',
  flags: withDbtFlags(checkFlags),
  examples: [
    ['dq test -s orders+ -t ci', 'Test orders and everything downstream of it'],
    ['dq test -s state:modified+ --defer --state prod/', 'Test only what differs from production'],
  ],
  async run(args) {
    const invocation = await openInvocation(args, 'test');
    return runAndReport(args, args.freshness, {
      which: 'test',
      createPrinter: (out) => createDbtPrinter(out, invocation.flags, args.samples),
      writeArtifacts: (report) =>
        writeDbtArtifact(invocation, { name: 'run_results.json' }, () =>
          runResultsReport(report, recordArguments(args, invocation.flags)),
        ),
    });
  },
});
