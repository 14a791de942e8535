/** Loads a project by running the stages of this folder in order, and builds the `Project` that commands work with. */

import { formatNotice, Problems, relativePath, unique } from '../support/index.js';
import { settingsScope } from '../template/index.js';
import { readYamlFile } from '../yaml/index.js';
import type { TestNode } from './checks/index.js';
import { readGenericTests, readSingularTests } from './checks/index.js';
import { findYaml, judgeLostTests, LOST_TESTS_HINT, renderTree, targetVariableOf } from './config/index.js';
import { hasIngestionSettings } from './ingestion/index.js';
import type { Check, Project, ProjectOptions, ProjectTable, Selection } from './model/index.js';
import { Graph, type GraphNode } from './model/index.js';
import { createHooks, readHooks, renderInline, runOperation, Target } from './render/index.js';
import {
  applyStateOptions,
  INDIRECT_SELECTIONS,
  type IndirectSelection,
  NamedSelectors,
  selectNodes,
} from './selection/index.js';
import { type ProjectContext, readProjectContext } from './specs/index.js';
import { listStoredTables } from './stored-tables.js';

/** Reads and validates a project without connecting. All problems found are thrown together as one `ProblemsError`. */
export async function loadProject(options: ProjectOptions = {}): Promise<Project> {
  const problems = new Problems();
  let project: Project | undefined;
  try {
    project = await readProject(await readProjectContext(options, problems), options);
  } catch (error) {
    problems.absorb(error);
  }
  problems.throwIfAny();
  if (!project) throw new Error('No project was read, and no problem says why.');
  return project;
}

async function readProject(context: ProjectContext, options: ProjectOptions): Promise<Project> {
  const { root, warehouses, library, problems, warnings, notices } = context;
  const checks = new Map<string, Check>();
  const read = async (name: string): Promise<Target> => {
    const target = await Target.read(context, await warehouses.get(name));
    await addTests(target, checks);
    if (options.paths?.length) target.readWhole = () => readWithAllTests(target);
    return target;
  };
  const [firstName = 'default', ...otherNames] = warehouses.targets;
  const first = await read(firstName);
  const targets = [first];
  for (const name of otherNames) targets.push(await read(name));
  const graphs = targets.map(
    ({ tables, leaves }) => new Graph([...tables.filter(({ enabled }) => enabled), ...leaves]),
  );
  const hooks = await readHooks(targets, problems);
  const selectors = await readSelectors(first);
  const states = await Promise.all(targets.map((target) => applyStateOptions(target, options)));
  const { errors: lostTests, notices: lostNotices } = judgeLostTests(warnings.lostTests.list(), context, root.dir);
  if (problems.size > 0) {
    // The load fails anyway, so report along with it what would otherwise be reported by the run.
    for (const { message, location, hint, code } of [...context.unknownTables, ...lostTests]) {
      problems.add(message, location, hint, code);
    }
  }
  const remarks = warnings.remarks.list().map((remark) => formatNotice(remark, root.dir));
  const unknown = context.unknownTables.map(
    ({ message, location }) =>
      `${message} Its checks, at ${relativePath(root.dir, location?.file ?? '')}:${location?.line}, are errors. ${LOST_TESTS_HINT}`,
  );
  const all = withDistinctIds([...checks.values()]);
  const freshnessNodes = targets.flatMap(({ leaves }) => leaves.filter((node) => node.isFreshness));
  const freshnessChecks = new Set(freshnessNodes.map((node) => node.check));
  const { command } = context.dbtFlags;
  // `dq compile` selects as `dq check` does, since it shows the SQL of that command.
  const selectionRoot = { ...root, selectorStandsAlone: command !== undefined && command !== 'compile' };
  const pick = (selection: Selection): ReturnType<typeof selectNodes>[] => {
    const indirectSelection = selection.indirectSelection ?? defaultIndirectSelection(context);
    return graphs.map((graph, at) =>
      selectNodes(graph, { ...selection, indirectSelection }, selectionRoot, selectors, states[at]),
    );
  };
  return {
    name: context.title,
    dir: root.dir,
    strict: context.strict,
    warehouses: warehouses.configured,
    checkTypes: library.checkTypes,
    checks: all.filter((check) => !freshnessChecks.has(check)),
    freshnessChecks: all.filter((check) => freshnessChecks.has(check)),
    notices: unique([...notices, ...unknown, ...lostNotices, ...remarks, ...listUnusedQueryNotices(first)]),
    lostTests,
    dbtFlags: context.dbtFlags,
    graphs,
    async nodes(selection) {
      const indirectSelection = selection.indirectSelection ?? defaultIndirectSelection(context);
      return (await import('./list-nodes.js')).listNodes(first, (graph) =>
        selectNodes(
          graph,
          { ...selection, indirectSelection },
          { ...selectionRoot, hasSemanticLayer: true },
          selectors,
          states[0],
        ),
      );
    },
    select(selection: Selection) {
      const picks = pick(selection);
      const picked = new Set(picks.flatMap(({ nodes }) => nodes.map(({ check }) => check)));
      const isWanted = (check: Check): boolean =>
        freshnessChecks.has(check) ? !!selection.freshness : selection.freshness !== 'only';
      return {
        checks: all.filter((check) => picked.has(check) && isWanted(check)),
        notices: (picks[0]?.notices ?? []).filter((notice) => picks.every((each) => each.notices.includes(notice))),
        unmatched: (picks[0]?.unmatched ?? []).filter((notice) =>
          picks.every((each) => each.unmatched.includes(notice)),
        ),
        mayBeEmpty: picks.some(({ mayBeEmpty }) => mayBeEmpty),
      };
    },
    async whole(): ReturnType<Project['whole']> {
      const isPart = options.paths?.length && (root.isDbt || findYaml(root.dir, 'dq'));
      return isPart ? loadProject({ ...options, projectDir: root.dir, paths: [] }).catch(() => this) : this;
    },
    tables: (selection) => listPickedTables(targets, new Set(pick(selection).flatMap(({ nodes }) => nodes))),
    storedTables: (selected) => listStoredTables(targets, selected),
    ownership: async () => (await import('./ownership.js')).listOwnership(targets),
    inputs: async () =>
      (await import('./reads/index.js')).listInputs(targets, hooks, {
        manifest: options.manifest,
        profilesDir: options.profilesDir,
      }),
    hooks: (includeDbt) => createHooks(hooks, includeDbt),
    renderInline: (text, runtime) => renderInline(first, text, runtime),
    runOperation: (operation, runtime) => runOperation(targets, operation, runtime),
  };
}

