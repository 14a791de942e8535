/**
 * Creates the checks that a table's `freshness` and `loader` settings imply: freshness, load lag, and the checks of the
 * loader's preset.
 */

import type { CheckType } from '../../check-types/index.js';
import { bindArguments, builtinCheckTypes } from '../../check-types/index.js';
import { type Location, Problems } from '../../support/index.js';
import { parseTemplate } from '../../template/index.js';
import { scalarText } from '../../yaml/index.js';
import { quotedColumnsOf, type TableNode } from '../graph/index.js';
import { ingestionLayersOf, isSameColumn, readFreshness } from '../ingestion/index.js';
import type { Code, RawLoadedTable, ResolvedCheck, Runtime, Table } from '../model/index.js';
import {
  type Config,
  configFromJson,
  DBT_TEST_CONFIG,
  DQ_CHECK_KEYS,
  mergeConfigs,
  NO_CONFIG,
  omit,
  pick,
  textIn,
} from '../model/index.js';
import type { RelationResolver, Target } from '../render/index.js';
import { assembleCheck, isEnabled, resolveSettings, TEST_DEFAULTS, type TestNode } from './assemble.js';
import {
  collectFreshness,
  findFreshnessOverride,
  freshnessMacroName,
  unusedOverrideNotice,
} from './macro-freshness.js';
import { noLoadTimeError, selectLastModified } from './metadata-freshness.js';
import type { UnresolvedTest } from './unresolved-test.js';

/** A check of a built-in type that no `data_tests:` lists. Its templates were rendered with its spec. */
interface ImpliedCheck {
  /** The start of its name. */
  readonly namePrefix: string;
  readonly type: string;
  readonly description?: string;
  readonly arguments: Config;
  readonly config: Config;
  readonly isFreshness?: boolean;
  readonly freshnessCriteria?: TestNode['freshnessCriteria'];
  /** Problems that are thrown when the check runs, so that they fail only this check. */
  readonly deferredProblems?: Problems;
  /** Freshness has no column or query for the load time, so it is taken from the warehouse's metadata. */
  readonly isFromMetadata?: boolean;
  /** The text of `loaded_at_query`. */
  readonly template?: string;
  /** Replaces `arguments` in a run, where `rows` gives a time that is already measured and filtered. */
  readonly runArguments?: Config;
  /** A template that calls the project's macros on which the check depends, for tracing what it reads. */
  readonly macroCalls?: string;
  /** What the project's macros change about the check on this warehouse. */
  overriddenOn?(resolver: RelationResolver): Partial<ImpliedCheck>;
  /** The rows that the check runs on. */
  rows(resolver: RelationResolver, runtime: Runtime): Promise<Table>;
}

const DEFAULT_LAG_MINUTES = 60;
/** The name given to the one value that `loaded_at_query` or the warehouse's metadata returns. */
const LOADED_AT_COLUMN = 'max_loaded_at';
/** The keys under a loader's `lag:` that are config of the lag check. Its other keys are arguments. */
const CHECK_SETTINGS = [...DBT_TEST_CONFIG, ...DQ_CHECK_KEYS.filter((key) => key !== 'warehouse')];

/** Creates the table's implied checks, once for each of its warehouses. */
export async function createIngestionChecks(table: TableNode, target: Target): Promise<TestNode[]> {
  const { inventory, warehouses } = target.context;
  const location = [...table.specs, table].find((each) => inventory.isIncluded(each.location.file))?.location;
  if (!location || table.implicit) return [];
  const implied = [freshnessCheck(table, target, location) ?? [], presetChecks(table, location)].flat();
  const nodes: TestNode[] = [];
  for (const written of implied) {
    for (const name of target.warehouseNamesOf(table)) {
      if (!warehouses.validateName(name, table.config.get('warehouse')?.location)) continue;
      const resolver = await target.resolverFor(name);
      const check = { ...written, ...written.overriddenOn?.(resolver) };
      const unresolved = createUnresolvedTest(check, table, { target, resolver, location });
      if (unresolved)
        nodes.push({
          ...(await assembleCheck(unresolved)),
          isFreshness: check.isFreshness,
          freshnessCriteria: check.freshnessCriteria,
        });
    }
  }
  return nodes;
}

