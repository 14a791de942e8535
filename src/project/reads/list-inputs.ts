/**
 * Lists the files and tables that each table and check is made from, so that `--changed-since` can tell which checks a
 * change could affect. It implements `Project.inputs()`.
 */
import { isAbsolute, join, resolve } from 'node:path';
import { builtinCheckTypes } from '../../check-types/index.js';
import { DqError, groupBy, readTextFile, unique } from '../../support/index.js';
import { BUILTIN_PACKAGES, type Macro, scanBlocks } from '../../template/index.js';
import { childrenOf, type YamlNode } from '../../yaml/index.js';
import { findYaml } from '../config/index.js';
import type { TableNode } from '../graph/index.js';
import { fileRelation, writtenParts } from '../graph/index.js';
import type { Config, GraphNode, NodeInputs, ProjectInputs, ProjectOptions } from '../model/index.js';
import type { Hook, Target } from '../render/index.js';
import { type Reads, traceCheck, traceCode, traceTable, traceTableHooks, traceUnnamedMacro } from './node-reads.js';

const CALLED_BY_DBT = /^(generate_(database|schema|alias)_name|ref|source|get_where_subquery)$/;
const SETTINGS_FILES = ['dq', 'dbt_project', 'packages', 'dependencies', 'selectors'];

export function listInputs(
  targets: readonly Target[],
  hooks: readonly Hook[],
  options: Pick<ProjectOptions, 'manifest' | 'profilesDir'>,
): ProjectInputs {
  const [first] = targets;
  if (!first) throw new Error('A project has no target.');
  const { root, packages, host, warehouses } = first.context;
  const owners = [root, ...packages];
  const manifest = options.manifest === undefined ? undefined : resolve(options.manifest);
  const usedMacros = new Set<Macro>();
  const nodes = new Map<GraphNode, NodeInputs>();
  // Also adds the macros that it meets to `usedMacros`.
  const collectInputs = (files: readonly string[], reads: readonly Reads[]): Omit<NodeInputs, 'dataPaths'> => {
    const macros = reads.flatMap((each) => [...each.macros]);
    for (const macro of macros) usedMacros.add(macro);
    const all = unique([...files, ...macros.map(({ location }) => location.file)]);
    return {
      files: all.filter((file) => isAbsolute(file) && file !== manifest),
      tables: reads.flatMap(({ tables }) => tables),
      unknown: reads.find(({ unknown }) => unknown)?.unknown,
    };
  };

  const shared = collectInputs(materializationFiles(first), [
    ...hooks.map((hook) => traceHook(hook)),
    ...targets.flatMap(traceImplicitMacros),
  ]);
  for (const target of targets) {
    // The leaves are the checks and exposures. Only checks have `checkCode`.
    for (const leaf of target.leaves) {
      if (!leaf.checkCode) continue;
      const { type } = leaf.checkCode;
      const typeFiles = type && type !== builtinCheckTypes().get(type.name) ? [type.location.file] : [];
      const files = [leaf.file, ...typeFiles, ...(leaf.checkCode.files ?? []), ...filesOf(leaf.config)];
      const inputs = collectInputs(files, [traceCheck(leaf.checkCode, target)]);
      nodes.set(leaf, { ...inputs, tables: [...leaf.parents, ...inputs.tables], dataPaths: [] });
    }
    const isBuiltByDbt = (table: TableNode): boolean => table.kind !== 'source' && table.owner.isDbt && !table.query;
    const storedName = (table: TableNode): string => writtenParts(table, target.warehouse).identifier.toLowerCase();
    const builtByName = groupBy(target.tables.filter(isBuiltByDbt), storedName);
    // Tracing a `ref()` of an undeclared table adds that table to `target.tables`, and this loop then visits it too.
    for (const table of target.tables) {
      const specFiles = table.specs.flatMap(({ location, source }) => [
        location.file,
        ...filesOf(source?.config),
        ...filesOf(source?.properties),
      ]);
      const hookReads = traceTableHooks(table, target);
      const reads = [traceTable(table, target), hookReads];
      const inputs = collectInputs([table.file, ...specFiles], reads);
      const changesObjects = reads.some((each) => each.changesObjects);
      const data = findData(table, target, isBuiltByDbt(table));
      // A source may point to a table that one of the project's models or seeds builds.
      const builders = table.kind === 'source' ? (builtByName.get(storedName(table)) ?? []) : [];
      nodes.set(table, {
        files: inputs.files,
        tables: [...table.parents, ...inputs.tables, ...builders],
        dataPaths: data.paths,
        unknown: inputs.unknown ?? data.unknown,
        writesElsewhere:
          table.enabled && (changesObjects || hookReads.unknown !== undefined || hookReads.tables.length > 0),
      });
    }
  }

  const unnamed = host.macros
    .list(root.name)
    .filter((macro) => !usedMacros.has(macro) && !macro.name.startsWith('test_'));
  const profileFolders = [options.profilesDir ?? host.env.DBT_PROFILES_DIR ?? '.', root.dir];
  return {
    nodes,
    shared,
    unnamedMacros: root.isDbt ? [...host.macros.reachableFrom(unnamed.map(({ name }) => name).join(' '))] : [],
    isDbt: root.isDbt,
    folders: owners.flatMap(({ dir, paths }) =>
      [dir, ...paths.specs, ...paths.functions].map((path) => resolve(dir, path)),
    ),
    dataFolders: [...warehouses.configured.keys()].flatMap((name) => {
      const { node, baseDir = root.dir } = warehouses.filesOf(name) ?? {};
      return listedPaths(node).map((path) => resolve(baseDir, path));
    }),
    testFolders: owners.flatMap(({ dir, paths }) => paths.tests.map((path) => resolve(dir, path))),
    installFolder: resolve(root.dir, root.installPath),
    lockFile: findYaml(root.dir, 'package-lock'),
    settingsFiles: owners.flatMap(({ dir }) => SETTINGS_FILES.flatMap((name) => findYaml(dir, name) ?? [])),
    environmentFiles: [
      ...profileFolders.map((folder) => resolve(join(folder, 'profiles.yml'))),
      ...(manifest ? [manifest] : []),
      ...[...warehouses.configured.values()].flatMap(({ localData }) => localData?.databases ?? []),
    ],
  };
}

