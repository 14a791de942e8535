import { hasTemplate } from '../../template/index.js';
import { scalarText, toJson, type YamlEntry, type YamlNode } from '../../yaml/nodes.js';
import { additionsOf, type Config, configOf, fieldsOf, mergeConfigs, NO_CONFIG, omit, pick } from '../config.js';
import type { TableNode } from '../graph/tables.js';
import type { OwnedFile } from '../inventory.js';
import { type ColumnSpec, testsOf } from '../specs/tables.js';
import { readTestCall, readTestSpec, type TestCall, type TestSpec } from '../specs/tests.js';
import { ADDED_ARGUMENTS, CHECK_ADDITIONS, TEST_CONFIG_KEYS } from '../specs/vocabulary.js';
import type { Target } from '../target.js';
import type { Site } from '../templates/site.js';
import { assemble, isEnabled, parentsOf, TEST_DEFAULTS, type TestDraft, type TestNode } from './assemble.js';
import { describe } from './description.js';
import { EarlyRender } from './early-render.js';
import type { GenericTest } from './generic-test.js';
import { type Implementation, splitTestName } from './library.js';
import { parametersOf, prepareMacroTest, resolveMacroTest } from './macro-test.js';
import { dbtHashOf, dbtNameOf, type TestIdentity } from './names.js';
import { prepareTypedTest, resolveTypedTest } from './typed-test.js';

interface Place {
  readonly target: Target;
  readonly table: TableNode;
  readonly from: Pick<OwnedFile, 'owner' | 'folders'>;
  readonly column?: ColumnSpec;
}

/** What selection and scheduling go by, and so what cannot wait for the run. */
const DUE_AT_LOAD = ['enabled', 'tags', 'warehouse', 'waiver'];
const CALL = /^\s*(env_var|ref|var|source|doc)\s*\(.+\)\s*$/s;