function freshnessCheck(table: TableNode, target: Target, location: Location): ImpliedCheck | undefined {
  const { loader, owner } = table;
  const deferredProblems = new Problems();
  const freshness = readFreshness(ingestionLayersOf(table, target.folders), deferredProblems);
  // `freshness` is undefined if it is switched off, and has a `location` only if it has bounds. Without bounds, those
  // of the loader's preset (dq's built-in rules for that ingestion tool) apply.
  const bounds = freshness?.location ? freshness : freshness && loader?.preset.freshness;
  if (!bounds && deferredProblems.size === 0) return undefined;
  const { field, query, filter, groups } = freshness ?? {};
  // One of the loader's own timestamp columns, if the load time is in one. The preset converts it to a time.
  const loaderTimeColumn = field
    ? Object.values(loader?.preset.times ?? {}).find((name) => isSameColumn(name, field.text))
    : loader?.preset.times.end;
  const isFromMetadata = !query && (loaderTimeColumn ?? field) === undefined;
  const column = query || isFromMetadata ? LOADED_AT_COLUMN : (loaderTimeColumn ?? field?.text);
  if (isFromMetadata && groups) {
    const hint = 'Give the table a "loaded_at_field".';
    deferredProblems.add("The warehouse's metadata gives one time, so it has no groups.", groups.location, hint);
  }
  if (query && groups) {
    deferredProblems.add(
      '"loaded_at_query" gives one time, so it has no groups.',
      groups.location,
      'Use "loaded_at_field".',
    );
  }
  // `dbt test` ignores a source's freshness, so in a dbt project a mistake in it must not stop the other tests.
  if (!owner.isDbt) absorbAll(deferredProblems, target.context.problems);
  const given = {
    field: column ?? null,
    warn_after_seconds: bounds?.warnAfterSeconds ?? null,
    error_after_seconds: bounds?.errorAfterSeconds ?? null,
  };
  return {
    namePrefix: 'freshness',
    type: 'freshness',
    isFreshness: true,
    freshnessCriteria: freshness?.criteria ?? {},
    isFromMetadata: isFromMetadata && bounds !== undefined,
    deferredProblems,
    arguments: new Map([
      ...configFromJson(given, field?.location ?? location),
      ...(groups ? [['group_by_columns', groups] as const] : []),
    ]),
    config: filter && !query && !isFromMetadata ? new Map([['where', filter]]) : NO_CONFIG,
    template: query?.text,
    overriddenOn(resolver) {
      const time = { field, query, filter: filter && scalarText(filter.value) };
      const override = table.kind === 'source' ? findFreshnessOverride(time, target, resolver) : undefined;
      if (!override) return {};
      if (isFromMetadata || groups || (loaderTimeColumn && !query)) {
        target.context.notices.push(unusedOverrideNotice(override, target));
        return {};
      }
      return {
        runArguments: configFromJson({ ...given, field: LOADED_AT_COLUMN }, location),
        macroCalls: `{{ ${freshnessMacroName(time)}() }}{{ current_timestamp() }}`,
        rows: (_, runtime) =>
          collectFreshness({ ...time, column: LOADED_AT_COLUMN, override }, table, { target, resolver }, runtime),
      };
    },
    async rows(resolver, runtime) {
      if (isFromMetadata) return selectLastModified(await resolver.rawTable(table, runtime), LOADED_AT_COLUMN, runtime);
      if (query) return renderLoadedAtQuery(query, table, target, resolver, runtime);
      if (loader && loaderTimeColumn) return resolveLoadedRows(loader.preset.loaded, table, resolver, runtime);
      return resolver.rawTable(table, runtime);
    },
  };
}

function absorbAll(from: Problems, into: Problems): void {
  try {
    from.throwIfAny();
  } catch (error) {
    into.absorb(error);
  }
}

async function renderLoadedAtQuery(
  code: Code,
  table: TableNode,
  target: Target,
  resolver: RelationResolver,
  runtime: Runtime,
): Promise<Table> {
  const renderNode = {
    node: table,
    owner: table.owner,
    warehouseNames: target.warehouseNamesOf(table),
    self: () => resolver.stored(table),
  };
  const context = resolver.runContext(renderNode, runtime);
  const sql = (await context.render(parseTemplate(code.text, code.location))).replace(/;\s*$/, '');
  const query = context.withCtes(`select (\n${sql}\n) as ${LOADED_AT_COLUMN}`);
  return { label: table.label, warehouse: resolver.warehouse.name, query };
}

async function resolveLoadedRows(
  select: (rawLoadedTable: RawLoadedTable) => string | Promise<string>,
  table: TableNode,
  resolver: RelationResolver,
  runtime: Runtime,
): Promise<Table> {
  return {
    label: table.label,
    warehouse: resolver.warehouse.name,
    quotedColumns: quotedColumnsOf(table),
    query: await select(await resolver.rawLoadedTable(table, runtime)),
  };
}

