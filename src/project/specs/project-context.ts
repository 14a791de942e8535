/**
 * Reads everything about a project that does not depend on the target: its project files, warehouses, packages, macros,
 * variables and the list of its spec files. It is the first step of `loadProject`.
 */

import { basename } from 'node:path';
import { DqError, Problems, readTextFile } from '../../support/index.js';
import { type DbtHost, MacroIndex, type SettingsHost, scanBlocks, settingsScope } from '../../template/index.js';
import { entriesOf, itemsOf, scalarText, type YamlScalar } from '../../yaml/index.js';
import type { ManifestTable, SpecWarnings } from '../config/index.js';
import {
  fileStemOf,
  LOST_TESTS_MODES,
  listDbtVersionNotices,
  loadPackages,
  locateProject,
  type ProjectFiles,
  type ProjectLocation,
  parseFlagMapping,
  readAlertSettings,
  readDbtFile,
  readDbtFlags,
  readDqFile,
  readPackage,
  renderConfig,
  renderSecret,
  statIfExists,
  targetVariableOf,
  templateSettingsOf,
  valueOfNode,
  varsOf,
  WarehouseCatalog,
} from '../config/index.js';
import type { DbtFlags, LostTestsMode, Package, ProjectOptions } from '../model/index.js';
import { type Config, configFields, NO_CONFIG, textIn, textsIn } from '../model/index.js';
import { type Inventory, listProjectFiles } from './inventory.js';
import { TestLibrary } from './test-library.js';

/** Everything that is known about a project before a target is chosen. */
export interface ProjectContext {
  /** The project's name in reports. */
  readonly title: string;
  readonly root: Package;
  readonly packages: readonly Package[];
  readonly inventory: Inventory;
  readonly warehouses: WarehouseCatalog;
  /** The check types and generic tests that a spec can name. */
  readonly library: TestLibrary;
  readonly manifest?: readonly ManifestTable[];
  readonly strict: boolean;
  /** Whether a test that dbt drops while still passing, such as one on a misspelt model, is an error or a warning. */
  readonly lostTestsMode: LostTestsMode;
  readonly dbtFlags: DbtFlags;
  /** A template host that has only the variables of `--vars`. */
  readonly commandLine: SettingsHost;
  /** What templates can reach on every warehouse: variables, the environment, macros and docs. */
  readonly host: Omit<DbtHost, 'dialect' | 'ref' | 'source'>;
  readonly problems: Problems;
  readonly warnings: SpecWarnings;
  readonly notices: string[];
  /** Listed packages are missing, and so may be their generic tests. This is allowed only with `--dialect`. */
  readonly lacksPackages: boolean;
  /** Tables that a dbt project's tests name and that do not exist. dbt drops such a test; dq makes it an error. */
  readonly unknownTables: DqError[];
}

/** The options needed to find a project and read its project files. */
export type OpenOptions = Pick<ProjectOptions, 'projectDir' | 'paths' | 'vars' | 'env'>;

interface OpenedProject {
  readonly place: ProjectLocation;
  readonly files: ProjectFiles;
  readonly commandLine: SettingsHost;
}

/** Finds the project, and reads its `dq.yml` and `dbt_project.yml`. */
export function openProject(options: OpenOptions, problems: Problems): OpenedProject {
  const env = options.env ?? process.env;
  const place = locateProject({ projectDir: options.projectDir, paths: options.paths }, env);
  const vars = parseFlagMapping(options.vars, '--vars');
  const files = {
    dir: place.dir,
    dq: place.dqFile === undefined ? undefined : readDqFile(place.dqFile, problems),
    dbt: place.dbtFile === undefined ? undefined : readDbtFile(place.dbtFile, problems),
  };
  return { place, files, commandLine: { env, variable: (name) => valueIn([vars], name) } };
}

/**
 * Reads the declared warehouses, and no package or spec. `settingsHost` gives their templates the variables that are
 * known this early.
 */
export async function readWarehouses(
  { place, files, commandLine }: OpenedProject,
  options: ProjectOptions,
  problems: Problems,
): Promise<{ readonly warehouses: WarehouseCatalog; readonly settingsHost: SettingsHost }> {
  const { env } = commandLine;
  const dq = files.dq ?? NO_CONFIG;
  const dbt = files.dbt ?? NO_CONFIG;
  const settingsHost = earlySettingsHost({ place, files, commandLine });
  const scope = settingsScope(settingsHost, { allowSecrets: true });
  const { profilesDir, profile, targets, schema, url, threads, dialect } = options;
  const flags = { profilesDir, profile, targets, schema, url, files: options.files, threads, dialect };
  const warehouses = await WarehouseCatalog.read({ place, options: flags, env, dq, dbt, scope, problems });
  return { warehouses, settingsHost };
}

/** Warehouses, paths and webhooks are rendered without packages, so they see only `--vars` and the `vars` of dq.yml. */
function earlySettingsHost({ files, commandLine }: OpenedProject): SettingsHost {
  const dqVars = entriesOf(files.dq?.get('vars')?.value);
  return {
    env: commandLine.env,
    variable: (name) => firstDefined(commandLine.variable?.(name), valueIn([dqVars], name)),
  };
}

/** Renders a URL of `dq.yml`. It throws an error that quotes no part of it. */
export async function renderSecretUrl(url: YamlScalar, opened: OpenedProject): Promise<string> {
  const problems = new Problems();
  const rendered = await renderSecret(url, settingsScope(earlySettingsHost(opened), { allowSecrets: true }), problems);
  const [problem] = problems.list();
  if (problem) throw new DqError(problem.message, { code: 'template_error', location: url.location });
  return scalarText(rendered) ?? '';
}

