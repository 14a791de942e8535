/** A table or view, with each part spelled exactly as the warehouse stores it. A missing part is the session's default. */
export interface Relation {
  readonly database?: string;
  readonly schema?: string;
  readonly name: string;
}

export function relationKey(relation: Relation): string {
  return JSON.stringify([relation.database, relation.schema, relation.name]);
}
