/**
 * Handles a generic test that a `{% test %}` macro implements: validates its arguments at load, and renders it to SQL
 * for a run.
 */
import type { CheckType } from '../../check-types/index.js';
import { DqError, didYouMean, findClosestName, suggestOrList } from '../../support/index.js';
import { type DbtContext, type Macro, RelationObject, toText, type Value } from '../../template/index.js';
import { containsTemplate, renderValue, valueOfNode } from '../config/index.js';
import type { Config, ResolvedCheck, Runtime } from '../model/index.js';
import { DBT_TEST_CONFIG, DQ_ARGUMENTS, textIn } from '../model/index.js';
import type { RenderNode } from '../render/index.js';
import { collectParseResult, layersOf } from '../render/index.js';
import { findOwnRelation, resolveSettings } from './assemble.js';
import { type GenericTest, type Preparation, relationUnderTest, renderLayers } from './generic-test.js';
import type { LoadTimeRenderer } from './load-time-renderer.js';
import { sqlBody } from './sql-body.js';
import type { UnresolvedTest } from './unresolved-test.js';

/** With `type`, the macro overrides that check type by dispatch, and is passed the type's default arguments. */
interface TestMacro {
  readonly macro: Macro;
  readonly type?: CheckType;
}

/** A macro that takes any argument would silently accept a typo of one of these. */
const TYPO_PRONE_KEYS = ['severity', 'error_if', 'warn_if', 'fail_calc', 'enabled', 'arguments', 'config'];

/** The macro's parameter names. Undefined if it cannot be parsed, in which case its checks fail when they run. */
export function parametersOf(macro: Macro): ReadonlySet<string> | undefined {
  try {
    return new Set(macro.definition().parameters.map(({ name }) => name));
  } catch (error) {
    if (error instanceof DqError) return undefined;
    throw error;
  }
}

/** Checks the names of a custom test's arguments, and renders it once if it may call `config`, `ref` or `source`. */
export async function prepareMacroTest(
  test: GenericTest,
  implementation: TestMacro,
  loadTimeRenderer: LoadTimeRenderer,
): Promise<Preparation> {
  const { target, resolver, owner, table } = test;
  validateArguments(test, implementation.macro);
  // Rendered only to find mistakes and `ref()` calls. In a dbt project, a mistake is left until the test runs.
  await loadTimeRenderer.render(test.arguments, (_, isConstant) => isConstant && !owner.isDbt);
  if (!target.context.library.callsConfigOrRef(implementation.macro)) return { references: [], layers: [] };
  const context = resolver.parseOnlyContext(renderNodeOf(test, test.node.config));
  const model = context.relation({ relation: { schema: resolver.warehouse.schema, name: table.name } });
  const { references, layers, error } = await collectParseResult(context, () =>
    callTest(test, implementation, model, context),
  );
  return { references, layers: error ? undefined : layers };
}

/** Renders the test's config, and then calls its macro with that config in force. */
export async function resolveMacroTest(
  test: GenericTest,
  implementation: TestMacro,
  prepared: Preparation,
  unresolved: UnresolvedTest,
  runtime: Runtime,
): Promise<ResolvedCheck> {
  const { resolver, owner, table, location } = test;
  // `this` is the test's own relation in a dbt project, as in dbt, and the table under test in a dq project.
  const self = owner.isDbt ? () => findOwnRelation(unresolved) : () => resolver.stored(table);
  const configContext = resolver.runContext({ ...renderNodeOf(test, unresolved.node.config), self }, runtime);
  const layers = await renderLayers(test.unrenderedLayers, { scope: configContext.scope });
  const context = resolver.runContext(
    { ...renderNodeOf(test, test.configWith([...(prepared.layers ?? []), ...layers])), self },
    runtime,
  );
  context.recording.ctes.push(...configContext.recording.ctes);
  // dbt's `get_where_subquery` applies the test's `where` to the table.
  const model = await context.call('get_where_subquery', {}, location, [
    await relationUnderTest(test, context, runtime),
  ]);
  const sql = context.withCtes(toText(await callTest(test, implementation, withVisibleColumn(model, test), context)));
  const { config } = resolveSettings(
    unresolved,
    test.configWith([...(prepared.layers ?? layersOf(context)), ...layers]),
  );
  return { config, body: sqlBody(sql, config, resolver.warehouse.dialect, location) };
}

