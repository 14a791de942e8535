import type { TableProfile } from '../profile/profile.js';
import { groupBy } from '../support/collections.js';
import type { WarehouseConfig } from '../warehouse/engine.js';
import type { Relation } from '../warehouse/relation.js';
import { isFile } from './survey.js';
import { literal } from './yaml-text.js';

/** A table under the name that its spec and its file get. */
export interface Model {
  readonly name: string;
  readonly relation: Relation;
  readonly profile: TableProfile;
  /** The lines that say where it is stored, if its name does not. */
  readonly placement: readonly string[];
}

/** A check that the data suggests. It goes into a spec only once it has passed. */
export interface Proposal {
  readonly type: string;
  /** The column that it stands under, if any. */
  readonly column?: string;
  /** As YAML. */
  readonly arguments?: Readonly<Record<string, string>>;
  /** Good data may break it, so it only warns. */
  readonly warns?: boolean;
  readonly reason?: string;
  /** Present on a guess. Of the guesses that answer one question, the first that passes is kept. */
  readonly question?: string;
  /** Why it is written as a comment. */
  readonly objection?: string;
}

export interface Spec {
  readonly model: Model;
  readonly checks: readonly Proposal[];
}

/** What the rows agree on counts as a rule only from this many on. */
export const ENOUGH_ROWS = 100;

const LONGEST_NAME = 60;

/** Names are safe as files' names and in `ref()`, and differ from each other and from `taken` in any letter case. */
export function modelsOf(
  profiles: ReadonlyMap<Relation, TableProfile>,
  config: WarehouseConfig,
  taken: readonly string[],
): Model[] {
  const used = new Set(taken.map((name) => name.toLowerCase()));
  const namesakes = groupBy(profiles.keys(), ({ name }) => slugOf(name));
  return [...profiles].map(([relation, profile]) => {
    const slug = slugOf(relation.name);
    const isShared = namesakes.get(slug)?.some(({ schema }) => schema !== relation.schema);
    const wanted = isShared ? slugOf(`${relation.schema}_${relation.name}`) : slug;
    let name = wanted;
    for (let copy = 2; used.has(name); copy++) name = `${wanted}_${copy}`;
    used.add(name);
    return { name, relation, profile, placement: placementOf(name, relation, config) };
  });
}

function slugOf(name: string): string {
  const words = name.toLowerCase().match(/[\p{L}\p{M}\p{N}_]+/gu) ?? ['table'];
  return [...words.join('_')].slice(0, LONGEST_NAME).join('');
}

function placementOf(name: string, relation: Relation, config: WarehouseConfig): string[] {
  const { dialect } = config;
  const stored = (written: string): string => (dialect.quotesRelations ? written : dialect.fold(written));
  const { schema, name: identifier } = relation;
  const isAtHome = isFile(relation, config) || (config.schema !== undefined && stored(config.schema) === schema);
  const parts = Object.entries({
    ...(!isAtHome && schema !== undefined && { schema }),
    ...(stored(name) !== identifier && { identifier }),
  });
  const quoted = parts.filter(([, text]) => stored(text) !== text || (!dialect.quotesRelations && /\W/.test(text)));
  return [
    ...parts.map(([key, text]) => `${key}: ${literal(text)}`),
    ...(quoted.length > 0 ? [`quoting: {${quoted.map(([key]) => `${key}: true`).join(', ')}}`] : []),
  ];
}
