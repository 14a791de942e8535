/**
 * Builds the SQL that reduces Datastream's change records to the latest version of each row. The events preset and the
 * append-only preset share it.
 */
import { DqError } from '../../support/index.js';
import type { RawLoadedTable } from '../model/index.js';

/** SQL lists of the change types that write a row, and of those that delete one. */
export const WRITES = "'INSERT', 'UPDATE', 'UPDATE-INSERT', 'CREATE'";
export const DELETES = "'DELETE', 'UPDATE-DELETE'";
const MAX_SORT_KEYS = 12;

/** SQL expressions for the fields of one change record. */
interface Change {
  /** The key of the changed row. Each part compares exactly. */
  readonly keys: readonly string[];
  readonly changeType: string;
  /** The text `true` or `false`. */
  readonly isDeleted: string;
  readonly sourceTime: string;
  /** Datastream's `sort_keys`: a JSON list that orders the changes as the origin made them. */
  readonly sortKeys?: string;
  readonly sequenceNumber?: string;
  /** Further sort keys, latest first, for changes that tie on all else. */
  readonly tieBreakers: readonly string[];
}

/** A subquery and filter to put after `from`: `columns` of each key's latest change, unless that deleted the row. */
export async function latestChanges(
  table: RawLoadedTable,
  columns: readonly string[],
  change: Change,
): Promise<string> {
  const { keys, changeType, isDeleted } = change;
  const order = await orderLatestFirst(table, change);
  return [
    '(',
    `select ${columns.join(', ')},`,
    `  coalesce(${isDeleted}, case when ${changeType} in (${DELETES}) then 'true' else 'false' end) as dq_deleted,`,
    // Changes without a key are not versions of one row, so each stays for the checks to see.
    `  case when ${keys.map((key) => `${key} is null`).join(' or ')} then 1`,
    `    else row_number() over (partition by ${keys.join(', ')} order by ${order.join(',\n    ')}) end as dq_place`,
    `from ${table.from}`,
    ') dq_events',
    "where dq_place = 1 and dq_deleted <> 'true'",
  ].join('\n');
}

export function newestFirst(time: string): string {
  return `case when ${time} is null then 1 else 0 end, ${time} desc`;
}

async function orderLatestFirst(table: RawLoadedTable, change: Change): Promise<string[]> {
  const { length, exactKey } = table.dialect.functions;
  // Comparing by length first orders whole numbers, log positions and numbered log files correctly as text.
  const greatestFirst = (text: string): string => `coalesce(${length(text)}, 0) desc, ${exactKey(text)} desc`;
  const { items, isOnEveryChange } = await findSortKeys(table, change.sortKeys);
  const bySortKeys = items.map(greatestFirst);
  const byTime = newestFirst(change.sourceTime);
  return [
    // Sort keys come first if every change has them, since the origin's clock can go back.
    ...(isOnEveryChange ? [...bySortKeys, byTime] : [byTime, ...bySortKeys]),
    ...(change.sequenceNumber ? [greatestFirst(change.sequenceNumber)] : []),
    // An update's delete and insert can share a position. The insert then wins.
    `case when ${change.changeType} = 'UPDATE-DELETE' then 1 else 0 end`,
    ...change.tieBreakers,
  ];
}

/** Queries which positions of the sort key list are in use, and returns SQL for each. */
async function findSortKeys(
  table: RawLoadedTable,
  list?: string,
): Promise<{ items: string[]; isOnEveryChange: boolean }> {
  if (list === undefined) return { items: [], isOnEveryChange: false };
  // One position past the limit is counted, to notice a list that is too long.
  const items = Array.from({ length: MAX_SORT_KEYS + 1 }, (_, at) => table.dialect.functions.jsonText(list, at));
  const [changes, ...counts] = await table.measure(['count(*)', ...items.map((item) => `count(${item})`)]);
  if (counts[MAX_SORT_KEYS]) {
    throw new DqError(`${table.label} has changes with more than ${MAX_SORT_KEYS} sort keys, which dq cannot order.`, {
      code: 'cannot_judge',
      location: table.location,
      hint: 'Build the current state in a model and check that, with "loader: null" on this table.',
    });
  }
  return { items: items.filter((_, at) => counts[at] !== 0), isOnEveryChange: counts[0] === changes };
}
