/**
 * Handles `columns` and `exclude_columns`, which make one test stand for the same test on each column that matches. The
 * table's columns are known only in a run, so the test is read once with a placeholder, and copied for each column.
 */

import { hasCommonArgument } from '../../check-types/index.js';
import { compileWildcard, DqError } from '../../support/index.js';
import { hasTemplate } from '../../template/index.js';
import type { Dialect } from '../../warehouse/index.js';
import type { ColumnSet, Config, Runtime, Table } from '../model/index.js';
import { configFields, configFromJson, mergeConfigs, omit, pick } from '../model/index.js';
import type { Implementation } from '../specs/index.js';
import { dbtNameOf } from './dbt-names.js';
import type { GenericTest } from './generic-test.js';
import type { LoadTimeRenderer } from './load-time-renderer.js';
import { parametersOf } from './macro-test.js';

/** Stands for the column in SQL that is compiled without a connection. */
export const COLUMN_PLACEHOLDER = '<each column>';

const PATTERN_KEYS = ['columns', 'exclude_columns'];
const PLAIN_NAME = /^[a-z_][a-z0-9_]*$/;

interface ColumnPatterns {
  readonly included: readonly string[];
  readonly excluded: readonly string[];
}

/** The test's patterns. Undefined if it has none, or if its implementation has an argument of either name. */
export async function readColumnPatterns(
  { arguments: given, target, location }: GenericTest,
  { macro, type }: Implementation,
  loadTimeRenderer: LoadTimeRenderer,
): Promise<ColumnPatterns | undefined> {
  const written = pick(given, PATTERN_KEYS);
  if (written.size === 0) return undefined;
  const parameters = macro && parametersOf(macro);
  const takesPatterns = parameters
    ? parameters.has('column_name') && !PATTERN_KEYS.some((key) => parameters.has(key))
    : type !== undefined && hasCommonArgument(type, 'columns');
  // A macro that reads `kwargs` may have a use of its own for them.
  if (!takesPatterns || (given.has('column_name') && macro?.definition().reads.has('kwargs'))) return undefined;
  const { problems } = target.context;
  const fields = configFields(await loadTimeRenderer.render(written, () => true), location, problems);
  const included = fields.texts('columns') ?? [];
  if (given.has('column_name')) {
    const hint = 'Move it to the table\'s own tests, without "column_name".';
    problems.add('A check of one column takes no "columns" or "exclude_columns".', location, hint, 'invalid_argument');
  } else if (included.length === 0) {
    problems.add('"columns" needs a name or a pattern.', location, 'For all columns, write "*".', 'invalid_argument');
  }
  return { included, excluded: fields.texts('exclude_columns') ?? [] };
}

/** The test as if it were written under one column. `isNamed` says whether it has a `name:`, which is then the prefix. */
export function testOfColumn(test: GenericTest, column: string, isNamed: boolean): GenericTest {
  const { location } = test;
  const { dialect } = test.resolver.warehouse;
  const quotedColumn = PLAIN_NAME.test(column) ? undefined : storedNameOf(column, dialect);
  const text = quotedColumn === undefined ? column : dialect.quote(quotedColumn);
  const withColumn = (given: Config): Config =>
    new Map(omit(given, PATTERN_KEYS)).set('column_name', {
      location,
      value: { kind: 'scalar', text, plain: false, location },
    });
  const identity = { ...test.identity, arguments: withColumn(test.identity.arguments), quotedColumn };
  const ownName = `${test.node.name}_${column.replace(/[^\p{L}\p{N}_]+/gu, '_')}`;
  const { name, alias } = isNamed ? { name: ownName, alias: ownName } : dbtNameOf(identity);
  const withAlias = (config: Config): Config => mergeConfigs(config, configFromJson({ alias }, location));
  return {
    ...test,
    identity,
    arguments: withColumn(test.arguments),
    node: { ...test.node, name, config: withAlias(test.node.config) },
    configWith: (layers) => withAlias(test.configWith(layers)),
  };
}

export function createColumnSet(
  test: GenericTest,
  { included, excluded }: ColumnPatterns,
  table: (runtime: Runtime) => Promise<Table>,
): Omit<ColumnSet, 'partsOf'> {
  const { dialect } = test.resolver.warehouse;
  const matches = (pattern: string, name: string): boolean =>
    pattern.toLowerCase() === name.toLowerCase() || compileWildcard(pattern.toLowerCase())(name.toLowerCase());
  const isChosen = (name: string): boolean =>
    included.some((pattern) => matches(pattern, name)) && !excluded.some((pattern) => matches(pattern, name));
  const refuse = (message: string, hint: string): DqError =>
    new DqError(message, { code: 'invalid_argument', location: test.location, hint });
  return {
    table,
    includes: (column) => isChosen(storedNameOf(column, dialect)),
    choose(names) {
      const unmatched = included.find((pattern) => !names.some((name) => matches(pattern, name)));
      if (unmatched !== undefined) {
        throw refuse(`No column of ${test.table.label} matches "${unmatched}".`, 'Patterns take *, ? and [a-z].');
      }
      const chosen = names.filter(isChosen);
      if (chosen.length === 0) {
        throw refuse(`"exclude_columns" leaves no column of ${test.table.label} to check.`, 'Exclude fewer.');
      }
      // Arguments are rendered, and a name from the warehouse must not run as a template.
      const template = chosen.find(hasTemplate);
      if (template !== undefined) {
        throw refuse(`The name of the column ${template} reads as a template.`, 'Add it to "exclude_columns".');
      }
      return chosen.map((name) => writtenNameOf(name, dialect));
    },
  };
}

/** A stored name as a spec would have it: in lower case if it needs no quotes, whichever case the engine folds to. */
function writtenNameOf(stored: string, dialect: Dialect): string {
  const lower = stored.toLowerCase();
  if (PLAIN_NAME.test(lower) && dialect.fold(lower) === stored) return lower;
  return storedNameOf(stored, dialect) === stored ? stored : `"${stored}"`;
}

function storedNameOf(written: string, dialect: Dialect): string {
  return PLAIN_NAME.test(written) ? dialect.fold(written) : written.replace(/^"(.*)"$/s, '$1');
}
