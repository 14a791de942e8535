/**
 * Finds the top-level blocks of a dbt file (macros, tests, snapshots, docs) without parsing their contents, so that a
 * syntax error in one block does not affect the others.
 */

import type { Location } from '../../support/index.js';

/** A top-level block of a dbt file, such as `{% macro … %}…{% endmacro %}`. */
export interface Block {
  readonly tag: string;
  readonly name: string;
  /** The block's text, including its opening and closing tags. */
  readonly source: string;
  /** The text between those tags. */
  readonly body: string;
  readonly location: Location;
  readonly bodyLocation: Location;
}

/** An opening or closing tag. In `{% macro star(…) %}`, `word` is `macro` and `name` is `star`. */
interface Tag {
  readonly word: string;
  readonly name: string;
  readonly start: number;
  readonly end: number;
  readonly line: number;
  readonly endLine: number;
}

const BLOCK_TAGS = new Set(['macro', 'test', 'data_test', 'materialization', 'snapshot', 'docs']);
const TAG_HEAD = /\{%[-+]?\s*(\w+)\s*([\p{ID_Continue}]*)/uy;
const STRING_OR_END = /'[^'\\]*(?:\\.[^'\\]*)*'|"[^"\\]*(?:\\.[^"\\]*)*"|%\}|\}\}/gs;

/** A block that is never closed ends where the next one begins. */
export function scanBlocks(source: string, file: string): Block[] {
  const tags = findBlockTags(source);
  const closers = new Map<Tag, Tag>();
  const open: Tag[] = [];
  for (const tag of tags) {
    const innermost = open.at(-1);
    if (BLOCK_TAGS.has(tag.word)) open.push(tag);
    else if (innermost && tag.word === `end${innermost.word}`) closers.set(open.pop() ?? innermost, tag);
  }
  const blocks: Block[] = [];
  let blockEnd = 0;
  tags.forEach((tag, at) => {
    if (tag.start < blockEnd || !BLOCK_TAGS.has(tag.word)) return;
    const closer = closers.get(tag);
    blockEnd = closer?.end ?? tags[at + 1]?.start ?? source.length;
    blocks.push({
      tag: tag.word,
      name: tag.name,
      source: source.slice(tag.start, blockEnd),
      body: source.slice(tag.end, closer?.start ?? blockEnd),
      location: { file, line: tag.line },
      bodyLocation: { file, line: tag.endLine },
    });
  });
  return blocks;
}

/** The tags that open or close a block, outside comments, strings and `raw`. */
function findBlockTags(source: string): Tag[] {
  const tags: Tag[] = [];
  const search = (pattern: RegExp, from: number): RegExpExecArray | null => {
    pattern.lastIndex = from;
    return pattern.exec(source);
  };
  const after = (pattern: RegExp, from: number): number => (search(pattern, from) ? pattern.lastIndex : source.length);
  let line = 1;
  let counted = 0;
  const lineAt = (offset: number): number => {
    for (; counted < offset; counted++) if (source.charCodeAt(counted) === 10) line++;
    return line;
  };
  let at = 0;
  let blockDepth = 0;
  for (let found = search(/\{[{%#]/g, at); found; found = search(/\{[{%#]/g, at)) {
    const start = found.index;
    const [, word = '', name = ''] = search(TAG_HEAD, start) ?? [];
    if (found[0] === '{#') at = after(/#\}/g, start + 2);
    else if (word === 'raw') at = after(/\{%[-+]?\s*endraw\s*[-+]?%\}/g, start);
    // dbt ignores `{{` between blocks, where it often appears in a SQL comment.
    else if (found[0] === '{{' && blockDepth === 0) at = start + 2;
    else at = findEndOfTag(source, start, found[0] === '{{' ? '}}' : '%}');
    if (!BLOCK_TAGS.has(word.replace(/^end/, ''))) continue;
    blockDepth = Math.max(0, blockDepth + (BLOCK_TAGS.has(word) ? 1 : -1));
    tags.push({ word, name, start, end: at, line: lineAt(start), endLine: lineAt(at) });
  }
  return tags;
}

/**
 * The offset after the tag that opens at `start`. The search stops at the end of the block, so that a stray quote or
 * brace cannot hide the macros after it.
 */
function findEndOfTag(source: string, start: number, end: string): number {
  STRING_OR_END.lastIndex = start + 2;
  for (let found = STRING_OR_END.exec(source); found; found = STRING_OR_END.exec(source)) {
    if (found[0] === end) return STRING_OR_END.lastIndex;
    if (found[0] === '%}' || /^\{%-?\s*end(macro|test)\b/m.test(found[0])) break;
  }
  return start + 2;
}
