import { forgetSecrets } from '../../src/support/secrets.js';

// Test files share their modules. The registered secrets are the only state that one could leave for the next.
forgetSecrets();

// The machine's proxy must not carry a test's requests. Child processes inherit this environment.
for (const name of Object.keys(process.env)) if (/^(https?|all|no)_proxy$/i.test(name)) delete process.env[name];
