/** Renders the templates in a warehouse's connection settings, taking care that no error message quotes a secret. */
import { DqError, type Problems } from '../../support/index.js';
import type { Scope } from '../../template/index.js';
import type { YamlEntry, YamlNode, YamlScalar } from '../../yaml/index.js';
import { containsSecretSetting, isSecretKey } from '../../yaml/index.js';
import { renderTree } from './render-values.js';

/** The only template error that is safe to show for a secret, since it quotes nothing but a variable's name. */
const UNSET_VARIABLE = /^The (environment )?variable "?\w+"? is not set\.$/;
const WHOLE_TAG = /\{\{.*\}\}|\{%.*%\}/s;
const URL_WITH_SECRET = /:\/\/.*:.*@|[?&][\w-]*(pass|pwd|secret|token)/is;

/** The settings with their templates rendered. A value that fails is recorded as a problem and left as written. */
export async function renderConnection(node: YamlNode, scope: Scope, problems: Problems): Promise<YamlNode> {
  const render = async (value: YamlNode, key: string, isSecret: boolean, depth: number): Promise<YamlNode> => {
    if (value.kind === 'list') {
      const items: YamlNode[] = [];
      for (const item of value.items) items.push(await render(item, key, isSecret, depth + 1));
      return { ...value, items };
    }
    if (value.kind === 'map') {
      const entries = new Map<string, YamlEntry>();
      for (const [name, entry] of value.entries) {
        const rendered = await render(entry.value, name, isSecret || isSecretKey(name), depth + 1);
        entries.set(name, { ...entry, value: rendered });
      }
      return { ...value, entries };
    }
    if (isSecret || URL_WITH_SECRET.test(value.text)) return renderSecret(value, scope, problems);
    if (!containsSecretSetting(value.text)) return renderTree(value, { scope, problems });
    // A password has run into another value. A user or a host appears in errors and would reveal it, so that is
    // refused. Nested settings and `options` are never shown.
    if (depth > 1 || key === 'options') return renderSecret(value, scope, problems);
    problems.add(
      'This value runs on into a password.',
      value.location,
      'Close its quotes, and write the password as a setting of its own, with a space after the colon.',
    );
    return value;
  };
  return render(node, '', false, 0);
}

/** Renders a value that no error may quote. */
export async function renderSecret(node: YamlScalar, scope: Scope, problems: Problems): Promise<YamlNode> {
  // A password may hold braces by chance.
  if (!WHOLE_TAG.test(node.text)) return node;
  try {
    return await renderTree(node, { scope });
  } catch (error) {
    if (!(error instanceof DqError)) throw error;
    if (UNSET_VARIABLE.test(error.message)) problems.absorb(error, node.location);
    else {
      problems.add(
        'The template in this value fails. The cause is not shown, because it could quote a secret.',
        node.location,
        `Write "{{ env_var('NAME') }}". A password that holds {{ or {% has to come from a variable.`,
        'template_error',
      );
    }
    return node;
  }
}
