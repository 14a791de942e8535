/** Follows a Postgres query through its views to the tables that it reads, and proves that it reads nothing else. */
import { unique } from '../../../support/index.js';
import type { QueryReads, RunQuery, SqlOutline } from '../../../warehouse/index.js';
import { DoubtError, nameOfToken, outlineSql, WarehouseError } from '../../../warehouse/index.js';
import { postgresDialect } from '../dialect.js';
import { findCasts, operandsAreTimesSql } from './casts.js';
import { requireNoClockText } from './clock-texts.js';
import { requireImmutableCall, requireImmutableSyntax, requireNoZonedTime } from './immutable.js';
import { CatalogNames, type FoundRelation } from './names.js';
import type { ServerState } from './server.js';

/** Views nested deeper than this are taken to read each other. */
const MAX_VIEW_DEPTH = 50;

export class ReadsFinder {
  /** The stored tables found so far, by id. */
  readonly tables = new Map<string, FoundRelation>();
  private readonly names: CatalogNames;
  /** By depth and id, so that a view that reads itself does not wait for itself. */
  private readonly views = new Map<string, Promise<Reads>>();
  private readonly validities = new Map<string, Promise<boolean>>();

  constructor(
    private readonly query: RunQuery,
    private readonly server: ServerState,
  ) {
    this.names = new CatalogNames(query);
  }

  async find(sql: string): Promise<QueryReads> {
    const { tables, definitions } = await this.follow(sql, 0);
    return {
      tables: tables.map(({ id, name }) => ({ id, name })),
      definition: [this.server.meanings, ...definitions].join(),
    };
  }

  private async follow(sql: string, depth: number): Promise<Reads> {
    const outline = outlineSql(sql, postgresDialect);
    if (outline.tables.some((name) => name.includes('pg_temp'))) throw new DoubtError('it reads a temporary table');
    requireImmutableSyntax(outline, this.server.opaqueOperators);
    await requireNoClockText(outline.tokens, (cast) => this.isValid(cast));
    const [found, functions, castTypes] = await Promise.all([
      Promise.all(outline.tables.map((name) => this.names.relation(name))),
      this.requireImmutableCalls(outline),
      this.requireImmutableCasts(outline),
    ]);
    const relations = found.filter((relation) => relation !== undefined);
    requireNoZonedTime(outline, relations, castTypes.includes('time'));
    const parts = await Promise.all(relations.map((relation) => this.followRelation(relation, depth)));
    return {
      tables: unique(parts.flatMap(({ tables }) => tables)),
      definitions: unique([
        ...functions,
        // Two names that swap their tables leave the same set of definitions, in another order.
        relations.map(({ definition }) => definition).join(' '),
        ...parts.flatMap(({ definitions }) => definitions),
      ]),
    };
  }

  private async followRelation(relation: FoundRelation, depth: number): Promise<Reads> {
    const { id, name, doubt, viewSql } = relation;
    if (doubt) throw new DoubtError(`${name} ${doubt}`);
    if (viewSql === null) {
      const table = this.tables.get(id) ?? relation;
      this.tables.set(id, table);
      return { tables: [table], definitions: [] };
    }
    if (depth > MAX_VIEW_DEPTH) throw new DoubtError('its views are nested too deeply');
    const key = `${depth} ${id}`;
    const reads =
      this.views.get(key) ??
      this.follow(viewSql, depth + 1).catch((error: unknown) => {
        const isAboutSql = error instanceof DoubtError && error.message.startsWith('it ');
        throw isAboutSql ? new DoubtError(`the view ${name} ${error.message.slice('it '.length)}`) : error;
      });
    this.views.set(key, reads);
    return reads;
  }

  /** Returns the definitions of the functions. */
  private async requireImmutableCalls({ tokens, calls }: SqlOutline): Promise<string[]> {
    const called = calls.map(async ({ name: parts }) => {
      const [name = '', schema] = parts.toReversed();
      const functions = (await this.names.named(name))?.functions ?? [];
      const candidates = functions.filter((found) => (schema ? found.schema === schema : found.isInSearchPath));
      requireImmutableCall(name, candidates);
      return candidates.map(({ definition }) => definition).join(' ');
    });
    // `orders.total` calls `total(orders)` if there is no such column, and `(x).f` calls `f(x)` whatever x is.
    const fields = tokens.map(async (token, at) => {
      const name = tokens[at - 1]?.text === '.' ? nameOfToken(token, postgresDialect) : undefined;
      if (name === undefined) return;
      const functions = (await this.names.named(name))?.functions?.filter((found) => found.isInSearchPath) ?? [];
      if (tokens[at - 2]?.text === ')' && functions.length > 0) throw new DoubtError(`it may call ${name}()`);
      const candidates = functions.filter(({ takesRow }) => takesRow);
      requireImmutableCall(name, candidates);
    });
    const [definitions] = await Promise.all([Promise.all(called), Promise.all(fields)]);
    return definitions;
  }

  /** Returns the names of the types that it casts to. */
  private async requireImmutableCasts(outline: SqlOutline): Promise<string[]> {
    const casts = findCasts(outline);
    const kinds = await Promise.all(casts.map(async ({ type }) => (await this.names.named(type))?.type));
    const opaque = casts[kinds.indexOf('opaque')];
    if (opaque) throw new DoubtError(`it may cast to ${opaque.type}, which dq cannot see into`);
    const toTimes = casts.filter((_, index) => kinds[index] === 'time');
    const proof = operandsAreTimesSql(outline.tokens, toTimes);
    if (proof && !(await this.isValid(proof))) {
      throw new DoubtError("it may cast text to a time, and the text 'now' reads the clock");
    }
    return casts.map(({ type }) => type);
  }

  /** Whether the server accepts a query. Each is sent once. */
  private isValid(sql: string): Promise<boolean> {
    const answer =
      this.validities.get(sql) ??
      this.query(sql).then(
        () => true,
        (error: unknown) => (error instanceof WarehouseError && error.kind === 'sql' ? false : Promise.reject(error)),
      );
    this.validities.set(sql, answer);
    return answer;
  }
}

interface Reads {
  readonly tables: readonly FoundRelation[];
  readonly definitions: readonly string[];
}
