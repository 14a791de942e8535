import { loadProject } from '../../project/load-project.js';
import { EXIT } from '../../results/exit-codes.js';
import { withWarehouses } from '../../run/warehouses.js';
import { defineCommand } from '../command.js';
import { projectFlags, runFlags, textFlag } from '../flags.js';
import { interruptible } from '../interrupt.js';
import { print, printAside } from '../output.js';
import { projectOptions } from '../project-options.js';

export const command = defineCommand({
  usage: 'run-operation <macro>',
  summary: 'Run a macro, read-only unless --allow-writes is given',
  flags: {
    macro: { type: 'string', demandOption: true, describe: 'Its name, or package.name' },
    args: { ...textFlag, describe: 'Its arguments, as YAML: "{days: 7}"' },
    'allow-writes': { type: 'boolean', describe: 'Let its statements change the warehouse' },
    'query-timeout': runFlags['query-timeout'],
    ...projectFlags,
  },
  examples: [['dq run-operation count_rows --args "{model_name: orders}"', 'Show what the macro prints and logs']],
  run: (args) =>
    interruptible(async (signal) => {
      const { macro: name, allowWrites, queryTimeout: queryTimeoutSeconds, debug } = args;
      const project = await loadProject(projectOptions(args));
      const options = { signal, allowWrites, queryTimeoutSeconds, log: print, trace: debug ? printAside : undefined };
      await withWarehouses(project.warehouses, options, (runtime) =>
        project.runOperation({ name, args: args.args, allowWrites }, runtime),
      );
      return EXIT.passed;
    }),
});
