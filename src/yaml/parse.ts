import {
  EVENT_ID,
  type Event,
  getScalarValue,
  parseEvents,
  SCALAR_STYLE,
  type ScalarEvent,
  YAMLException,
} from 'js-yaml';
import { DqError, type Location } from '../support/errors.js';
import { readTextFile } from '../support/text-file.js';
import { throwIfTimeIsUp } from '../support/time-limit.js';
import { formatCount } from '../support/wording.js';
import {
  isNull,
  shownKey,
  type YamlEntry,
  type YamlList,
  type YamlMap,
  type YamlNode,
  type YamlScalar,
} from './nodes.js';
import { isUrlCutByComment, secretFinder } from './secret-text.js';

const DEEPEST_NESTING = 100;
/** Counted with every alias written out, which is what a reader of the tree has to walk. */
const MOST_VALUES = 5_000_000;
const MOST_REREAD = 100_000_000;
const MARGIN = ' '.repeat(256);
/** A line like this within brackets or quotes means that they were left open, and would swallow it. */
const STARTS_AN_ITEM = /^\s*(- [\w.]+(:|$)|(data_tests|tests|columns|config|tables|models|sources):)/;

export interface YamlOptions {
  /** Lets the last of a repeated key win, as dbt does, and tells of it. Without this, a repeated key is an error. */
  readonly onRepeatedKey?: (problem: DqError, repeat: RepeatedKey) => void;
}

export interface RepeatedKey {
  readonly key: string;
  /** The value that the later one replaces. */
  readonly lost: YamlNode;
  readonly within: YamlMap;
  /** The keys that lead to `within`. */
  readonly path: readonly string[];
}

/** The file's one document, or undefined when it holds nothing. */
export function readYamlFile(file: string, options: YamlOptions = {}): YamlNode | undefined {
  return parseYaml(readTextFile(file), file, options);
}

/** No error quotes a value, a tag or an alias, since a password without quotes can be read as any of them. */
export function parseYaml(source: string, file: string, options: YamlOptions = {}): YamlNode | undefined {
  const documents = new TreeBuilder(source, file, options).documents().filter((node) => !isNull(node));
  const [first, second] = documents;
  if (second) {
    throw new DqError('A second YAML document starts here.', {
      location: second.location,
      hint: 'Remove the "---" line, or move what follows to a file of its own.',
    });
  }
  return first;
}

interface Anchored {
  readonly node: YamlNode;
  readonly values: number;
  readonly height: number;
}

class TreeBuilder {
  private readonly source: string;
  private readonly events: Event[];
  private readonly anchors = new Map<string, Anchored>();
  private readonly path: string[] = [];
  private readonly mayBeSecret: (start: number, end: number) => boolean;
  private next = 0;
  private values = 0;
  private deepest = 0;
  private offset = 0;
  private location: Location & { line: number };

  constructor(
    written: string,
    private readonly file: string,
    private readonly options: YamlOptions,
  ) {
    ({ source: this.source, events: this.events } = eventsOf(written, file));
    this.mayBeSecret = secretFinder(this.source);
    this.location = { file, line: 1 };
  }

  documents(): YamlNode[] {
    const documents: YamlNode[] = [];
    while (this.events[this.next++]) {
      while (!this.closes()) documents.push(this.node(0));
    }
    return documents;
  }

  private closes(): boolean {
    const event = this.events[this.next];
    if (event && event.type !== EVENT_ID.POP) return false;
    this.next++;
    return true;
  }

