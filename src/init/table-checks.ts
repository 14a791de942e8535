/** Proposes the checks of a table as a whole: its columns, its least size, its freshness, and rows loaded twice. */

import type { ColumnProfile, TableProfile } from '../profile/index.js';
import { dayText, describeArrivalPattern, isDateKind, timeRoleOf } from '../profile/index.js';
import { sum } from '../support/index.js';
import { hasTemplate } from '../template/index.js';
import type { Dialect } from '../warehouse/index.js';
import { isOwnId } from './keys.js';
import { MIN_ROWS_FOR_RULE, type Model, type Proposal } from './model.js';
import { columnArgument, yamlList, yamlLiteral, yamlString } from './yaml-text.js';

/** The share of today's rows that must stay. A table whose rows are dated grows, while another may be rebuilt. */
const LEAST_SHARE = { dated: 0.8, undated: 0.6, old: 0.5 };
const MIN_ROWS_FOR_COPIES = 20;
/** Grouping a larger table by several columns in every run costs more than it tells. */
const MAX_ROWS_FOR_COPIES = 1_000_000;
const MAX_COMPARED_COLUMNS = 8;
/** The columns are taken to be independent, which they seldom are, so the chance of a repeat must be this small. */
const MAX_REPEATS_BY_CHANCE = 0.03;
const MAX_COMPARED_LENGTH = 200;
const LOAD_NAME = /(batch|load|run|file)_?(id|name)?$/i;

export function proposeTableChecks({ profile }: Model, dialect: Dialect): Proposal[] {
  const { rhythm } = profile;
  const checks = [proposeColumnsMatch(profile), ...proposeRowCounts(profile, dialect)];
  if (!rhythm) return checks;
  const recency: Proposal = {
    type: 'recency',
    arguments: { field: columnArgument(rhythm.column, dialect), datepart: 'day', interval: String(rhythm.slackDays) },
    reason: `When this was drafted, ${describeArrivalPattern(rhythm)}.`,
  };
  return [...checks, recency];
}

function proposeColumnsMatch({ columns }: TableProfile): Proposal {
  // Under `columns:`, a name that looks like a template is escaped, and so matches no column.
  const isListed = columns.some(({ name }) => hasTemplate(name));
  const listed = `{${columns.map(({ name }) => `${yamlString(name)}: null`).join(', ')}}`;
  return { type: 'columns_match', arguments: { ...(isListed && { columns: listed }), allow_extra: 'true' } };
}

function proposeRowCounts({ rows, columns, timeline }: TableProfile, dialect: Dialect): Proposal[] {
  if (rows === 0) return [];
  const least = (count: number, share: number): string => String(Math.max(1, roundDownToTwoDigits(count * share)));
  const isDated = timeline !== undefined && timeRoleOf(timeline.column) !== 'update' && rows >= MIN_ROWS_FOR_RULE;
  const all: Proposal = {
    type: 'row_count',
    arguments: { min_value: least(rows, isDated ? LEAST_SHARE.dated : LEAST_SHARE.undated) },
  };
  const time = columns.find(({ name }) => name === timeline?.column);
  if (!isDated || !time || !isDateKind(time.kind) || timeRoleOf(time.name) === 'load') return [all];
  // As the table grows, the bound on all rows means less. This one keeps its meaning.
  const newest = Math.max(...timeline.rowsByDay.keys());
  const oldRows = sum([...timeline.rowsByDay].map(([day, count]) => (day < newest ? count : 0)));
  if (oldRows < MIN_ROWS_FOR_RULE) return [all];
  const old: Proposal = {
    type: 'row_count',
    arguments: {
      min_value: least(oldRows, LEAST_SHARE.old),
      where: yamlLiteral(`${dialect.quote(time.name)} < ${dialect.text(dayText(newest))}`),
    },
    question: 'old rows',
    reason: 'The old rows stay. Delete this if they are purged on purpose.',
  };
  return [all, old];
}

/**
 * Proposes that no two rows agree in their most varied columns, which a load that ran twice under new ids would break.
 * Ids and load times are left out, since such a load gives them new values.
 */
export function proposeNoCopies(model: Model, keyChecks: readonly Proposal[], dialect: Dialect): Proposal[] {
  const { rows, columns } = model.profile;
  if (rows < MIN_ROWS_FOR_COPIES || rows > MAX_ROWS_FOR_COPIES) return [];
  const isRenewed = ({ name, holdsTimes }: ColumnProfile): boolean =>
    holdsTimes
      ? ['load', 'update'].includes(timeRoleOf(name))
      : isOwnId(model, name) || keyChecks.some(({ column }) => column === name) || LOAD_NAME.test(name);
  const varied = columns
    .filter(({ distinct = 0, longest = 0, nulls }) => distinct > 1 && longest <= MAX_COMPARED_LENGTH && nulls === 0)
    .filter((column) => !isRenewed(column))
    .sort((a, b) => (b.distinct ?? 0) - (a.distinct ?? 0))
    .slice(0, MAX_COMPARED_COLUMNS);
  const combinations = varied.reduce((product, { distinct = 1 }) => product * distinct, 1);
  if (varied.length < 2 || (rows * rows) / 2 / combinations > MAX_REPEATS_BY_CHANCE) return [];
  const names = columns.filter((column) => varied.includes(column)).map(({ name }) => columnArgument(name, dialect));
  return [
    {
      type: 'unique_combination_of_columns',
      arguments: {
        name: yamlString(`${model.name}_copied_rows`),
        combination_of_columns: yamlList(names),
        error_if: '"> 2"',
      },
      question: 'copies',
      reason: 'No two rows agree in all of these, as they would after a second load under new ids.',
    },
  ];
}

function roundDownToTwoDigits(number: number): number {
  const unit = 10 ** Math.max(0, Math.floor(Math.log10(number)) - 1);
  return Math.floor(number / unit) * unit;
}
