/** The entry point of `dq deps`: finds the project and installs its packages. */

import { DqError, Problems } from '../support/index.js';
import { settingsScope } from '../template/index.js';
import type { InstallOptions } from './config/index.js';
import { installDependencies, readDbtBooleanVariable, readPackage } from './config/index.js';
import type { OpenOptions } from './specs/index.js';
import { openProject } from './specs/index.js';

/** Installs the packages of `packages.yml`. It needs no warehouse, and reads no spec. */
export async function installPackages(
  options: OpenOptions & InstallOptions,
  log: (line: string) => void,
): Promise<void> {
  const problems = new Problems();
  const { place, files, commandLine } = openProject(options, problems);
  if (!place.dqFile && !place.dbtFile) {
    throw new DqError(`There is no dq.yml or dbt_project.yml in ${place.dir} or above it.`, {
      code: 'project_not_found',
      hint: 'Point --project-dir at the project.',
    });
  }
  const scope = settingsScope(commandLine, { allowSecrets: true });
  const root = await readPackage(files, scope, problems);
  problems.throwIfAny();
  const { env } = commandLine;
  const versionCheck = options.versionCheck ?? readDbtBooleanVariable(env, 'VERSION_CHECK');
  await installDependencies(root, scope, env, log, { upgrade: options.upgrade, lock: options.lock, versionCheck });
}
