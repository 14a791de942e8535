/**
 * Resolves the project's tables to relations or inlined queries in one warehouse, and creates the template contexts
 * whose `ref()` and `source()` use that.
 */

import { DqError } from '../../support/index.js';
import {
  type ContextOptions,
  DbtContext,
  type DbtHost,
  type DbtNode,
  injectCtes,
  parseTemplate,
  RelationObject,
  type RelationTarget,
  toText,
  unavailableField,
  type Value,
  valueOfJson,
} from '../../template/index.js';
import type { Relation, WarehouseConfig } from '../../warehouse/index.js';
import { targetVariableOf } from '../config/index.js';
import type { Reference } from '../graph/index.js';
import {
  fileRelation,
  quotedColumnsOf,
  quotingOf,
  type RelationParts,
  storedRelation,
  type TableNode,
  writtenParts,
} from '../graph/index.js';
import { describeLoadedTable } from '../ingestion/index.js';
import type { Code, DeferredTable, GraphNode, Package, RawLoadedTable, Runtime, Table } from '../model/index.js';
import { type Config, mergeConfigs, NO_CONFIG, textIn } from '../model/index.js';
import { jsonOfConfig, type TemplateNode } from './node-fields.js';
import { type NodePlace, nodeFields, withoutNone } from './nodes/fields.js';
import { type NodeSource, packageOfNode, versionValueOf } from './nodes/node-source.js';
import { recordTemplateQuery } from './template-queries.js';

/** What a resolver needs from its `Target`. */
export interface ResolverContext extends NodeSource {
  readonly tables: readonly TableNode[];
  /** The graph's nodes that are not tables: checks and exposures. */
  readonly leaves: readonly GraphNode[];
  readonly quoting: Config;
  readonly deferral?: Deferral;
  find(reference: Reference, from: Package): TableNode;
  /** The names of the warehouses that a table is in. */
  warehouseNamesOf(table: TableNode): readonly string[];
  graphValue(resolver: RelationResolver): Promise<Value>;
}

/** What `--defer` does to the stored tables of one target. */
export interface Deferral {
  /** Where the node `readerId` reads the table: in the target, or in the environment that is deferred to. */
  locate(table: TableNode, resolver: RelationResolver, runtime: Runtime, readerId?: string): Promise<RelationTarget>;
  /** The deferred tables that the test with this id and these parents has read in the run. */
  listDeferred(id: string, parents: readonly TableNode[], runtime: Runtime): DeferredTable[];
}

/** The model, test, hook or operation whose template is rendered. */
export interface RenderNode {
  readonly node: TemplateNode;
  readonly owner: Package;
  /**
   * The warehouses that it runs in by default. If a `warehouse` setting moves it, the tables that are in all of these
   * warehouses are looked for in the new one too.
   */
  readonly warehouseNames: readonly string[];
  /** The relation that its template reads as `this`. */
  readonly self?: () => Promise<RelationTarget>;
}

/** The SQL of a table that is a query, such as an ephemeral model, with the CTEs that the SQL reads. */
type Inline = NonNullable<RelationTarget['inline']>;

const NAME_PARTS = ['database', 'schema', 'alias'];
const ALL_QUOTED = { database: true, schema: true, identifier: true };

export class RelationResolver {
  private readonly host: Omit<DbtHost, 'ref' | 'source'>;
  private readonly fileRelations = new Map<TableNode, Relation | undefined>();
  private readonly nameParts = new Map<TableNode, Promise<RelationParts>>();
  private readonly inlined = new WeakMap<Runtime, Map<TableNode, Promise<Inline>>>();
  /** For a table that a loader such as Hevo writes: the query for its current rows, if they are not the stored ones. */
  private readonly currentRowsSql = new WeakMap<Runtime, Map<TableNode, Promise<string | undefined>>>();
  /** The queries that each query has inlined, to report a circular reference instead of waiting on it for ever. */
  private readonly reads = new Map<TemplateNode, Set<TableNode>>();

  constructor(
    readonly warehouse: WarehouseConfig,
    private readonly project: ResolverContext,
  ) {
    let graph: Promise<Value> | undefined;
    this.host = {
      ...project.context.host,
      dialect: warehouse.dialect,
      target: targetVariableOf(warehouse),
      quoting: quotingOf(project.quoting),
      graph: () => {
        graph ??= project.graphValue(this);
        return graph;
      },
    };
  }

