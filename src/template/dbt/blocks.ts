import type { Location } from '../../support/errors.js';

/** A top-level block of a dbt file, such as `{% macro … %}…{% endmacro %}`. */
export interface Block {
  readonly tag: string;
  readonly name: string;
  /** With its opening and closing tags. */
  readonly source: string;
  /** What stands between them. */
  readonly body: string;
  readonly location: Location;
  readonly bodyLocation: Location;
}

interface Tag {
  readonly word: string;
  readonly name: string;
  readonly start: number;
  readonly end: number;
  readonly line: number;
  readonly endLine: number;
}

const BLOCK_TAGS = new Set(['macro', 'test', 'data_test', 'materialization', 'snapshot', 'docs']);
const HEAD = /\{%[-+]?\s*(\w+)\s*([\p{ID_Continue}]*)/uy;
const STRING_OR_END = /'[^'\\]*(?:\\.[^'\\]*)*'|"[^"\\]*(?:\\.[^"\\]*)*"|%\}|\}\}/gs;

/** Finds the blocks without parsing them. One that is never closed ends where the next begins. */
export function scanBlocks(source: string, file: string): Block[] {
  const tags = blockTags(source);
  const closers = new Map<Tag, Tag>();
  const open: Tag[] = [];
  for (const tag of tags) {
    const innermost = open.at(-1);
    if (BLOCK_TAGS.has(tag.word)) open.push(tag);
    else if (innermost && tag.word === `end${innermost.word}`) closers.set(open.pop() ?? innermost, tag);
  }
  const blocks: Block[] = [];
  let covered = 0;
  tags.forEach((tag, at) => {
    if (tag.start < covered || !BLOCK_TAGS.has(tag.word)) return;
    const closer = closers.get(tag);
    covered = closer?.end ?? tags[at + 1]?.start ?? source.length;
    blocks.push({
      tag: tag.word,
      name: tag.name,
      source: source.slice(tag.start, covered),
      body: source.slice(tag.end, closer?.start ?? covered),
      location: { file, line: tag.line },
      bodyLocation: { file, line: tag.endLine },
    });
  });
  return blocks;
}

/** The tags that open or close a block, outside comments, strings and `raw`. */
function blockTags(source: string): Tag[] {
  const tags: Tag[] = [];
  const search = (pattern: RegExp, from: number): RegExpExecArray | null => {
    pattern.lastIndex = from;
    return pattern.exec(source);
  };
  const after = (pattern: RegExp, from: number): number => (search(pattern, from) ? pattern.lastIndex : source.length);
  let [line, counted] = [1, 0];
  const lineAt = (offset: number): number => {
    for (; counted < offset; counted++) if (source.charCodeAt(counted) === 10) line++;
    return line;
  };
  let at = 0;
  let inside = 0;
  for (let found = search(/\{[{%#]/g, at); found; found = search(/\{[{%#]/g, at)) {
    const start = found.index;
    const [, word = '', name = ''] = search(HEAD, start) ?? [];
    if (found[0] === '{#') at = after(/#\}/g, start + 2);
    else if (word === 'raw') at = after(/\{%[-+]?\s*endraw\s*[-+]?%\}/g, start);
    // dbt ignores `{{` between blocks, where it often stands in a SQL comment.
    else if (found[0] === '{{' && inside === 0) at = start + 2;
    else at = endOfTag(source, start, found[0] === '{{' ? '}}' : '%}');
    if (!BLOCK_TAGS.has(word.replace(/^end/, ''))) continue;
    inside = Math.max(0, inside + (BLOCK_TAGS.has(word) ? 1 : -1));
    tags.push({ word, name, start, end: at, line: lineAt(start), endLine: lineAt(at) });
  }
  return tags;
}

/** A tag with a stray quote or brace must not swallow the macros after it, so the search stops at the next block. */
function endOfTag(source: string, start: number, end: string): number {
  STRING_OR_END.lastIndex = start + 2;
  for (let found = STRING_OR_END.exec(source); found; found = STRING_OR_END.exec(source)) {
    if (found[0] === end) return STRING_OR_END.lastIndex;
    if (found[0] === '%}' || /^\{%-?\s*end(macro|test)\b/m.test(found[0])) break;
  }
  return start + 2;
}
