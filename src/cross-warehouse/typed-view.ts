/**
 * Converts staged text back to typed columns in the scratch database. A row's values are staged as one list, and the
 * queries here handle all positions of a kind at once, because DuckDB's planning time grows with the square of the
 * number of expressions.
 */
import { select, subquery } from '../compile/index.js';
import { scratchDialect } from '../engines/index.js';
import { countOf } from '../plan/index.js';
import type { ScratchSpace, ValueKind } from '../warehouse/index.js';

/** The column of a staged table that holds a row's values, as a list of texts. */
export const VALUES = 'dq_values';

/** One position of that list, and the kind of value that its text represents. */
interface StagedColumn {
  readonly name: string;
  readonly kind: ValueKind;
}

/** Statistics of the values at one position. */
interface ColumnStats {
  readonly wholeDigits: number;
  readonly scale: number;
  /** How many values cannot be cast to their kind. */
  readonly uncastable: number;
}

/** DuckDB reads the narrower decimal from text many times faster. */
const DECIMAL_WIDTHS = [18, 38];
const TYPES: Readonly<Partial<Record<ValueKind, string>>> = {
  float: 'double',
  boolean: 'boolean',
  date: 'date',
  time: 'time',
  timestamp: 'timestamp',
  timestamptz: 'timestamptz',
};

/**
 * Creates the view that a check's SQL reads, from the `VALUES` list of `table` and its `plainColumns`. Each value gets
 * its type back, for samples and for `fail_calc`. A column stays text if one of its values would not fit, such as a
 * zero date or a number of 50 digits.
 */
export async function createTypedView(
  space: ScratchSpace,
  view: string,
  table: string,
  columns: readonly StagedColumn[],
  plainColumns: readonly string[] = [],
): Promise<void> {
  await space.allowColumns(columns.length);
  const statsByPosition = await measureColumns(space, table, columns);
  const typed = columns.map(({ name, kind }, index) => {
    const text = `${VALUES}[${index + 1}]`;
    const type = typeFor(kind, statsByPosition.get(index + 1));
    return `${type ? `cast(${text} as ${type})` : text} as ${scratchDialect.quote(name)}`;
  });
  await space.run(`create temp view ${view} as ${select({ columns: [...typed, ...plainColumns], from: table })}`);
}

/** SQL that is true where `position`, counted from 1, is the position of an item for which `isWanted` holds. */
export function isPositionOf<Item>(
  position: string,
  items: readonly Item[],
  isWanted: (item: Item) => boolean,
): string {
  const flags = items.map((item) => (isWanted(item) ? '1' : '0')).join('');
  return flags.includes('1') ? `get_bit('${flags}'::bit, cast(${position} - 1 as integer)) = 1` : 'false';
}

function isExact(kind: ValueKind): boolean {
  return kind === 'integer' || kind === 'decimal';
}

function typeFor(
  kind: ValueKind,
  stats: ColumnStats = { wholeDigits: 0, scale: 0, uncastable: 0 },
): string | undefined {
  if (stats.uncastable > 0) return undefined;
  if (!isExact(kind)) return TYPES[kind];
  const width = DECIMAL_WIDTHS.find((digits) => stats.wholeDigits + stats.scale <= digits);
  return width === undefined ? undefined : `decimal(${width}, ${stats.scale})`;
}

/** The statistics of each position. Positions that are text, or NULL in every row, are left out. */
async function measureColumns(
  space: ScratchSpace,
  table: string,
  columns: readonly StagedColumn[],
): Promise<Map<number, ColumnStats>> {
  const isAt = (isWanted: (kind: ValueKind) => boolean): string =>
    isPositionOf('dq_at', columns, ({ kind }) => isWanted(kind));
  const uncastableCases = Object.entries(TYPES).map(
    ([kind, type]) => `when ${isAt((columnKind) => columnKind === kind)} then try_cast(dq_text as ${type}) is null`,
  );
  const isUncastable = `case ${uncastableCases.join(' ')} else not regexp_full_match(dq_text, '-?\\d*\\.?\\d+') end`;
  const longestPart = (part: number): string => `max(length(split_part(dq_text, '.', ${part})))`;
  const cells = `select unnest(${VALUES}) as dq_text, generate_subscripts(${VALUES}, 1) as dq_at from ${table}`;
  const { rows } = await space.run(
    select({
      columns: ['dq_at', longestPart(1), longestPart(2), `count_if(${isUncastable})`],
      from: subquery(cells, 'dq_cells'),
      where: `dq_text is not null and ${isAt((kind) => isExact(kind) || kind in TYPES)}`,
      groupBy: ['dq_at'],
    }),
  );
  return new Map(
    rows.map(([index, wholeDigits, scale, uncastable]) => [
      countOf(index),
      { wholeDigits: countOf(wholeDigits), scale: countOf(scale), uncastable: countOf(uncastable) },
    ]),
  );
}
