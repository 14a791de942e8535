/** The name of a table or view, as passed between specs, catalogs and dialects. */

/** A table or view, with each part spelled exactly as the warehouse stores it. A missing part is the session's default. */
export interface Relation {
  readonly database?: string;
  readonly schema?: string;
  readonly name: string;
}

/** A text that identifies a relation, for use as a map key. */
export function relationKey(relation: Relation): string {
  return JSON.stringify([relation.database, relation.schema, relation.name]);
}
