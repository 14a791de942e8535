/** Reads singular tests, the SQL files in `tests/` that select failing rows, into checks. */
import { didYouMean, readTextFile } from '../../support/index.js';
import { parseTemplate, settingsScope } from '../../template/index.js';
import { fileStemOf, renderConfig, targetVariableOf, validateKeys, validateMeta } from '../config/index.js';
import type { TableNode } from '../graph/index.js';
import { scanReferences } from '../graph/index.js';
import type { ResolvedCheck, Runtime } from '../model/index.js';
import { type Config, configFields, mergeConfigs, NO_CONFIG, TEST_CONFIG_KEYS } from '../model/index.js';
import type { RelationResolver, Target } from '../render/index.js';
import { collectParseResult, expandDocCalls, layersOf } from '../render/index.js';
import type { OwnedFile, SingularTestSpec } from '../specs/index.js';
import {
  assembleCheck,
  findOwnRelation,
  isEnabled,
  resolveParents,
  resolveSettings,
  TEST_DEFAULTS,
  type TestNode,
} from './assemble.js';
import { sqlBody } from './sql-body.js';
import type { UnresolvedTest } from './unresolved-test.js';

const CONFIG_CALL = /\{\{-?\s*config\s*\(.*?\}\}/gs;

/** Reads the enabled singular tests, once for each of their warehouses. */
export async function readSingularTests(target: Target): Promise<TestNode[]> {
  const { inventory, problems } = target.context;
  const specs = await readSingularSpecs(target);
  const nodes: TestNode[] = [];
  for (const file of inventory.singularTests.filter(({ file }) => inventory.isIncluded(file))) {
    try {
      nodes.push(
        ...(await readTestPerWarehouse(file, specs.get(`${file.owner.name}.${fileStemOf(file.file)}`), target)),
      );
    } catch (error) {
      problems.absorb(error, { file: file.file });
    }
  }
  return nodes;
}

/** The specs that describe singular tests, by `package.name`, with their config rendered. */
async function readSingularSpecs(target: Target): Promise<Map<string, SingularTestSpec>> {
  const { inventory, problems, host } = target.context;
  const names = new Set(inventory.singularTests.map(({ file }) => fileStemOf(file)));
  const specs = new Map<string, SingularTestSpec>();
  for (const { singularTests, from } of target.specs) {
    for (const spec of singularTests) {
      const scope = settingsScope(
        { ...host, target: targetVariableOf(target.warehouse) },
        { package: from.owner.name },
      );
      specs.set(`${from.owner.name}.${spec.name}`, {
        ...spec,
        config: await renderConfig(spec.config, { scope, problems }),
      });
      const hint = names.has(spec.name) ? undefined : didYouMean(spec.name, names);
      // dbt tolerates a spec whose test does not exist, so a dbt project is told only of a likely typo.
      if (!names.has(spec.name) && (hint || !from.owner.isDbt))
        problems.add(`There is no SQL test named "${spec.name}".`, spec.location, hint);
    }
  }
  return specs;
}

async function readTestPerWarehouse(
  file: OwnedFile,
  spec: SingularTestSpec | undefined,
  target: Target,
): Promise<TestNode[]> {
  const { warehouses, problems } = target.context;
  const text = readTextFile(file.file);
  if (text.trim() === '' && file.owner.isDbt) {
    target.context.notices.push(`The test ${fileStemOf(file.file)} is an empty file, so it is left out, as in dbt.`);
    return [];
  }
  // The test must be read once to learn its warehouses. It is read again for each other one, whose dialect may differ.
  const inDefaultWarehouse = await readTest({ file, text, spec, target, resolver: target.defaultResolver });
  if (!inDefaultWarehouse) return [];
  const { config } = inDefaultWarehouse.node;
  const chosen = configFields(config, inDefaultWarehouse.location, problems).texts('warehouse');
  const nodes: TestNode[] = [];
  for (const name of new Set(chosen?.length ? chosen : inDefaultWarehouse.warehouseNames)) {
    const resolver = warehouses.validateName(name, config.get('warehouse')?.location)
      ? await target.resolverFor(name)
      : undefined;
    const unresolved =
      resolver &&
      (resolver === target.defaultResolver
        ? inDefaultWarehouse
        : await readTest({ file, text, spec, target, resolver }));
    if (unresolved && isEnabled(unresolved.node.config, unresolved.location, problems))
      nodes.push(await assembleCheck(unresolved));
  }
  return nodes;
}

interface SingularTestSource {
  readonly file: OwnedFile;
  readonly text: string;
  readonly spec?: SingularTestSpec;
  readonly target: Target;
  readonly resolver: RelationResolver;
}

async function readTest({
  file: { file, owner, folders },
  text,
  spec,
  target,
  resolver,
}: SingularTestSource): Promise<UnresolvedTest | undefined> {
  const name = fileStemOf(file);
  const location = { file, line: 1 };
  const fqn = [owner.name, ...folders, name];
  const configWith = (layers: readonly Config[]): Config =>
    mergeConfigs(TEST_DEFAULTS, target.folders.apply('test', owner, fqn, [spec?.config ?? NO_CONFIG, ...layers]));
  const nodeFields = {
    id: `test.${owner.nameInIds}.${name}`,
    kind: 'test' as const,
    name,
    fqn,
    package: owner.name,
    packageDir: owner.dir,
    file,
  };
  const parseOnlyContext = resolver.parseOnlyContext({
    node: { ...nodeFields, config: configWith([]) },
    owner,
    warehouseNames: [],
  });
  const { references, layers, error } = await collectParseResult(parseOnlyContext, () =>
    parseOnlyContext.render(parseTemplate(text, location)),
  );
  for (const layer of layers) {
    validateKeys(layer, TEST_CONFIG_KEYS, target.parseContext(owner));
    validateMeta(layer, TEST_CONFIG_KEYS.used, target.parseContext(owner));
  }
  const config = configWith(layers);
  const isDisabled = !isEnabled(config, location, target.context.problems);
  const referenced = isDisabled ? [] : resolveParents(references, owner, target);
  if (!referenced) return undefined;
  // `error` means that the template needs a warehouse to render. Its `ref()` calls are then also searched for in its
  // text, and its `config()` calls are collected when it runs.
  const parents = error
    ? [...new Set([...referenced, ...target.known(scanReferences({ text, location }), owner)])]
    : referenced;
  const warehouseNames = sharedWarehousesOf(parents, target);

  async function resolve(runtime: Runtime): Promise<ResolvedCheck> {
    const context = resolver.runContext(
      { node: unresolved.node, owner, warehouseNames, self: () => findOwnRelation(unresolved) },
      runtime,
    );
    const sql = context.withCtes(await context.render(parseTemplate(text, location)));
    const checkConfig = resolveSettings(unresolved, error ? configWith(layersOf(context)) : config).config;
    return { config: checkConfig, body: sqlBody(sql, checkConfig, resolver.warehouse.dialect, location) };
  }
  const unresolved: UnresolvedTest = {
    target,
    resolver,
    owner,
    location,
    parents,
    warehouseNames,
    resolve,
    node: { ...nodeFields, config, references, configCalls: layers, code: { text, location } },
    written: () => ({ config, sql: error ? text : text.replace(CONFIG_CALL, '') }),
    about: {
      type: 'singular',
      table: parents.length === 1 ? parents[0]?.label : undefined,
      description: expandDocCalls(spec?.description, target.context.host.doc),
    },
    checkCode: { owner, sql: { text, location }, configs: [config] },
  };
  return unresolved;
}

/**
 * The warehouses that hold all of the test's tables. If none does, the first table's, and the check fails when it runs.
 */
function sharedWarehousesOf(parents: readonly TableNode[], target: Target): readonly string[] {
  const [first = [target.warehouse.name], ...others] = parents
    .filter((table) => !table.implicit)
    .map((table) => target.warehouseNamesOf(table));
  const shared = first.filter((name) => others.every((warehouseNames) => warehouseNames.includes(name)));
  return shared.length > 0 ? shared : first;
}
