/** The types of a unit test's rows: those that it gives to a model, and those that it expects back. */
import type { DqError, Location } from '../../support/index.js';
import type { YamlNode } from '../../yaml/index.js';

export const FIXTURE_FORMATS = ['dict', 'csv', 'sql'] as const;

/** The rows of an input or of `expect`: a query, or values by column. */
export type Fixture = QueryFixture | RowsFixture;

export interface QueryFixture {
  readonly kind: 'sql';
  readonly sql: string;
  readonly location: Location;
}

export interface RowsFixture {
  readonly kind: 'rows';
  /** Each row's values by the name of their column, as written. */
  readonly rows: readonly ReadonlyMap<string, YamlNode>[];
  /** They are a seed's own rows, in which an empty field is text or NULL by its column's type. */
  readonly isSeed?: boolean;
  readonly location: Location;
}

/** What makes a query a unit test: its rows are compared with `expected`, instead of being counted as failures. */
export interface UnitTestParts {
  readonly expected: Fixture;
  /** The queries that dq wrote for the inputs' rows. */
  readonly inputQueries: readonly string[];
  /** Why the warehouse did not give an input's columns. The query then lacks their types: it may be shown, not run. */
  readonly typesError?: DqError;
  /** What the result should say, whatever its verdict. */
  readonly notes: readonly string[];
}
