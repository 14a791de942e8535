/** Measures a source's freshness with dbt's macros, for a project that overrides one of them or the clock that they read. */
import { DqError, relativePath } from '../../support/index.js';
import { AgateTable, type Macro, Moment, parseTemplate, type Value } from '../../template/index.js';
import type { TableNode } from '../graph/index.js';
import type { Code, Runtime, Table } from '../model/index.js';
import type { RelationResolver, Target } from '../render/index.js';

/** Where a source's load time comes from. With neither a field nor a query, it comes from metadata. */
interface LoadTime {
  readonly field?: Code;
  readonly query?: Code;
  readonly filter?: string;
}

/** The macro that dbt calls for this load time. */
export function freshnessMacroName({ field, query }: LoadTime): string {
  if (query) return 'collect_freshness_custom_sql';
  return field ? 'collect_freshness' : 'get_relation_last_modified';
}

/** dbt calls these macros from outside any template, so an installed package's macro of the name replaces its own too. */
function findByBareName({ context: { root, packages, host } }: Target, name: string): Macro | undefined {
  return [root, ...packages.toReversed()].flatMap((owner) => host.macros.find(owner.name, name) ?? [])[0];
}

/** The macro, if any, by which dbt would measure this load time in another way than its own. */
export function findFreshnessOverride(time: LoadTime, target: Target, resolver: RelationResolver): Macro | undefined {
  const { root, host, library } = target.context;
  if (!root.isDbt) return undefined;
  const name = freshnessMacroName(time);
  return (
    findByBareName(target, name) ??
    library.findOverride(name, 'dbt', resolver.warehouse) ??
    host.macros.find(root.name, 'current_timestamp') ??
    library.findOverride('current_timestamp', 'dbt', resolver.warehouse)
  );
}

export function unusedOverrideNotice({ name, location }: Macro, { context }: Target): string {
  return (
    `dq does not run the macro ${name} at ${relativePath(context.root.dir, location.file)}:${location.line} for ` +
    "freshness from metadata, by group or from a loader's column, so dbt may find a source stale that passes here."
  );
}

/** A table of one row, whose `column` is the load time that the macros give, or of no row if they give none. */
export async function collectFreshness(
  time: LoadTime & { readonly column: string; readonly override: Macro },
  table: TableNode,
  { target, resolver }: { readonly target: Target; readonly resolver: RelationResolver },
  runtime: Runtime,
): Promise<Table> {
  const { field, query, filter, column, override } = time;
  const { root, packages } = target.context;
  const name = freshnessMacroName(time);
  const own = findByBareName(target, name);
  const renderNode = {
    node: table,
    warehouseNames: target.warehouseNamesOf(table),
    self: () => resolver.stored(table),
  };
  const owner = packages.find((each) => each.name === own?.packageName) ?? root;
  const context = resolver.runContext({ ...renderNode, owner }, runtime);
  const kwargs: Record<string, Value> = { source: context.relation(await resolver.stored(table)) };
  if (query) {
    const ofSource = resolver.runContext({ ...renderNode, owner: table.owner }, runtime);
    const sql = await ofSource.render(parseTemplate(query.text, query.location));
    kwargs.loaded_at_query = ofSource.withCtes(sql.replace(/;\s*$/, ''));
  } else {
    kwargs.loaded_at_field = field?.text ?? null;
    kwargs.filter = filter ?? null;
  }
  const [newest, clock] = readTimes(await context.call(own ?? `dbt.${name}`, kwargs, override.location), override);
  const { dialect, name: warehouse } = resolver.warehouse;
  const select = `select ${dialect.functions.time.fromEpoch(String(newest ?? 0n))} as ${column}`;
  const { label } = table;
  if (newest === undefined) return { label, warehouse, query: `select * from (${select}) as no_time where 1 = 0` };
  return { label, warehouse, query: select, lastModified: { modifiedAt: newest, readAt: clock, isFromMacro: true } };
}

/** The load time and the clock, in epoch microseconds. As in dbt, a time without a zone is in UTC. */
function readTimes(result: Value, { name, location }: Macro): [newest: bigint | undefined, clock: bigint] {
  const table = result instanceof Map ? result.get('table') : result;
  const [newest, clock, extra] =
    table instanceof AgateTable && table.rows.length === 1 ? (table.rows[0]?.values ?? []) : [];
  if ((newest === null || newest instanceof Moment) && clock instanceof Moment && extra === undefined) {
    return [newest?.epoch, clock.epoch];
  }
  throw new DqError(`With the macro ${name}, the freshness query does not give one row of two timestamps.`, {
    code: 'template_error',
    location,
    hint: "Select the newest load time and then the current time, and return the statement's load_result().",
  });
}
