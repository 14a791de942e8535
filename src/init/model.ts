/**
 * The data that the steps of `dq init` pass along (models, proposed checks, draft specs), and the choice of a model
 * name for each table.
 */

import type { TableProfile } from '../profile/index.js';
import { groupBy } from '../support/index.js';
import type { Relation, WarehouseConfig } from '../warehouse/index.js';
import { isFile } from './profile-tables.js';
import type { Schedule } from './schedule.js';
import { yamlLiteral } from './yaml-text.js';

/** A profiled table, with the name that its spec and its file get. */
export interface Model {
  readonly name: string;
  readonly relation: Relation;
  readonly profile: TableProfile;
  /** YAML lines (`schema`, `identifier`, `quoting`) that locate the table, if its name alone does not. */
  readonly placement: readonly string[];
  /** Whether it is a data file, whose types are inferred from its values. */
  readonly isFile?: boolean;
}

/** A check that the data suggests. It goes into a spec only once it has passed. */
export interface Proposal {
  readonly type: string;
  /** The column that it is listed under. Absent for a table-level check. */
  readonly column?: string;
  /** Each value is YAML text. */
  readonly arguments?: Readonly<Record<string, string>>;
  /** Good data may break it, so it only warns. */
  readonly warns?: boolean;
  /** Written as a comment above the check. */
  readonly reason?: string;
  /**
   * Present on a guess: what it tries to find out, such as `parent of customer_id`. Guesses with the same `question`
   * are alternatives: only the first that passes is kept.
   */
  readonly question?: string;
  /** For an anomaly check: what it watches, such as `rows by country`. */
  readonly subject?: string;
  /** Whether it is the anomaly check of the table's row count. */
  readonly isVolume?: boolean;
  /** Whether it is an anomaly check with so many groups that only a few buckets are replayed. */
  readonly hasManyGroups?: boolean;
  /** Why the check is written commented out. Present if it did not pass. */
  readonly objection?: string;
}

/** A table and the checks proposed for it. */
export interface Spec {
  readonly model: Model;
  readonly checks: readonly Proposal[];
  /** Present if it has anomaly checks. */
  readonly schedule?: Schedule;
  /** What no check watches, each with the reason in brackets. */
  readonly unwatched?: readonly string[];
}

/** The number of rows from which a pattern in the data counts as a rule. */
export const MIN_ROWS_FOR_RULE = 100;

const MAX_NAME_LENGTH = 60;

/**
 * Names each table. Names are safe in file names and in `ref()`, and differ from each other and from `taken` in any
 * letter case.
 */
export function nameModels(
  profiles: ReadonlyMap<Relation, TableProfile>,
  config: WarehouseConfig,
  taken: readonly string[],
): Model[] {
  const used = new Set(taken.map((name) => name.toLowerCase()));
  const bySlug = groupBy(profiles.keys(), ({ name }) => slugify(name));
  return [...profiles].map(([relation, profile]) => {
    const slug = slugify(relation.name);
    const isInSeveralSchemas = bySlug.get(slug)?.some(({ schema }) => schema !== relation.schema);
    const wanted = isInSeveralSchemas ? slugify(`${relation.schema}_${relation.name}`) : slug;
    let name = wanted;
    for (let copy = 2; used.has(name); copy++) name = `${wanted}_${copy}`;
    used.add(name);
    return {
      name,
      relation,
      profile,
      placement: locationYaml(name, relation, config),
      isFile: isFile(relation, config),
    };
  });
}

export function slugify(name: string): string {
  const words = name.toLowerCase().match(/[\p{L}\p{M}\p{N}_]+/gu) ?? ['table'];
  return [...words.join('_')].slice(0, MAX_NAME_LENGTH).join('');
}

/** The `schema`, `identifier` and `quoting` lines that a model called `name` needs, to resolve to `relation`. */
function locationYaml(name: string, relation: Relation, config: WarehouseConfig): string[] {
  const { dialect } = config;
  const storedName = (written: string): string => (dialect.quotesRelations ? written : dialect.fold(written));
  const { schema, name: identifier } = relation;
  const isInDefaultSchema =
    isFile(relation, config) || (config.schema !== undefined && storedName(config.schema) === schema);
  const parts = Object.entries({
    ...(!isInDefaultSchema && schema !== undefined && { schema }),
    ...(storedName(name) !== identifier && { identifier }),
  });
  const quoted = parts.filter(([, text]) => storedName(text) !== text || (!dialect.quotesRelations && /\W/.test(text)));
  return [
    ...parts.map(([key, text]) => `${key}: ${yamlLiteral(text)}`),
    ...(quoted.length > 0 ? [`quoting: {${quoted.map(([key]) => `${key}: true`).join(', ')}}`] : []),
  ];
}
