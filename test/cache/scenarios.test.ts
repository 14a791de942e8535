import { testScenarios } from '../scenarios/scenario.js';

testScenarios('cache');