/** The lag check and the checks of the loader's preset. */
function presetChecks(table: TableNode, location: Location): ImpliedCheck[] {
  const { loader } = table;
  if (!loader) return [];
  const { preset, key, lag } = loader;
  const rows: ImpliedCheck['rows'] = (resolver, runtime) => resolveLoadedRows(preset.loaded, table, resolver, runtime);
  const checks = Object.entries(preset.checks(key)).map(
    ([namePrefix, check]): ImpliedCheck => ({
      ...check,
      rows: (resolver, runtime) => resolveLoadedRows(check.rows ?? preset.loaded, table, resolver, runtime),
      namePrefix: `${preset.name}_${namePrefix}`,
      arguments: configFromJson(check.arguments, location),
      config: configFromJson(check.config ?? {}, location),
    }),
  );
  const { start, end } = preset.times;
  if (!lag || start === undefined) return checks;
  // The default interval is in minutes, so it does not apply once `datepart` sets the unit.
  const interval = lag.has('datepart') ? null : DEFAULT_LAG_MINUTES;
  const given = new Map([
    ...configFromJson({ start_field: start, end_field: end, interval }, location),
    ...omit(lag, CHECK_SETTINGS),
  ]);
  return [
    { rows, namePrefix: `${preset.name}_lag`, type: 'lag', arguments: given, config: pick(lag, CHECK_SETTINGS) },
    ...checks,
  ];
}

function createUnresolvedTest(
  check: ImpliedCheck,
  table: TableNode,
  place: Pick<UnresolvedTest, 'target' | 'resolver' | 'location'>,
): UnresolvedTest | undefined {
  const { target, resolver, location } = place;
  const { owner, label } = table;
  const type = builtinType(check.type);
  const name = `${check.namePrefix}_${label.replaceAll('.', '_')}`;
  // Freshness is not one of dbt's tests, so the folder config for tests does not apply to it.
  const fqn = check.isFreshness ? [name] : [owner.name, ...(table.specs[0]?.from.folders ?? []), name];
  const ownConfig = check.isFreshness ? check.config : target.folders.apply('test', owner, fqn, [check.config]);
  const config = mergeConfigs(TEST_DEFAULTS, pick(table.config, [...DQ_CHECK_KEYS, 'tags']), ownConfig);
  if (!isEnabled(config, location, target.context.problems)) return undefined;
  const bind = (problems: Problems): ReturnType<typeof bindArguments<Table>> =>
    bindArguments<Table>(type, check.runArguments ?? check.arguments, {
      location,
      problems,
      strict: true,
      relation: () => undefined,
    });
  // Binding at load only validates the arguments. Mistakes in freshness wait until that check runs.
  if (!check.isFreshness) bind(target.context.problems);
  if (check.isFromMetadata && !owner.isDbt && !resolver.warehouse.dialect.recordsLastModified) {
    target.context.problems.absorb(noLoadTimeError(label, location));
  }

  const id = check.isFreshness ? `freshness.${owner.nameInIds}.${label}` : `test.${owner.nameInIds}.${name}`;
  const node = {
    id,
    kind: 'test' as const,
    name,
    fqn,
    config,
    package: owner.name,
    packageDir: owner.dir,
    file: location.file,
  };
  const warehouseNames = target.warehouseNamesOf(table);
  async function resolve(runtime: Runtime): Promise<ResolvedCheck> {
    check.deferredProblems?.throwIfAny();
    const { settings, config: checkConfig } = resolveSettings(unresolved, config);
    const problems = new Problems();
    const bound = bind(problems);
    problems.throwIfAny();
    const { scope } = resolver.runContext({ node, owner, warehouseNames }, runtime);
    const rows = await check.rows(resolver, runtime);
    return {
      config: checkConfig,
      body: {
        kind: 'typed',
        type,
        scope,
        arguments: bound,
        table: rows,
        where: check.runArguments ? undefined : settings.where,
      },
    };
  }
  const unresolved: UnresolvedTest = {
    ...place,
    owner,
    node,
    warehouseNames,
    resolve,
    parents: [table],
    written: () => ({ config, arguments: check.arguments, sql: check.template }),
    about: {
      type: check.type,
      table: label,
      column: textIn(check.arguments, 'column_name'),
      description: check.description,
    },
    checkCode: {
      owner,
      type,
      sql: { text: (check.template ?? '') + (check.macroCalls ?? ''), location },
      arguments: check.arguments,
      configs: [config],
    },
  };
  return unresolved;
}

function builtinType(name: string): CheckType {
  const type = builtinCheckTypes().get(name);
  if (!type) throw new Error(`The check type ${name} is not built in.`);
  return type;
}
