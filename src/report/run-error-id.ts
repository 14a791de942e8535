/** The `unique_id` under which dbt's artifacts list an error of the run as a whole, since dbt has no node for one. */
import type { RunReport } from '../results/index.js';

export function runErrorId({ project }: RunReport, index: number): string {
  return `operation.${project}.dq_error_${index + 1}`;
}

export function isRunErrorId(id: string): boolean {
  return /^operation\..*\.dq_error_\d+$/s.test(id);
}