/** On some engines a table's name means its whole row, even if the tested column has that name. A subquery has none. */
function withVisibleColumn(model: Value, { resolver, arguments: given }: GenericTest): Value {
  if (!resolver.warehouse.dialect.tableNameHidesColumn || !(model instanceof RelationObject)) return model;
  const bare = (sql = ''): string => sql.replaceAll('`', '').toLowerCase();
  const column = bare(textIn(given, 'column_name')).split('.', 1)[0];
  return bare(toText(model)).endsWith(`.${column}`) ? `(select * from ${toText(model)})` : model;
}

function renderNodeOf({ node, owner, warehouseNames }: GenericTest, config: Config): RenderNode {
  return { node: { ...node, config }, owner, warehouseNames };
}

/**
 * Calls the macro with `model`, the defaults of the check type that it overrides, and the test's rendered arguments.
 */
async function callTest(
  test: GenericTest,
  { macro, type }: TestMacro,
  model: Value,
  context: DbtContext,
): Promise<Value> {
  const kwargs = new Map<string, Value>([['model', model]]);
  for (const [name, declaration] of type?.arguments ?? []) {
    if (!parametersOf(macro)?.has(name)) continue;
    const empty = name === 'group_by_columns' ? [] : null;
    kwargs.set(name, declaration.default ? valueOfNode(declaration.default) : empty);
  }
  const rendering = { scope: context.scope, lenient: !context.options.execute };
  for (const [name, { value }] of test.arguments) {
    kwargs.set(
      name,
      name === 'column_name' && value.kind === 'scalar' && !containsTemplate(value)
        ? value.text
        : await renderValue(value, rendering),
    );
  }
  return context.call(macro, Object.fromEntries(kwargs), test.location);
}

/** Reports arguments that the macro does not take. One that reads `kwargs` takes any, so only likely mistakes count. */
function validateArguments({ target, arguments: given, identity }: GenericTest, macro: Macro): void {
  const { problems } = target.context;
  const parameters = parametersOf(macro);
  if (!parameters) return;
  const takesAny = macro.definition().reads.has('kwargs');
  const mentions = (name: string): boolean => new RegExp(`\\b${name}\\b`).test(macro.source);
  for (const [name, { location }] of given) {
    if (name === 'model') {
      problems.add('"model" is always the table that the test is under.', location, 'Remove it.', 'invalid_argument');
    } else if (parameters.has(name)) {
      // A declared parameter: the macro validates its value.
    } else if (DQ_ARGUMENTS.includes(name) && !(takesAny && (mentions(name) || identity.arguments.has(name)))) {
      problems.add(
        `${identity.type} is a macro, and has no argument "${name}".`,
        location,
        'Declare it under "check_types:" to use this argument.',
        'invalid_argument',
      );
    } else if (!takesAny) {
      const hint =
        name === 'column_name'
          ? "Move it to the table's own tests."
          : suggestOrList(
              name,
              [...parameters, ...DBT_TEST_CONFIG].filter((known) => known !== 'model'),
            );
      problems.add(`${identity.type} has no argument "${name}".`, location, hint, 'invalid_argument');
    } else if (!mentions(name.replace(/\W/g, '')) && findClosestName(name, TYPO_PRONE_KEYS)) {
      problems.add(
        `${identity.type} has no argument "${name}".`,
        location,
        didYouMean(name, TYPO_PRONE_KEYS),
        'invalid_argument',
      );
    }
  }
}
