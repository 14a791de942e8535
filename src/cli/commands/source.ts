/** `dq source freshness`: `dq freshness` with the command line of dbt's. It also writes `sources.json`. */
import type { Project } from '../../project/index.js';
import { type SourceOfCheck, sourcesReport } from '../../report/index.js';
import { DqError } from '../../support/index.js';
import { checkFlags } from '../check-flags.js';
import { defineCommand } from '../command.js';
import { withDbtFlags } from '../dbt/dbt-flags.js';
import { createDbtPrinter, openInvocation, writeDbtArtifact } from '../dbt/run-as-dbt.js';
import { textFlag } from '../flag-types.js';
import { runAndReport } from '../run-and-report.js';

/** The second is dbt's older name for the first. */
const SUBCOMMANDS = ['freshness', 'snapshot-freshness'];

export const sourceCommand = defineCommand({
  usage: 'source <subcommand> [paths..]',
  summary: '`dq source freshness` checks sources as dbt does, and writes sources.json',
  flags: withDbtFlags({
    subcommand: { type: 'string', describe: 'freshness' },
    output: { ...textFlag, alias: 'o', describe: 'Write sources.json to this file instead' },
    ...checkFlags,
    freshness: { ...checkFlags.freshness, hidden: true },
  } as const),
  examples: [
    ['dq source freshness', 'Every source that has freshness bounds'],
    ['dq source freshness -s source:shop -o shop.json', 'One source, with the results in another file'],
  ],
  async run(args) {
    if (!SUBCOMMANDS.includes(args.subcommand ?? '')) {
      const hint = 'Did you mean "dq source freshness"?';
      throw new DqError(`There is no "dq source ${args.subcommand}".`, { code: 'invalid_option', hint });
    }
    const invocation = await openInvocation(args, 'freshness');
    return runAndReport(args, 'only', {
      which: 'freshness',
      createPrinter: (out) => createDbtPrinter(out, invocation.flags, args.samples),
      writeArtifacts: (report, project) =>
        writeDbtArtifact(invocation, { name: 'sources.json', path: args.output }, () =>
          sourcesReport(report, listSources(project)),
        ),
    });
  },
});

/** The source of each freshness check, by the check's id. */
function listSources(project: Project | undefined): Map<string, SourceOfCheck> {
  const sources = new Map<string, SourceOfCheck>();
  for (const { check, freshnessCriteria, parents } of project?.graphs.flatMap(({ nodes }) => nodes) ?? []) {
    const [table] = parents;
    if (check && freshnessCriteria && table?.kind === 'source') {
      sources.set(check.id, { id: table.id, criteria: freshnessCriteria });
    }
  }
  return sources;
}
