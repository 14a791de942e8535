/** The `--json` report, and the JSON serializer that other outputs share. */

import type { RunReport } from '../../results/index.js';

/**
 * Characters that JSON allows unescaped, but that a terminal or a CI runner would act on if the report were printed.
 */
const UNSAFE_TO_PRINT = /[\x7f-\x9f\u2028\u2029\p{Bidi_Control}]|#(?=#\w*\[)/gu;

export function jsonReport(report: RunReport): string {
  return jsonText(report);
}

/** Indented JSON that parses back to the same value and is safe to print. */
export function jsonText(value: unknown): string {
  const escaped = (char: string): string => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `${JSON.stringify(value, null, 2).replace(UNSAFE_TO_PRINT, escaped)}\n`;
}
