/**
 * Reads the generic tests under a table and its columns into checks. It finds each test's implementation, name and
 * config, and leaves the arguments to `typed-test.ts` or `macro-test.ts`.
 */
import { unique } from '../../support/collections.js';
import { hasTemplate } from '../../template/index.js';
import { isNull, type YamlNode } from '../../yaml/nodes.js';
import type { TableNode } from '../graph/tables.js';
import {
  additionsOf,
  type Config,
  configOf,
  fieldsOf,
  filtered,
  mergeConfigs,
  NO_CONFIG,
  omit,
  pick,
  textIn,
} from '../model/config.js';
import { ADDED_ARGUMENTS, CHECK_ADDITIONS, TEST_CONFIG_KEYS } from '../model/known-keys.js';
import type { Package } from '../model/package.js';
import { describe } from '../render/description.js';
import type { RelationResolver } from '../render/relation-resolver.js';
import type { OwnedFile } from '../specs/inventory.js';
import { type ColumnSpec, testsOf } from '../specs/tables.js';
import { type Implementation, splitTestName } from '../specs/test-library.js';
import { readTestCall, readTestSpec, type TestCall, type TestSpec } from '../specs/tests.js';
import type { Target } from '../target.js';
import { assemble, isEnabled, parentsOf, TEST_DEFAULTS, type TestNode } from './assemble.js';
import { dbtHashOf, dbtNameOf, type TestIdentity } from './dbt-names.js';
import type { GenericTest } from './generic-test.js';
import { EarlyRender } from './load-time-renderer.js';
import { parametersOf, prepareMacroTest, resolveMacroTest } from './macro-test.js';
import { prepareTypedTest, resolveTypedTest } from './typed-test.js';
import type { UnresolvedTest, WrittenCheck } from './unresolved-test.js';

/** Where in the specs a test is written. */
interface Place {
  readonly target: Target;
  readonly table: TableNode;
  readonly from: Pick<OwnedFile, 'owner' | 'folders'>;
  readonly column?: ColumnSpec;
  /** The config that the table's tests inherit. */
  readonly inherited: Config;
}

/** A test whose name and config have been read, and whose arguments have not. */
interface ReadTest {
  readonly call: TestCall;
  readonly test: GenericTest;
  readonly implementation?: Implementation;
  readonly early: EarlyRender;
  /** Its own config, as far as it is rendered. */
  readonly layers: readonly Config[];
  readonly about: UnresolvedTest['about'];
}

/** The settings that selection and scheduling use, which must therefore render at load. */
const DUE_AT_LOAD = ['enabled', 'tags', 'warehouse', 'waiver'];
const CALL = /^\s*(env_var|ref|var|source|doc)\s*\(.+\)\s*$/s;

/** Reads the enabled tests of a table and its columns, once for each of their warehouses. */
export async function genericTestsOf(table: TableNode, target: Target): Promise<TestNode[]> {
  const { inventory, problems } = target.context;
  const fallback = table.specs[0]?.from ?? { owner: table.owner, folders: table.fqn.slice(1, -1) };
  const items: (readonly [YamlNode, Place['from'], ColumnSpec?])[] = [
    ...table.specs.flatMap(({ tests, columns, from }) => [
      ...tests.map((item) => [item, from] as const),
      ...columns.flatMap((column) => column.tests.map((item) => [item, from, column] as const)),
    ]),
    ...testsOf(fieldsOf(table.config, table.location, problems)).map((item) => [item, fallback] as const),
  ];
  // As in dbt, a model's tags reach its tests only through selection, while a source's are the tests' own.
  const handedDown = [...CHECK_ADDITIONS, 'group', ...(table.kind === 'source' ? ['tags'] : [])];
  const inherited = mergeConfigs(TEST_DEFAULTS, pick(table.config, handedDown));
  const nodes: TestNode[] = [];
  for (const [item, from, column] of items) {
    const call = inventory.isOffered(item.location.file) ? readTestCall(item, target.reading(from.owner)) : undefined;
    try {
      if (call) nodes.push(...(await testsOfCall(call, { target, table, from, column, inherited })));
    } catch (error) {
      problems.absorb(error, item.location);
    }
  }
  return nodes;
}

