import { DqError } from '../../support/errors.js';
import { checkListLength, touch } from '../jinja/limits.js';
import {
  asInteger,
  asText,
  boundMethod,
  callValue,
  defineFunction,
  type Method,
  method,
  methods,
  REQUIRED,
  RecordObject,
} from '../jinja/native.js';
import { concatenate } from '../jinja/operators.js';
import { type Call, repr, TemplateFunction, TemplateObject, Tuple, toText, type Value } from '../jinja/values.js';
import { bounded, FLAG_BITS, translate } from './regex.js';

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
    if (!known) throw new DqError(`The regular expression has no group ${repr(key)}.`);
    return (typeof key === 'string' ? found.groups?.[key] : found[asInteger(key)]) ?? null;
  }

  groups(fallback: Value): Value[] {
    return this.found.slice(1).map((group) => group ?? fallback);
  }

  span(key: Value): bigint[] {
    const { indices, input } = this.found;
    const span = typeof key === 'string' ? indices?.groups?.[key] : indices?.[asInteger(key)];
    touch(input.length);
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
  private readonly translated: ReturnType<typeof translate>;

  constructor(
    readonly pattern: string,
    flags: number,
  ) {
    super();
    touch(200 + pattern.length * 16);
    this.translated = translate(pattern, flags);
  }

  attribute(name: string): Value | undefined {
    return name === 'pattern' ? this.pattern : boundMethod(PATTERN_METHODS, this, name);
  }

  first(text: string, before: string, after: string): Match | null {
    const regex = new RegExp(`${before}(?:${this.translated.source})${after}`, this.translated.flags);
    const found = bounded(this.pattern, () => regex.exec(text));
    return found && new Match(found);
  }

  /** The first `most` matches, or with 0 all. */
  all(text: string, most = 0): Match[] {
    const regex = new RegExp(this.translated.source, `${this.translated.flags}g`);
    return bounded(this.pattern, () => {
      const matches: Match[] = [];
      for (const found of text.matchAll(regex)) {
        checkListLength(matches.push(new Match(found)));
        if (matches.length === most) break;
      }
      return matches;
    });
  }
}

const STRING = { string: REQUIRED } as const;
const REPLACING = { repl: REQUIRED, ...STRING, count: 0n } as const;

const anchored = (before: string, after: string): Method<Pattern> =>
  method(STRING, (self: Pattern, { string }) => self.first(asText(string), before, after));

/** The text before each match, and after the last. */
function between(text: string, matches: readonly Match[]): string[] {
  const ends = [0, ...matches.map(({ found }) => found.index + found[0].length)];
  return ends.map((end, at) => text.slice(end, matches[at]?.found.index));
}

async function substitute(
  self: Pattern,
  args: Record<keyof typeof REPLACING, Value>,
  call: Call,
): Promise<[string, bigint]> {
  const matches = self.all(asText(args.string), asInteger(args.count));
  const [first = '', ...rest] = between(asText(args.string), matches);
  let result = first;
  for (const [at, match] of matches.entries()) {
    const replacement =
      typeof args.repl === 'string' ? match.expand(args.repl) : await callValue(args.repl, call, [match]);
    result = concatenate(result, toText(replacement) + rest[at]);
  }
  return [result, BigInt(matches.length)];
}

const PATTERN_METHODS = methods<Pattern>({
  search: anchored('', ''),
  match: anchored('^', ''),
  fullmatch: anchored('^', '$'),
  finditer: method(STRING, (self, { string }) => self.all(asText(string))),
  findall: method(STRING, (self, { string }) =>
    self.all(asText(string)).map((match) => {
      const groups = match.groups('');
      return groups.length > 1 ? new Tuple(groups) : (groups[0] ?? match.item(0n));
    }),
  ),
  split: method({ ...STRING, maxsplit: 0n }, (self, { string, maxsplit }) => {
    const matches = self.all(asText(string), asInteger(maxsplit));
    return between(asText(string), matches).flatMap((piece, at) => [piece, ...(matches[at]?.groups(null) ?? [])]);
  }),
  sub: method(REPLACING, async (self, args, call) => (await substitute(self, args, call))[0]),
  subn: method(REPLACING, async (self, args, call) => new Tuple(await substitute(self, args, call))),
});

function compile(pattern: Value, flags: Value): Pattern {
  return pattern instanceof Pattern ? pattern : new Pattern(asText(pattern), asInteger(flags));
}

/** A pattern's method as a function of the module, which takes the pattern first and the flags last. */
function moduleFunction(name: string, run: Method<Pattern>): TemplateFunction {
  const own = name === 'split' ? 2 : name.startsWith('sub') ? 3 : 1;
  return new TemplateFunction(name, (call) => {
    const pattern = compile(
      call.args[0] ?? call.kwargs.get('pattern') ?? null,
      call.args[own + 1] ?? call.kwargs.get('flags') ?? 0n,
    );
    const kwargs = new Map([...call.kwargs].filter(([key]) => key !== 'pattern' && key !== 'flags'));
    return run(pattern, { ...call, args: call.args.slice(1, own + 1), kwargs });
  });
}

const FLAG_NAMES = { i: 'IGNORECASE', m: 'MULTILINE', s: 'DOTALL', u: 'UNICODE', x: 'VERBOSE', a: 'ASCII' };

/** `modules.re`. */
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
