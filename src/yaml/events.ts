/**
 * Turns YAML text into js-yaml's stream of parser events, for parse.ts to build a tree from. It accepts the loose
 * indentation that dbt accepts, and words syntax errors so that they quote nothing from the file.
 */

import { type Event, parseEvents, YAMLException } from 'js-yaml';
import { DqError, throwIfTimeIsUp } from '../support/index.js';

export const MAX_YAML_DEPTH = 100;
/** Each re-indented line costs one more parse of the whole file. This limits the total, in characters. */
const MAX_REPARSED_LENGTH = 100_000_000;
const DEEP_INDENT = ' '.repeat(256);
/** A line like this inside brackets or quotes means that they were never closed. Re-indenting it would hide that. */
const STARTS_AN_ITEM = /^\s*(- [\w.]+(:|$)|(data_tests|tests|columns|config|tables|models|sources):)/;

/**
 * Parses the text. Inside brackets or quotes, dbt's parser accepts a line with less indentation than YAML requires, as
 * is common for a closing `]`; js-yaml does not. Indentation has no meaning there, so such a line is indented further
 * and the text is parsed again. The offsets in the events refer to the returned `source`.
 */
export function parseYamlEvents(original: string, file: string): { source: string; events: Event[] } {
  let source = original;
  for (let reparsedLength = 0; ; reparsedLength += source.length) {
    throwIfTimeIsUp();
    try {
      return { source, events: parseEvents(source, { maxDepth: MAX_YAML_DEPTH }) };
    } catch (error) {
      if (!(error instanceof YAMLException)) throw error;
      const lines = source.split('\n');
      const lineIndex = error.mark?.line ?? 0;
      const line = lines[lineIndex] ?? '';
      const canReindent =
        error.reason === 'deficient indentation' && !line.startsWith(DEEP_INDENT) && !STARTS_AN_ITEM.test(line);
      if (!canReindent || reparsedLength > MAX_REPARSED_LENGTH) throw syntaxError(error.reason, file, lines, lineIndex);
      source = lines.with(lineIndex, DEEP_INDENT + line.trimStart()).join('\n');
    }
  }
}

/** js-yaml's own message quotes the surrounding lines, and its reason may quote a tag. Either could show a password. */
function syntaxError(reason: string, file: string, lines: readonly string[], lineIndex: number): DqError {
  const location = { file, line: lineIndex + 1 };
  if (reason.includes('maxDepth')) {
    return new DqError(`This file is nested past the limit of ${MAX_YAML_DEPTH} levels.`, {
      code: 'invalid_yaml',
      location,
      hint: 'Check that its brackets are closed.',
    });
  }
  const safeReason = /\btag\b/.test(reason) ? 'a "!" starts a tag that is not valid' : reason;
  return new DqError(`This is not valid YAML: ${safeReason}.`, {
    code: 'invalid_yaml',
    location,
    hint: syntaxHint(lines[lineIndex] ?? '', lines[lineIndex - 1] ?? ''),
  });
}

function syntaxHint(line: string, before: string): string {
  if (/^ *\t/.test(line)) return 'The line is indented with a tab. Use spaces.';
  if ((before + line).includes('\xa0')) return 'This line or the one before has a no-break space. Use plain spaces.';
  if (line.startsWith('```')) return 'Remove the lines of ``` around the YAML.';
  if (/[:-] +(\{\{|[>!@`%*])/.test(line)) return 'Put a value that starts with one of { > ! @ ` % * in quotes.';
  return 'Check the indentation, quotes and brackets on this line and the one before.';
}