async function testsOfCall(call: TestCall, place: Place): Promise<TestNode[]> {
  const { target, table } = place;
  const { warehouses, problems } = target.context;
  const atHome = await readTest(call, place, target.home);
  const { config } = atHome.test.node;
  const chosen = fieldsOf(config, call.location, problems).texts('warehouse');
  const nodes: TestNode[] = [];
  for (const name of new Set(chosen?.length ? chosen : target.homesOf(table))) {
    if (!warehouses.vet(name, config.get('warehouse')?.location)) continue;
    const site = await target.site(name);
    const read = site === target.home ? atHome : await readTest(call, place, site);
    const draft = isEnabled(read.test.node.config, call.location, problems) ? await draftOf(read) : undefined;
    if (draft) nodes.push(await assemble(draft));
  }
  return nodes;
}

/** Reads a test's name and config, which decide whether and where it runs. */
async function readTest(call: TestCall, place: Place, site: RelationResolver): Promise<ReadTest> {
  const { target, table, from, column } = place;
  const { problems, library } = target.context;
  const { owner } = from;
  const { location } = call;
  const implementation = library.find(call.type, owner, site.warehouse);
  const parameters = implementation?.macro ? parametersOf(implementation.macro) : implementation?.type.arguments;
  const spec = readTestSpec(call, (name) => parameters?.has(name) ?? false, target.reading(owner));
  const identity = identityOf(call, spec, place, site);
  const { name, alias } = spec.name === undefined ? dbtNameOf(identity) : { name: spec.name, alias: spec.name };
  const fqn = [owner.name, ...from.folders, name];
  const ownAlias = name === alias ? NO_CONFIG : configOf({ alias }, location);
  const inherited = mergeConfigs(place.inherited, ownAlias, pick(column?.config ?? NO_CONFIG, ['tags']));
  const configWith = configMaker(target, owner, fqn, inherited);
  const id = `test.${owner.nameInIds}.${name}.${dbtHashOf(name, identity)}`;
  const node = {
    id,
    kind: 'test' as const,
    name,
    fqn,
    package: owner.name,
    packageDir: owner.dir,
    file: location.file,
    config: NO_CONFIG,
  };
  const homes = target.homesOf(table);
  const early = new EarlyRender(site, { node, owner, homes }, problems);
  const written = spec.layers.filter((layer) => layer.size > 0).map((layer) => mergeConfigs(layer));
  const layers: Config[] = [];
  for (const layer of written) layers.push(await early.render(layer, isDue));
  node.config = configWith(layers);
  const given = argumentsOf(identity.arguments, [node.config, ...written], spec);
  const test = { target, site, owner, table, location, homes, identity, written, configWith, arguments: given, node };
  const about = {
    type: identity.type,
    table: table.label,
    column: column?.name ?? textIn(given, 'column_name'),
    description: describe(spec.description, target.context.host.doc),
  };
  return { call, test, implementation, early, layers, about };
}

/**
 * Returns a function that merges a test's layers with its folders'. As in dbt, null leaves the folder's setting in
 * force.
 */
function configMaker(
  target: Target,
  owner: Package,
  fqn: readonly string[],
  inherited: Config,
): GenericTest['configWith'] {
  return (layers) => {
    const own = layers.map((layer) => filtered(layer, (_, { value }) => !isNull(value)));
    return mergeConfigs(inherited, target.folders.apply('test', owner, fqn, own));
  };
}

function isDue(key: string, isSettled: boolean): boolean {
  return isSettled || DUE_AT_LOAD.includes(key);
}

