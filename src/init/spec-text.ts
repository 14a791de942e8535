/** Writes a drafted spec as YAML lines, with the profile of each column and the reason for each check as comments. */

import type { ColumnProfile } from '../profile/index.js';
import { formatCount, groupBy, plural } from '../support/index.js';
import type { Dialect, ForeignKey } from '../warehouse/index.js';
import { booleanOf } from '../yaml/index.js';
import { isNamedAsKey } from './keys.js';
import type { Model, Proposal, Spec } from './model.js';
import {
  columnArgument,
  columnHeading,
  indented,
  yamlComment,
  yamlList,
  yamlLiteral,
  yamlString,
} from './yaml-text.js';

export function specLines({ model, checks, unwatched = [] }: Spec, dialect: Dialect): string[] {
  const { name, profile, placement } = model;
  const { rows, columns, unreadable, info } = profile;
  const byColumn = groupBy(checks, ({ column }) => column);
  const personal = columns.filter(({ withheld }) => withheld).map((column) => hiddenColumnYaml(column.name));
  const isCheckOf = (key: ForeignKey, { type, column, arguments: given }: Proposal): boolean =>
    type === 'relationships' &&
    (key.columns.length === 1
      ? column === key.columns[0]
      : given?.column_name === yamlList(key.columns.map((own) => columnArgument(own, dialect))));
  const uncheckedKeys = (info?.foreignKeys ?? []).filter((key) => !checks.some((check) => isCheckOf(key, check)));
  const table = [
    `name: ${yamlString(name)}`,
    ...placement,
    ...(personal.length > 0
      ? [yamlComment('These look personal, so reports leave out their values.'), `hide_values: ${yamlList(personal)}`]
      : []),
    ...uncheckedKeys.map((key) =>
      yamlComment(`Not checked: the foreign key (${key.columns.join(', ')}) to ${key.parent.name}.`),
    ),
    ...unreadable.map(({ column }) => yamlComment(`Not checked: ${column.name}. \`dq profile ${name}\` says why.`)),
    ...unwatched.flatMap((text) => commentLines(`Not watched: ${text}.`)),
    ...freshnessLines(checks),
    ...testLines(byColumn.get(undefined)),
    ...(columns.length > 0 ? ['columns:'] : []),
    ...indented(
      columns.flatMap((column, at) => [
        ...(at > 0 ? [''] : []),
        ...(rows > 0 ? [yamlComment(summarizeColumn(column, rows))] : []),
        ...listItem([
          ...columnHeading(column.name, dialect),
          ...dataTypeLines(column, model),
          ...testLines(byColumn.get(column.name)),
        ]),
      ]),
    ),
  ];
  return [
    yamlComment(`Drafted by \`dq init\` from ${plural(rows, 'row')}. Edit it freely: nothing writes to it again.`),
    ...(checks.some(({ warns }) => warns)
      ? [yamlComment('"severity: warn" marks what good data might break. Remove it where you know the rule holds.')]
      : []),
    ...(checks.some((check) => check.arguments?.error_if)
      ? [yamlComment('With "error_if", a few bad rows only warn. Remove it to fail on the first.')]
      : []),
    'models:',
    ...indented(listItem(table)),
  ];
}

/** The limit of `recency` again, for `dq freshness`. A plain `dq check` runs only the former. */
function freshnessLines(checks: readonly Proposal[]): string[] {
  const { field, interval } = checks.find(({ type, objection }) => type === 'recency' && !objection)?.arguments ?? {};
  return field ? [`loaded_at_field: ${field}`, `freshness: {error_after: {count: ${interval}, period: day}}`] : [];
}

/**
 * The type that `columns_match` holds the column to. A file's types follow its values, so whole numbers may gain a
 * fraction, and an empty column may become anything. A type that lists labels may hold personal values.
 */
function dataTypeLines({ name, type, kind, nulls }: ColumnProfile, { isFile, profile }: Model): string[] {
  const mayChange =
    isFile && (nulls === profile.rows || kind === 'other' || (kind === 'integer' && !isNamedAsKey(name)));
  if (mayChange || /^(\w+\()*(enum\d*|set)\b|'/i.test(type)) return [];
  return [`data_type: ${yamlLiteral(isFile ? kind : type)}`];
}

/** A comment, broken into lines at spaces. */
function commentLines(text: string): string[] {
  return (text.match(/\S.{0,109}(?=\s|$)|\S+/gs) ?? []).map(yamlComment);
}

/** A column in `hide_values`. Unquoted, a name such as `no` would be read as a boolean and switch hiding off. */
function hiddenColumnYaml(name: string): string {
  return yamlLiteral(booleanOf(name) === undefined && !name.startsWith('"') ? name : `"${name}"`);
}

function summarizeColumn({ kind, nulls, distinct, min, max }: ColumnProfile, rows: number): string {
  if (nulls === rows) return 'always NULL';
  const facts = [
    kind === 'other' ? '' : kind,
    nulls === 0 ? 'no NULLs' : plural(nulls, 'NULL'),
    distinct === undefined ? '' : `${formatCount(distinct)} distinct`,
    // A number this long may be a phone or card number.
    min === undefined || /^\d{9,}$/.test(max ?? '') ? '' : `${min} to ${max}`,
  ];
  return facts.filter((fact) => fact !== '').join(', ');
}

/**
 * The `data_tests:` block. A check with an `objection` did not pass and is commented out; if all are, so is the key.
 */
function testLines(checks: readonly Proposal[] = []): string[] {
  const lines = indented(checks.flatMap(checkLines));
  if (checks.length === 0) return [];
  return [checks.every(({ objection }) => objection) ? yamlComment('data_tests:') : 'data_tests:', ...lines];
}

function checkLines({ type, arguments: given = {}, warns, reason, objection }: Proposal): string[] {
  const settings = Object.entries({ ...given, ...(warns && { severity: 'warn' }) }).map((pair) => pair.join(': '));
  const inline = `${type}: {${settings.join(', ')}}`;
  const isShort = inline.length <= 80 && !/[[(]/.test(inline);
  let body = [`${type}:`, ...indented(settings)];
  if (settings.length === 0) body = [type];
  else if (isShort) body = [inline];
  const lines = listItem(body);
  if (objection) return [objection, ...lines].map(yamlComment);
  return [...(reason ? commentLines(reason) : []), ...lines];
}

function listItem([first, ...rest]: readonly string[]): string[] {
  return [`- ${first}`, ...indented(rest)];
}
