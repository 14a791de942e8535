/** Groups checks by warehouse and session settings, since only checks with the same of both can share a query. */
import type { Check, Runtime } from '../project/index.js';
import { groupBy } from '../support/index.js';
import type { Warehouse } from '../warehouse/index.js';
import { withSession } from '../warehouse/index.js';

/** Checks that may share queries: those of one warehouse, with the same session settings. */
export interface SessionGroup {
  readonly checks: readonly Check[];
  /** Sends each statement with the checks' settings. */
  readonly warehouse: Warehouse;
  readonly runtime: Runtime;
}

export function groupBySession(checks: Iterable<Check>, runtime: Runtime): SessionGroup[] {
  const groups = groupBy(checks, ({ warehouse, session }) => JSON.stringify([warehouse, session]));
  return [...groups.values()].flatMap((members): SessionGroup[] => {
    const [first] = members;
    if (!first) return [];
    const shared = runtime.warehouse(first.warehouse);
    if (!first.session) return [{ checks: members, warehouse: shared, runtime }];
    const warehouse = withSession(shared, first.session);
    const scoped: Runtime = {
      warehouse: (name) => (name === first.warehouse ? warehouse : runtime.warehouse(name)),
      log: (line) => runtime.log(line),
      selected: runtime.selected,
    };
    return [{ checks: members, warehouse, runtime: scoped }];
  });
}
