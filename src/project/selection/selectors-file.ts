/** Reads the named selectors of `selectors.yml` into the same tree that `--select` is parsed to. */
import { DqError, Problems, suggestOrList } from '../../support/index.js';
import { entriesOf, Fields, scalarText, type YamlNode } from '../../yaml/index.js';
import { INDIRECT_SELECTIONS, parseCriterion, type Selector } from './syntax.js';

/** A definition is parsed only when it is used, so an invalid one does not affect the others. */
export class NamedSelectors {
  private readonly definitions = new Map<string, YamlNode>();
  /** A name maps to undefined while it is being parsed, to detect a selector that refers to itself. */
  private readonly parsed = new Map<string, Selector | undefined>();
  private readonly defaultName?: string;

  constructor(root: YamlNode | undefined, problems: Problems) {
    for (const item of root ? new Fields(root, 'the selectors', problems).list('selectors') : []) {
      const fields = new Fields(item, 'a selector', problems);
      const name = fields.requiredText('name');
      const definition = fields.node('definition');
      if (!definition)
        problems.add('"definition" is missing from a selector.', item.location, undefined, 'invalid_selector');
      if (name === undefined || !definition) continue;
      this.definitions.set(name, definition);
      if (!fields.boolean('default')) continue;
      if (this.defaultName !== undefined)
        problems.add('Only one selector can be the default.', item.location, undefined, 'invalid_selector');
      this.defaultName = name;
    }
  }

  default(): string | undefined {
    return this.defaultName;
  }

  get(name: string): Selector {
    const definition = this.definitions.get(name);
    if (!definition) {
      throw new DqError(`selectors.yml has no selector "${name}".`, {
        code: 'invalid_selector',
        hint: suggestOrList(name, this.definitions.keys()),
      });
    }
    const known = this.parsed.get(name);
    if (known) return known;
    if (this.parsed.has(name))
      throw new DqError(`The selector "${name}" refers to itself.`, {
        code: 'invalid_selector',
        location: definition.location,
      });
    this.parsed.set(name, undefined);
    try {
      const problems = new Problems();
      const selector = this.selector(definition, problems);
      problems.throwIfAny();
      this.parsed.set(name, selector);
      return selector;
    } finally {
      if (!this.parsed.get(name)) this.parsed.delete(name);
    }
  }

  private selector(node: YamlNode, problems: Problems): Selector {
    if (node.kind === 'scalar') return parseCriterion(node.text, node.location);
    const fields = new Fields(node, "a selector's definition", problems);
    const excluded = [...fields.list('exclude')];
    const kind = (['union', 'intersection'] as const).find((key) => fields.entries.has(key));
    let base: Selector;
    if (kind) {
      const isExclusion = (item: YamlNode): boolean => entriesOf(item).has('exclude') && entriesOf(item).size === 1;
      const items = fields.list(kind);
      for (const item of items.filter(isExclusion))
        excluded.push(...new Fields(item, 'an exclusion', problems).list('exclude'));
      base = { kind, parts: items.filter((item) => !isExclusion(item)).map((item) => this.selector(item, problems)) };
    } else {
      base = this.criterion(fields);
    }
    fields.rejectUnknown();
    return { kind: 'difference', parts: [base, ...excluded.map((item) => this.selector(item, problems))] };
  }

  private criterion(fields: Fields): Selector {
    // `{tag: nightly}` is short for `{method: tag, value: nightly}`.
    const [shorthand = ''] = fields.entries.size === 1 && !fields.entries.has('method') ? fields.entries.keys() : [];
    const method = shorthand || (fields.requiredText('method') ?? '');
    const value = scalarText(fields.node(shorthand || 'value'));
    if (value === undefined)
      throw new DqError('This selector needs a "method" and a "value".', {
        code: 'invalid_selector',
        location: fields.location,
      });
    const depthOf = (side: string): number => {
      const depth = fields.count(`${side}_depth`);
      return fields.boolean(side) ? (depth ?? Infinity) : 0;
    };
    const modifiers = {
      parents: depthOf('parents'),
      children: depthOf('children'),
      childrensParents: fields.boolean('childrens_parents') ?? false,
      indirect: fields.choice('indirect_selection', INDIRECT_SELECTIONS),
    };
    return method === 'selector'
      ? this.get(value)
      : { kind: 'criterion', method, value, location: fields.location, ...modifiers };
  }
}
