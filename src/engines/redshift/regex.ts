/** Matches a whole text against a regular expression, in Redshift's PCRE mode. */
import { DqError } from '../../support/index.js';
import { backslashEscapedText } from '../../warehouse/index.js';
import { caseSensitiveText } from './text.js';

/** Quoted text, an escape, a set, or flags such as `(?i)` and `(?i:`. */
const PATTERN_PART = /\\Q.+?(?:\\E|$)|\\[pPx]\{[^}]*\}|\\.|\[\^?\]?(?:\[:\^?\w+:\]|\\.|[^\]\\])*\]|\(\?[ims-]+[:)]/gs;

/** REGEXP_INSTR gives 0 for empty text whatever the pattern, so that case is decided here. */
export function matchesWholeText(sql: string, pattern: string, ignoreCase: boolean): string {
  const subject = caseSensitiveText(sql);
  const anchored = backslashEscapedText(`(?s)\\A(?:${pattern})\\z`);
  const isFound = `regexp_instr(${subject}, ${anchored}, 1, 1, 0, '${ignoreCase ? 'i' : 'c'}p') > 0`;
  return matchesEmptyText(pattern) ? `(length(${subject}) = 0 or ${isFound})` : `(${isFound})`;
}

/** Only the pattern's structure matters for this, so each part that needs a character is replaced by a letter. */
function matchesEmptyText(pattern: string): boolean {
  const structure = pattern
    .replace(PATTERN_PART, (part) => {
      if (part.startsWith('(')) return part.endsWith(':') ? '(?:' : '';
      if (/^\\[AzZ]$/.test(part)) return '^';
      return /^\\[bB1-9]$/.test(part) ? part : 'x';
    })
    .replace(/([*+?}])\+/g, '$1')
    .replace(/\(\?(?:>|P<\w+>)/g, '(');
  try {
    return new RegExp(`^(?:${structure})$`).test('');
  } catch {
    throw new DqError(`dq cannot use the pattern "${pattern}" on Redshift.`, {
      code: 'unsupported',
      hint: 'Check its brackets, and leave out conditions, recursion and the flag x.',
    });
  }
}
