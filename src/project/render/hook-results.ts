/** The variables that only an `on-run-end` hook has: `results`, `schemas` and `database_schemas`. */

import { unique } from '../../support/index.js';
import {
  Deferred,
  type LazyFields,
  TemplateFunction,
  Tuple,
  unavailableField,
  type Value,
  valueOfJson,
} from '../../template/index.js';
import type { HookResult } from '../model/index.js';
import { declaredCheckOf, textIn } from '../model/index.js';
import type { TemplateNode } from './node-fields.js';
import { type NodePlace, nodeFields, storesFailures } from './nodes/fields.js';
import type { Target } from './target.js';

/** A check's result, with its test's node and the relation in which dbt would store that test's failing rows. */
interface PlacedResult {
  readonly result: HookResult;
  readonly node: TemplateNode;
  readonly place: NodePlace;
}

/** The three variables, for the checks of this target only. Each is built when a template first reads it. */
export function endHookVariables(target: Target, results: readonly HookResult[]): Record<string, Value> {
  let placed: Promise<PlacedResult[]> | undefined;
  const defer = (build: (all: PlacedResult[]) => Value): Value =>
    new Deferred(async () => {
      placed ??= placeResults(target, results);
      return build(await placed);
    });
  // As in dbt, a schema counts if a test that did not fail stored its rows there.
  const listFailureTables = (all: PlacedResult[]): NodePlace[] =>
    all
      .filter(({ result, node }) => ['pass', 'warn'].includes(result.status) && storesFailures(node, target))
      .map(({ place }) => place);
  return {
    results: defer((all) => all.map((each) => resultValueOf(each, target))),
    schemas: defer((all) => unique(listFailureTables(all).map(({ schema }) => schema))),
    database_schemas: defer((all) => {
      const pairs = listFailureTables(all).map(({ database, schema }) => new Tuple([database, schema]));
      return [...new Map(pairs.map((pair) => [JSON.stringify(pair.items), pair])).values()];
    }),
  };
}

async function placeResults(target: Target, results: readonly HookResult[]): Promise<PlacedResult[]> {
  const nodes = new Map(target.leaves.map((node) => [node.check, node]));
  const placed: PlacedResult[] = [];
  for (const result of results) {
    const node = nodes.get(declaredCheckOf(result.check));
    if (!node) continue;
    const resolver = await target.resolverFor(result.check.warehouse);
    placed.push({ result, node, place: await resolver.generatePlace(node) });
  }
  return placed;
}

/** One item of `results`, with the fields of dbt's `RunResult`. Reading one that dq cannot give is an error. */
function resultValueOf({ result, node, place }: PlacedResult, target: Target): Value {
  const { check, status, failures, message, seconds } = result;
  const unavailable = (reason: string, ...names: string[]): LazyFields =>
    Object.fromEntries(names.map((name) => [name, unavailableField(`the ${name} of ${node.id}`, reason)]));
  const fields: LazyFields = {
    status,
    failures,
    message: message ?? thresholdMessageOf(result, node),
    execution_time: seconds,
    warehouse: check.warehouse,
    skipped: status === 'skipped',
    agate_table: null,
    batch_results: null,
    ...unavailable('tests share queries', 'adapter_response', 'timing', 'thread_id'),
    node: () => ({
      ...nodeFields(node, place, target),
      ...unavailable("it does not compile dbt's SQL", 'compiled_code', 'compiled_path', 'build_path'),
      compiled: true,
    }),
  };
  const value = valueOfJson(fields);
  if (value instanceof Map) value.set('to_dict', new TemplateFunction('to_dict', () => valueOfJson(fields)));
  return value;
}

/** The message of a test that failed or warned, in the form that hooks written for dbt parse. */
function thresholdMessageOf({ status, failures }: HookResult, { config }: TemplateNode): string | null {
  if (status !== 'fail' && status !== 'warn') return null;
  const isError = status === 'fail' && textIn(config, 'severity')?.toLowerCase() !== 'warn';
  const threshold = textIn(config, isError ? 'error_if' : 'warn_if') ?? '!= 0';
  return `Got ${failures} ${failures === 1 ? 'result' : 'results'}, configured to ${status} if ${threshold}`;
}
