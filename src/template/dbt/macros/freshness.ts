/** The macros with which dbt measures a source's freshness. dq calls them where a project overrides one, or the clock. */

import { callValue, isTruthy, REQUIRED, toText, type Value } from '../../jinja/index.js';
import { adapterResponse, storedResult } from '../agate-table.js';
import { type BuiltinMacros, type MacroCall, macro } from '../environment.js';

/** Selects `newest` and the clock, and stores the result under `name`. */
async function collect({ environment, call }: MacroCall, name: string, newest: string, rest = ''): Promise<Value> {
  // By its bare name, so that a project's macro of that name counts as well as a dispatched one.
  const clock = toText(await callValue(environment.scope.lookup('current_timestamp') ?? null, call, []));
  const sql = `select ${newest} as max_loaded_at, ${clock} as snapshotted_at${rest}`;
  const table = await environment.session.table(sql, call);
  const result = storedResult(adapterResponse(table), table);
  environment.results.set(name, result);
  return result;
}

export const FRESHNESS_MACROS: BuiltinMacros = {
  collect_freshness: macro({ source: REQUIRED, loaded_at_field: REQUIRED, filter: REQUIRED }, (args, using) => {
    const where = isTruthy(args.filter) ? ` where ${toText(args.filter)}` : '';
    const newest = `max(${toText(args.loaded_at_field)})`;
    return collect(using, 'collect_freshness', newest, ` from ${toText(args.source)}${where}`);
  }),
  collect_freshness_custom_sql: macro({ source: REQUIRED, loaded_at_query: REQUIRED }, (args, using) =>
    collect(using, 'collect_freshness_custom_sql', `(\n${toText(args.loaded_at_query)}\n)`),
  ),
};
