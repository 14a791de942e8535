/** Writes a regular expression for Java's engine, which Databricks uses. */

const CLASS_NAMES: Readonly<Record<string, string>> = { xdigit: 'XDigit', ascii: 'ASCII' };

/** A pattern for the whole text. Java would read a class such as `[:alpha:]` as a list of its letters, with no error. */
export function toJavaPattern(pattern: string, ignoreCase: boolean): string {
  const translated = pattern.replace(/\\.|\[:(\^?)([a-z]+):\]/gs, (found, negation: string, name?: string) => {
    if (name === undefined) return found;
    if (name === 'word') return negation ? '\\W' : '\\w';
    return `\\${negation ? 'P' : 'p'}{${CLASS_NAMES[name] ?? name.charAt(0).toUpperCase() + name.slice(1)}}`;
  });
  return `(?s${ignoreCase ? 'iu' : ''})\\A(?:${translated})\\z`;
}
