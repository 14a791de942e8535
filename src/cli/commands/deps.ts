/** `dq deps`: installs the packages that a project lists. */

import { installPackages } from '../../project/index.js';
import { EXIT } from '../../results/index.js';
import { defineCommand } from '../command.js';
import { withGlobalDbtFlags } from '../dbt/dbt-flags.js';
import { projectFlags } from '../flags.js';
import { print } from '../output.js';

export const depsCommand = defineCommand({
  usage: 'deps',
  summary: 'Install the packages in packages.yml',
  flags: withGlobalDbtFlags({
    'project-dir': projectFlags['project-dir'],
    vars: projectFlags.vars,
    upgrade: { type: 'boolean', describe: 'Choose versions anew, whatever package-lock.yml says' },
    lock: { type: 'boolean', describe: 'Write package-lock.yml, and install nothing' },
    'version-check': { type: 'boolean', describe: 'With --no-version-check, take hub packages meant for another dbt' },
    quiet: { type: 'boolean', alias: 'q', describe: 'Print only errors' },
  }),
  examples: [['dq deps', 'Install into dbt_packages/']],
  async run({ projectDir, vars, upgrade, lock, versionCheck, quiet }) {
    await installPackages({ projectDir, vars, upgrade, lock, versionCheck }, quiet ? () => undefined : print);
    return EXIT.passed;
  },
});
