/** `dq validate`: reports mistakes in the project without connecting to a warehouse. */

import { validate } from '../../api/index.js';
import { plural } from '../../support/index.js';
import { defineCommand, passOrThrow } from '../command.js';
import { projectOptionsFromFlags } from '../flag-options.js';
import { dialectFlag, pathsFlag, projectFlags } from '../flags.js';
import { print, printAside } from '../output.js';

export const validateCommand = defineCommand({
  usage: 'validate [paths..]',
  summary: 'Look for mistakes in the project, without connecting',
  flags: {
    ...pathsFlag,
    ...projectFlags,
    dialect: {
      ...dialectFlag.dialect,
      describe: 'Validate for this engine, with no warehouse configured',
    },
  },
  examples: [
    ['dq validate', 'Every spec of the project'],
    ['dq validate --dialect postgres', 'The same in a job that has no credentials'],
  ],
  async run(args) {
    const options = projectOptionsFromFlags(args, { paths: args.paths, dialect: args.dialect });
    const { checks, needingConnection, problems, notices } = await validate(options);
    for (const notice of notices) printAside(notice);
    const connectionNote =
      needingConnection > 0
        ? ` The SQL of ${plural(needingConnection, 'check')} needs a connection, and was not written.`
        : '';
    if (problems.length === 0) print(`No problem in ${plural(checks, 'check')}.${connectionNote}`);
    return passOrThrow(problems);
  },
});
