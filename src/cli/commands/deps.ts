/** `dq deps`: installs the packages that a project lists. */

import { installPackages } from '../../project/index.js';
import { EXIT } from '../../results/index.js';
import { defineCommand } from '../command.js';
import { projectFlags } from '../flags.js';
import { print } from '../output.js';

const ignored = { hidden: true } as const;

export const depsCommand = defineCommand({
  usage: 'deps',
  summary: 'Install the packages in packages.yml',
  flags: {
    'project-dir': projectFlags['project-dir'],
    vars: projectFlags.vars,
    upgrade: { type: 'boolean', describe: 'Choose versions anew, whatever package-lock.yml says' },
    lock: { type: 'boolean', describe: 'Write package-lock.yml, and install nothing' },
    'version-check': { type: 'boolean', describe: 'With --no-version-check, take hub packages meant for another dbt' },
    // Accepted and ignored, because scripts give every dbt command the same flags.
    'profiles-dir': { ...projectFlags['profiles-dir'], ...ignored },
    profile: { ...projectFlags.profile, ...ignored },
    target: { ...projectFlags.target, ...ignored },
  },
  examples: [['dq deps', 'Install into dbt_packages/']],
  async run({ projectDir, vars, upgrade, lock, versionCheck }) {
    await installPackages({ projectDir, vars, upgrade, lock, versionCheck }, print);
    return EXIT.passed;
  },
});
