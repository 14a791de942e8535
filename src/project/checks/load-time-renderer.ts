import { DqError, type Problems } from '../../support/errors.js';
import { type DbtContext, parseTemplate } from '../../template/index.js';
import type { YamlEntry, YamlNode } from '../../yaml/nodes.js';
import { holdsTemplate, renderTree, templatesIn } from '../config/render-values.js';
import type { Reference } from '../graph/references.js';
import { type Config, omit } from '../model/config.js';
import { referencesOf } from '../render/parse-result.js';
import type { RelationResolver, Subject } from '../render/relation-resolver.js';

/** A template that reads only these gives the same value now as it will when the check runs. */
const SETTLED_NAMES = new Set(['var', 'env_var', 'target']);

/** Renders a check's templates at load, as far as that can be done without a warehouse. */
export class EarlyRender {
  /** Keys whose values may be other ones when the check runs, so that it is too soon to find fault with them. */
  readonly pending = new Set<string>();
  private readonly contexts = new Map<'probing' | 'parsing', DbtContext>();

  constructor(
    private readonly site: RelationResolver,
    private readonly subject: Subject,
    private readonly problems: Problems,
  ) {}

  get references(): Reference[] {
    return [...this.contexts.values()].flatMap(referencesOf);
  }

  /** A key whose template fails is left out. That is a problem if `isDue` says so, and else waits for the run. */
  async render(config: Config, isDue: (key: string, isSettled: boolean) => boolean): Promise<Config> {
    let rendered = config;
    for (const [key, entry] of config) {
      if (!holdsTemplate(entry.value)) continue;
      const value = await this.entry(key, entry, isDue);
      rendered = value ? new Map(rendered).set(key, { ...entry, value }) : omit(rendered, [key]);
    }
    return rendered;
  }

  private async entry(
    key: string,
    { value, location }: YamlEntry,
    isDue: (key: string, isSettled: boolean) => boolean,
  ): Promise<YamlNode | undefined> {
    let isSettled: boolean | undefined;
    try {
      isSettled = readsOf(value).every((name) => SETTLED_NAMES.has(name));
      if (!isSettled) this.pending.add(key);
      const mode = isSettled || isDue(key, false) ? 'probing' : 'parsing';
      const context = this.contexts.get(mode) ?? this.site[mode](this.subject);
      this.contexts.set(mode, context);
      return await renderTree(value, { scope: context.scope, lenient: mode === 'parsing' });
    } catch (error) {
      if (!(error instanceof DqError)) throw error;
      if (isSettled === undefined || isDue(key, isSettled)) this.problems.absorb(error, location);
      this.pending.add(key);
      return undefined;
    }
  }
}

function readsOf(node: YamlNode): string[] {
  return templatesIn(node).flatMap(({ text, location }) => [...parseTemplate(text, location).reads]);
}
