import { isDated, isUuid } from '../profile/measures.js';
import type { ColumnProfile } from '../profile/profile.js';
import { lastWord, singular, wordSet, wordsOf } from '../profile/words.js';
import type { Dialect } from '../warehouse/dialect.js';
import { ENOUGH_ROWS, type Model, type Proposal } from './model.js';
import { columnArgument, list } from './yaml-text.js';

const KEY_WORDS = wordSet('id key code uuid guid pk sk sku number no nr num');

const TABLE_PREFIXES = wordSet('dim fct fact stg raw tbl src');
const MOST_PAIRS_TRIED = 2;
/** A pair is a key only if chance would have repeated it about this often. */
const EXPECTED_REPEATS = 10;

/** What one row of the table is, as words run together: `orderitem` for `stg_order_items`. */
export function subjectOf({ relation }: Model): string {
  const words = wordsOf(relation.name).filter(
    (word, at, all) => at > 0 || all.length === 1 || !TABLE_PREFIXES.has(word),
  );
  return words.map(singular).join('');
}

/** The words before the one that makes it a key's name: `billing`, `customer` for `billing_customer_id`. */
export function stemOf(column: string): string[] {
  const words = wordsOf(column);
  return (KEY_WORDS.has(words.at(-1) ?? '') ? words.slice(0, -1) : words).map(singular);
}

export function isNamedAsKey(column: string): boolean {
  return KEY_WORDS.has(lastWord(column));
}

function isEnforcedKey({ profile }: Model, column: string): boolean {
  return profile.info?.enforcedKeys.some((key) => key.length === 1 && key[0] === column) ?? false;
}

/** `id`, or `order_id` in `orders`. */
export function isOwnId(model: Model, column: string): boolean {
  const words = wordsOf(column).map(singular).join('');
  return ['id', 'uuid', 'guid', 'pk'].some((suffix) => words === suffix || words === subjectOf(model) + suffix);
}

/**
 * The columns that each tell a table's rows apart, best first. Values can all differ by chance, so that counts only
 * with a constraint, a key's name or the first place in a large table, and never for a column named after another table.
 */
export function keysOf(model: Model, subjects: ReadonlySet<string>): ColumnProfile[] {
  const { rows, columns, info } = model.profile;
  const isLikely = (column: ColumnProfile, at: number): boolean => {
    const stem = stemOf(column.name).join('');
    const isOwn = stem === '' || stem === subjectOf(model);
    const isForeign = info?.foreignKeys.some((key) => key.columns.includes(column.name)) || subjects.has(stem);
    if (isNamedAsKey(column.name) && isOwn) return true;
    if (isForeign && !isOwn) return false;
    return at === 0 && (rows >= ENOUGH_ROWS || (isNamedAsKey(column.name) && subjectOf(model).endsWith(stem)));
  };
  const keys = columns.filter(
    (column, at) =>
      isEnforcedKey(model, column.name) ||
      (canIdentify(column) && column.distinct === rows && rows > 0 && isLikely(column, at)),
  );
  return keys.sort((a, b) => Number(isOwnId(model, b.name)) - Number(isOwnId(model, a.name)));
}

export function keyChecks(model: Model, keys: readonly ColumnProfile[], dialect: Dialect): Proposal[] {
  const { columns, info, rows } = model.profile;
  const combination = (names: readonly string[]): Proposal => ({
    type: 'unique_combination_of_columns',
    arguments: { combination_of_columns: list(names.map((name) => columnArgument(name, dialect))) },
  });
  const isFull = (name: string): boolean => columns.some((column) => column.name === name && column.nulls === 0);
  const enforced = (info?.enforcedKeys ?? []).filter((key) => key.length > 1 && key.every(isFull));
  // An id with a few repeats is a key that has gone wrong, which its owner will want to hear of.
  const ids = columns.filter(
    (column) =>
      isOwnId(model, column.name) &&
      canIdentify(column) &&
      (column.distinct ?? 0) >= 0.9 * (rows - column.nulls) &&
      !enforced.flat().includes(column.name),
  );
  const singles = [...new Set([...keys, ...ids])];
  // Two events may yet happen in the same second.
  const mayCoincide = ({ name, kind }: ColumnProfile): boolean =>
    kind.startsWith('timestamp') && !isEnforcedKey(model, name);
  const pairs = singles.length + enforced.length === 0 ? likelyPairs(model) : [];
  return [
    ...singles.map((column): Proposal => ({ type: 'unique', column: column.name, warns: mayCoincide(column) })),
    ...enforced.map((key) => ({ ...combination(key), reason: 'A key that the table declares.' })),
    ...pairs.map((pair) => ({ ...combination(pair), question: 'key', reason: 'No two rows agreed in both.' })),
  ];
}

function canIdentify(column: ColumnProfile): boolean {
  return column.kind === 'integer' || column.kind === 'text' || isDated(column.kind) || isUuid(column);
}

/** Among the first columns, such as `order_id` with `line`, or `symbol` with `date`. */
function likelyPairs({ profile: { rows, columns } }: Model): string[][] {
  const parts = columns.slice(0, 3).filter((column) => canIdentify(column) && column.nulls === 0);
  const pairs = parts.flatMap((first, at) => parts.slice(at + 1).map((second) => [first, second]));
  const isLikely = (pair: readonly ColumnProfile[]): boolean => {
    const [few = 0, many = 0] = pair.map(({ distinct = 0 }) => distinct).sort((a, b) => a - b);
    const repeatsByChance = (rows * (rows / many - 1)) / 2 / few;
    return (
      pair.some(({ name, kind }) => isNamedAsKey(name) || isDated(kind)) &&
      few * many >= rows &&
      repeatsByChance >= EXPECTED_REPEATS
    );
  };
  return pairs
    .filter(isLikely)
    .slice(0, MOST_PAIRS_TRIED)
    .map((pair) => pair.map(({ name }) => name));
}
