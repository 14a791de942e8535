/** `dq run-operation`: runs one macro against each target, as the dbt command of that name does. */

import type { Operation } from '../../project/index.js';
import { loadProject } from '../../project/index.js';
import { EXIT } from '../../results/index.js';
import type { AllFields } from '../../run/index.js';
import { type WarehousesOptions, withWarehouses } from '../../run/index.js';
import { defineCommand } from '../command.js';
import { withGlobalDbtFlags } from '../dbt/dbt-flags.js';
import { projectOptionsFromFlags } from '../flag-options.js';
import { textFlag } from '../flag-types.js';
import { projectFlags, runFlags } from '../flags.js';
import { interruptible } from '../interrupt.js';
import { print, printAside } from '../output.js';

export const runOperationCommand = defineCommand({
  usage: 'run-operation <macro>',
  summary: 'Run a macro, read-only unless --allow-writes is given',
  flags: withGlobalDbtFlags({
    macro: { type: 'string', demandOption: true, describe: "The macro's name, or package.name" },
    args: { ...textFlag, describe: 'Macro arguments, as YAML: "{days: 7}"' },
    'allow-writes': { type: 'boolean', describe: 'Let the macro change the warehouse' },
    'query-timeout': runFlags['query-timeout'],
    ...projectFlags,
  }),
  examples: [['dq run-operation count_rows --args "{model_name: orders}"', 'Show what the macro prints and logs']],
  run: (args) =>
    interruptible(async (signal) => {
      const project = await loadProject(
        projectOptionsFromFlags(args, { paths: undefined, dialect: undefined }, 'run-operation'),
      );
      const operation: AllFields<Operation> = { name: args.macro, args: args.args, allowWrites: args.allowWrites };
      const options: AllFields<WarehousesOptions> = {
        signal,
        allowWrites: args.allowWrites,
        queryTimeoutSeconds: args.queryTimeout,
        log: print,
        trace: args.debug ? printAside : undefined,
      };
      await withWarehouses(project.warehouses, options, (runtime) => project.runOperation(operation, runtime));
      return EXIT.passed;
    }),
});
