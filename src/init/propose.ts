/**
 * Proposes the checks of every table from its profile, by combining the key, relationship, column, table-level
 * and anomaly rules. It sends no query.
 */

import type { Dialect } from '../warehouse/index.js';
import { proposeAnomalyChecks } from './anomaly-checks.js';
import { proposeNotNull, proposeValueChecks } from './column-checks.js';
import { entityNameOf, findKeys, proposeKeyChecks } from './keys.js';
import type { Model, Proposal, Spec } from './model.js';
import { guessRelationships, proposeDeclaredRelationships, toParentKey } from './relationships.js';
import { findEndOfData, findSchedule } from './schedule.js';
import { proposeNoCopies, proposeTableChecks } from './table-checks.js';

/** With `asOf`, the data is taken to be current at that time, and a table without recent rows to be retired. */
export function proposeChecks(models: readonly Model[], dialect: Dialect, asOf: Date | undefined): Spec[] {
  const entities = new Set(models.map(entityNameOf));
  const modelsWithKeys = models.map((model) => ({ model, keys: findKeys(model, entities) }));
  const parents = modelsWithKeys.flatMap(({ model, keys }) => keys.map((key) => toParentKey(model, key)));
  const endOfData = asOf ? undefined : findEndOfData(models.map(({ profile }) => profile));
  return modelsWithKeys.map(({ model, keys }) => {
    const { rows, columns, rhythm, timeline } = model.profile;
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
    const checks = [
      ...proposeTableChecks(model, dialect),
      ...uniqueChecks,
      ...proposeNoCopies(model, uniqueChecks, dialect),
      ...relationshipChecks.filter(({ column }) => column === undefined),
      ...columnChecks,
    ];
    const schedule = findSchedule(timeline, endOfData);
    if (typeof schedule === 'string') {
      const what = `${rhythm ? '' : 'freshness, '}rows per day, segments`;
      return { model, checks, unwatched: [`${what} (${rows > 0 ? schedule : 'there are no rows to learn from'})`] };
    }
    return {
      model,
      checks: [...checks, ...proposeAnomalyChecks(model, schedule, checks, dialect)],
      schedule,
      unwatched: rhythm ? [] : ['freshness (there are no recent rows)'],
    };
  });
}
