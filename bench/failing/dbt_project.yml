name: failing
profile: bench
config-version: 2