export async function readProjectContext(options: ProjectOptions, problems: Problems): Promise<ProjectContext> {
  const opened = openProject(options, problems);
  const { place, files, commandLine } = opened;
  const { env } = commandLine;
  const dq = files.dq ?? NO_CONFIG;
  const dbt = files.dbt ?? NO_CONFIG;
  const { warehouses, settingsHost } = await readWarehouses(opened, options, problems);
  // Read only to report its mistakes.
  readAlertSettings(dq, problems);
  const first = await warehouses.get(warehouses.targets[0] ?? '');
  const layoutScope = settingsScope({ ...settingsHost, target: targetVariableOf(first) }, { allowSecrets: true });

  const root = await readPackage(files, layoutScope, problems);
  const missingPackages: string[] = [];
  // With `--dialect` no data is checked, so a fresh clone can be listed and compiled without its packages.
  const packages = await loadPackages(root, layoutScope, problems, options.dialect ? missingPackages : undefined);
  const warnings = { lostTests: new Problems(), remarks: new Problems() };
  const inventory = listProjectFiles(root, packages, specPaths(place, root), { problems, warnings });
  const macros = new MacroIndex(inventory.macros.map(({ file, owner }) => ({ file, package: owner.name })));
  // `dispatch` may come from either project file; `strict` and `lost-tests` only from `dq.yml`.
  const settings = new Map(
    [...dbt, ...dq].filter(([key]) => key === 'dispatch' || (['strict', 'lost-tests'].includes(key) && dq.has(key))),
  );
  const fields = configFields(
    await renderConfig(settings, { scope: layoutScope, problems }),
    { file: root.dir },
    problems,
  );
  const dispatch = new Map(
    itemsOf(fields.node('dispatch'))
      .map(entriesOf)
      .map((item) => [textIn(item, 'macro_namespace') ?? '', textsIn(item, 'search_order')]),
  );
  const owners = new Map([root, ...packages].map((owner) => [owner.name, owner]));
  // `--vars` wins, then the root project's variables, then those of the package whose template is the `reader`.
  const variable: SettingsHost['variable'] = (name, reader = root.name) => {
    const own = owners.get(reader) ?? root;
    return firstDefined(commandLine.variable?.(name), valueIn([...varsOf(own, reader), ...varsOf(root, reader)], name));
  };
  const projectStrict = fields.boolean('strict');
  const projectLostTests = fields.choice('lost-tests', LOST_TESTS_MODES);
  const dbtFlags = readDbtFlags(place, dbt, options);
  return {
    title: titleOf(place, root),
    root,
    packages,
    inventory,
    warehouses,
    commandLine,
    problems,
    library: new TestLibrary({ root, packages, macros, dispatch, specs: inventory.specs }, problems),
    manifest:
      options.manifest === undefined
        ? undefined
        : (await import('../config/manifest.js')).readManifest(options.manifest),
    strict: options.strict ?? projectStrict ?? !root.isDbt,
    lostTestsMode: options.lostTests ?? projectLostTests ?? 'error',
    dbtFlags,
    host: {
      ...templateSettingsOf(dbtFlags),
      env,
      variable,
      macros,
      dispatch,
      projectName: root.name,
      isDbtProject: root.isDbt,
      doc: createDocLookup([...owners.values()]),
    },
    unknownTables: [],
    warnings,
    notices: [...dbtFlags.notices, ...missingPackages, ...listDbtVersionNotices([root, ...packages], dbtFlags)],
    lacksPackages: missingPackages.length > 0,
  };
}

/** With no project file, the title is the name of the only spec or of the folder. Check ids do not depend on it. */
function titleOf({ dir, dqFile, dbtFile, paths }: ProjectLocation, root: Package): string {
  if (dqFile || dbtFile) return root.name;
  const [firstPath] = paths;
  const isSingleSpec = firstPath !== undefined && paths.length === 1 && statIfExists(firstPath)?.isFile();
  return (isSingleSpec ? fileStemOf(firstPath) : basename(dir)) || root.name;
}

/** The PATH arguments. With neither those nor a project file, the specs in `checks/` and `models/`. */
function specPaths(place: ProjectLocation, root: Package): readonly string[] {
  if (place.paths.length > 0 || place.dqFile || place.dbtFile) return place.paths;
  return root.files.find(['checks', 'models'], ['.yml', '.yaml']).map(({ file }) => file);
}

function valueIn(layers: readonly Config[], name: string): ReturnType<typeof valueOfNode> | undefined {
  const node = layers.findLast((layer) => layer.has(name))?.get(name)?.value;
  return node && valueOfNode(node);
}

/** Unlike `??`, this keeps a variable that is set to null. */
function firstDefined<Value>(a: Value | undefined, b: Value | undefined): Value | undefined {
  return a === undefined ? b : a;
}

/** Looks up `{% docs %}` blocks for `doc()`. The Markdown files are read on first use. */
function createDocLookup(owners: readonly Package[]): NonNullable<DbtHost['doc']> {
  let docs: Map<string, string> | undefined;
  return (name, packageName) => {
    docs ??= readDocBlocks(owners);
    return docs.get(packageName === undefined ? name : `${packageName}.${name}`);
  };
}

/** Each block under `name` and under `package.name`. For a bare name, earlier packages win. */
function readDocBlocks(owners: readonly Package[]): Map<string, string> {
  const docs = new Map<string, string>();
  for (const owner of owners.toReversed()) {
    for (const { file } of owner.files.find([...owner.paths.specs, ...owner.paths.docs], ['.md'])) {
      for (const { name, body } of scanBlocks(readTextFile(file), file)) {
        docs.set(name, body.trim());
        docs.set(`${owner.name}.${name}`, body.trim());
      }
    }
  }
  return docs;
}
