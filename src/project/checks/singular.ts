/** Reads singular tests, the SQL files in `tests/` that select failing rows, into checks. */
import { didYouMean } from '../../support/suggest.js';
import { readTextFile } from '../../support/text-file.js';
import { parseTemplate, settingsScope } from '../../template/index.js';
import { stemOf } from '../config/file-finder.js';
import { renderConfig } from '../config/render-values.js';
import { vetKeys, vetMeta } from '../config/validate-keys.js';
import { targetOf } from '../config/warehouses.js';
import { scanReferences } from '../graph/references.js';
import type { TableNode } from '../graph/tables.js';
import type { ResolvedCheck, Runtime } from '../model/check.js';
import { type Config, fieldsOf, mergeConfigs, NO_CONFIG } from '../model/config.js';
import { TEST_CONFIG_KEYS } from '../model/known-keys.js';
import { describe } from '../render/description.js';
import { findingsOf, layersOf } from '../render/parse-result.js';
import type { RelationResolver } from '../render/relation-resolver.js';
import type { OwnedFile } from '../specs/inventory.js';
import type { SingularTestSpec } from '../specs/spec-file.js';
import type { Target } from '../target.js';
import { assemble, isEnabled, ownRelation, parentsOf, settle, TEST_DEFAULTS, type TestNode } from './assemble.js';
import { sqlBody } from './sql-body.js';
import type { UnresolvedTest } from './unresolved-test.js';

const CONFIG_CALL = /\{\{-?\s*config\s*\(.*?\}\}/gs;

/** Reads the enabled singular tests, once for each of their warehouses. */
export async function singularTestsOf(target: Target): Promise<TestNode[]> {
  const { inventory, problems } = target.context;
  const specs = await readProperties(target);
  const nodes: TestNode[] = [];
  for (const file of inventory.singularTests.filter(({ file }) => inventory.isOffered(file))) {
    try {
      nodes.push(...(await testsOfFile(file, specs.get(`${file.owner.name}.${stemOf(file.file)}`), target)));
    } catch (error) {
      problems.absorb(error, { file: file.file });
    }
  }
  return nodes;
}

/** The specs that describe singular tests, by `package.name`, with their config rendered. */
async function readProperties(target: Target): Promise<Map<string, SingularTestSpec>> {
  const { inventory, problems, host } = target.context;
  const names = new Set(inventory.singularTests.map(({ file }) => stemOf(file)));
  const specs = new Map<string, SingularTestSpec>();
  for (const { singularTests, from } of target.specs) {
    for (const spec of singularTests) {
      const scope = settingsScope({ ...host, target: targetOf(target.warehouse) }, { package: from.owner.name });
      specs.set(`${from.owner.name}.${spec.name}`, {
        ...spec,
        config: await renderConfig(spec.config, { scope, problems }),
      });
      const hint = names.has(spec.name) ? undefined : didYouMean(spec.name, names);
      if (!names.has(spec.name) && (hint || !from.owner.isDbt))
        problems.add(`There is no SQL test named "${spec.name}".`, spec.location, hint);
    }
  }
  return specs;
}

async function testsOfFile(file: OwnedFile, spec: SingularTestSpec | undefined, target: Target): Promise<TestNode[]> {
  const { warehouses, problems } = target.context;
  const text = readTextFile(file.file);
  if (text.trim() === '' && file.owner.isDbt) {
    target.context.notices.push(`The test ${stemOf(file.file)} is an empty file, so it is left out, as in dbt.`);
    return [];
  }
  const atHome = await readTest({ file, text, spec, target, site: target.home });
  if (!atHome) return [];
  const { config } = atHome.node;
  const chosen = fieldsOf(config, atHome.location, problems).texts('warehouse');
  const nodes: TestNode[] = [];
  for (const name of new Set(chosen?.length ? chosen : atHome.homes)) {
    const site = warehouses.vet(name, config.get('warehouse')?.location) ? await target.site(name) : undefined;
    const draft = site && (site === target.home ? atHome : await readTest({ file, text, spec, target, site }));
    if (draft && isEnabled(draft.node.config, draft.location, problems)) nodes.push(await assemble(draft));
  }
  return nodes;
}

interface Source {
  readonly file: OwnedFile;
  readonly text: string;
  readonly spec?: SingularTestSpec;
  readonly target: Target;
  readonly site: RelationResolver;
}

async function readTest({
  file: { file, owner, folders },
  text,
  spec,
  target,
  site,
}: Source): Promise<UnresolvedTest | undefined> {
  const name = stemOf(file);
  const location = { file, line: 1 };
  const fqn = [owner.name, ...folders, name];
  const configWith = (layers: readonly Config[]): Config =>
    mergeConfigs(TEST_DEFAULTS, target.folders.apply('test', owner, fqn, [spec?.config ?? NO_CONFIG, ...layers]));
  const described = {
    id: `test.${owner.nameInIds}.${name}`,
    kind: 'test' as const,
    name,
    fqn,
    package: owner.name,
    packageDir: owner.dir,
    file,
  };
  const parsing = site.parsing({ node: { ...described, config: configWith([]) }, owner, homes: [] });
  const { references, layers, fault } = await findingsOf(parsing, () => parsing.render(parseTemplate(text, location)));
  for (const layer of layers) {
    vetKeys(layer, TEST_CONFIG_KEYS, target.reading(owner));
    vetMeta(layer, TEST_CONFIG_KEYS.used, target.reading(owner));
  }
  const config = configWith(layers);
  const isOff = !isEnabled(config, location, target.context.problems);
  const named = isOff ? [] : parentsOf(references, owner, target);
  if (!named) return undefined;
  const parents = fault ? [...new Set([...named, ...target.known(scanReferences({ text, location }), owner)])] : named;
  const homes = homesOf(parents, target);

  async function resolve(runtime: Runtime): Promise<ResolvedCheck> {
    const context = site.running({ node: draft.node, owner, homes, self: () => ownRelation(draft) }, runtime);
    const sql = context.withCtes(await context.render(parseTemplate(text, location)));
    const settled = settle(draft, fault ? configWith(layersOf(context)) : config).config;
    return { config: settled, body: sqlBody(sql, settled, site.warehouse.dialect, location) };
  }
  const draft: UnresolvedTest = {
    target,
    site,
    owner,
    location,
    parents,
    homes,
    resolve,
    node: { ...described, config },
    written: () => ({ config, sql: fault ? text : text.replace(CONFIG_CALL, '') }),
    about: {
      type: 'singular',
      table: parents.length === 1 ? parents[0]?.label : undefined,
      description: describe(spec?.description, target.context.host.doc),
    },
    checkCode: { owner, sql: { text, location }, configs: [config] },
  };
  return draft;
}

/**
 * The warehouses that hold all of the test's tables. If none does, the first table's, and the check fails when it runs.
 */
function homesOf(parents: readonly TableNode[], target: Target): readonly string[] {
  const [first = [target.warehouse.name], ...others] = parents
    .filter((table) => !table.implicit)
    .map((table) => target.homesOf(table));
  const shared = first.filter((name) => others.every((homes) => homes.includes(name)));
  return shared.length > 0 ? shared : first;
}
