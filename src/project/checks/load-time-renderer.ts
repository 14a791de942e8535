/**
 * Renders a test's config and arguments at load, as far as that is possible without a warehouse, so that mistakes are
 * reported before any check runs.
 */
import { DqError, type Problems } from '../../support/index.js';
import { type DbtContext, parseTemplate } from '../../template/index.js';
import type { YamlEntry, YamlNode } from '../../yaml/index.js';
import { containsTemplate, renderTree, templatesIn } from '../config/index.js';
import type { Reference } from '../graph/index.js';
import { type Config, omit } from '../model/index.js';
import type { RelationResolver, RenderNode } from '../render/index.js';
import { referencesOf } from '../render/index.js';

/** A template that reads only these names is constant: it gives the same value at load as when the check runs. */
const CONSTANT_NAMES = new Set(['var', 'env_var', 'target']);

/** One is made for each test. It remembers the references that the test's templates make. */
export class LoadTimeRenderer {
  /** Keys whose values may differ when the check runs, and so cannot be validated yet. */
  readonly pending = new Set<string>();
  /** Each is made on first use. A missing variable or macro is an error in `strict`, and is tolerated in `lenient`. */
  private readonly contexts = new Map<'strict' | 'lenient', DbtContext>();

  constructor(
    private readonly resolver: RelationResolver,
    private readonly renderNode: RenderNode,
    private readonly problems: Problems,
  ) {}

  get references(): Reference[] {
    return [...this.contexts.values()].flatMap(referencesOf);
  }

  /**
   * Renders each key, and drops those that fail. A failure is a problem if `isRequired` says that the key is needed at
   * load; otherwise the run renders it again.
   */
  async render(config: Config, isRequired: (key: string, isConstant: boolean) => boolean): Promise<Config> {
    let rendered = config;
    for (const [key, entry] of config) {
      if (!containsTemplate(entry.value)) continue;
      const value = await this.renderEntry(key, entry, isRequired);
      rendered = value ? new Map(rendered).set(key, { ...entry, value }) : omit(rendered, [key]);
    }
    return rendered;
  }

  private async renderEntry(
    key: string,
    { value, location }: YamlEntry,
    isRequired: (key: string, isConstant: boolean) => boolean,
  ): Promise<YamlNode | undefined> {
    let isConstant: boolean | undefined;
    try {
      isConstant = namesReadBy(value).every((name) => CONSTANT_NAMES.has(name));
      if (!isConstant) this.pending.add(key);
      const mode = isConstant || isRequired(key, false) ? 'strict' : 'lenient';
      const context =
        this.contexts.get(mode) ??
        (mode === 'strict'
          ? this.resolver.strictOfflineContext(this.renderNode)
          : this.resolver.parseOnlyContext(this.renderNode));
      this.contexts.set(mode, context);
      return await renderTree(value, { scope: context.scope, lenient: mode === 'lenient' });
    } catch (error) {
      if (!(error instanceof DqError)) throw error;
      // `isConstant` is undefined if the template cannot be parsed, which is always a problem.
      if (isConstant === undefined || isRequired(key, isConstant)) this.problems.absorb(error, location);
      this.pending.add(key);
      return undefined;
    }
  }
}

function namesReadBy(node: YamlNode): string[] {
  return templatesIn(node).flatMap(({ text, location }) => [...parseTemplate(text, location).reads]);
}
