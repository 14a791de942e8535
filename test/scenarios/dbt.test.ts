import { testScenarios } from './scenario.js';

testScenarios('dbt');
