/**
 * Proposes `relationships` checks: from declared foreign keys, and from column names that match another table's key.
 */

import type { ColumnProfile } from '../profile/index.js';
import { isDateKind } from '../profile/index.js';
import type { Dialect, ForeignKey } from '../warehouse/index.js';
import { entityNameOf, isNamedAsKey, isOwnId, splitKeyName, wordsBeforeKeySuffix } from './keys.js';
import type { Model, Proposal } from './model.js';
import { columnArgument, yamlList } from './yaml-text.js';

/** A key that a column of another table may refer to. */
interface ParentKey {
  readonly model: Model;
  readonly key: ColumnProfile;
  /** What a row of its table represents, such as `customer`. */
  readonly entity: string;
  /** The words of the key's name, run together. */
  readonly name: string;
}

const MAX_PARENTS_TRIED = 3;

export function toParentKey(model: Model, key: ColumnProfile): ParentKey {
  return { model, key, entity: entityNameOf(model), name: joinedName(key) };
}

/** Proposes a check for each foreign key whose parent table also gets a spec. */
export function proposeDeclaredRelationships(model: Model, models: readonly Model[], dialect: Dialect): Proposal[] {
  return (model.profile.info?.foreignKeys ?? []).flatMap((key): Proposal[] => {
    const [column] = key.columns;
    const parent = models.find(({ relation }) => pointsTo(key, relation));
    const isReadable = key.columns.every((own) => model.profile.columns.some(({ name }) => name === own));
    if (!parent || !isReadable) return [];
    const reason = 'A foreign key.';
    if (key.columns.length === 1)
      return [{ ...relationship(column, parent, key.parentColumns[0] ?? '', dialect), reason }];
    const list = (names: readonly string[]): string => yamlList(names.map((name) => columnArgument(name, dialect)));
    const given = { column_name: list(key.columns), to: `ref('${parent.name}')`, field: list(key.parentColumns) };
    return [{ type: 'relationships', arguments: given, reason }];
  });
}

/** Guesses parents from names alone, best first. The trial run confirms or drops them. */
export function guessRelationships(model: Model, parents: readonly ParentKey[], dialect: Dialect): Proposal[] {
  const { columns, info, rows } = model.profile;
  const declared = new Set(info?.foreignKeys.flatMap((key) => key.columns));
  const candidates = columns.filter(
    ({ name, nulls, kind }) => !declared.has(name) && nulls < rows && !isDateKind(kind) && !isOwnId(model, name),
  );
  return candidates.flatMap((column) => {
    const name = joinedName(column);
    const stem = wordsBeforeKeySuffix(column.name);
    const hasKeyName = isNamedAsKey(column.name);
    // `billing_customer_id` may refer to `billingcustomer` or, failing that, to `customer`.
    const endings = hasKeyName ? stem.map((_, at) => stem.slice(at).join('')) : [stem.join('')];
    // How well the column's name matches a parent. Lower is better, and -1 is no match.
    const rankOf = (parent: ParentKey): number => {
      // `parent_id` refers to the id of its own table.
      if (parent.model === model && hasKeyName && stem.join('') === 'parent')
        return isOwnId(model, parent.key.name) ? 0 : -1;
      if (endings.includes(parent.entity)) return endings.indexOf(parent.entity);
      // Last comes a key of the same name. A bare `id` or `code` is too common to match that way, but `sku` is not.
      const isSameKey = hasKeyName && name === parent.name && (stem.length > 0 || name === 'sku');
      return isSameKey && parent.model !== model ? endings.length : -1;
    };
    return parents
      .filter(({ key }) => key !== column && key.kind === column.kind && (column.distinct ?? 0) <= (key.distinct ?? 0))
      .filter(({ key }) => hasKeyName || key.kind === 'text')
      .map((parent) => ({
        ...parent,
        rank: rankOf(parent),
        isInSameSchema: parent.model.relation.schema === model.relation.schema,
      }))
      .filter(({ rank }) => rank >= 0)
      .sort((a, b) => a.rank - b.rank || Number(b.isInSameSchema) - Number(a.isInSameSchema))
      .slice(0, MAX_PARENTS_TRIED)
      .map((parent) => ({
        ...relationship(column.name, parent.model, parent.key.name, dialect),
        // These are alternatives: of those with the same `question`, the trial run keeps the first that passes.
        question: `parent of ${column.name}`,
        reason: 'Guessed from the names, and true of every row.',
      }));
  });
}

function pointsTo({ parent }: ForeignKey, { schema, name }: ForeignKey['parent']): boolean {
  return parent.name === name && parent.schema === schema;
}

function joinedName({ name }: ColumnProfile): string {
  return splitKeyName(name).join('');
}

function relationship(column: string | undefined, parent: Model, field: string, dialect: Dialect): Proposal {
  return {
    type: 'relationships',
    column,
    arguments: { to: `ref('${parent.name}')`, field: columnArgument(field, dialect) },
  };
}
