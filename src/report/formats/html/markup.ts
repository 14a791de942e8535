import { withoutCiCommands } from '../../terminal.js';

/** HTML that is ready to be written. Everything else that meets the `html` tag is text. */
export class Markup {
  constructor(readonly source: string) {}
}

type Content = Markup | string | number | false | undefined | readonly Content[];

/** Escapes each value for an element's content or a double-quoted attribute. */
export function html(strings: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(strings.reduce((source, text, at) => source + sourceOf(values[at - 1]) + text));
}

function sourceOf(content: Content): string {
  if (content instanceof Markup) return content.source;
  if (content === false || content === undefined) return '';
  if (typeof content === 'object') return content.map(sourceOf).join('');
  const text = String(content);
  // References keep the page's text exact, and its source harmless in a CI log.
  const special = withoutCiCommands(text) === text ? /[&<>"']/g : /[&<>"':[]/g;
  return text.replace(special, (char) => `&#${char.charCodeAt(0)};`);
}
