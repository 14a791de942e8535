import type { RunReport } from '../../results/run-report.js';

/** What JSON lets through but a terminal or a CI runner would act on, should the report be printed. */
const ACTIVE = /[\x7f-\x9f\u2028\u2029\p{Bidi_Control}]|#(?=#\w*\[)/gu;

export function jsonReport(report: RunReport): string {
  return jsonText(report);
}

/** Indented JSON that reads back as it was and is safe to print. */
export function jsonText(value: unknown): string {
  const escaped = (char: string): string => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `${JSON.stringify(value, null, 2).replace(ACTIVE, escaped)}\n`;
}