/** The enabled tests that stand under a table and its columns, on each of their warehouses. */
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
  const nodes: TestNode[] = [];
  for (const [item, from, column] of items) {
    const call = inventory.isOffered(item.location.file) ? readTestCall(item, target.reading(from.owner)) : undefined;
    try {
      if (call) nodes.push(...(await testsOfCall(call, { target, table, from, column })));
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
  const chosen = atHome && fieldsOf(atHome.config, call.location, problems).texts('warehouse');
  const nodes: TestNode[] = [];
  for (const name of !atHome ? [] : new Set(chosen?.length ? chosen : target.homesOf(table))) {
    const site = warehouses.vet(name, atHome?.config.get('warehouse')?.location) ? await target.site(name) : undefined;
    const test = site && (site === target.home ? atHome : await readTest(call, place, site));
    const draft = test && isEnabled(test.config, call.location, problems) ? await test.complete() : undefined;
    if (draft) nodes.push(await assemble(draft));
  }
  return nodes;
}

/** Reads a test as far as its own config, which tells whether and where it runs. `complete` reads the rest. */
async function readTest(
  call: TestCall,
  place: Place,
  site: Site,
): Promise<{ config: Config; complete(): Promise<TestDraft | undefined> } | undefined> {
  const { target, table, from, column } = place;
  const { problems, library } = target.context;
  const [{ owner }, { location }] = [from, call];
  // An unknown type is no problem in a test that is switched off.
  let unknown: unknown;
  let implementation: Implementation | undefined;
  try {
    implementation = library.find(call.type, owner, site.warehouse, location);
  } catch (error) {
    unknown = error;
  }
  const parameters = implementation?.macro ? parametersOf(implementation.macro) : implementation?.type.arguments;
  const spec = readTestSpec(call, (name) => parameters?.has(name) ?? false, target.reading(owner));
  const identity = identityOf(call, spec, place, site);
  const generated = dbtNameOf(identity);
  const name = spec.name ?? generated.name;
  const fqn = [owner.name, ...from.folders, name];
  const inherited = [
    TEST_DEFAULTS,
    name === generated.name && name !== generated.alias ? configOf({ alias: generated.alias }, location) : NO_CONFIG,
    // As in dbt, a model's tags reach its tests only through selection, while a source's are the tests' own.
    pick(table.config, [...CHECK_ADDITIONS, 'group', ...(table.kind === 'source' ? ['tags'] : [])]),
    pick(column?.config ?? NO_CONFIG, ['tags']),
  ];
  const configWith = (layers: readonly Config[]): Config =>
    mergeConfigs(...inherited, target.folders.apply('test', owner, fqn, layers));
  const id = `test.${owner.name}.${name}.${dbtHashOf(name, identity)}`;
  const described = {
    id,
    kind: 'test' as const,
    name,
    fqn,
    package: owner.name,
    packageDir: owner.dir,
    file: location.file,
  };
  const homes = target.homesOf(table);
  const early = new EarlyRender(site, { node: { ...described, config: NO_CONFIG }, owner, homes }, problems);
  const layers: Config[] = [];
  const written = spec.layers.map((layer) => mergeConfigs(layer));
  for (const layer of written)
    layers.push(await early.render(layer, (key, isSettled) => isSettled || DUE_AT_LOAD.includes(key)));
  const config = configWith(layers);

  async function complete(): Promise<TestDraft | undefined> {
    if (unknown) throw unknown;
    if (!implementation) return undefined;
    const given = argumentsOf(identity.arguments, mergeConfigs(config, ...written), spec);
    const test: GenericTest = {
      target,
      site,
      owner,
      table,
      location,
      homes,
      identity,
      written,
      configWith,
      arguments: given,
      node: { ...described, config },
    };
    const { macro, type } = implementation;
    const prepared = macro
      ? await prepareMacroTest(test, { macro, type }, early)
      : await prepareTypedTest(test, type, early);
    const final = prepared.layers?.length ? configWith([...prepared.layers, ...layers]) : config;
    const others = parentsOf([...prepared.references, ...early.references], owner, target);
    if (!others || !isEnabled(final, location, problems)) return undefined;
    const draft: TestDraft = {
      ...{ target, site, owner, location, homes, pending: early.pending },
      node: { ...described, config: final },
      about: {
        type: identity.type,
        table: table.label,
        column: column?.name ?? scalarText(given.get('column_name')?.value),
        description: describe(spec.description, target),
      },
      parents: [...new Set([table, ...others])],
      macroFiles: () => [
        ...(macro ? library.reachOf(macro).files : [type.location.file]),
        ...target.macroFiles(
          JSON.stringify(
            [...call.body.values()]
              .map(({ value }) => toJson(value))
              .filter((json) => hasTemplate(JSON.stringify(json))),
          ),
        ),
      ],
      resolve: (runtime) =>
        macro
          ? resolveMacroTest(test, { macro, type }, prepared, draft, runtime)
          : resolveTypedTest(test, type, draft, runtime),
    };
    return draft;
  }
  return { config, complete };
}

function identityOf(call: TestCall, spec: TestSpec, { table, column }: Place, site: Site): TestIdentity {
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
    tableCall:
      sourceName !== undefined
        ? `source('${sourceName}', '${name}')`
        : version
          ? `ref('${name}', version='${version.v}')`
          : `ref('${name}')`,
    arguments: given,
    quotedColumn: column?.quoted ? column.name : undefined,
  };
}

/** The test's arguments, with those that stand in its config or under `meta.dq`. A bare `ref(…)` becomes a template. */
function argumentsOf(given: Config, config: Config, spec: TestSpec): Config {
  const underMeta = spec.layers.flatMap((layer) => [...omit(additionsOf(layer), TEST_CONFIG_KEYS.used)]);
  const inConfig = [...pick(config, ADDED_ARGUMENTS)].filter(([key]) => !given.has(key));
  const all: [string, YamlEntry][] = [...given, ...inConfig, ...underMeta];
  return new Map(
    all.map(([key, entry]) => [key, key === 'column_name' ? entry : { ...entry, value: withBraces(entry.value) }]),
  );
}

function withBraces(node: YamlNode): YamlNode {
  if (node.kind === 'scalar')
    return CALL.test(node.text) && !hasTemplate(node.text)
      ? { ...node, text: `{{ ${node.text} }}`, plain: false }
      : node;
  if (node.kind === 'list') return { ...node, items: node.items.map(withBraces) };
  return {
    ...node,
    entries: new Map([...node.entries].map(([key, entry]) => [key, { ...entry, value: withBraces(entry.value) }])),
  };
}