/**
 * Adds the target's tests to its graph and to `checks`. A test that reads the same tables for two targets runs once.
 */
async function addTests(target: Target, checks: Map<string, Check>): Promise<void> {
  const generic: TestNode[][] = [];
  for (const table of target.tables.filter(({ enabled }) => enabled)) {
    if (hasIngestionSettings(table, target.folders)) {
      const { createIngestionChecks } = await import('./checks/ingestion-checks.js');
      generic.push(await createIngestionChecks(table, target));
    }
    generic.push(await readGenericTests(table, target));
  }
  const order = new Map(target.context.inventory.specs.map(({ file }, at) => [file, at]));
  const inFileOrder = generic.flat().sort((a, b) => (order.get(a.file) ?? -1) - (order.get(b.file) ?? -1));
  const copies = new Map<string, number>();
  const hasUnitTests = target.specs.some(({ unitTests }) => unitTests.length > 0);
  const unitTests = hasUnitTests ? await (await import('./unit-tests/read.js')).readUnitTests(target) : [];
  for (const node of [...inFileOrder, ...(await readSingularTests(target)), ...unitTests]) {
    const identity = [node.check.warehouse, node.id, ...node.reads].join('\n');
    copies.set(identity, (copies.get(identity) ?? 0) + 1);
    const key = `${identity}\n${copies.get(identity)}`;
    node.check = checks.get(key) ?? node.check;
    checks.set(key, node.check);
    target.leaves.push(node);
  }
}

/** Reads the target again without regard to the PATH arguments. What is wrong outside them is not reported. */
async function readWithAllTests({ context, warehouse }: Target): Promise<Target> {
  const inventory = { ...context.inventory, isIncluded: () => true };
  const warnings = { lostTests: new Problems(), remarks: new Problems() };
  const unreported = { problems: new Problems(), warnings, notices: [], unknownTables: [] };
  const whole = await Target.read({ ...context, ...unreported, inventory }, warehouse);
  await addTests(whole, new Map());
  return whole;
}

/** The picked tables that the PATH arguments include, once for each of their warehouses. */
async function listPickedTables(targets: readonly Target[], picked: ReadonlySet<GraphNode>): Promise<ProjectTable[]> {
  const tables = new Map<string, ProjectTable>();
  for (const target of targets) {
    const { isIncluded } = target.context.inventory;
    for (const node of target.tables.filter((table) => picked.has(table))) {
      if (![node, ...node.specs].some(({ location }) => isIncluded(location.file))) continue;
      for (const warehouse of target.warehouseNamesOf(node)) {
        const resolver = await target.resolverFor(warehouse);
        tables.set(`${warehouse}\n${node.id}`, {
          node,
          warehouse,
          label: node.label,
          declaredColumns: unique(node.specs.flatMap(({ columns }) => columns.map(({ name }) => name))),
          resolve: (runtime) => resolver.table(node, runtime),
          resolveRaw: (runtime) => resolver.rawTable(node, runtime),
        });
      }
    }
  }
  return [...tables.values()];
}

/** Tests that differ only in their config share an id in dbt. This numbers the second and later ones. */
function withDistinctIds(checks: Check[]): Check[] {
  const copies = new Map<string, number>();
  for (const check of checks) {
    const key = `${check.warehouse}\n${check.id}`;
    const copy = (copies.get(key) ?? 0) + 1;
    copies.set(key, copy);
    if (copy > 1) Object.assign(check, { id: `${check.id}.${copy}` });
  }
  return checks;
}

/**
 * A notice for each SQL file among a dq project's specs that nothing uses. Such a file is read as a query to check,
 * and was probably meant as a test.
 */
function listUnusedQueryNotices({ tables, leaves, context: { root, inventory } }: Target): string[] {
  if (root.isDbt) return [];
  const used = new Set([...tables, ...leaves].flatMap(({ parents }) => parents));
  const testFolder = root.paths.tests[0] ?? 'tests';
  return tables
    .filter((table) => table.owner === root && table.query && table.specs.length === 0 && !used.has(table))
    .filter(({ file }) => inventory.isIncluded(file))
    .map(({ file }) => `No check reads ${relativePath(root.dir, file)}. If it is a test, move it to ${testFolder}/.`);
}

async function readSelectors({ context, warehouse }: Target): Promise<NamedSelectors> {
  const { root, host, problems } = context;
  const file = findYaml(root.dir, 'selectors');
  const node = file === undefined ? undefined : readYamlFile(file, { onRepeatedKey: () => undefined });
  const scope = settingsScope({ ...host, target: targetVariableOf(warehouse) });
  return new NamedSelectors(
    node && (await renderTree(node, { scope, problems, skip: new Set(['description']) })),
    problems,
  );
}

function defaultIndirectSelection({ dbtFlags }: ProjectContext): IndirectSelection {
  return INDIRECT_SELECTIONS.find((mode) => mode === dbtFlags.text('indirect_selection')) ?? 'eager';
}
