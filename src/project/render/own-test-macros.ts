/** Names the macros with which a project replaces the way in which dbt runs a test, since dq does not call them. */
import type { Location } from '../../support/index.js';
import { relativePath } from '../../support/index.js';
import type { WarehouseConfig } from '../../warehouse/index.js';
import { booleanOf, entriesOf } from '../../yaml/index.js';
import { textIn } from '../model/index.js';
import type { ProjectContext } from '../specs/index.js';

const TEST_MATERIALIZATIONS = ['test', 'unit'];
/** The macros that dbt's own test materializations make their SQL with. */
const TEST_MACROS = ['get_test_sql', 'get_limit_subquery_sql', 'get_unit_test_sql', 'statement'];
/** Those that dbt makes a unit test's inputs and expected rows with. */
const FIXTURE_MACROS = [
  ...['get_fixture_sql', 'get_expected_sql', 'format_row', 'get_columns_for_unit_tests', 'get_columns_in_relation'],
  ...['get_empty_subquery_sql', 'safe_cast'],
];
/** The macros of dbt that a test of dbt-utils calls, and that dq's check type of the same name does not. */
const MACROS_OF_CHECK_TYPES: Readonly<Record<string, readonly string[]>> = {
  recency: ['current_timestamp', 'dateadd', 'type_timestamp'],
  sequential_values: ['dateadd', 'type_timestamp'],
  equality: ['except', 'type_numeric', 'get_columns_in_relation'],
  cardinality_equality: ['except'],
};
/** The adapter in a materialization's opening tag. */
const ADAPTER = /^\{%[^%]*\badapter\s*=\s*['"](\w+)['"]/;

/** A notice for each such materialization or macro that dbt would use on this warehouse. */
export function listOwnTestMacroNotices(context: ProjectContext, warehouse: WarehouseConfig): string[] {
  const { root, host, library, inventory } = context;
  const flags = entriesOf(root.dbt.get('flags')?.value);
  const flag = textIn(flags, 'require_explicit_package_overrides_for_builtin_materializations');
  // dbt lets a package replace a built-in materialization only if this flag is switched off.
  const packagesMayOverride = booleanOf(flag ?? '') === false;
  const describe = (what: string, location: Location): string => describeUnused(what, location, root.dir);
  const hasUnitTests = inventory.specs.some((spec) => entriesOf(spec.root).has('unit_tests'));

  const materializations = host.macros.materializations.filter(
    ({ name, packageName, source }) =>
      TEST_MATERIALIZATIONS.includes(name) &&
      (packageName === root.name || packagesMayOverride) &&
      ['default', warehouse.type, warehouse.dialect.name].includes(ADAPTER.exec(source)?.[1] ?? 'default'),
  );
  // A package's own `get_test_sql`, with no adapter prefix, applies to that package's tests. `findOverride` finds a
  // prefixed one, such as `default__get_test_sql`.
  const ownersOfTests = new Set([root, ...[...inventory.specs, ...inventory.singularTests].map(({ owner }) => owner)]);
  const macros = [...TEST_MACROS, ...(hasUnitTests ? FIXTURE_MACROS : [])]
    .flatMap((name) => [
      ...[...ownersOfTests].map((owner) => host.macros.find(owner.name, name)),
      library.findOverride(name, 'dbt', warehouse),
    ])
    .filter((macro) => macro !== undefined);
  return [
    ...materializations.map(({ name, location }) => describe(`the "${name}" materialization`, location)),
    ...macros.map(({ name, location }) => describe(`the macro ${name}`, location)),
  ];
}

/** A notice for each override that dbt would use in the test that the built-in check type `type` stands in for. */
export function listCheckTypeMacroNotices(type: string, context: ProjectContext, warehouse: WarehouseConfig): string[] {
  const names = context.root.isDbt && Object.hasOwn(MACROS_OF_CHECK_TYPES, type) ? MACROS_OF_CHECK_TYPES[type] : [];
  return (names ?? [])
    .flatMap((name) => context.library.findOverride(name, 'dbt', warehouse) ?? [])
    .map(({ name, location }) => describeUnused(`the macro ${name} for ${type} tests`, location, context.root.dir));
}

function describeUnused(what: string, { file, line }: Location, projectDir: string): string {
  return (
    `dq does not run ${what} at ${relativePath(projectDir, file)}:${line}. It judges tests by dbt's standard rules, so ` +
    'dbt may fail a test that passes here.'
  );
}
