import { isDated } from '../profile/measures.js';
import type { ColumnProfile } from '../profile/profile.js';
import { wordsOf } from '../profile/words.js';
import type { ForeignKey } from '../warehouse/catalog.js';
import type { Dialect } from '../warehouse/dialect.js';
import { isNamedAsKey, isOwnId, stemOf, subjectOf } from './keys.js';
import type { Model, Proposal } from './model.js';
import { columnArgument } from './yaml-text.js';

/** A key that a column of another table may refer to. */
export interface Parent {
  readonly model: Model;
  readonly key: ColumnProfile;
  readonly subject: string;
  /** The words of the key's name, run together. */
  readonly name: string;
}

const MOST_PARENTS_TRIED = 3;

export function parentOf(model: Model, key: ColumnProfile): Parent {
  return { model, key, subject: subjectOf(model), name: joined(key) };
}

/** The table's foreign keys of one column, to tables that get a spec too. */
export function declaredRelationships(model: Model, models: readonly Model[], dialect: Dialect): Proposal[] {
  return (model.profile.info?.foreignKeys ?? []).flatMap((key) => {
    const [column] = key.columns;
    const parent = models.find(({ relation }) => isParent(key, relation));
    const isReadable = model.profile.columns.some(({ name }) => name === column);
    if (key.columns.length > 1 || !parent || !isReadable) return [];
    return [{ ...relationship(column, parent, key.parentColumns[0] ?? '', dialect), reason: 'A foreign key.' }];
  });
}

/** Guesses from names alone, best first. The data has yet to confirm them. */
export function namedRelationships(model: Model, parents: readonly Parent[], dialect: Dialect): Proposal[] {
  const { columns, info, rows } = model.profile;
  const declared = new Set(info?.foreignKeys.flatMap((key) => key.columns));
  const open = columns.filter(
    ({ name, nulls, kind }) => !declared.has(name) && nulls < rows && !isDated(kind) && !isOwnId(model, name),
  );
  return open.flatMap((column) => {
    const [name, stem] = [joined(column), stemOf(column.name)];
    const namesKey = isNamedAsKey(column.name);
    const endings = namesKey ? stem.map((_, at) => stem.slice(at).join('')) : [stem.join('')];
    const rankOf = (parent: Parent): number => {
      if (parent.model === model && namesKey && stem.join('') === 'parent')
        return isOwnId(model, parent.key.name) ? 0 : -1;
      if (endings.includes(parent.subject)) return endings.indexOf(parent.subject);
      const isSameKey = namesKey && name === parent.name && (stem.length > 0 || name === 'sku');
      return isSameKey && parent.model !== model ? endings.length : -1;
    };
    return parents
      .filter(({ key }) => key !== column && key.kind === column.kind && (column.distinct ?? 0) <= (key.distinct ?? 0))
      .filter(({ key }) => namesKey || key.kind === 'text')
      .map((parent) => ({
        ...parent,
        rank: rankOf(parent),
        isNear: parent.model.relation.schema === model.relation.schema,
      }))
      .filter(({ rank }) => rank >= 0)
      .sort((a, b) => a.rank - b.rank || Number(b.isNear) - Number(a.isNear))
      .slice(0, MOST_PARENTS_TRIED)
      .map((parent) => ({
        ...relationship(column.name, parent.model, parent.key.name, dialect),
        question: `parent of ${column.name}`,
        reason: 'Guessed from the names, and true of every row.',
      }));
  });
}

function isParent({ parent }: ForeignKey, { schema, name }: ForeignKey['parent']): boolean {
  return parent.name === name && parent.schema === schema;
}

function joined({ name }: ColumnProfile): string {
  return wordsOf(name).join('');
}

function relationship(column: string | undefined, parent: Model, field: string, dialect: Dialect): Proposal {
  return {
    type: 'relationships',
    column,
    arguments: { to: `ref('${parent.name}')`, field: columnArgument(field, dialect) },
  };
}
