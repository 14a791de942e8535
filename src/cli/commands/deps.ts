import { installPackages } from '../../project/config/packages/install-command.js';
import { EXIT } from '../../results/exit-codes.js';
import { defineCommand } from '../command.js';
import { projectFlags } from '../flags.js';
import { print } from '../output.js';

const unused = { hidden: true } as const;

export const command = defineCommand({
  usage: 'deps',
  summary: 'Install the local and git packages of packages.yml',
  flags: {
    'project-dir': projectFlags['project-dir'],
    vars: projectFlags.vars,
    // Scripts give every dbt command the same flags.
    'profiles-dir': { ...projectFlags['profiles-dir'], ...unused },
    profile: { ...projectFlags.profile, ...unused },
    target: { ...projectFlags.target, ...unused },
  },
  examples: [['dq deps', 'Install into dbt_packages/']],
  async run({ projectDir, vars }) {
    await installPackages({ projectDir, vars }, print);
    return EXIT.passed;
  },
});
