import { DqError } from '../../support/errors.js';
import type { TableInfo, TableListing } from '../../warehouse/catalog.js';
import { WarehouseError } from '../../warehouse/errors.js';
import type { Relation } from '../../warehouse/relation.js';
import type { Rows } from '../../warehouse/rows.js';
import { isCode, tokenize } from '../../warehouse/sql-text.js';
import type { Warehouse } from '../../warehouse/warehouse.js';
import { checkListLength, touch } from '../jinja/limits.js';
import type { Call } from '../jinja/values.js';
import { logTo } from './base-names.js';
import { ColumnObject } from './column.js';
import { injectCtes } from './ctes.js';
import type { ContextOptions, Cte, DbtHost } from './host.js';
import { ephemeralError, type RelationObject } from './relation.js';
import { Table } from './table.js';

/** What a statement counts for against a render's steps, so that a runaway loop stops after some thousands. */
const ITEMS_A_STATEMENT = 10_000;
const NO_ROWS: Rows = { columns: [], rows: [] };

/** A template's way to the warehouse. At parse time it sends nothing and finds nothing. */
export class Session {
  constructor(
    private readonly host: DbtHost,
    private readonly options: ContextOptions,
    private readonly ctes: readonly Cte[],
  ) {}

  async run(sql: string, call: Call): Promise<Rows> {
    if (!tokenize(sql, this.host.dialect.syntax).some(isCode)) return NO_ROWS;
    touch(ITEMS_A_STATEMENT);
    const statement = injectCtes(sql, this.ctes, this.host.dialect.syntax);
    return this.use(call, NO_ROWS, async (warehouse) => {
      const result = await (this.options.allowWrites ? warehouse.write(statement) : warehouse.query(statement));
      checkListLength(result.rows.length);
      return result;
    });
  }

  async table(sql: string, call: Call): Promise<Table> {
    return Table.of(await this.run(sql, call), (text) => logTo(this.host, 'print', text));
  }

  async describe(relation: RelationObject, call: Call): Promise<TableInfo | undefined> {
    if (relation.isCte) return relation.state.rowsOf && this.describe(relation.state.rowsOf, call);
    return this.use(call, undefined, async (warehouse) => (await warehouse.describe([relation.stored()]))[0]);
  }

  /** dbt gives none for a relation that does not exist, which lets a test of its columns pass without judging. */
  async columns(relation: RelationObject, call: Call): Promise<ColumnObject[]> {
    const table = await this.describe(relation, call);
    if (!table && (relation.state.mustExist || relation.isCte) && this.options.execute && !this.options.allowWrites) {
      throw relation.isCte ? ephemeralError(relation, 'get_columns_in_relation') : missing(relation, call);
    }
    return (table?.columns ?? []).map(({ name, type }) => new ColumnObject(this.host.dialect, name, type));
  }

  list(within: Omit<Relation, 'name'>, call: Call): Promise<TableListing[]> {
    touch(ITEMS_A_STATEMENT);
    return this.use(call, [], (warehouse) => warehouse.list(within));
  }

  private async use<Result>(
    { location }: Call,
    whileParsing: Result,
    work: (warehouse: Warehouse) => Promise<Result>,
  ): Promise<Result> {
    if (!this.options.execute) return whileParsing;
    if (!this.options.warehouse) throw new DqError('This needs a warehouse, and there is none to ask here.');
    try {
      return await work(await this.options.warehouse());
    } catch (error) {
      if (!(error instanceof WarehouseError) || error.location) throw error;
      const { kind, message, hint, transient } = error;
      throw new WarehouseError(kind, message, { location, hint, transient, cause: error });
    }
  }
}

function missing(relation: RelationObject, { location }: Call): WarehouseError {
  return new WarehouseError('missing', `${relation.toText()} does not exist, so it has no columns to read.`, {
    location,
    hint: 'Build it first. A macro can ask load_relation() whether it is there.',
  });
}
