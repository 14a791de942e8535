/** Parses the YAML mapping given to a flag such as `--vars` or `--args`. */

import { DqError } from '../../support/index.js';
import { entriesOf, itemsOf, parseYaml } from '../../yaml/index.js';
import type { Config } from '../model/index.js';

export function parseFlagMapping(text: string | undefined, flag: string): Config {
  const node = parseYaml(text ?? '', flag);
  // To YAML, "{day:1}" is a key without a value.
  const lacksSpace = [...entriesOf(node)].some(([key, { value }]) => key.includes(':') && itemsOf(value).length === 0);
  if (node && (node.kind !== 'map' || lacksSpace)) {
    throw new DqError(`${flag} takes a YAML mapping.`, {
      code: 'invalid_option',
      hint: `Write it as ${flag} '{day: 2024-01-31}', with a space after each colon.`,
    });
  }
  return entriesOf(node);
}