  /** A context for dbt's parse phase. It records `ref`, `source` and `config` calls, and tolerates undefined names. */
  parseOnlyContext(renderNode: RenderNode): DbtContext {
    return this.offlineContext(renderNode, { execute: false });
  }

  /** Like `parseOnlyContext`, but a missing variable or macro is an error. */
  strictOfflineContext(renderNode: RenderNode): DbtContext {
    return this.offlineContext(renderNode, { execute: true, variables: { execute: false } });
  }

  /** A context for a run, in which `ref()` and `source()` give real relations and templates may query the warehouse. */
  runContext(
    renderNode: RenderNode,
    runtime: Runtime,
    options: Pick<ContextOptions, 'allowWrites' | 'variables'> = {},
  ): DbtContext {
    const locate = (reference: Reference): Promise<RelationTarget> => {
      const table = this.project.find(reference, renderNode.owner);
      if (this.warehouseFor(table, renderNode.warehouseNames) === this.warehouse.name)
        return this.target(table, runtime, renderNode.node);
      throw new DqError(
        `${table.label} is in the warehouse ${this.project.warehouseNamesOf(table).join(', ')}, and this SQL runs in ${this.warehouse.name}.`,
        {
          code: 'unsupported',
          location: reference.location,
          hint: 'Give both the same "warehouse", or compare them with a check type such as relationships or equality.',
        },
      );
    };
    const host: DbtHost = {
      ...this.host,
      log: (level, line) => level !== 'debug' && runtime.log(line),
      selectedResources: () => {
        if (runtime.selected || renderNode.node.kind === 'operation') return runtime.selected ?? [];
        return unavailableField('selected_resources', 'this command runs no selection of tests')();
      },
      ref: locate,
      source: ({ source, table, location }) => locate({ name: table, sourceName: source, location }),
    };
    const warehouse = (): ReturnType<Runtime['warehouse']> => runtime.warehouse(this.warehouse.name);
    const onQuery: ContextOptions['onQuery'] = (sql, columns) =>
      recordTemplateQuery(this.project.context, renderNode.node, { sql, columns });
    return new DbtContext(host, this.dbtNodeOf(renderNode), { ...options, execute: true, warehouse, onQuery });
  }

  /**
   * The warehouse in which a node that runs here reads `table`. `nodeWarehouses` are the node's default warehouses: a
   * table that is in all of them moves here with the node. So does one that nothing declares (`implicit`).
   */
  warehouseFor(table: TableNode, nodeWarehouses: readonly string[]): string {
    const warehouseNames = this.project.warehouseNamesOf(table);
    const isHere =
      table.implicit ||
      warehouseNames.includes(this.warehouse.name) ||
      nodeWarehouses.every((name) => warehouseNames.includes(name));
    return isHere ? this.warehouse.name : (warehouseNames[0] ?? this.warehouse.name);
  }

  /** Registers the table's data file with the warehouse, if it has one, and returns the file's relation. */
  declareFile(table: TableNode): Relation | undefined {
    if (!this.fileRelations.has(table))
      this.fileRelations.set(table, table.query ? undefined : fileRelation(table, this.warehouse));
    return this.fileRelations.get(table);
  }

  /** The table as checks read it. If a loader such as Hevo writes it, that is its current rows, not all stored ones. */
  async table(table: TableNode, runtime: Runtime): Promise<Table> {
    return this.tableOf(table, await this.target(table, runtime));
  }

  /** The table with all its stored rows, even if a loader writes it. */
  async rawTable(table: TableNode, runtime: Runtime): Promise<Table> {
    return this.tableOf(table, await this.rawTarget(table, runtime));
  }

  /**
   * `rawTable` with its columns, from which a loader's preset works out the current rows. This queries the warehouse.
   */
  async rawLoadedTable(table: TableNode, runtime: Runtime): Promise<RawLoadedTable> {
    return describeLoadedTable(table, await this.rawTable(table, runtime), runtime);
  }

