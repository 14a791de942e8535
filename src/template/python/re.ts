/**
 * `modules.re`: Python's regular expression functions, and its `Pattern` and `Match` objects. regex.ts translates and
 * runs the patterns.
 */

import {
  asInteger,
  asText,
  boundMethod,
  type Call,
  callValue,
  chargeWork,
  checkListLength,
  concatenate,
  defineFunction,
  type Method,
  method,
  methods,
  REQUIRED,
  RecordObject,
  repr,
  TemplateFunction,
  TemplateObject,
  Tuple,
  templateError,
  toText,
  type Value,
} from '../jinja/index.js';
import { FLAG_BITS, matchWithTimeout, translatePattern } from './regex.js';

class Match extends TemplateObject {
  readonly typeName = 're.Match';

  constructor(readonly found: RegExpExecArray) {
    super();
  }

  attribute(name: string): Value | undefined {
    return name === 'string' ? this.found.input : boundMethod(MATCH_METHODS, this, name);
  }

  override item(key: Value): string | null {
    const { found } = this;
    const known = typeof key === 'string' ? found.groups && key in found.groups : asInteger(key) < found.length;
    if (!known) throw templateError(`The regular expression has no group ${repr(key)}.`);
    return (typeof key === 'string' ? found.groups?.[key] : found[asInteger(key)]) ?? null;
  }

  groups(fallback: Value): Value[] {
    return this.found.slice(1).map((group) => group ?? fallback);
  }

  /** The start and end of a group in code points, or -1 for both if it did not match. */
  span(key: Value): bigint[] {
    const { indices, input } = this.found;
    const span = typeof key === 'string' ? indices?.groups?.[key] : indices?.[asInteger(key)];
    chargeWork(input.length);
    return span?.map((offset) => BigInt([...input.slice(0, offset)].length)) ?? [-1n, -1n];
  }

  /** A replacement, with `\1`, `\g<name>` and `\n` filled in. */
  expand(template: string): string {
    return template.replace(/\\(?:g<(\w+)>|(\d\d?)|(.))/gs, (whole, name, number, char) => {
      const key: string | undefined = name ?? number;
      if (key !== undefined) return this.item(/^\d+$/.test(key) ? BigInt(key) : key) ?? '';
      return { n: '\n', t: '\t', r: '\r', '\\': '\\' }[char as string] ?? whole;
    });
  }
}

const GROUP = { group: 0n };

const MATCH_METHODS = methods<Match>({
  group: (self, { args }) =>
    args.length > 1 ? new Tuple(args.map((key) => self.item(key))) : self.item(args[0] ?? 0n),
  groups: method({ default: null }, (self, args) => new Tuple(self.groups(args.default))),
  groupdict: method(
    { default: null },
    (self, args) =>
      new Map(Object.entries(self.found.groups ?? {}).map(([name, text]) => [name, text ?? args.default])),
  ),
  span: method(GROUP, (self, { group }) => new Tuple(self.span(group))),
  start: method(GROUP, (self, { group }) => self.span(group)[0] ?? null),
  end: method(GROUP, (self, { group }) => self.span(group)[1] ?? null),
  expand: method({ template: REQUIRED }, (self, { template }) => self.expand(asText(template))),
});

class Pattern extends TemplateObject {
  readonly typeName = 're.Pattern';
  private readonly translated: ReturnType<typeof translatePattern>;

  constructor(
    readonly pattern: string,
    flags: number,
  ) {
    super();
    chargeWork(200 + pattern.length * 16);
    this.translated = translatePattern(pattern, flags);
  }

  attribute(name: string): Value | undefined {
    return name === 'pattern' ? this.pattern : boundMethod(PATTERN_METHODS, this, name);
  }

  /** The first match, with the anchors `before` and `after` around the pattern. */
  first(text: string, before: string, after: string): Match | null {
    const regex = new RegExp(`${before}(?:${this.translated.source})${after}`, this.translated.flags);
    const found = matchWithTimeout(this.pattern, () => regex.exec(text));
    return found && new Match(found);
  }

  /** The first `maxMatches` matches, or all if it is 0. */
  all(text: string, maxMatches = 0): Match[] {
    const regex = new RegExp(this.translated.source, `${this.translated.flags}g`);
    return matchWithTimeout(this.pattern, () => {
      const matches: Match[] = [];
      for (const found of text.matchAll(regex)) {
        checkListLength(matches.push(new Match(found)));
        if (matches.length === maxMatches) break;
      }
      return matches;
    });
  }
}