  private node(depth: number): YamlNode {
    const event = this.events[this.next++];
    if (!event || event.type === EVENT_ID.POP || event.type === EVENT_ID.DOCUMENT)
      throw new Error('Unbalanced YAML events');
    const anchor = event.anchorStart < 0 ? undefined : this.source.slice(event.anchorStart, event.anchorEnd);
    if (event.type === EVENT_ID.ALIAS) return this.alias(anchor ?? '', this.locate(event.anchorStart), depth);

    const [valuesBefore, deepestBefore] = [this.values++, this.deepest];
    if (this.values > MOST_VALUES) {
      throw new DqError(`This file is past the limit of ${formatCount(MOST_VALUES)} values.`, {
        location: this.location,
        hint: 'Split it, or keep long lists of values in a table.',
      });
    }
    throwIfTimeIsUp();
    this.deepest = depth;
    let node: YamlNode;
    if (event.type === EVENT_ID.SCALAR) node = this.scalar(event);
    else if (event.type === EVENT_ID.SEQUENCE) node = this.list(this.locate(event.start), depth);
    else node = this.map(this.locate(event.start), depth);
    if (anchor) {
      node = { ...node, anchored: true };
      this.anchors.set(anchor, { node, values: this.values - valuesBefore, height: this.deepest - depth });
    }
    this.deepest = Math.max(this.deepest, deepestBefore);
    return node;
  }

  private alias(name: string, location: Location, depth: number): YamlNode {
    const anchored = this.anchors.get(name);
    if (!anchored) {
      throw new DqError('This alias has no complete anchor before it.', {
        location,
        hint: 'Define its &anchor above, or put a value that starts with "*" in quotes.',
      });
    }
    this.values += anchored.values;
    this.deepest = Math.max(this.deepest, depth + anchored.height);
    if (this.values > MOST_VALUES || this.deepest > DEEPEST_NESTING) {
      const limits = `${formatCount(MOST_VALUES)} values or ${DEEPEST_NESTING} levels`;
      throw new DqError(`Aliases expand this file past the limit of ${limits}.`, {
        location,
        hint: 'Nest fewer aliases.',
      });
    }
    return anchored.node;
  }

  private scalar(event: ScalarEvent): YamlScalar {
    const location = this.locate(event.valueStart);
    const tag = event.tagStart < 0 ? '' : this.source.slice(event.tagStart, event.tagEnd);
    const text = event.valueStart < 0 ? '' : getScalarValue(this.source, event);
    if (!/^(|!!(str|int|float|bool|null|timestamp|merge))$/.test(tag)) {
      throw new DqError('YAML reads the start of this value as a tag.', {
        location,
        hint: 'Put a value that starts with "!" in quotes.',
      });
    }
    if (event.style === SCALAR_STYLE.PLAIN && isUrlCutByComment(text, this.source, event.valueEnd)) {
      throw new DqError('A comment starts in the middle of this URL.', {
        location,
        hint: 'Put the URL in quotes, and percent-encode its password.',
      });
    }
    return { kind: 'scalar', text, plain: tag ? tag !== '!!str' : event.style === SCALAR_STYLE.PLAIN, location };
  }

  private list(location: Location, depth: number): YamlList {
    const items: YamlNode[] = [];
    while (!this.closes()) items.push(this.node(depth + 1));
    return { kind: 'list', items, location };
  }

  private map(location: Location, depth: number): YamlMap {
    const entries = new Map<string, YamlEntry>();
    const ownKeys = new Set<string>();
    const repeats: [string, YamlEntry, YamlEntry][] = [];
    while (!this.closes()) {
      const event = this.events[this.next];
      const mayBeSecret = event?.type === EVENT_ID.SCALAR && this.mayBeSecret(event.valueStart, event.valueEnd);
      const key = this.node(depth + 1);
      if (key.kind !== 'scalar') {
        throw new DqError('A key here is not plain text.', {
          location: key.location,
          hint: 'Put a value that starts with "{{" in quotes.',
        });
      }
      if (key.plain && key.text.startsWith('\xa0')) {
        throw new DqError('This line is indented with no-break spaces.', {
          location: key.location,
          hint: 'Use spaces.',
        });
      }
      this.path.push(key.text);
      const value = this.node(depth + 1);
      this.path.pop();
      if (key.plain && key.text === '<<') {
        for (const [name, entry] of mergedEntries(value)) if (!entries.has(name)) entries.set(name, entry);
        continue;
      }
      const earlier = ownKeys.has(key.text) && entries.get(key.text);
      const entry: YamlEntry = { location: key.location, value, ...(mayBeSecret && { mayBeSecret }) };
      if (earlier) repeats.push([key.text, entry, earlier]);
      ownKeys.add(key.text);
      entries.set(key.text, entry);
    }
    const map: YamlMap = { kind: 'map', entries, location };
    for (const [key, entry, earlier] of repeats) this.repeated(key, entry, earlier, map);
    return map;
  }

