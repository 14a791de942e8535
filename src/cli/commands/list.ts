import { selectChecks } from '../../api/select.js';
import { loadProject } from '../../project/load.js';
import { EXIT } from '../../run/stop.js';
import { defineCommand } from '../command.js';
import { pathsFlag, projectFlags, selectionFlags } from '../flags.js';
import { print } from '../output.js';
import { projectOptions } from '../project-options.js';

export const command = defineCommand({
  usage: 'list [paths..]',
  summary: 'List the checks, without connecting',
  flags: { ...pathsFlag, ...projectFlags, ...selectionFlags },
  examples: [['dq list --select tag:nightly', 'The checks that a selection takes']],
  async run(args) {
    const { checks } = selectChecks(await loadProject(projectOptions(args)), args);
    for (const { name } of checks) print(name);
    return EXIT.passed;
  },
});
