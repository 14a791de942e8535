/** `dq deps`: installs the packages that a project lists. */

import { installPackages } from '../../project/index.js';
import { EXIT } from '../../results/index.js';
import { defineCommand } from '../command.js';
import { projectFlags } from '../flags.js';
import { print } from '../output.js';

const ignored = { hidden: true } as const;

export const depsCommand = defineCommand({
  usage: 'deps',
  summary: 'Install the local and git packages in packages.yml',
  flags: {
    'project-dir': projectFlags['project-dir'],
    vars: projectFlags.vars,
    // Accepted and ignored, because scripts give every dbt command the same flags.
    'profiles-dir': { ...projectFlags['profiles-dir'], ...ignored },
    profile: { ...projectFlags.profile, ...ignored },
    target: { ...projectFlags.target, ...ignored },
  },
  examples: [['dq deps', 'Install into dbt_packages/']],
  async run({ projectDir, vars }) {
    await installPackages({ projectDir, vars }, print);
    return EXIT.passed;
  },
});
