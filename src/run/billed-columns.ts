/** Narrows a sample of whole rows to a few columns, on a warehouse that bills for each column that a query reads. */
import type { CompiledCheck } from '../compile/index.js';
import { failingRowSet, failingRowsSql, select, shownColumns } from '../compile/index.js';
import type { RunQuery, Warehouse } from '../warehouse/index.js';
import { focusColumns } from './sample-focus.js';

/** Rows of at most this many columns are shown whole if a dry run shows that it costs no more. */
const MAX_WHOLE_ROW_COLUMNS = 20;

export const NARROWED_NOTE = 'only the key and the checked columns, since each is billed; --whole-rows shows all';

/**
 * The check, changed to show only its key and the columns that it judges. Undefined if it is better left as it is.
 * `keys` are the table's known keys, the best first.
 */
export async function withFewBilledColumns(
  check: CompiledCheck,
  keys: readonly (readonly string[])[],
  query: RunQuery,
  warehouse: Pick<Warehouse, 'estimateBytes'>,
): Promise<CompiledCheck | undefined> {
  const { failureQuery, dialect } = check;
  if (typeof failureQuery.shows !== 'string') return undefined;
  const { columns } = await query(select({ ...failingRowSet(check, true), columns: shownColumns(check), limit: 0 }));
  const focus = focusColumns(check, { columns, shown: [], fetched: [] }, keys);
  if (focus.length === columns.length) return undefined;
  // What stands before the star, such as `orders.`, qualifies each column.
  const qualifier = failureQuery.shows.slice(0, -'*'.length);
  const shows = columns.filter((_, at) => focus.includes(at)).map(({ name }) => qualifier + dialect.quote(name));
  const narrowed = { ...check, failureQuery: { ...failureQuery, shows: shows.join(', ') } };
  if (columns.length > MAX_WHOLE_ROW_COLUMNS) return narrowed;
  const [wholeBytes, narrowedBytes] = await Promise.all(
    [check, narrowed].map((each) => warehouse.estimateBytes(failingRowsSql(each))),
  );
  return wholeBytes && narrowedBytes && wholeBytes.billed <= narrowedBytes.billed ? undefined : narrowed;
}
