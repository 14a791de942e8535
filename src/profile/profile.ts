import { columnsOf, sourceOf } from '../compile/source.js';
import type { CheckConfig, Runtime, Table } from '../project/model/check.js';
import { Lineage } from '../run/lineage.js';
import { withoutQuotedValues } from '../run/masking.js';
import type { ColumnInfo, TableInfo } from '../warehouse/catalog.js';
import { type ArrivalPattern, rhythmOf } from './arrival-pattern.js';
import {
  countValues,
  type Measured,
  measure,
  type Subject,
  sampleValues,
  type Unreadable,
  type ValueCount,
} from './measures.js';
import { hasPersonalName, hasPersonalValues } from './personal.js';
import { namesId } from './words.js';

export interface ColumnProfile extends Measured {
  /** All of them, commonest first, where they are few and short. */
  readonly values?: readonly ValueCount[];
  /** Why it has neither `values` nor `min` and `max`. */
  readonly withheld?: 'hidden' | 'personal';
}

export interface TableProfile {
  readonly table: Table;
  /** What the catalog says. A query has none. */
  readonly info?: TableInfo;
  readonly rows: number;
  readonly columns: readonly ColumnProfile[];
  readonly unreadable: readonly Unreadable[];
  /** Present if new rows are still arriving. */
  readonly rhythm?: ArrivalPattern;
}

const MOST_LISTED = 20;
const LONGEST_LISTED = 60;
const LONGEST_SAMPLED = 2000;

/** Measures a table in at most three scans and a look at its first rows. Withheld values are not in the result. */
export async function profileTable(
  table: Table,
  runtime: Runtime,
  hidden: CheckConfig['hiddenColumns'] = [],
): Promise<TableProfile> {
  const warehouse = runtime.warehouse(table.warehouse);
  const source = sourceOf(table, undefined, warehouse.dialect);
  const subject = { warehouse, from: source.from };
  // The catalog only adds keys and types. Whatever is really wrong, asking the table itself will meet it.
  const [info] = await warehouse.describe(table.relation ? [table.relation] : []).catch(() => []);
  const described =
    info?.columns ??
    (await columnsOf(source, runtime)).map(
      ({ name, kind }): ColumnInfo => ({ name, kind, type: kind, neverNull: false, comparesByBytes: false }),
    );
  const lineage = new Lineage([source.from], warehouse.dialect.syntax);
  if (hidden !== 'all') lineage.hide(hidden);
  const withheldByName = (column: ColumnInfo): ColumnProfile['withheld'] => {
    if (hidden === 'all' || (hidden.length > 0 && lineage.hidesColumn(column.name))) return 'hidden';
    return hasPersonalName(column, table.label) ? 'personal' : undefined;
  };

  const { rows, columns, unreadable } = await measure(subject, described);
  const shown = columns.filter((column) => !withheldByName(column));
  const looked = await withValues(subject, table.label, shown);
  return {
    table,
    info,
    rows,
    columns: columns.map((column) => looked.get(column) ?? withhold(column, withheldByName(column))),
    unreadable: unreadable.map(({ column, problem: { message, location, hint } }) => ({
      column,
      problem: withheldByName(column)
        ? { message: withoutQuotedValues(message, `${column.name} ${source.from}`), location }
        : { message, location, hint },
    })),
    rhythm: await rhythmOf(subject, shown, rows),
  };
}

async function withValues(
  subject: Subject,
  label: string,
  columns: readonly Measured[],
): Promise<Map<Measured, ColumnProfile>> {
  const namesOf = (wanted: (column: Measured) => boolean): string[] => columns.filter(wanted).map(({ name }) => name);
  const [counted, sampled] = await Promise.all([
    countValues(subject, namesOf(hasFewValues)),
    sampleValues(
      subject,
      namesOf((column) => !hasFewValues(column) && (column.longest ?? Infinity) <= LONGEST_SAMPLED),
    ),
  ]);
  return new Map(
    columns.map((column) => {
      const values = counted.get(column.name);
      const seen = values?.map(({ value }) => value) ?? sampled.get(column.name) ?? [];
      const isPersonal = column.kind === 'text' && hasPersonalValues(column.name, label, seen);
      return [column, isPersonal ? withhold(column, 'personal') : { ...column, values }];
    }),
  );
}

/** Ids are left unlisted, and so are long numbers, which may be those of phones or cards. */
function hasFewValues({ name, kind, distinct = 0, longest = 0, min = '', max = '' }: Measured): boolean {
  if (distinct === 0 || distinct > MOST_LISTED || namesId(name)) return false;
  if (kind === 'integer') return Math.max(min.length, max.length) < 7;
  return kind === 'boolean' || (kind === 'text' && longest <= LONGEST_LISTED);
}

/** An enum's type spells out its values. */
function withhold(column: Measured, withheld: ColumnProfile['withheld']): ColumnProfile {
  return { ...column, type: column.type.replace(/\(\s*'.*/s, ''), min: undefined, max: undefined, withheld };
}
