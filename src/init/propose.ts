/**
 * Proposes the checks of every table from its profile, by combining the key, relationship, column and table-level
 * rules. It sends no query.
 */

import { describeArrivalPattern } from '../profile/index.js';
import type { Dialect } from '../warehouse/index.js';
import { proposeNotNull, proposeValueChecks } from './column-checks.js';
import { entityNameOf, findKeys, proposeKeyChecks } from './keys.js';
import type { Model, Proposal, Spec } from './model.js';
import { guessRelationships, proposeDeclaredRelationships, toParentKey } from './relationships.js';
import { columnArgument, yamlString } from './yaml-text.js';

export function proposeChecks(models: readonly Model[], dialect: Dialect): Spec[] {
  const entities = new Set(models.map(entityNameOf));
  const modelsWithKeys = models.map((model) => ({ model, keys: findKeys(model, entities) }));
  const parents = modelsWithKeys.flatMap(({ model, keys }) => keys.map((key) => toParentKey(model, key)));
  return modelsWithKeys.map(({ model, keys }) => {
    const { rows, columns } = model.profile;
    const uniqueChecks = proposeKeyChecks(model, keys, dialect);
    const relationshipChecks = [
      ...proposeDeclaredRelationships(model, models, dialect),
      ...guessRelationships(model, parents, dialect),
    ];
    const columnChecks = columns.flatMap((column) => {
      const isOnColumn = (check: Proposal): boolean => check.column === column.name;
      const isKey = uniqueChecks.some(isOnColumn);
      const parentChecks = relationshipChecks.filter(isOnColumn);
      const question = parentChecks[0]?.question;
      // Keys and foreign keys gain values as tables grow, so they get no value checks. A guessed foreign key has a
      // `question`, and of the checks that share one, the trial run keeps only the first that passes. Value checks
      // share it, and so are the fallback if no guess passes.
      const isDeclaredForeignKey = parentChecks.length > 0 && !question;
      const valueChecks = isKey || isDeclaredForeignKey ? [] : proposeValueChecks(column, rows, dialect);
      return [
        ...proposeNotNull(column, rows, uniqueChecks[0]?.column === column.name),
        ...parentChecks,
        ...valueChecks.map((check) => ({ ...check, question })),
      ].map((check): Proposal => ({ ...check, column: column.name }));
    });
    const checks = [...proposeTableChecks(model, dialect), ...uniqueChecks, ...columnChecks];
    return { model, checks: checks.length > 0 ? checks : [proposeColumnsMatch(model)] };
  });
}

function proposeTableChecks({ profile: { rows, rhythm } }: Model, dialect: Dialect): Proposal[] {
  const checks: Proposal[] = rows > 0 ? [{ type: 'row_count', arguments: { min_value: '1' } }] : [];
  if (!rhythm) return checks;
  checks.push({
    type: 'recency',
    arguments: { field: columnArgument(rhythm.column, dialect), datepart: 'day', interval: String(rhythm.slackDays) },
    reason: `When this was drafted, ${describeArrivalPattern(rhythm)}.`,
  });
  return checks;
}

/** The check for a table that would otherwise have none. */
function proposeColumnsMatch({ profile: { columns } }: Model): Proposal {
  return {
    type: 'columns_match',
    arguments: {
      columns: `{${columns.map(({ name }) => `${yamlString(name)}: null`).join(', ')}}`,
      allow_extra: 'true',
    },
    reason: 'With no rows to learn from, this only checks that the columns stay.',
  };
}