  /** What a `ref()` or `source()` of the table gives in the template of `reader`. */
  async target(table: TableNode, runtime: Runtime, reader?: TemplateNode): Promise<RelationTarget> {
    const raw = await this.rawTarget(table, runtime, reader);
    const { loader } = table;
    // Hooks and the models that dbt builds are written against the stored table, not its current rows.
    const isForChecks = !reader || reader.kind === 'test' || (reader.kind === 'model' && !table.owner.isDbt);
    if (!loader || !isForChecks) return raw;
    const sql = await memoizePerRun(this.currentRowsSql, runtime, table, async () =>
      loader.preset.current(await this.rawLoadedTable(table, runtime)),
    );
    // If the current rows have the stored table's columns, macros can look those up in the catalog.
    const rowsOf = loader.preset.keepsColumns && !raw.inline ? raw : undefined;
    return sql === undefined ? raw : { relation: { name: `${table.label}_current` }, inline: { sql }, rowsOf };
  }

  private tableOf(table: TableNode, { relation, quoting, inline }: RelationTarget): Table {
    const { name: warehouse, dialect } = this.warehouse;
    const common = { label: table.label, warehouse, quotedColumns: quotedColumnsOf(table) };
    if (!inline) return { ...common, relation: storedRelation(relation, quoting, dialect) };
    return { ...common, query: injectCtes(inline.sql, inline.ctes ?? [], dialect.syntax) };
  }

  /** Like `target`, but it ignores loaders: the stored relation, or the rendered SQL of a table that is a query. */
  private async rawTarget(table: TableNode, runtime: Runtime, reader?: TemplateNode): Promise<RelationTarget> {
    if (table.error) throw table.error;
    if (!table.enabled)
      throw new DqError(`${table.label} is disabled.`, { code: 'unknown_table', location: table.location });
    const { query } = table;
    if (!query) return this.project.deferral?.locate(table, this, runtime, reader?.id) ?? this.stored(table);
    if (reader) this.assertNoCycle(reader, table);
    const inline = memoizePerRun(this.inlined, runtime, table, () => this.inline(table, query, runtime));
    const isRoot = table.owner === this.project.context.root;
    return { relation: { name: isRoot ? table.label : `${table.package}_${table.label}` }, inline: await inline };
  }

  /** Where the table is stored, or would be if it were not a query. */
  async stored(table: TableNode): Promise<RelationTarget> {
    const file = this.declareFile(table);
    if (file) return { relation: file, quoting: ALL_QUOTED };
    const parts = this.nameParts.get(table) ?? this.findParts(table);
    this.nameParts.set(table, parts);
    const quoted = this.warehouse.dialect.quotesRelations;
    const quoting = { database: quoted, schema: quoted, identifier: quoted, ...quotingOf(table.placement) };
    const { database, schema, identifier: name } = await parts;
    return {
      relation: { database, schema, name },
      quoting,
      type: textIn(table.config, 'materialized') === 'view' && table.built ? 'view' : 'table',
    };
  }

  /** dbt's naming macros place a table that dbt builds. Any other is where its spec or the manifest says. */
  private async findParts(table: TableNode): Promise<RelationParts> {
    if (table.built) return this.generatedParts(table, table.owner);
    const parts = writtenParts(table, this.warehouse);
    if (!table.isFromManifest || !this.warehouse.isSchemaRedirected) return parts;
    // The manifest's schemas are those of the run that wrote it, so under `--schema` they are worked out again.
    if (table.kind !== 'source') return { ...parts, schema: (await this.generatedParts(table, table.owner)).schema };
    const written = table.specs.flatMap((spec) => [spec.source?.properties ?? NO_CONFIG, spec.properties]);
    return { ...parts, schema: textIn(mergeConfigs(...written), 'schema') ?? parts.schema };
  }

  /** Where dbt builds a node, by its `generate_…_name` macros. */
  async generatedParts(node: TemplateNode, owner: Package): Promise<RelationParts> {
    const context = this.strictOfflineContext({ node, owner, warehouseNames: [] });
    const { database = null, schema = null } = this.warehouse;
    const place = { database, schema, identifier: node.name, relationName: null };
    // dbt's own naming macros read only the name and the version, so most projects need no other field.
    const hasOwnMacros = NAME_PARTS.some((part) => this.host.macros.family(`generate_${part}_name`).length > 0);
    const described = hasOwnMacros
      ? nodeFields(node, place, this.project)
      : { name: node.name, version: versionValueOf(node.version?.v) };
    // The macros are called in the order of `NAME_PARTS`, and each sees the earlier results in its `node` argument.
    const fields: Record<string, string | null> = { database, schema, alias: node.name };
    for (const part of NAME_PARTS) {
      const args = [textIn(node.config, part) ?? null, valueOfJson({ ...described, ...fields })];
      const name = await context.call(`generate_${part}_name`, {}, { file: node.file }, args);
      fields[part] = name === null ? '' : toText(name).trim();
    }
    // A snapshot's `target_database` and `target_schema` win over the macros.
    const part = (name: string): string | undefined =>
      (node.kind === 'snapshot' && textIn(node.config, `target_${name}`)) || String(fields[name]) || undefined;
    return { database: part('database'), schema: part('schema'), identifier: part('alias') ?? node.name };
  }

