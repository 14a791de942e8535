/** `dq init --ci github`: writes a project's workflows, and says what the repository still needs for them to run. */
import { lstatSync } from 'node:fs';
import { join } from 'node:path';
import { findYaml, locateProject } from '../../project/index.js';
import { DqError, describeFileError, prepareFile, readTextFile, writeFileAtomic } from '../../support/index.js';
import { gateWorkflow, monitorWorkflow, WEBHOOK_VARIABLES, workflowName } from './github.js';
import { type CiProject, findRepositoryRoot, folderIn, readCiProject } from './repository.js';

export interface WrittenWorkflows {
  readonly files: readonly string[];
  /** What is left for the user to do. */
  readonly steps: readonly string[];
}

const WORKFLOWS = [
  { kind: 'gate', render: gateWorkflow },
  { kind: 'monitor', render: monitorWorkflow },
] as const;

/** Throws if a workflow of the project in `dir` cannot be written. The project need not exist yet. */
export function refuseUnwritableWorkflows(dir: string, force: boolean | undefined): void {
  if (/\$\{\{/.test(folderIn(findRepositoryRoot(dir), dir))) {
    throw new DqError("GitHub would read the name of the project's folder as an expression.", {
      code: 'invalid_option',
      hint: 'Rename the folder.',
    });
  }
  const file = WORKFLOWS.map(({ kind }) => pathOf(kind, dir)).find((path) =>
    lstatSync(path, { throwIfNoEntry: false }),
  );
  if (file === undefined || force) return;
  throw new DqError('This workflow exists already.', {
    code: 'file_unwritable',
    location: { file },
    hint: 'Add --force to replace it.',
  });
}

export async function writeWorkflows(projectDir: string | undefined, force?: boolean): Promise<WrittenWorkflows> {
  const { dir, dqFile, dbtFile } = locateProject({ projectDir }, process.env);
  if (!dqFile && !dbtFile) {
    throw new DqError(`There is no dq.yml or dbt_project.yml in ${dir}.`, {
      code: 'project_not_found',
      hint: 'Add --url URL or --files DIR to start a project, or --project-dir DIR to name one.',
    });
  }
  refuseUnwritableWorkflows(dir, force);
  const project = await readCiProject(findRepositoryRoot(dir), dir);
  const files = WORKFLOWS.map(({ kind, render }) => ({ file: pathOf(kind, dir), text: render(project) }));
  try {
    for (const { file } of files) await prepareFile(file);
    for (const { file, text } of files) await writeFileAtomic(file, text);
  } catch (cause) {
    throw new DqError(`Cannot write the workflows: ${describeFileError(cause)}.`, { code: 'file_unwritable', cause });
  }
  const profiles = findYaml(dir, 'profiles');
  const isLocal = [dqFile, profiles].some((file) => file && /\b(localhost|127\.0\.0\.1)\b/.test(readTextFile(file)));
  const steps = [
    dbtFile &&
      !dqFile &&
      !profiles &&
      'Put a profiles.yml in the project, with env_var() for its secrets. Then run this again with --force.',
    isLocal && "Give the warehouse an address that GitHub's runners can reach: it is on this machine.",
    ...listRepositorySteps(project),
  ];
  return { files: files.map(({ file }) => file), steps: steps.filter((step): step is string => Boolean(step)) };
}

function listRepositorySteps({ npm, variables, alertVariables, folder }: CiProject): (string | false)[] {
  const secrets = [...variables, ...alertVariables];
  return [
    !npm && "Set the repository variable DQ_PACKAGE to dq's git URL or tarball, since no package.json lists dq.",
    secrets.length > 0 && `Set these repository secrets, unless they have a default: ${secrets.join(', ')}.`,
    alertVariables.length === 0 && `For alerts, set one of the secrets ${WEBHOOK_VARIABLES.join(', ')}.`,
    `Commit the workflows, and make "${workflowName('gate', folder)}" a required check.`,
  ];
}

function pathOf(kind: 'gate' | 'monitor', dir: string): string {
  const root = findRepositoryRoot(dir);
  return join(root, '.github/workflows', `${workflowName(kind, folderIn(root, dir))}.yml`);
}
