/**
 * Finds out whether any row has a JSON path. A misspelt path reads as NULL in every row, and most checks ignore NULL, so
 * they would pass without judging anything.
 */

import { DqError } from '../support/index.js';
import { createCachedMeasure } from '../time/index.js';
import { type JsonPath, type Warehouse, WarehouseError } from '../warehouse/index.js';
import type { Source } from './compiled.js';
import { allOf, select, subquery } from './sql.js';

/** A path in one column. */
interface PathInColumn {
  readonly path: JsonPath;
  /** SQL for the whole document. */
  readonly json: string;
  /** SQL for the text at the path. */
  readonly text: string;
}

/** Whether the table has rows, and none of them has the path. Each query stops at the first row that it finds. */
export async function isPathMissing(
  { path, json, text }: PathInColumn,
  source: Source,
  warehouse: Warehouse,
): Promise<boolean> {
  const { billsByBytes, functions, toText } = warehouse.dialect;
  const hasRow = async (filter: string | undefined, condition?: string): Promise<boolean> => {
    const where = condition ? allOf([filter, condition]) : filter;
    const first = select({ columns: ['1 as dq_found'], from: source.from, where, limit: 1 });
    const [count = 0] = await createCachedMeasure(warehouse, subquery(first, 'dq_first'))(['count(*)']);
    return count > 0;
  };
  const hasValue = `${text} is not null`;
  if (await hasRow(source.where, hasValue)) return false;

  // The rows that a filter selects may all lack an optional key. Where bytes are billed, the others cost too much to read.
  const wideFilter = billsByBytes ? source.where : undefined;
  if (!(await hasRow(wideFilter))) return false;
  if (wideFilter !== source.where && (await falseIfUnreadable(() => hasRow(undefined, hasValue)))) return false;
  const hasNull = (): Promise<boolean> => {
    const document = (functions.jsonDocument ?? toText)(json);
    const field = path.reduce<string>((parent, key) => functions.jsonValue(parent, key), document);
    return hasRow(wideFilter, `${field} = 'null'`);
  };
  return !(await falseIfUnreadable(hasNull));
}

/** Rows outside the check's filter may hold invalid JSON, and not every engine can tell JSON's null from a missing key. */
async function falseIfUnreadable(search: () => Promise<boolean>): Promise<boolean> {
  try {
    return await search();
  } catch (error) {
    const isUnreadable =
      error instanceof WarehouseError
        ? error.kind === 'sql' && !error.transient
        : error instanceof DqError && error.code === 'unsupported';
    if (isUnreadable) return false;
    throw error;
  }
}
