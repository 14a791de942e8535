import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { validateXML } from 'xmllint-wasm';

const SCHEMA = process.env.JUNIT_XSD || fileURLToPath(new URL('../../../shared/junit-10.xsd', import.meta.url));

/**
 * What is wrong with a JUnit report by the schema of Jenkins' xunit-plugin: nothing, for a valid one. Without the
 * schema it checks only that the XML is well-formed, which CI does not accept.
 */
export async function junitErrors(xml: string): Promise<string[]> {
  const found = existsSync(SCHEMA);
  if (!found) {
    const missing = `The JUnit schema is not at ${SCHEMA}. Set JUNIT_XSD to xunit-plugin's junit-10.xsd.`;
    if (process.env.CI || process.env.JUNIT_XSD) throw new Error(missing);
    process.stderr.write(`\n*** NOT VALIDATED, only checked to be well-formed. ${missing} ***\n\n`);
  }
  const { valid, errors, rawOutput } = await validateXML({
    xml: [{ fileName: 'junit.xml', contents: xml }],
    ...(found ? { schema: [readFileSync(SCHEMA, 'utf8')] } : { normalization: 'format' as const }),
    maxMemoryPages: 4096,
  });
  if (valid) return [];
  return errors.length > 0 ? errors.map((error) => error.rawMessage) : [rawOutput];
}
