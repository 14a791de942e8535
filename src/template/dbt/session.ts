/**
 * Runs a template's queries and catalog look-ups on the warehouse. At parse time it sends nothing, and returns empty
 * results.
 */

import type { Relation, Rows, TableInfo, TableListing, Warehouse } from '../../warehouse/index.js';
import { isCode, tokenize, WarehouseError } from '../../warehouse/index.js';
import type { Call } from '../jinja/index.js';
import { chargeWork, checkListLength, templateError } from '../jinja/index.js';
import { AgateTable } from './agate-table.js';
import { logMessage } from './base-names.js';
import { ColumnObject } from './column.js';
import { injectCtes } from './ctes.js';
import type { ContextOptions, Cte, DbtHost } from './host.js';
import { ephemeralError, type RelationObject } from './relation.js';

/** The cost of a statement against the render's step limit, so that a runaway loop stops after a few thousand. */
const ITEMS_PER_STATEMENT = 10_000;
const NO_ROWS: Rows = { columns: [], rows: [] };

export class TemplateSession {
  constructor(
    private readonly host: DbtHost,
    private readonly options: ContextOptions,
    private readonly ctes: readonly Cte[],
  ) {}

  async run(sql: string, call: Call): Promise<Rows> {
    if (!tokenize(sql, this.host.dialect.syntax).some(isCode)) return NO_ROWS;
    chargeWork(ITEMS_PER_STATEMENT);
    const statement = injectCtes(sql, this.ctes, this.host.dialect.syntax);
    return this.withWarehouse(call, NO_ROWS, async (warehouse) => {
      const result = await (this.options.allowWrites ? warehouse.write(statement) : warehouse.query(statement));
      checkListLength(result.rows.length);
      this.options.onQuery?.(
        statement,
        result.columns.map(({ name }) => name),
      );
      return result;
    });
  }

  async table(sql: string, call: Call): Promise<AgateTable> {
    return AgateTable.of(await this.run(sql, call), (text) => logMessage(this.host, 'print', text));
  }

  async describe(relation: RelationObject, call: Call): Promise<TableInfo | undefined> {
    if (relation.isCte) return relation.state.rowsOf && this.describe(relation.state.rowsOf, call);
    return this.withWarehouse(call, undefined, async (warehouse) => (await warehouse.describe([relation.stored()]))[0]);
  }

  /**
   * For a missing relation dbt returns no columns, so a test of them would pass without checking anything. Here it is
   * an error if the relation must exist.
   */
  async columns(relation: RelationObject, call: Call): Promise<ColumnObject[]> {
    const table = await this.describe(relation, call);
    const mustExist = relation.state.mustExist || relation.isCte;
    if (!table && mustExist && this.options.execute && !this.options.allowWrites) {
      throw relation.isCte ? ephemeralError(relation, 'get_columns_in_relation') : missingTableError(relation, call);
    }
    return (table?.columns ?? []).map(({ name, type }) => new ColumnObject(this.host.dialect, name, type));
  }

  list(within: Omit<Relation, 'name'>, call: Call): Promise<TableListing[]> {
    chargeWork(ITEMS_PER_STATEMENT);
    return this.withWarehouse(call, [], (warehouse) => warehouse.list(within));
  }

  /**
   * Runs `work`, and gives a warehouse error the location of the call. At parse time it returns `whileParsing` instead.
   */
  private async withWarehouse<Result>(
    { location }: Call,
    whileParsing: Result,
    work: (warehouse: Warehouse) => Promise<Result>,
  ): Promise<Result> {
    if (!this.options.execute) return whileParsing;
    if (!this.options.warehouse) throw templateError('This needs a warehouse, and none is available here.');
    try {
      return await work(await this.options.warehouse());
    } catch (error) {
      if (!(error instanceof WarehouseError) || error.location) throw error;
      const { kind, message, hint, transient } = error;
      throw new WarehouseError(kind, message, { location, hint, transient, cause: error });
    }
  }
}

function missingTableError(relation: RelationObject, { location }: Call): WarehouseError {
  return new WarehouseError('missing', `${relation.toText()} does not exist, so it has no columns to read.`, {
    location,
    hint: 'Build it first. A macro can check that it exists with load_relation().',
  });
}
