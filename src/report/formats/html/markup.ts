/** The `html` template tag, which escapes every interpolated value, so that users' text cannot become markup. */

import { withoutCiCommands } from '../../terminal.js';

/** HTML that is already escaped. The `html` tag treats any other value as text. */
export class Markup {
  constructor(readonly source: string) {}
}

type Content = Markup | string | number | false | undefined | readonly Content[];

/** Escapes each value for an element's content or a double-quoted attribute. */
export function html(strings: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(strings.reduce((source, text, index) => source + sourceOf(values[index - 1]) + text));
}

function sourceOf(content: Content): string {
  if (content instanceof Markup) return content.source;
  if (content === false || content === undefined) return '';
  if (typeof content === 'object') return content.map(sourceOf).join('');
  const text = String(content);
  // Text that looks like a CI command also has `:` and `[` escaped, in case the page's source is printed in a CI log.
  const special = withoutCiCommands(text) === text ? /[&<>"']/g : /[&<>"':[]/g;
  return text.replace(special, (char) => `&#${char.charCodeAt(0)};`);
}
