/** Reads a package's `dq.yml` and `dbt_project.yml` into a `Package`: its name, and the folders that hold its files. */
import { basename, resolve } from 'node:path';
import type { Problems } from '../../support/index.js';
import type { Scope } from '../../template/index.js';
import { entriesOf, Fields, readYamlFile, type YamlNode } from '../../yaml/index.js';
import type { KeySet, Package } from '../model/index.js';
import { type Config, NO_CONFIG, pick } from '../model/index.js';
import { FileFinder, statIfExists } from './file-finder.js';
import { renderConfig } from './render-values.js';
import { validateKeys } from './validate-keys.js';

/** A package's folder, and the contents of whichever project files it has. */
export interface ProjectFiles {
  readonly dir: string;
  readonly dbt?: Config;
  readonly dq?: Config;
  readonly isInstalled?: boolean;
}

/** The sections of a project file that give config to whole folders. */
export const FOLDER_TREES = ['models', 'seeds', 'snapshots', 'sources', 'data_tests', 'tests', 'unit_tests'];
const PATH_KEYS = ['model-paths', 'seed-paths', 'snapshot-paths', 'test-paths', 'macro-paths', 'packages-install-path'];
const DBT_ONLY_PATH_KEYS = ['analysis-paths', 'function-paths', 'docs-paths'];
const OLDER_PATH_KEYS = ['source-paths', 'data-paths', 'modules-path'];
const SHARED_KEYS = [
  'name',
  'profile',
  'vars',
  'quoting',
  'dispatch',
  'on-run-start',
  'on-run-end',
  ...PATH_KEYS,
  ...FOLDER_TREES,
];

export const DQ_KEYS: KeySet = {
  what: 'dq.yml',
  used: ['warehouses', 'target', 'strict', 'lost-tests', 'spec-paths', 'check_types', 'alerts', ...SHARED_KEYS],
  unused: ['version'],
};

const DBT_KEYS: KeySet = {
  what: 'dbt_project.yml',
  used: SHARED_KEYS,
  unused: ['version', 'flags', 'metrics', 'docs-paths', 'asset-paths', 'target-path', 'log-path', ...OLDER_PATH_KEYS],
};

/** Reads `dq.yml`, which accepts `on_run_start` as well as dbt's spelling `on-run-start`. */
export function readDqFile(file: string, problems: Problems): Config {
  const root = readYamlFile(file);
  const written = root ? new Fields(root, 'settings', problems).entries : NO_CONFIG;
  const settings = new Map(written);
  for (const [key, entry] of written) {
    const hyphenated = key.replaceAll('_', '-');
    if (hyphenated === key || !DQ_KEYS.used.includes(hyphenated) || written.has(hyphenated)) continue;
    settings.delete(key);
    settings.set(hyphenated, entry);
  }
  validateKeys(settings, DQ_KEYS, { problems, lenient: false, isTestName: () => false });
  return settings;
}

export function readDbtFile(file: string, problems: Problems): Config {
  const root = readYamlFile(file, { onRepeatedKey: () => undefined });
  const settings = root ? new Fields(root, 'settings', problems).entries : NO_CONFIG;
  validateKeys(settings, DBT_KEYS, { problems, lenient: true, isTestName: () => false });
  return settings;
}

export async function readPackage(files: ProjectFiles, scope: Scope, problems: Problems): Promise<Package> {
  const { dir, dbt = NO_CONFIG, dq = NO_CONFIG } = files;
  const layout = pick(new Map([...dbt, ...dq]), ['name', 'spec-paths', ...PATH_KEYS, ...OLDER_PATH_KEYS]);
  // dq.yml overrides dbt_project.yml, except for the project's name.
  const written = new Map([...layout, ...pick(dbt, ['name', ...DBT_ONLY_PATH_KEYS])]);
  const entries = await renderConfig(written, { scope, problems });
  const fields = new Fields({ kind: 'map', entries, location: { file: dir } }, 'the project file', problems);
  // With no project file, folders named "tests" and "macros" may belong to another tool.
  const isProject = files.dbt !== undefined || files.dq !== undefined;
  const foldersOf = (fallback: string, hasFallback: boolean, ...keys: string[]): string[] =>
    fields.texts(...keys) ?? (hasFallback ? [fallback] : []);
  const isDbt = files.dbt !== undefined;
  for (const key of ['spec-paths', 'model-paths', 'test-paths'].filter((name) => dq.has(name))) {
    for (const path of fields.texts(key) ?? []) {
      if (!statIfExists(resolve(dir, path))) problems.add(`The path "${path}" does not exist.`, fields.locationOf(key));
    }
  }
  const paths = {
    models: foldersOf('models', isProject, 'model-paths', 'source-paths'),
    seeds: foldersOf('seeds', isDbt, 'seed-paths', 'data-paths'),
    snapshots: foldersOf('snapshots', isDbt, 'snapshot-paths'),
    tests: foldersOf('tests', isProject, 'test-paths'),
    macros: foldersOf('macros', isProject, 'macro-paths'),
    analyses: foldersOf('analyses', isDbt, 'analysis-paths'),
  };
  const ownSpecs = foldersOf('checks', isProject, 'spec-paths');
  const given = fields.text('name');
  const folder = isProject ? basename(dir).replace(/\W+/g, '_') : 'dq';
  return {
    name: given ?? folder,
    // An unnamed project's ids do not use its folder's name, which may differ in the next CI job's checkout.
    nameInIds: given ?? (files.isInstalled ? folder : 'dq'),
    dir,
    dbt,
    dq,
    isDbt,
    paths: {
      ...paths,
      specs: [...ownSpecs, ...Object.values(paths).flat()],
      functions: foldersOf('functions', isDbt, 'function-paths'),
      docs: foldersOf('docs', true, 'docs-paths'),
    },
    installPath: fields.text('packages-install-path', 'modules-path') ?? 'dbt_packages',
    files: new FileFinder(dir, isDbt ? Object.values(paths).flat() : []),
  };
}

/** The sections of `dq.yml` that are lists: specs written there rather than in a file of their own. */
export function inlineSpecs(dq: Config): YamlNode | undefined {
  const lists = [...pick(dq, [...FOLDER_TREES, 'check_types'])].filter(([, { value }]) => value.kind === 'list');
  const location = lists[0]?.[1].location;
  return location && { kind: 'map', entries: new Map(lists), location };
}

/** The variables that `owner` gives to the templates of the package `reader`: for all packages, then for that one. */
export function varsOf(owner: Package, reader: string): Config[] {
  return [owner.dbt, owner.dq].flatMap((settings) => {
    const vars = entriesOf(settings.get('vars')?.value);
    return [vars, entriesOf(vars.get(reader)?.value)];
  });
}