function traceHook(hook: Hook): Reads {
  const reads = traceCode(hook, hook.owner, hook.target);
  // It runs after the checks, so the tables that it touches cannot affect them.
  if (hook.event === 'on-run-end') return { macros: reads.macros, tables: [] };
  return { ...reads, unknown: reads.unknown && `an on-run-start hook ${reads.unknown}` };
}

/** Traces the macros that dbt calls implicitly: those that name tables, or override `ref()` or a built-in macro. */
function traceImplicitMacros(target: Target): Reads[] {
  const { macros, projectName } = target.context.host;
  return macros.list().flatMap((macro): Reads[] => {
    const unprefixed = macro.name.replace(/^[a-z\d]+__/, '');
    const isBuiltIn = [...BUILTIN_PACKAGES.values()].some((builtIn) => builtIn.has(unprefixed));
    const isOverride = isBuiltIn && unprefixed !== macro.name && !BUILTIN_PACKAGES.has(macro.packageName);
    if (!CALLED_BY_DBT.test(unprefixed) && !isOverride) {
      // A macro with an adapter prefix may be reached by dispatch from anywhere, so its file counts for every check.
      return unprefixed === macro.name ? [] : [{ tables: [], macros: macros.reachableFrom(macro.name) }];
    }
    const reads = traceUnnamedMacro(macro, target);
    const isRedirect = (unprefixed === 'ref' || unprefixed === 'source') && macro.packageName === projectName;
    const unknown = isRedirect ? 'may point anywhere' : reads.unknown;
    return [{ ...reads, unknown: unknown && `the macro ${macro.name} ${unknown}` }];
  });
}

/** The files that hold a materialization, or a macro that one calls. */
function materializationFiles(target: Target): string[] {
  const { inventory, host } = target.context;
  return inventory.macros.flatMap(({ file }) =>
    scanBlocks(readTextFile(file), file)
      .filter(({ tag }) => tag === 'materialization')
      .flatMap(({ body }) => [file, ...[...host.macros.reachableFrom(body)].map(({ location }) => location.file)]),
  );
}

/** The local files that hold the table's rows, across all warehouses. */
function findData(table: TableNode, target: Target, isBuiltByDbt: boolean): { paths: string[]; unknown?: string } {
  const paths: string[] = [];
  if (table.query || !table.enabled) return { paths };
  for (const [name, warehouse] of target.context.warehouses.configured) {
    const { localData } = warehouse;
    if (!localData || !(table.implicit || isCheckedIn(name, table, target))) continue;
    try {
      const relation = fileRelation(table, warehouse);
      if (!relation && isBuiltByDbt) continue;
      const found = localData.listPaths(relation);
      if (!found) return { paths, unknown: 'has rows that dq cannot trace to files' };
      paths.push(...found);
    } catch (error) {
      if (!(error instanceof DqError)) throw error;
      return { paths, unknown: 'has a file that dq cannot find' };
    }
  }
  return { paths };
}

/** Whether the table is read in this warehouse: it is stored there, or a check with that `warehouse` reads it. */
function isCheckedIn(warehouse: string, table: TableNode, target: Target): boolean {
  if (target.warehouseNamesOf(table).includes(warehouse)) return true;
  const checksWithOwnWarehouse = target.leaves.filter(
    ({ check, config }) => check?.warehouse === warehouse && config.has('warehouse'),
  );
  return checksWithOwnWarehouse.some((leaf) => {
    const read = new Set(leaf.parents);
    for (const { parents } of read) for (const parent of parents) read.add(parent);
    return read.has(table);
  });
}

function filesOf(config: Config | undefined): string[] {
  return [...(config?.values() ?? [])].map(({ location }) => location.file);
}

function listedPaths(node: YamlNode | undefined): string[] {
  if (node?.kind === 'scalar') return [node.text];
  return node?.kind === 'list' ? childrenOf(node).flatMap(listedPaths) : [];
}
