/** The type of a generic test while it is being read, and helpers that `typed-test.ts` and `macro-test.ts` share. */
import type { Location } from '../../support/index.js';
import { type DbtContext, evaluateExpression, type Value } from '../../template/index.js';
import { renderConfig, type TreeRendering } from '../config/index.js';
import type { Reference, TableNode } from '../graph/index.js';
import type { Config, Package, Runtime } from '../model/index.js';
import type { RelationResolver, Target, TemplateNode } from '../render/index.js';
import type { TestIdentity } from './dbt-names.js';

/** A test under a table or a column, on one warehouse. A check type or a macro may implement it. */
export interface GenericTest {
  readonly target: Target;
  /** Renders templates and locates tables for the test's warehouse. */
  readonly resolver: RelationResolver;
  /** The package whose spec has the test. */
  readonly owner: Package;
  readonly table: TableNode;
  readonly location: Location;
  /** The warehouses that hold `table`. */
  readonly warehouseNames: readonly string[];
  readonly node: TemplateNode;
  readonly identity: TestIdentity;
  /** Unrendered. */
  readonly arguments: Config;
  /** The layers of its own config: the settings beside its arguments, then its `config:` block. */
  readonly unrenderedLayers: readonly Config[];
  /** Its whole config: `layers` merged with what it inherits. */
  configWith(layers: readonly Config[]): Config;
}

/** What a test's arguments and macro reveal at load. */
export interface Preparation {
  readonly references: readonly Reference[];
  /** The `config()` calls of its macro. Undefined if the macro could not be rendered without a warehouse. */
  readonly layers?: readonly Config[];
}

export async function renderLayers(layers: readonly Config[], rendering: TreeRendering): Promise<Config[]> {
  const rendered: Config[] = [];
  for (const layer of layers) rendered.push(await renderConfig(layer, rendering));
  return rendered;
}

/** Whether the project overrides `ref` or `source` with a macro, which may return any relation. */
export function isOverridden({ target, owner }: GenericTest, callee: 'ref' | 'source'): boolean {
  const { macros, projectName } = target.context.host;
  return (macros.find(owner.name, callee) ?? macros.find(projectName, callee)) !== undefined;
}

/** The table under test, as a template's value. */
export async function relationUnderTest(test: GenericTest, context: DbtContext, runtime: Runtime): Promise<Value> {
  const { table, resolver, identity, location } = test;
  return isOverridden(test, table.sourceName === undefined ? 'ref' : 'source')
    ? evaluateExpression(identity.tableCall, location, context.scope)
    : context.relation(await resolver.target(table, runtime));
}
