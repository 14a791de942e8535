import { hash } from 'node:crypto';
import type { Check } from '../project/model/check.js';
import type { CheckDefinition } from '../results/run-report.js';

/** A check's definition as reports store it. The digest leaves out the waiver, which changes no count. */
export function recordDefinition(check: Check): CheckDefinition {
  const definition = check.definition();
  const digest = hash('sha256', JSON.stringify([check.type, check.table, definition])).slice(0, 16);
  return { digest, ...definition, waived_until: check.waiver?.until };
}
