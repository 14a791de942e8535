/** Applies `--state`, `--defer` and their variables to a target. The code that reads artifacts loads only if needed. */
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { DqError } from '../../support/index.js';
import { settingsScope } from '../../template/index.js';
import { dbtVariable, readDbtBooleanVariable, renderConfig } from '../config/index.js';
import type { ProjectOptions } from '../model/index.js';
import { pick, textIn } from '../model/index.js';
import type { Target } from '../render/index.js';
import type { PreviousState } from './methods.js';

type StateOptions = Pick<ProjectOptions, 'state' | 'defer' | 'deferState' | 'favorState' | 'targetPath' | 'manifest'>;

/** Sets up the target's deferral, and returns the state that its selectors compare with, if there is one. */
export async function applyStateOptions(target: Target, options: StateOptions): Promise<PreviousState | undefined> {
  const { root, host, commandLine, problems } = target.context;
  // `DBT_STATE` and the like are ignored in a project that is not dbt's: they may be set for dbt in the same CI job.
  const env = root.isDbt ? host.env : {};
  const state = options.state ?? dbtVariable(env, 'STATE');
  const defer = options.defer ?? readDbtBooleanVariable(env, 'DEFER');
  if (defer) {
    const dir = options.deferState ?? dbtVariable(env, 'DEFER_STATE') ?? state;
    if (dir === undefined) {
      throw new DqError('--defer needs the manifest to defer to.', {
        code: 'invalid_option',
        hint: 'Give its folder as --state or --defer-state.',
      });
    }
    const favorState = options.favorState ?? readDbtBooleanVariable(env, 'FAVOR_STATE');
    const { readStateManifest } = await import('./state/artifacts.js');
    const { createDeferral } = await import('./state/deferral.js');
    const manifest = readStateManifest(join(findFolder(dir, root.dir), 'manifest.json'));
    target.deferral = createDeferral(manifest, favorState ?? false, target);
  }
  if (state === undefined) return undefined;
  const projectSettings = await renderConfig(pick(root.dbt, ['target-path']), {
    scope: settingsScope(commandLine),
    problems,
  });
  const targetPath =
    options.targetPath ?? dbtVariable(env, 'TARGET_PATH') ?? textIn(projectSettings, 'target-path') ?? 'target';
  const { openPreviousState } = await import('./state/previous-state.js');
  return openPreviousState(target, {
    dir: findFolder(state, root.dir),
    targetDir: resolve(root.dir, targetPath),
    currentManifest: options.manifest,
  });
}

/** As in dbt, the path is relative to the project. If nothing is there, it may be relative to the current folder. */
function findFolder(path: string, projectDir: string): string {
  const inProject = resolve(projectDir, path);
  return existsSync(inProject) || !existsSync(path) ? inProject : resolve(path);
}
