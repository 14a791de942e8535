/** The queries of the search for one failure's cause, of which there are at most three. */
import { type CompiledCheck, type RowSet, select } from '../../compile/index.js';
import { redact } from '../../support/index.js';
import { describeIfPossible, type Relation, type RunQuery, type Warehouse } from '../../warehouse/index.js';
import { isHiddenColumn } from '../hidden-columns.js';
import type { TermColumn } from './terms.js';

const MAX_QUERIES = 3;

export class SearchQueries {
  private sent = 0;
  bytesBilled = 0;

  constructor(
    private readonly check: CompiledCheck,
    private readonly warehouse: Warehouse,
  ) {}

  readonly query: RunQuery = async (sql) => {
    this.sent += 1;
    const rows = await this.warehouse.query(sql);
    this.bytesBilled += rows.bytesBilled ?? 0;
    return rows;
  };

  hasQueryLeft(): boolean {
    return this.sent < MAX_QUERIES;
  }

  /** The columns that a condition may name. It costs a query unless the run has already described the table. */
  async listColumns(relation: Relation | undefined, rows: RowSet): Promise<TermColumn[]> {
    const queriesBefore = this.warehouse.queries;
    const described = await describeIfPossible(this.warehouse, relation);
    if (relation && this.warehouse.queries > queriesBefore) this.sent += 1;
    const { columns } = described ?? (await this.query(select({ ...rows, columns: ['*'], limit: 0 })));
    return columns.filter(({ name }) => !isHiddenColumn(this.check, name) && redact(name) === name);
  }
}