  /** The relation in the form of a node's fields: database, schema, identifier, and the three as SQL. */
  placeOf(target: RelationTarget): NodePlace {
    const { database = null, schema = null, name: identifier } = target.relation;
    const relationName = RelationObject.of(target, this.warehouse.dialect, this.host.quoting).toText();
    return { database, schema, identifier, relationName };
  }

  /** The place of a node that is no table. For a test, that is where dbt would store its failures. */
  async generatePlace(node: TemplateNode): Promise<NodePlace> {
    const { database, schema, identifier: name } = await this.generatedParts(node, packageOfNode(node, this.project));
    return this.placeOf({ relation: { database, schema, name } });
  }

  /** The node as a `DbtContext` takes it. Its `fields` become the `model` variable. */
  private dbtNodeOf({ node, owner, self }: RenderNode): DbtNode {
    return {
      kind: node.kind,
      name: node.name,
      package: owner.name,
      self,
      fields: async () => {
        const { database, schema } = this.warehouse;
        const place = this.placeOf((await self?.()) ?? { relation: { database, schema, name: node.name } });
        // A test's `node` may date from before its check was built. The graph's node, if there is one yet, is fuller.
        const loaded = self && this.project.leaves.find(({ id }) => id === node.id);
        return withoutNone(nodeFields({ ...node, ...loaded, config: node.config }, place, this.project));
      },
      get config() {
        return jsonOfConfig(node.config);
      },
    };
  }

  /**
   * A context with no warehouse, in which `ref()` and `source()` give a placeholder of the name that they are given.
   */
  private offlineContext(renderNode: RenderNode, options: ContextOptions): DbtContext {
    const placeholder = (name: string): RelationTarget => ({ relation: { schema: this.warehouse.schema, name } });
    const host: DbtHost = {
      ...this.host,
      graph: undefined,
      ref: ({ name }) => placeholder(name),
      source: ({ table }) => placeholder(table),
    };
    return new DbtContext(host, this.dbtNodeOf({ ...renderNode, self: undefined }), options);
  }

  /** Renders the SQL of a table that is a query. */
  private async inline(table: TableNode, code: Code, runtime: Runtime): Promise<Inline> {
    const renderNode = {
      node: table,
      owner: table.owner,
      warehouseNames: this.project.warehouseNamesOf(table),
      self: () => this.stored(table),
    };
    // Yield first, so that the caller has cached this promise before the render can reach the same table again.
    await undefined;
    const context = this.runContext(renderNode, runtime);
    return { sql: await context.render(parseTemplate(code.text, code.location)), ctes: context.recording.ctes };
  }

  /** Records that `reader` inlines the query `table`. Throws if `table` already inlines `reader`, at any depth. */
  private assertNoCycle(reader: TemplateNode, table: TableNode): void {
    const reached = new Set<TemplateNode>([table]);
    for (const node of reached) for (const next of this.reads.get(node) ?? []) reached.add(next);
    if (reached.has(reader)) {
      const hint = 'A query cannot read itself. To read a stored table of the same name, give the query another name.';
      throw new DqError(`${table.label} depends on itself through ${reader.name}.`, {
        code: 'template_error',
        location: table.location,
        hint,
      });
    }
    if (reader.kind !== 'test') this.reads.set(reader, (this.reads.get(reader) ?? new Set()).add(table));
  }
}

/** Computes a value once for each run and table. */
function memoizePerRun<Result>(
  byRun: WeakMap<Runtime, Map<TableNode, Result>>,
  runtime: Runtime,
  table: TableNode,
  compute: () => Result,
): Result {
  const known = byRun.get(runtime) ?? new Map<TableNode, Result>();
  const result = known.get(table) ?? compute();
  byRun.set(runtime, known.set(table, result));
  return result;
}
