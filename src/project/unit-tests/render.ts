/**
 * Renders a model for a unit test. Each `ref()`, `source()` and `this` becomes a CTE of the input's rows, typed like the
 * real table. Nothing is written: types come from the catalog, or from a query that selects no rows.
 */
import { extname } from 'node:path';
import { DqError, type Location, readTextFile } from '../../support/index.js';
import {
  type DbtContext,
  type DbtHost,
  Deferred,
  parseTemplate,
  type RelationTarget,
  TemplateFunction,
} from '../../template/index.js';
import type { Warehouse } from '../../warehouse/index.js';
import { describeIfPossible, relationSql, WarehouseError, withoutTerminator } from '../../warehouse/index.js';
import { valueOfNode } from '../config/index.js';
import type { Reference, TableNode } from '../graph/index.js';
import type { Code, Fixture, QueryFixture, RowsFixture, Runtime, SqlBody } from '../model/index.js';
import { omit } from '../model/index.js';
import type { RelationResolver, Target } from '../render/index.js';
import { invalidFixture } from './fixtures.js';
import { buildInputSql, guessInputColumns, type InputColumn } from './input-sql.js';
import { UnitTestContext } from './overrides.js';
import type { UnitTestSpec } from './spec.js';

interface UnitTestRun {
  readonly name: string;
  readonly spec: UnitTestSpec;
  readonly model: TableNode;
  readonly target: Target;
  readonly resolver: RelationResolver;
  readonly runtime: Runtime;
  readonly location: Location;
}

/** Decides what a `ref()` or a `source()` of this table renders to. */
type Locate = (table: TableNode, location: Location) => Promise<RelationTarget>;

const IS_INCREMENTAL = ['is_incremental', 'dbt.is_incremental'];

export function renderUnitTest(run: UnitTestRun): Promise<SqlBody> {
  return new UnitTestRenderer(run).render();
}

class UnitTestRenderer {
  private readonly warehouse: Warehouse;
  private readonly inputs = new Map<TableNode, Promise<RelationTarget>>();
  /** CTEs for models that are not in the warehouse. They are rendered only to learn an input's column types. */
  private readonly unbuiltModels = new Map<TableNode, RelationTarget>();
  private readonly inputQueries: string[] = [];
  /** The first failure to fetch an input's columns. The SQL is still rendered, so that it can be shown. */
  private typesError?: WarehouseError;

  constructor(private readonly run: UnitTestRun) {
    this.warehouse = run.runtime.warehouse(run.resolver.warehouse.name);
  }

  async render(): Promise<SqlBody> {
    const { spec, model } = this.run;
    const context = this.createContext(
      model,
      (table, location) => this.locateInput(table, location),
      spec.overrides,
      true,
    );
    this.requireIncrementalOverride(context);
    const sql = await this.renderCode(context, codeOf(model));
    const expected: Fixture =
      spec.expected.kind === 'sql' ? { ...spec.expected, sql: await this.renderQuery(spec.expected) } : spec.expected;
    const notes = context.unknownOverrides.map(
      (name) => `The override of ${name} matches no macro, so it has no effect.`,
    );
    const { inputQueries, typesError } = this;
    return { kind: 'sql', sql, returnsCount: false, unitTest: { expected, inputQueries, typesError, notes } };
  }

  /** A template context for `table`. `isUnderTest` is false for a SQL fixture, or a model rendered for its columns. */
  private createContext(
    table: TableNode,
    locate: Locate,
    overrides: UnitTestSpec['overrides'],
    isUnderTest: boolean,
  ): UnitTestContext {
    const { resolver, runtime, target, spec, location } = this.run;
    const warehouseNames = target.warehouseNamesOf(table);
    // As in dbt, `model.name` is the name of the test.
    const node = isUnderTest ? { ...table, name: this.run.name } : table;
    const base = resolver.runContext(
      { node, owner: table.owner, warehouseNames, self: () => resolver.stored(table) },
      runtime,
    );
    const find = (reference: Reference): Promise<RelationTarget> =>
      locate(target.find(reference, table.owner), reference.location);
    const relations: Pick<DbtHost, 'ref' | 'source'> = {
      ref: find,
      source: (call) => find({ name: call.table, sourceName: call.source, location: call.location }),
    };
    // As in dbt, `this` is None unless it is given, so that the test cannot read the real table.
    const self = new Deferred(async () =>
      spec.given.has(table) ? context.relation(await locate(table, location)) : null,
    );
    const context: UnitTestContext = new UnitTestContext(
      base,
      overrides,
      relations,
      isUnderTest ? { this: self } : {},
      isUnderTest,
    );
    return context;
  }

