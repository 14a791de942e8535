import { forgetSecrets } from '../../src/support/secrets.js';

// Test files share their modules. The registered secrets are the only state that one could leave for the next.
forgetSecrets();
