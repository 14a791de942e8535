import { describeRhythm } from '../profile/arrival-pattern.js';
import type { Dialect } from '../warehouse/dialect.js';
import { notNullCheck, valueChecks } from './column-checks.js';
import { keyChecks, keysOf, subjectOf } from './keys.js';
import type { Model, Proposal, Spec } from './model.js';
import { declaredRelationships, namedRelationships, parentOf } from './relationships.js';
import { columnArgument, scalar } from './yaml-text.js';

/** The checks that the profiles suggest. It asks the warehouse nothing. */
export function propose(models: readonly Model[], dialect: Dialect): Spec[] {
  const subjects = new Set(models.map(subjectOf));
  const keyed = models.map((model) => ({ model, keys: keysOf(model, subjects) }));
  const parents = keyed.flatMap(({ model, keys }) => keys.map((key) => parentOf(model, key)));
  return keyed.map(({ model, keys }) => {
    const { rows, columns } = model.profile;
    const unique = keyChecks(model, keys, dialect);
    const references = [
      ...declaredRelationships(model, models, dialect),
      ...namedRelationships(model, parents, dialect),
    ];
    const ofColumns = columns.flatMap((column) => {
      const isOf = (check: Proposal): boolean => check.column === column.name;
      const [isKey, parentChecks] = [unique.some(isOf), references.filter(isOf)];
      const question = parentChecks[0]?.question;
      // A key's values grow with its table. So do those that refer to one, unless the guess at it proves wrong.
      const values = isKey || (parentChecks.length > 0 && !question) ? [] : valueChecks(column, rows, dialect);
      return [
        ...notNullCheck(column, rows, unique[0]?.column === column.name),
        ...parentChecks,
        ...values.map((check) => ({ ...check, question })),
      ].map((check): Proposal => ({ ...check, column: column.name }));
    });
    const checks = [...tableChecks(model, dialect), ...unique, ...ofColumns];
    return { model, checks: checks.length > 0 ? checks : [keepsColumns(model)] };
  });
}

function tableChecks({ profile: { rows, rhythm } }: Model, dialect: Dialect): Proposal[] {
  const checks: Proposal[] = rows > 0 ? [{ type: 'row_count', arguments: { min_value: '1' } }] : [];
  if (!rhythm) return checks;
  checks.push({
    type: 'recency',
    arguments: { field: columnArgument(rhythm.column, dialect), datepart: 'day', interval: String(rhythm.slackDays) },
    reason: `When this was drafted, ${describeRhythm(rhythm)}.`,
  });
  return checks;
}

function keepsColumns({ profile: { columns } }: Model): Proposal {
  return {
    type: 'columns_match',
    arguments: { columns: `{${columns.map(({ name }) => `${scalar(name)}: null`).join(', ')}}`, allow_extra: 'true' },
    reason: 'With no rows to learn from, this only checks that the columns stay.',
  };
}