  /** As in dbt, a test must say which branch of an incremental model it is for, and give `this` for the incremental one. */
  private requireIncrementalOverride(context: UnitTestContext): void {
    const { spec, model, location } = this.run;
    const override = IS_INCREMENTAL.map((name) => spec.overrides.macros.get(name)).find(Boolean);
    const value = override && valueOfNode(override.value);
    if (value === false || (value === true && spec.given.has(model))) return;
    const error =
      value === true
        ? invalidFixture(
            'With is_incremental, the test needs the input "this".',
            location,
            'Add "- {input: this, rows: []}" to "given".',
          )
        : invalidFixture(
            `${model.label} calls is_incremental(), so the test must override it with true or false.`,
            location,
            'Add "overrides: {macros: {is_incremental: false}}".',
          );
    // The error is raised only if the model does call `is_incremental()`.
    context.overrideName('is_incremental', null, new TemplateFunction('is_incremental', () => Promise.reject(error)));
  }

  private async renderCode(context: DbtContext, { text, location }: Code): Promise<string> {
    const sql = withoutTerminator(await context.render(parseTemplate(text, location)), this.warehouse.dialect.syntax);
    if (sql === '') throw new DqError('This renders to no SQL.', { code: 'template_error', location });
    return context.withCtes(sql);
  }

  private renderQuery({ sql, location }: QueryFixture): Promise<string> {
    const refuse: Locate = () => Promise.reject(invalidFixture('A fixture cannot use ref() or source().', location));
    return this.renderCode(this.createContext(this.run.model, refuse, this.run.spec.overrides, false), {
      text: sql,
      location,
    });
  }

  private locateInput(table: TableNode, location: Location): Promise<RelationTarget> {
    const fixture = this.run.spec.given.get(table);
    if (!fixture) {
      const call = table.sourceName
        ? `source('${table.sourceName}', '${table.name}')`
        : `ref('${table.name}'${table.version ? `, v=${table.version.v}` : ''})`;
      const hint = `Add "- {input: "${call}", rows: []}" to "given".`;
      throw invalidFixture(
        `${this.run.model.label} reads ${table.label}, which the test does not give.`,
        location,
        hint,
      );
    }
    const input = this.inputs.get(table) ?? this.buildInput(table, fixture);
    this.inputs.set(table, input);
    return input;
  }

  private async buildInput(table: TableNode, fixture: Fixture): Promise<RelationTarget> {
    const { resolver, runtime } = this.run;
    const relation = { name: this.cteNameOf(table) };
    const sql = fixture.kind === 'sql' ? await this.renderQuery(fixture) : await this.writeRows(table, fixture);
    // With `rowsOf`, a macro such as `dbt_utils.star` finds the input's columns in the real table.
    const isStored = !table.query && !table.error && table.enabled && !this.typesError;
    return {
      relation,
      inline: { sql },
      rowsOf: isStored ? await resolver.target(table, runtime, this.run.model) : undefined,
    };
  }

  /**
   * The table's label as an identifier, numbered if two tables would share it. It is cut, since engines limit names.
   */
  private cteNameOf(table: TableNode): string {
    const baseNameOf = ({ label }: TableNode): string => label.replace(/\W/g, '_').toLowerCase().slice(0, 45);
    const namesakes = this.run.target.tables.filter((other) => baseNameOf(other) === baseNameOf(table));
    return namesakes.length > 1 ? `${baseNameOf(table)}_${namesakes.indexOf(table) + 1}` : baseNameOf(table);
  }