/** Reads the arguments of an enabled test. This is skipped for a disabled test, which may name an unknown type. */
async function draftOf({
  call,
  test,
  implementation,
  early,
  layers,
  about,
}: ReadTest): Promise<UnresolvedTest | undefined> {
  const { target, site, owner, table, location, homes } = test;
  const { problems, library, lacksPackages } = target.context;
  const written = (macroLayers: readonly Config[] = []): WrittenCheck => ({
    config: test.configWith([...macroLayers, ...test.written]),
    arguments: test.arguments,
    type: implementation?.type,
    macro: implementation?.macro,
  });
  const common = { target, site, owner, location, homes, about, written, pending: early.pending };
  if (!implementation) {
    if (!lacksPackages) {
      library.reportUnknown(call.type, location, problems);
      return undefined;
    }
    // A missing package may define this test. It can be listed, and fails if it is run.
    const resolve = (): Promise<never> => Promise.reject(library.unknown(call.type, location));
    return { ...common, node: test.node, parents: [table], checkCode: { owner, configs: [] }, resolve };
  }
  const { macro, type } = implementation;
  const prepared = macro
    ? await prepareMacroTest(test, { macro, type }, early)
    : await prepareTypedTest(test, type, early);
  const node = prepared.layers?.length
    ? { ...test.node, config: test.configWith([...prepared.layers, ...layers]) }
    : test.node;
  const others = parentsOf([...prepared.references, ...early.references], owner, target);
  if (!others || !isEnabled(node.config, location, problems)) return undefined;
  const draft: UnresolvedTest = {
    ...common,
    node,
    parents: unique([table, ...others]),
    checkCode: { owner, macro, type, arguments: test.arguments, configs: [node.config, ...test.written] },
    written: () => written(prepared.layers),
    resolve: (runtime) =>
      macro
        ? resolveMacroTest(test, { macro, type }, prepared, draft, runtime)
        : resolveTypedTest(test, type, draft, runtime),
  };
  return draft;
}

function identityOf(call: TestCall, spec: TestSpec, { table, column }: Place, site: RelationResolver): TestIdentity {
  const { prefix, name: type } = splitTestName(call.type);
  const { name, sourceName, version } = table;
  const given = new Map(spec.arguments);
  if (column) {
    const { location } = column;
    const text = column.quoted ? site.warehouse.dialect.quote(column.name) : column.name;
    given.set('column_name', { location: call.location, value: { kind: 'scalar', text, plain: false, location } });
  }
  return {
    package: prefix,
    type,
    table: [sourceName, name, version && `v${version.v}`].filter(Boolean).join('_'),
    onSource: sourceName !== undefined,
    tableCall: tableCallOf(table),
    arguments: given,
    quotedColumn: column?.quoted ? column.name : undefined,
  };
}

function tableCallOf({ name, sourceName, version }: TableNode): string {
  if (sourceName !== undefined) return `source('${sourceName}', '${name}')`;
  return version ? `ref('${name}', version='${version.v}')` : `ref('${name}')`;
}

/** The test's arguments, including those written in its config or under `meta.dq`. */
function argumentsOf(given: Config, configs: readonly Config[], spec: TestSpec): Config {
  const underMeta = spec.layers.flatMap((layer) => [...omit(additionsOf(layer), TEST_CONFIG_KEYS.used)]);
  const inConfig = configs.flatMap((config) => [...pick(config, ADDED_ARGUMENTS)]).filter(([key]) => !given.has(key));
  const all = new Map([...given, ...inConfig, ...underMeta]);
  for (const [key, { location, value }] of all)
    if (key !== 'column_name') all.set(key, { location, value: withBraces(value) });
  return all;
}

/** Turns each bare call, such as `ref('orders')`, into a template, as dbt does. */
function withBraces(node: YamlNode): YamlNode {
  if (node.kind === 'scalar') {
    const isBareCall = CALL.test(node.text) && !hasTemplate(node.text);
    return isBareCall ? { ...node, text: `{{ ${node.text} }}`, plain: false } : node;
  }
  if (node.kind === 'list') return { ...node, items: node.items.map(withBraces) };
  return {
    ...node,
    entries: new Map([...node.entries].map(([key, entry]) => [key, { ...entry, value: withBraces(entry.value) }])),
  };
}
