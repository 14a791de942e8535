/** Records a check's definition in its result, so that a later run can tell whether the check was edited. */

import { hash } from 'node:crypto';
import type { Check } from '../project/index.js';
import type { CheckDefinition } from '../results/index.js';

/** The digest leaves out the waiver, which does not change what the check counts. */
export function recordDefinition(check: Check): CheckDefinition {
  const definition = check.definition();
  const digest = hash('sha256', JSON.stringify([check.type, check.table, definition])).slice(0, 16);
  return { digest, ...definition, waived_until: check.waiver?.until };
}