const STRING = { string: REQUIRED } as const;
const SUB_SIGNATURE = { repl: REQUIRED, ...STRING, count: 0n } as const;

/** Makes `search`, `match` or `fullmatch`, which differ in the anchors that they put around the pattern. */
const matchMethod = (before: string, after: string): Method<Pattern> =>
  method(STRING, (self: Pattern, { string }) => self.first(asText(string), before, after));

/** The text before each match, and after the last. */
function textBetween(text: string, matches: readonly Match[]): string[] {
  const ends = [0, ...matches.map(({ found }) => found.index + found[0].length)];
  return ends.map((end, at) => text.slice(end, matches[at]?.found.index));
}

/** Python's `subn`: the new text, and the number of replacements. */
async function substitute(
  self: Pattern,
  args: Record<keyof typeof SUB_SIGNATURE, Value>,
  call: Call,
): Promise<[string, bigint]> {
  const matches = self.all(asText(args.string), asInteger(args.count));
  const [first = '', ...rest] = textBetween(asText(args.string), matches);
  let result = first;
  for (const [at, match] of matches.entries()) {
    const replacement =
      typeof args.repl === 'string' ? match.expand(args.repl) : await callValue(args.repl, call, [match]);
    result = concatenate(result, toText(replacement) + rest[at]);
  }
  return [result, BigInt(matches.length)];
}

const PATTERN_METHODS = methods<Pattern>({
  search: matchMethod('', ''),
  match: matchMethod('^', ''),
  fullmatch: matchMethod('^', '$'),
  finditer: method(STRING, (self, { string }) => self.all(asText(string))),
  findall: method(STRING, (self, { string }) =>
    self.all(asText(string)).map((match) => {
      const groups = match.groups('');
      return groups.length > 1 ? new Tuple(groups) : (groups[0] ?? match.item(0n));
    }),
  ),
  split: method({ ...STRING, maxsplit: 0n }, (self, { string, maxsplit }) => {
    const matches = self.all(asText(string), asInteger(maxsplit));
    return textBetween(asText(string), matches).flatMap((piece, at) => [piece, ...(matches[at]?.groups(null) ?? [])]);
  }),
  sub: method(SUB_SIGNATURE, async (self, args, call) => (await substitute(self, args, call))[0]),
  subn: method(SUB_SIGNATURE, async (self, args, call) => new Tuple(await substitute(self, args, call))),
});

function compile(pattern: Value, flags: Value): Pattern {
  return pattern instanceof Pattern ? pattern : new Pattern(asText(pattern), asInteger(flags));
}

/** The number of arguments between the pattern and the flags, where it is not one. */
const ARGUMENT_COUNTS: Readonly<Record<string, number>> = { split: 2, sub: 3, subn: 3 };

/** A pattern's method as a function of the module, which takes the pattern first and the flags last. */
function moduleFunction(name: string, run: Method<Pattern>): TemplateFunction {
  const argumentCount = ARGUMENT_COUNTS[name] ?? 1;
  return new TemplateFunction(name, (call) => {
    const pattern = compile(
      call.args[0] ?? call.kwargs.get('pattern') ?? null,
      call.args[argumentCount + 1] ?? call.kwargs.get('flags') ?? 0n,
    );
    const kwargs = new Map([...call.kwargs].filter(([key]) => key !== 'pattern' && key !== 'flags'));
    return run(pattern, { ...call, args: call.args.slice(1, argumentCount + 1), kwargs });
  });
}

const FLAG_NAMES = { i: 'IGNORECASE', m: 'MULTILINE', s: 'DOTALL', u: 'UNICODE', x: 'VERBOSE', a: 'ASCII' };

export const RE = new RecordObject('re module', {
  ...Object.fromEntries([...PATTERN_METHODS].map(([name, run]) => [name, moduleFunction(name, run)])),
  ...Object.fromEntries(
    Object.entries(FLAG_BITS).flatMap(([letter, bit]) =>
      [letter.toUpperCase(), FLAG_NAMES[letter as keyof typeof FLAG_BITS]].map((name) => [name, BigInt(bit)]),
    ),
  ),
  compile: defineFunction('compile', { pattern: REQUIRED, flags: 0n }, ({ pattern, flags }) => compile(pattern, flags)),
  escape: defineFunction('escape', { pattern: REQUIRED }, ({ pattern }) =>
    asText(pattern).replace(/[()[\]{}?*+\-|^$\\.&~#\s]/g, '\\$&'),
  ),
});
