import type { Shape } from '../check-types/shapes.js';
import { scratchDialect } from '../engines/scratch.js';
import type { Check, ResolvedCheck, Runtime, SqlBody, TypedBody } from '../project/model/check.js';
import { DqError } from '../support/errors.js';
import type { Dialect } from '../warehouse/dialect.js';
import { withoutTerminator } from '../warehouse/sql-text.js';
import type { CompiledCheck, CompiledShape } from './compiled.js';
import { type CompileContext, Renderer } from './renderer.js';
import { compileAggregate } from './shapes/aggregate.js';
import { compileCompare } from './shapes/compare.js';
import { compileKeys } from './shapes/keys.js';
import { compileLookup } from './shapes/lookup.js';
import { compileQuery, findingOfQuery } from './shapes/query.js';
import { compileRow } from './shapes/row.js';
import { compileWindow } from './shapes/window.js';
import { fragment } from './sql.js';
import { expectation } from './variables.js';

export interface CompileOptions {
  /** Stands for the present, in place of the warehouse's clock. */
  readonly asOf?: Date;
}

export interface CompileSettings extends CompileOptions {
  /** Writes SQL without asking for the names and types of columns, for a command that runs no check. */
  readonly offline?: boolean;
}

type CompiledBody = Omit<CompiledCheck, 'check' | 'config' | 'dialect'>;

/** Turns a check into SQL parts. It connects only if a template queries, or the check needs a table's columns. */
export async function compileCheck(
  check: Check,
  runtime: Runtime,
  options: CompileSettings = {},
  resolved?: ResolvedCheck,
): Promise<CompiledCheck> {
  const { config, body } = resolved ?? (await check.resolve(runtime));
  const dialect = isAcross(body) ? scratchDialect : runtime.warehouse(check.warehouse).dialect;
  const compiled =
    body.kind === 'sql'
      ? compileSql(body, check, dialect)
      : await compileTyped(body, { runtime, asOf: options.asOf, offline: options.offline, location: check.location });
  const failCalc = config.failCalc && fragment(config.failCalc, dialect, check.location);
  const isDefault = !failCalc || /^count\s*\(\s*\*\s*\)$/i.test(failCalc);
  const strict = config.strict || (compiled.failureQuery.failsWhenEmpty !== undefined && hasNoLenientVerdict(body));
  return { ...compiled, check, dialect, config: { ...config, strict, failCalc: isDefault ? undefined : failCalc } };
}

/** Only a type of dbt's, or one that declares a blind spot, has a reason to pass a table with no groups. */
function hasNoLenientVerdict(body: ResolvedCheck['body']): boolean {
  if (body.kind === 'sql') return false;
  const { package: owner, shape } = body.type;
  return owner === undefined && shape.kind === 'aggregate' && shape.blindSpot === undefined;
}

/** Whether the check sets its table against one in another warehouse. */
export function isAcross(body: ResolvedCheck['body']): boolean {
  if (body.kind === 'sql' || !('with' in body.type.shape)) return false;
  const other = body.arguments.relations.get(body.type.shape.with);
  return other !== undefined && other.warehouse !== body.table.warehouse;
}

function compileSql(body: SqlBody, { location }: Check, dialect: Dialect): CompiledBody {
  const query = fragment(withoutTerminator(body.sql, dialect.syntax), dialect, location);
  if (query === '')
    throw new DqError('This test renders no SQL.', { location, hint: 'Have it select the failing rows.' });
  const finding = findingOfQuery(query, [], dialect);
  return body.returnsCount
    ? { expected: 'the query counts 0', failureQuery: { ...finding, countQuery: query } }
    : { expected: 'the query returns no rows', failureQuery: finding };
}

async function compileTyped(body: TypedBody, context: CompileContext): Promise<CompiledBody> {
  const renderer = await Renderer.of(body, context);
  const shape = await compileShape(body.type.shape, renderer);
  return { ...shape, source: renderer.source, expected: await expectation(body) };
}

function compileShape(shape: Shape, renderer: Renderer): Promise<CompiledShape> {
  switch (shape.kind) {
    case 'row':
      return compileRow(shape, renderer);
    case 'aggregate':
      return compileAggregate(shape, renderer);
    case 'keys':
      return compileKeys(shape, renderer);
    case 'window':
      return compileWindow(shape, renderer);
    case 'lookup':
      return compileLookup(shape, renderer);
    case 'compare':
      return compileCompare(shape, renderer);
    case 'query':
      return compileQuery(shape, renderer);
  }
}
