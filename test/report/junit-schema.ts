import { readFileSync } from 'node:fs';
import { validateXML } from 'xmllint-wasm';

/** Our own schema, and also the one that JUNIT_XSD names, such as the junit-10.xsd of Jenkins' xunit plugin. */
const SCHEMAS = [new URL('junit.xsd', import.meta.url), ...(process.env.JUNIT_XSD ? [process.env.JUNIT_XSD] : [])];

/** What is wrong with a JUnit report: nothing, for a valid one. */
export async function junitErrors(xml: string): Promise<string[]> {
  for (const schema of SCHEMAS) {
    const { valid, errors, rawOutput } = await validateXML({
      xml: [{ fileName: 'junit.xml', contents: xml }],
      schema: [readFileSync(schema, 'utf8')],
      maxMemoryPages: 4096,
    });
    if (!valid) return errors.length > 0 ? errors.map((error) => error.rawMessage) : [rawOutput];
  }
  return [];
}