  private async writeRows(table: TableNode, fixture: RowsFixture): Promise<string> {
    const columns = await this.fetchColumns(table).catch((error: unknown) => {
      if (!(error instanceof WarehouseError)) throw error;
      this.typesError ??= error;
      return guessInputColumns(fixture);
    });
    const sql = buildInputSql(fixture, columns, table.label, this.warehouse.dialect);
    this.inputQueries.push(sql);
    return sql;
  }

  /** An input's columns: from the catalog, or from a select of no rows, or for a model not yet built from its SQL. */
  private async fetchColumns(table: TableNode): Promise<readonly InputColumn[]> {
    const { resolver, runtime, model, location } = this.run;
    const { dialect } = this.warehouse;
    const { relation } = table.query ? {} : await resolver.rawTable(table, runtime);
    const described = await describeIfPossible(this.warehouse, relation);
    if (described) return described.columns;
    const describe = async (from: string): Promise<readonly InputColumn[]> =>
      (await this.warehouse.query(`select * from ${from} limit 0`)).columns;
    try {
      if (relation) return await describe(relationSql(dialect, relation));
    } catch (error) {
      if (!(error instanceof WarehouseError) || error.kind !== 'missing') throw error;
      if (!hasSql(table)) {
        const message = `${table.label} is not in the warehouse, so the types of its columns are not known.`;
        throw new WarehouseError('missing', message, {
          location,
          hint: 'Load it first, or give its rows with "format: sql".',
        });
      }
    }
    const sql =
      table === model
        ? await this.renderFirstBuild(table, (input, at) => this.locateInput(input, at))
        : await this.renderUnbuilt(table, []);
    return describe(`(\n${sql}\n) dq_input`);
  }

  /** The model's SQL as in its first build, which has the columns that its table would. */
  private renderFirstBuild(table: TableNode, locate: Locate): Promise<string> {
    const { overrides } = this.run.spec;
    const locateOthers: Locate = (input, location) =>
      input === table ? Promise.reject(circleError(table, location)) : locate(input, location);
    const context = this.createContext(
      table,
      locateOthers,
      { ...overrides, macros: omit(overrides.macros, IS_INCREMENTAL) },
      false,
    );
    return this.renderCode(context, codeOf(table));
  }

  /**
   * The SQL of a model that is not in the warehouse, with any such model that it reads inlined as a CTE. `path` holds
   * the models being rendered around this one, to detect a cycle.
   */
  private renderUnbuilt(table: TableNode, path: readonly TableNode[]): Promise<string> {
    const { resolver, runtime } = this.run;
    return this.renderFirstBuild(table, async (parent, location) => {
      if (path.includes(parent)) throw circleError(parent, location);
      if (!parent.query) {
        const { relation } = await resolver.rawTable(parent, runtime);
        if (!hasSql(parent) || (await describeIfPossible(this.warehouse, relation)))
          return resolver.target(parent, runtime, table);
      }
      const inlined = this.unbuiltModels.get(parent) ?? {
        relation: { name: this.cteNameOf(parent) },
        inline: { sql: await this.renderUnbuilt(parent, [...path, table]) },
      };
      this.unbuiltModels.set(parent, inlined);
      return inlined;
    });
  }
}

function hasSql({ kind, query, file }: TableNode): boolean {
  return query !== undefined || (kind === 'model' && extname(file).toLowerCase() === '.sql');
}

/** A manifest holds the code of ephemeral models only, so that of the others is read from their files. */
function codeOf(table: TableNode): Code {
  const { code, file, label, location } = table;
  if (hasSql(table)) return code ?? { text: readTextFile(file), location };
  throw new DqError(`${label} is not a SQL model, so it cannot have a unit test.`, { code: 'unsupported', location });
}

function circleError({ label }: TableNode, location: Location): DqError {
  return new DqError(`${label} depends on itself.`, { code: 'template_error', location });
}