  private repeated(key: string, entry: YamlEntry, earlier: YamlEntry, within: YamlMap): void {
    const problem = new DqError(
      `The key "${shownKey(key, entry)}" is repeated; it first stands on line ${earlier.location.line}.`,
      {
        location: entry.location,
        hint: 'Join the two into one.',
      },
    );
    if (!this.options.onRepeatedKey) throw problem;
    this.options.onRepeatedKey(problem, { key, lost: earlier.value, within, path: [...this.path] });
  }

  /** Events come in source order, so counting lines forward is enough. An empty value stays on its key's line. */
  private locate(offset: number): Location {
    let { line } = this.location;
    for (; this.offset < offset; this.offset++) if (this.source.charCodeAt(this.offset) === 10) line++;
    if (line !== this.location.line) this.location = { file: this.file, line };
    return this.location;
  }
}

function mergedEntries(value: YamlNode): [string, YamlEntry][] {
  return (value.kind === 'list' ? value.items : [value]).flatMap((item) => {
    if (item.kind === 'map') return [...item.entries];
    throw new DqError('"<<" merges mappings, and this is not one.', { location: value.location });
  });
}

/**
 * dbt's parser lets a line within brackets or quotes stand too far left, as a closing `]` often does. White space
 * means nothing there, so such a line is moved right. The events point into the source that is returned.
 */
function eventsOf(written: string, file: string): { source: string; events: Event[] } {
  let source = written;
  for (let reread = 0; ; reread += source.length) {
    throwIfTimeIsUp();
    try {
      return { source, events: parseEvents(source, { maxDepth: DEEPEST_NESTING }) };
    } catch (error) {
      if (!(error instanceof YAMLException)) throw error;
      const lines = source.split('\n');
      const at = error.mark?.line ?? 0;
      const text = lines[at] ?? '';
      if (error.reason.includes('maxDepth')) {
        throw new DqError(`This file is nested past the limit of ${DEEPEST_NESTING} levels.`, {
          location: { file, line: at + 1 },
          hint: 'Check that its brackets are closed.',
        });
      }
      const isShallow =
        error.reason === 'deficient indentation' && !text.startsWith(MARGIN) && !STARTS_AN_ITEM.test(text);
      if (!isShallow || reread > MOST_REREAD) {
        // The exception's own message quotes the lines around the fault, and its reason a tag.
        const reason = /\btag\b/.test(error.reason) ? 'a "!" starts a tag that is not valid' : error.reason;
        throw new DqError(`This is not valid YAML: ${reason}.`, {
          location: { file, line: at + 1 },
          hint: syntaxHint(text, lines[at - 1] ?? ''),
        });
      }
      source = lines.with(at, MARGIN + text.trimStart()).join('\n');
    }
  }
}

function syntaxHint(line: string, before: string): string {
  if (/^ *\t/.test(line)) return 'The line is indented with a tab. Use spaces.';
  if ((before + line).includes('\xa0')) return 'This line or the one before has a no-break space. Use plain spaces.';
  if (line.startsWith('```')) return 'Remove the lines of ``` that stand around the YAML.';
  if (/[:-] +(\{\{|[>!@`%*])/.test(line)) return 'Put a value that starts with one of { > ! @ ` % * in quotes.';
  return 'Check the indentation, quotes and brackets on this line and the one before.';
}
