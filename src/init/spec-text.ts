import type { ColumnProfile } from '../profile/profile.js';
import { groupBy } from '../support/collections.js';
import { formatCount, plural } from '../support/wording.js';
import type { Dialect } from '../warehouse/dialect.js';
import { booleanOf } from '../yaml/nodes.js';
import type { Proposal, Spec } from './model.js';
import { columnHeading, comment, indented, list, literal, scalar } from './yaml-text.js';

/** A table's spec file, with what was measured as comments. */
export function specLines({ model: { name, profile, placement }, checks }: Spec, dialect: Dialect): string[] {
  const { rows, columns, unreadable, info } = profile;
  const byColumn = groupBy(checks, ({ column }) => column);
  const personal = columns.filter(({ withheld }) => withheld).map((column) => hiddenName(column.name));
  const unchecked = (info?.foreignKeys ?? []).filter(
    (key) => !byColumn.get(key.columns[0])?.some(({ type }) => type === 'relationships') || key.columns.length > 1,
  );
  const table = [
    `name: ${scalar(name)}`,
    ...placement,
    ...(personal.length > 0
      ? [comment('These look personal, so reports leave out their values.'), `hide_values: ${list(personal)}`]
      : []),
    ...unchecked.map((key) =>
      comment(`Not checked: the foreign key (${key.columns.join(', ')}) to ${key.parent.name}.`),
    ),
    ...unreadable.map(({ column }) => comment(`Not checked: ${column.name}. \`dq profile ${name}\` says why.`)),
    ...testLines(byColumn.get(undefined)),
    ...(columns.length > 0 ? ['columns:'] : []),
    ...indented(
      columns.flatMap((column, at) => [
        ...(at > 0 ? [''] : []),
        ...(rows > 0 ? [comment(summaryOf(column, rows))] : []),
        ...item([...columnHeading(column.name, dialect), ...testLines(byColumn.get(column.name))]),
      ]),
    ),
  ];
  return [
    comment(`Drafted by \`dq init\` from ${plural(rows, 'row')}. Edit it freely: nothing writes to it again.`),
    ...(checks.some(({ warns }) => warns)
      ? [comment('"severity: warn" marks what good data might break. Remove it where you know the rule holds.')]
      : []),
    ...(checks.some((check) => check.arguments?.error_if)
      ? [comment('With "error_if", a few bad rows only warn. Remove it to fail on the first.')]
      : []),
    'models:',
    ...indented(item(table)),
  ];
}

/** Bare, a name such as `no` would switch hiding off. */
function hiddenName(name: string): string {
  return literal(booleanOf(name) === undefined && !name.startsWith('"') ? name : `"${name}"`);
}

function summaryOf({ kind, nulls, distinct, min, max }: ColumnProfile, rows: number): string {
  if (nulls === rows) return 'always NULL';
  const facts = [
    kind === 'other' ? '' : kind,
    nulls === 0 ? 'no NULLs' : plural(nulls, 'NULL'),
    distinct === undefined ? '' : `${formatCount(distinct)} distinct`,
    // So long a number may be someone's phone or card.
    min === undefined || /^\d{9,}$/.test(max ?? '') ? '' : `${min} to ${max}`,
  ];
  return facts.filter((fact) => fact !== '').join(', ');
}

function testLines(checks: readonly Proposal[] = []): string[] {
  const lines = indented(checks.flatMap(checkLines));
  if (checks.length === 0) return [];
  return [checks.every(({ objection }) => objection) ? comment('data_tests:') : 'data_tests:', ...lines];
}

function checkLines({ type, arguments: given = {}, warns, reason, objection }: Proposal): string[] {
  const settings = Object.entries({ ...given, ...(warns && { severity: 'warn' }) }).map((pair) => pair.join(': '));
  const inline = `${type}: {${settings.join(', ')}}`;
  const isShort = inline.length <= 80 && !/[[(]/.test(inline);
  const lines = item(settings.length === 0 ? [type] : isShort ? [inline] : [`${type}:`, ...indented(settings)]);
  if (objection) return [objection, ...lines].map(comment);
  return [...(reason ? [comment(reason)] : []), ...lines];
}

function item([first, ...rest]: readonly string[]): string[] {
  return [`- ${first}`, ...indented(rest)];
}
