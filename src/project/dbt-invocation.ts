/** Reads what a command that stands in for dbt's must know before it loads the project: dbt's settings, and `target/`. */
import { resolve } from 'node:path';
import { Problems } from '../support/index.js';
import { settingsScope } from '../template/index.js';
import { readDbtFlags, renderConfig } from './config/index.js';
import { type DbtFlags, NO_CONFIG, type ProjectOptions, pick, textIn } from './model/index.js';
import { openProject } from './specs/index.js';

export interface DbtInvocation {
  readonly flags: DbtFlags;
  readonly projectDir: string;
  /** The folder for dbt's artifacts. Outside a project there is none, unless it is asked for. */
  readonly targetDir?: string;
}

/** Mistakes in the project files are left for `loadProject` to report. */
export async function openDbtInvocation(options: ProjectOptions): Promise<DbtInvocation> {
  const problems = new Problems();
  const { place, files, commandLine } = openProject(options, problems);
  const dbt = files.dbt ?? NO_CONFIG;
  const flags = readDbtFlags(place, dbt, options);
  const written = await renderConfig(pick(dbt, ['target-path']), { scope: settingsScope(commandLine), problems });
  const fallback = files.dbt || files.dq ? 'target' : undefined;
  const path = flags.text('target_path') ?? textIn(written, 'target-path') ?? fallback;
  return { flags, projectDir: place.dir, targetDir: path === undefined ? undefined : resolve(place.dir, path) };
}
