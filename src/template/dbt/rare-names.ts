/** The names of dbt's context that tests seldom read. Only a dbt project has them, since several are common words. */

import { asDict, defineFunction, iterate, REQUIRED, RecordObject, toText, type Value } from '../jinja/index.js';
import { HOST_NAMES } from './base-names.js';
import { columnClass } from './column.js';
import type { Environment } from './environment.js';
import { refuseName, UnsupportedObject, unsupportedFunctions } from './unsupported.js';

const UNSUPPORTED_FUNCTIONS = [
  ...['adapter_macro', 'function', 'load_agate_table', 'metric'],
  ...['store_raw_result', 'submit_python_job', 'write'],
];

/** For each key of the first mapping, the items that the second lacks under it, whatever their letter case. */
const diffOfTwoDicts = defineFunction('diff_of_two_dicts', { dict_a: REQUIRED, dict_b: REQUIRED }, (args) => {
  const fold = (value: Value): string => toText(value).toLowerCase();
  const others = new Map([...asDict(args.dict_b)].map(([key, items]) => [fold(key), iterate(items).map(fold)]));
  const difference = new Map<Value, Value>();
  for (const [key, items] of asDict(args.dict_a)) {
    const present = others.get(fold(key));
    const missing = iterate(items).filter((item) => !present?.includes(fold(item)));
    if (!present || missing.length > 0) difference.set(key, missing);
  }
  return difference;
});

/** Undefined if dbt has no such name either. */
export function findRareName(environment: Environment, name: string): Value | undefined {
  const { host, node } = environment;
  if (!host.isDbtProject) return undefined;
  if (UNSUPPORTED_FUNCTIONS.includes(name)) return unsupportedFunctions(environment, '', [name])[name];
  const hasNoHooks = ['test', 'unit_test', 'source'].includes(node.kind ?? '');
  switch (name) {
    case 'source_node':
      return node.kind === 'source' ? environment.scope.lookup('model') : undefined;
    case 'diff_of_two_dicts':
      return diffOfTwoDicts;
    case 'env':
      return HOST_NAMES.target?.(host);
    case 'column':
      return columnClass(host.dialect);
    // dbt sets these only after it has rendered the node.
    case 'sql':
    case 'compiled_code':
      return null;
    case 'pre_hooks':
    case 'post_hooks':
      return hasNoHooks ? [] : refuseName(environment, name);
    case 'defer_relation':
      return node.kind === 'test' || host.flags?.DEFER !== true ? null : refuseName(environment, name);
    case 'sql_now':
      return host.dialect.functions.currentTimestamp;
    case 'validation':
      return new RecordObject(name, unsupportedFunctions(environment, 'validation.', ['any']));
    case 'context_macro_stack':
      return new UnsupportedObject(environment, name);
    default:
      return undefined;
  }
}
